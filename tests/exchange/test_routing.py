"""Routing to the market centres OPEN, which discloses its reserve, and SHY, which does not."""

import pytest

from precedence.exchange.base.codes import FOK, GTD, IOC
from precedence.exchange.base.errors import Refusal
from precedence.exchange.messages.clearing_events import Break, BreakResolved
from precedence.exchange.messages.commands import Disconnected, ResolveBreak, RouteAnswer
from precedence.exchange.messages.notices import Rejected, Routed
from tests.support.market import Market, buy, sell, typed


class Routes(Market):
    def __init__(self):
        super().__init__({name: {"role": "market_center"} for name in ("OPEN", "SHY")}, tick=1, routing=True)
        self.shy, self.open = self.rest(sell(20, by="SHY"), sell(50, by="OPEN", display=10))

    def routed(self):
        return [(to, int(body.quantity)) for to, body, _ in self.events if isinstance(body, Routed)]

    def fill(self, name, quantity, price=100, exec_id=b"e1", done=False):
        route = self.heard(name, Routed)[-1].route_id
        return self.ask(name, RouteAnswer, exec_id, typed(quantity), typed(price), done, client_id=route)

    def decline(self, name):
        self.fill(name, None, None, done=True)


@pytest.fixture
def market():
    return Routes()


def test_local_orders_come_first_then_disclosed_size_then_the_rest_at_each_price(market):
    local, dearer = market.rest(sell(5), sell(9, 101))
    order = market.enter(buy(80, 101))
    assert (order.fills, market.routed()) == ({local: 5, dearer: 5}, [("OPEN", 50), ("SHY", 20)])


def test_routed_quantity_is_reserved_while_others_keep_matching(market):
    order = market.enter(buy(75))
    assert market.enter(sell(9)).fills == {order: 5}
    market.enter(buy(6))
    assert market.routed() == [("OPEN", 50), ("SHY", 20)]


@pytest.mark.parametrize(
    "fail",
    [
        lambda market: market.decline("OPEN"),
        lambda market: market.wait(2),
        lambda market: market.execute(Disconnected("OPEN")),
    ],
    ids=["declines", "is silent", "disconnects"],
)
def test_when_a_centre_fails_its_order_is_cancelled_and_the_quantity_goes_on(market, fail):
    order = market.enter(buy(30))
    market.fill("OPEN", 8)
    fail(market)
    assert (market.open.status, market.routed()) == ("cancelled", [("OPEN", 30), ("SHY", 20)])
    assert market.bids() == [(order, 2)]


def test_quantity_that_comes_back_has_lost_no_place(market):
    first, second = market.enter(buy(70)), market.enter(buy(5))
    market.wait(2)
    assert market.bids() == [(first, 70), (second, 5)]


def test_a_route_in_flight_survives_a_restart_and_a_repeated_fill_counts_once(market):
    order = market.enter(buy(30))
    market.fill("OPEN", 10)
    market.restart()
    assert market.fill("OPEN", 10) == []
    market.fill("OPEN", 20, 99, b"e2")
    assert (order.prices, order.status, market.stated(Break)) == (["100", "99"], "filled", [])


@pytest.mark.parametrize(
    ("seconds", "quantity", "price", "cause"),
    [(2, 5, 100, "is not in flight"), (0, 31, 100, "only 30 of the route is open"), (0, 5, 101, "worse than")],
    ids=["late", "excess", "dear"],
)
def test_a_fill_that_cannot_be_taken_is_refused_and_is_one_break(market, seconds, quantity, price, cause):
    order = market.enter(buy(30))
    market.wait(seconds)
    assert cause in market.fill("OPEN", quantity, price)[0].text
    market.fill("OPEN", quantity, price)
    (raised,) = market.stated(Break)
    assert (raised.participant, order.filled) == ("OPEN", 0)
    market.restart()
    market.operate(ResolveBreak, raised.id, "agreed by telephone")
    with pytest.raises(Refusal, match="no break"):
        market.operate(ResolveBreak, raised.id, "again")
    assert len(market.stated(BreakResolved)) == 1


def test_a_cancel_waits_for_routes_in_flight(market):
    order = market.enter(buy(30))
    assert market.replace(order, 20).refusal == "the order has routes in flight"
    assert market.cancel(order).status == "pending_cancel"
    market.restart()
    market.fill("OPEN", 12, done=True)
    assert order.story == ["accepted", "pending_cancel", "fill", "cancelled"]
    assert (order.last.client_id, market.routed()) == (order.reports[1].client_id, [("OPEN", 30)])


def test_an_expiry_waits_for_routes_in_flight_and_is_not_due_again_after_a_restart(market):
    order = market.enter(buy(30, time_in_force=GTD, expire_ns=market.now_ns + 1))
    market.wait(1)
    market.restore()
    assert market.venue.timers.next_ns > market.now_ns
    market.decline("OPEN")
    assert order.story == ["accepted", "pending_cancel", "cancelled"]


def test_a_cancel_that_waited_for_a_complete_fill_is_too_late(market):
    order = market.cancel(market.enter(buy(30)))
    market.fill("OPEN", 30)
    assert (order.status, market.heard(order.owner, Rejected)[0].reason) == ("filled", "too_late")


def test_an_immediate_order_routes_and_its_rest_never_trades(market):
    order = market.enter(buy(75, time_in_force=IOC))
    market.rest(sell(5))
    market.fill("OPEN", 50)
    market.fill("SHY", 20)
    assert (order.filled, order.status) == (70, "cancelled")


def test_fill_or_kill_and_all_or_none_orders_do_not_route(market):
    assert market.enter(buy(5, time_in_force=FOK)).status == "cancelled"
    market.rest(buy(5, all_or_none=True))
    assert market.routed() == []


def test_a_centre_only_rests_and_only_a_centre_answers(market):
    assert market.enter(buy(1, by="SHY")).refusal == "a market centre's order may not cross the book"
    assert "limit orders that rest" in market.enter(buy(1, 99, "SHY", time_in_force=IOC)).refusal
    market.enter(buy(5, by="A"))
    route = market.heard("OPEN", Routed)[0].route_id
    assert market.ask("A", RouteAnswer, b"e", b"5", b"100", client_id=route)[0].reason == "forbidden"
    assert market.ask("SHY", RouteAnswer, b"e", b"5", b"100", client_id=route)[0].reason == "too_late"


def test_centres_leave_the_book_when_continuous_trading_stops(market):
    order = market.enter(buy(30))
    market.set_phase("auction")
    market.fill("OPEN", 10, done=True)
    assert (market.offers(), market.bids()) == ([], [(order, 20)])
