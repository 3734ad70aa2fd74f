"""Order types, conditions, replaces and self-trade prevention."""

import pytest

from precedence.exchange.base.codes import (
    API,
    BUY,
    CANCEL_BOTH,
    CANCEL_INCOMING,
    CANCEL_RESTING,
    DECREMENT,
    DYNAMIC,
    FIX,
    FOK,
    GTC,
    GTD,
    IOC,
    MARKET,
    MARKET_IF_TOUCHED,
    SELL,
    STOP,
    STOP_LIMIT,
    VEND,
)
from precedence.exchange.base.timers import SECOND_NS
from precedence.exchange.messages.commands import Cancel, MassCancel, MassStatus, NewOrder, Replace, Status
from precedence.exchange.state import used_client_ids
from precedence.exchange.state.account import MAX_REPLACES_TRACED
from tests.support.floor import MONDAY_NOON
from tests.support.market import SYMBOL, Market, buy, sell


@pytest.fixture
def market():
    return Market()


def test_the_best_price_trades_first_then_the_oldest_at_the_resting_price(market):
    first, second, best = market.rest(buy(10), buy(10), buy(5, "100.01"))
    assert market.enter(sell(18, 99)).fills == {best: 5, first: 10, second: 3}
    assert market.tape() == [(5, "100.01"), (10, "100"), (3, "100")]


def test_a_market_order_takes_what_there_is_and_the_rest_is_cancelled(market):
    market.rest(sell(2, 100), sell(3, 500))
    order = market.enter(buy(9, None))
    assert (order.filled, order.status) == (5, "cancelled")


def test_a_protected_market_order_rests_at_its_limit_as_in_cmes_example():
    market = Market(tick=25, protection_ticks=24)
    market.rest(sell(2, 90025), sell(3, 90300), sell(3, 90550), sell(50, 90675))
    order = market.enter(buy(15, None))
    assert (order.filled, order.last.limit, market.bids()) == (8, "90625", [(order, 7)])


def test_protection_reaches_no_further_than_a_price_that_could_be_typed():
    market = Market(tick=1, protection_ticks=10**9, improvement_levels=1, improvement_step="0.000000000001")
    market.rest(sell(1, 5))
    order = market.enter(buy(2, None))
    assert (order.filled, order.last.limit, market.bids()) == (1, "999999", [(order, 1)])


def test_a_protected_stop_is_limited_from_its_trigger():
    market = Market(tick=1, protection_ticks=2)
    stop, _, _ = market.rest(buy(5, None, type=STOP, trigger=100), sell(1, 103), sell(1, 104))
    market.trade_at(101)
    assert (stop.filled, stop.last.limit, market.bids()) == (0, "102", [(stop, 5)])


def test_fired_stops_enter_oldest_first_after_the_order_that_fired_them(market):
    older = market.rest(buy(2, None, type=STOP, trigger=101))
    younger = market.rest(buy(2, 103, type=STOP_LIMIT, trigger=100))
    market.rest(sell(1, 100), sell(1, 101), sell(2, 102), sell(2, 103))
    assert market.enter(buy(2, 101)).prices == ["100", "101"]
    assert (older.prices, younger.prices) == (["102"], ["103"])
    assert older.story == ["accepted", "triggered", "fill"]


def test_a_buy_if_touched_fires_on_a_fall_and_a_buy_stop_does_not(market):
    touched, stop = market.rest(buy(1, None, type=MARKET_IF_TOUCHED, trigger=99), buy(1, None, type=STOP, trigger=106))
    market.rest(sell(5, 105))
    market.trade_at(99)
    assert (touched.prices, stop.story) == (["105"], ["accepted"])


def test_a_good_till_date_order_expires_on_time_across_a_restart(market):
    order = market.rest(buy(1, time_in_force=GTD, expire_ns=MONDAY_NOON + 5 * SECOND_NS))
    market.wait(4.999)
    market.restart()
    assert order.status == "open"
    market.wait(0.001)
    assert (order.status, order.last.time_ns) == ("expired", MONDAY_NOON + 5 * SECOND_NS)


def test_fill_or_kill_counts_reserves_but_not_what_self_trade_prevention_would_stop(market):
    iceberg, own = market.rest(sell(9, display=3), sell(5, 101, by="A"))
    assert market.enter(buy(10, 101, "A", time_in_force=FOK, self_trade=CANCEL_RESTING)).status == "cancelled"
    assert market.offers() == [(iceberg, 3), (own, 5)]
    assert market.enter(buy(9, time_in_force=FOK)).fills == {iceberg: 9}


def test_a_minimum_quantity_is_tested_once(market):
    market.rest(sell(4))
    assert market.enter(buy(10, minimum=5)).last.text == "its minimum quantity was not there"
    order = market.enter(buy(10, minimum=4))
    assert market.enter(sell(1)).fills == {order: 1}
    assert market.replace(order, price=99).status == "open"


def test_all_or_none_rests_unseen_and_is_passed_over_until_it_can_fill_whole(market):
    whole, plain = market.rest(buy(10, all_or_none=True), buy(20))
    assert market.engine.feed.depth(BUY, 0)[0].quantity == 20
    assert market.enter(sell(9)).fills == {plain: 9}
    assert market.enter(sell(12)).fills == {whole: 10, plain: 2}


def test_post_only_is_rejected_rather_than_take(market):
    market.rest(sell(1))
    assert market.enter(buy(1, post_only=True)).refusal == "a post-only order may not cross the book"
    order = market.rest(buy(1, 99, post_only=True))
    assert market.replace(order, price=100).refusal == "a post-only order may not cross the book"


def test_an_icebergs_next_part_goes_to_the_back(market):
    iceberg, plain = market.rest(buy(30, display=10), buy(5))
    assert market.enter(sell(18)).fills == {iceberg: 13, plain: 5}
    assert market.bids() == [(iceberg, 7)]


@pytest.mark.parametrize(
    ("change", "keeps_place"),
    [
        ({"quantity": 9}, True),
        ({"display": 4}, True),
        ({"time_in_force": GTC}, True),
        ({"quantity": 11}, False),
        ({"display": 6}, False),
    ],
)
def test_a_replace_keeps_its_place_unless_it_asks_for_more(market, change, keeps_place):
    order, _ = market.rest(buy(10, display=5), buy(7))
    assert market.ahead_of(market.replace(order, **change)) == (0 if keeps_place else 7)


def test_a_replace_to_a_new_price_trades_if_it_crosses(market):
    order, offer = market.rest(buy(5, 99), sell(3))
    assert market.replace(order, price=100).fills == {offer: 3}
    assert order.story == ["accepted", "replaced", "fill"]


@pytest.mark.parametrize("quantity", [4, 3, 0])
@pytest.mark.parametrize(("gateway", "kind", "status"), [(FIX, "replaced", "filled"), (API, "cancelled", "cancelled")])
def test_a_replace_that_leaves_nothing_ends_the_order(market, quantity, gateway, kind, status):
    order = market.rest(buy(10))
    market.enter(sell(4))
    (answer,) = market.ask(order.owner, Replace, order.client_id, b"%d" % quantity, gateway=gateway)
    assert (answer.kind, answer.status, answer.filled, market.bids()) == (kind, status, 4, [])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"type": MARKET}, "cannot change the order's type"),
        ({"time_in_force": IOC}, "cannot make an order immediate"),
        ({"all_or_none": True}, "cannot make an order all-or-none"),
        ({"trigger": 99}, "only a stop that has not fired"),
        ({"quantity": -1}, "quantity must be above 0"),
    ],
)
def test_a_replace_cannot_make_it_another_kind_of_order(market, change, cause):
    assert cause in market.replace(market.rest(buy(5)), **change).refusal


@pytest.mark.parametrize(
    ("mode", "incoming", "resting", "filled"),
    [
        (CANCEL_INCOMING, "cancelled", "open", 2),
        (CANCEL_RESTING, "filled", "cancelled", 9),
        (CANCEL_BOTH, "cancelled", "cancelled", 2),
        (DECREMENT, "filled", "cancelled", 5),
    ],
)
def test_self_trade_prevention_acts_where_the_orders_meet(market, mode, incoming, resting, filled):
    _, own, _ = market.rest(buy(2), buy(4, by="A"), buy(10))
    order = market.enter(sell(9, by="A", self_trade=mode))
    assert (order.status, own.status, order.filled) == (incoming, resting, filled)


def test_an_order_overrides_its_participants_self_trade_mode():
    market = Market({"A": {"self_trade": "cancel_incoming"}})
    own = market.rest(buy(5, by="A"))
    assert market.enter(sell(1, by="A")).status == "cancelled"
    assert market.enter(sell(1, by="A", self_trade=0)).fills == {own: 1}


@pytest.mark.parametrize(
    ("order", "cause"),
    [
        (buy(1, "100.005"), "price '100.005' is not a multiple of the tick 0.01"),
        (buy("1.5"), "quantity '1.5' is not a multiple of the lot 1"),
        (buy(None), "quantity is missing"),
        (buy(0), "quantity must be above 0"),
        (buy(10**12 + 1), "at most 1000000000000"),
        (buy(1, 0), "price must be above 0"),
        (buy(1, type=MARKET), "a market order has no price"),
        (buy(1, type=STOP_LIMIT), "needs a trigger price"),
        (buy(1, trigger=99), "has no trigger price"),
        (buy(1, time_in_force=GTD), "go together"),
        (buy(1, expire_ns=-1), "go together"),
        (buy(1, time_in_force=GTD, expire_ns=-1), "has passed"),
        (buy(1, time_in_force=GTD, expire_ns=MONDAY_NOON), "has passed"),
        (buy(1, minimum=2), "above the quantity"),
        (buy(10_001, display=1), "at least 1/10000"),
        (buy(2, display=1, all_or_none=True), "displays nothing"),
        (buy(1, time_in_force=IOC, post_only=True), "a limit order that rests"),
        (buy(1, label=b"x" * 65), "at most 64 bytes"),
        (buy(1, intent=VEND), "XYZ does not have vending"),
        (buy(1, improvement=DYNAMIC), "XYZ does not have price improvement"),
        (buy(1, swap_bid=1), "XYZ does not have swaps"),
    ],
)
def test_a_bad_order_gets_one_reject_that_names_the_cause(market, order, cause):
    assert cause in market.enter(order).refusal
    assert len(market.events) == 1


def test_a_participants_defaults_are_ignored_where_the_rule_is_off():
    market = Market({"A": {"priority": "vend", "improvement": "dynamic"}})
    first, _ = market.rest(buy(1), buy(1, by="A"))
    assert market.enter(sell(1)).fills == {first: 1}


def test_zero_and_negative_prices_trade_where_they_are_allowed():
    market = Market(allow_negative_prices=True)
    market.rest(buy(1, 0), buy(1, "-37.63"))
    market.restart()
    assert market.enter(sell(2, None)).prices == ["0", "-37.63"]


def test_nobody_can_cancel_anothers_order_or_one_that_has_filled(market):
    order = market.rest(buy(1))
    assert market.ask("B", Cancel, order.client_id)[0].reason == "unknown_order"
    market.enter(sell(1))
    assert market.cancel(order).refusal == "the order is already filled"


def test_a_cancel_names_the_order_as_it_now_is(market):
    order = market.rest(buy(5, by="A"))
    earlier_id = order.client_id
    market.replace(order, 4)
    assert "the order's client id is now" in market.ask("A", Cancel, earlier_id)[0].text
    assert "symbol and side must be those" in market.ask("A", Cancel, order.client_id, SYMBOL, SELL)[0].text
    assert "1 to 64 bytes" in market.ask("A", Cancel, order.client_id, client_id=b"x" * 65)[0].text
    assert market.ask("A", Status, client_id=earlier_id)[0].quantity == 4
    assert market.ask("A", Status, client_id=b"never")[0].reason == "unknown_order"


def test_mass_status_and_mass_cancel_select_by_symbol_and_side(market):
    _, bid, offer = market.rest(buy(3), buy(1, by="A"), sell(1, 101, "A"))
    answer, *reports = market.ask("A", MassStatus)
    assert (answer.orders, [(each.order, each.ahead) for each in reports]) == (2, [(bid.id, 3), (offer.id, 0)])
    assert market.ask("A", MassCancel, b"NONE")[0].reason == "unknown_symbol"
    assert market.ask("A", MassCancel, SYMBOL, BUY)[0].orders == 1
    assert (bid.status, offer.status) == ("cancelled", "open")


def test_a_client_id_is_remembered_while_open_and_for_a_window_after(market):
    def is_taken(client_id):
        answer = market.ask("A", NewOrder, SYMBOL, BUY, b"1", b"1", time_in_force=IOC, client_id=client_id)[0]
        return getattr(answer, "reason", "") == "duplicate"

    market.enter(buy(1, by="A"), client_id=b"open")
    market.enter(buy("refused", by="A"), client_id=b"first")
    market.enter(buy(1, by="A", time_in_force=IOC), client_id=b"second")
    saver, owner = market.venue.registry.saver, market.venue.accounts["A"]
    for number in range(used_client_ids.CLIENT_ID_WINDOW - 2):
        saver.retire(owner, b"%d" % number)
    assert is_taken(b"first") and not is_taken(b"one more")
    market.restore()
    assert [is_taken(name) for name in (b"open", b"second", b"first")] == [True, True, False]
    assert len(list(market.venue.accounts["A"].used_ids.records())) == used_client_ids.CLIENT_ID_WINDOW


def test_an_old_client_id_finds_its_order_through_a_bounded_number_of_replaces(market):
    order = market.enter(buy(500, by="A"), client_id=b"first")
    owner = market.venue.accounts["A"]
    for cut in range(1, MAX_REPLACES_TRACED + 1):
        market.replace(order, 500 - cut)
    assert owner.find(b"first").id == order.id
    market.replace(order, 1)
    assert owner.find(b"first") is None and owner.is_used(b"first")
