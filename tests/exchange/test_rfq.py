"""Requests for quote. R requests, and A, B and C respond."""

import pytest
from msgspec.structs import astuple

from precedence.exchange.base.codes import ACQUIRE, BUY, DYNAMIC, EITHER_SIDE, SELL, VEND
from precedence.exchange.base.timers import SECOND_NS
from precedence.exchange.messages.clearing_events import Trade
from precedence.exchange.messages.commands import (
    AcceptQuotes,
    CancelQuotes,
    KillSwitch,
    PassQuotes,
    Quote,
    RequestQuotes,
)
from precedence.exchange.messages.notices import Rejected, RfqClosed, RfqOpened, RfqQuote
from tests.exchange.clearing import statements
from tests.exchange.test_quotes import entry
from tests.support.floor import MONDAY_NOON
from tests.support.market import SYMBOL, Market, buy, terms, typed


class Desk(Market):
    def __init__(self, limits=None, **keys):
        super().__init__(
            {"R": limits or {}, "A": {}, "B": {}, "C": {}}, **{"tick": 1, "rfq": True, "book": False} | keys
        )

    def request(self, side=BUY, quantity=10, seconds=30, **more):
        more = {
            key: typed(value) if key in ("limit", "min_size", "max_spread") else value for key, value in more.items()
        }
        answer = self.ask("R", RequestQuotes, SYMBOL, side, typed(quantity), self.now_ns + seconds * SECOND_NS, **more)[
            0
        ]
        self.id = getattr(answer, "rfq_id", 0)
        return _refusal([answer])

    def answer(self, name, bid=None, offer=None, size=10, **given):
        sides = entry(bid and size, bid, offer, offer and size)
        return _refusal(self.ask(name, Quote, (sides,), terms(**given) if given else None, self.id))

    def accept(self, side=EITHER_SIDE, price=None, quantity=None, quote_id=0, by="R"):
        return _refusal(self.ask(by, AcceptQuotes, self.id, side, typed(price), typed(quantity), quote_id))

    @property
    def trades(self):
        return [(each.buyer, each.seller, int(each.quantity), each.price) for each in self.stated(Trade)]

    @property
    def outcome(self):
        return [closed.outcome for closed in self.heard("R", RfqClosed)]


def _refusal(heard):
    return next((body.text for body in heard if isinstance(body, Rejected)), "")


@pytest.fixture
def desk():
    return Desk()


def test_accepting_trades_with_the_best_quote_and_ends_the_rest(desk):
    desk.request(BUY)
    for name, offer in (("A", 101), ("B", 100), ("C", 100)):
        desk.answer(name, offer=offer)
    desk.restart()
    desk.accept()
    assert (desk.trades, desk.outcome) == ([("R", "B", 10, "100")], ["traded"])
    assert not any(account.orders for account in desk.venue.accounts.values())
    assert "is not open" in desk.answer("A", offer=99)


def test_an_acceptance_goes_as_far_as_its_price_or_the_quote_that_it_names(desk):
    for by_price in (True, False):
        desk.request(SELL)
        for name, bid in (("A", 98), ("B", 99), ("C", 100)):
            desk.answer(name, bid, size=4)
        desk.accept(price=99) if by_price else desk.accept(quote_id=desk.heard("R", RfqQuote)[-2].quote_id)
    assert desk.trades == [("C", "R", 4, "100"), ("B", "R", 4, "99")] * 2


def test_a_two_way_request_needs_both_prices_within_the_spread_and_then_a_side(desk):
    desk.request(EITHER_SIDE, max_spread=2, min_size=5)
    assert desk.answer("A", 99) == "the request needs a price to sell"
    assert desk.answer("A", 99, 102) == "the maximum spread is 2"
    assert desk.answer("A", 99, 101, size=4) == "the minimum size is 5"
    assert desk.answer("A", 99, 101) == ""
    assert "an acceptance needs a side" in desk.accept()
    desk.accept(SELL)
    assert desk.trades == [("A", "R", 10, "99")]


def test_a_quote_is_firm_until_replaced_withdrawn_or_expired(desk):
    desk.request()
    desk.answer("A", offer=97)
    desk.answer("A", offer=101)
    desk.answer("B", offer=98)
    desk.ask("B", CancelQuotes, rfq_id=desk.id)
    desk.answer("C", offer=99, expire_ns=MONDAY_NOON + SECOND_NS)
    desk.wait(1)
    assert [each.offer_price for each in desk.heard("R", RfqQuote)] == ["97", "101", "98", "", "99", ""]
    assert desk.accept(price=100) == "no quote stands at that price"
    desk.accept()
    assert desk.trades == [("R", "A", 10, "101")]


@pytest.mark.parametrize(
    ("end", "outcome"),
    [
        (lambda desk: desk.ask("R", PassQuotes, desk.id), "passed"),
        (lambda desk: desk.wait(30), "expired"),
        (lambda desk: desk.set_phase("halted"), "cancelled"),
        (lambda desk: desk.operate(KillSwitch, "R"), "cancelled"),
    ],
)
def test_a_request_can_end_without_a_trade(desk, end, outcome):
    desk.request()
    desk.answer("A", offer=100)
    end(desk)
    assert (desk.trades, desk.outcome, desk.heard("B", RfqClosed)[0].outcome) == ([], [outcome], outcome)


def test_auto_execution_waits_for_enough_quotes_and_the_limit(desk):
    desk.request(auto_execute=True, min_quotes=2, limit=100)
    desk.answer("A", offer=100)
    desk.answer("A", offer=101)
    desk.answer("B", offer=102)
    assert desk.trades == []
    desk.answer("C", offer=99)
    assert desk.trades == [("R", "C", 10, "99")]


def test_a_guarantee_is_enforced_at_expiry_on_the_secret_side(desk):
    desk.request(EITHER_SIDE, guaranteed=True, secret_side=SELL, max_spread=3, min_quotes=2)
    desk.answer("A", 99, 101, size=6)
    desk.answer("B", 98, 100)
    assert "cannot be passed" in desk.ask("R", PassQuotes, desk.id)[0].text
    assert desk.accept(SELL, quantity=1) == "the request is for 10"
    desk.restart()
    desk.wait(30)
    assert desk.trades == [("A", "R", 6, "99"), ("B", "R", 4, "98")]


@pytest.mark.parametrize("terms", [{"min_quotes": 2}, {"limit": 99}])
def test_a_guarantee_lapses_if_its_terms_are_not_met(desk, terms):
    desk.request(guaranteed=True, **terms)
    desk.answer("A", offer=100)
    desk.wait(30)
    assert (desk.trades, desk.outcome) == ([], ["expired"])


def test_responders_learn_nothing_of_the_requester_its_secrets_or_each_other():
    def heard_by_b(secret_side, limit, rival):
        desk = Desk()
        desk.request(EITHER_SIDE, auto_execute=True, secret_side=secret_side, limit=limit, client_id=b"R's own")
        desk.answer("B", 90, 110)
        desk.answer("A", *rival)
        desk.wait(30)
        assert not {"R", b"R's own"} & set(astuple(desk.heard("B", RfqOpened)[0]))
        return [body for to, body, _ in desk.events if to == "B"]

    assert heard_by_b(BUY, 50, (89, 111)) == heard_by_b(SELL, 150, (91, 109))


def test_quotes_rank_by_improvement_and_a_dynamic_one_keeps_ahead():
    desk = Desk(improvement_levels=3, improvement_step="1/4")
    desk.request()
    desk.answer("A", offer=100)
    desk.answer("B", offer=100, size=4, improvement=DYNAMIC)
    desk.answer("C", offer=100, size=4, improvement=1)
    desk.accept()
    assert desk.trades == [("R", "B", 4, "99.5"), ("R", "C", 4, "99.75"), ("R", "A", 2, "100")]


def test_a_vendor_hands_over_to_an_equal_quote_and_clearing_pays(tmp_path):
    desk = Desk(vending=True, acquirer_fee=3, vendor_rebate=2)
    desk.request()
    desk.answer("A", offer=100, intent=VEND)
    desk.answer("B", offer=101, intent=ACQUIRE)
    desk.answer("C", offer=100, size=6, intent=ACQUIRE)
    desk.accept(price=101)
    assert desk.trades == [("R", "A", 4, "100"), ("R", "C", 6, "100")]
    found = statements(desk, tmp_path)
    assert (found["A"].vendor_rebates, found["C"].acquirer_fees) == ("12", "18")


def test_a_firm_request_counts_against_the_position_limit_from_the_start():
    desk = Desk({"max_position": 15})
    assert desk.request(guaranteed=True) == ""
    assert "max_position" in desk.request()
    desk.wait(30)
    assert desk.request() == ""


def test_the_venue_will_not_trade_for_a_requester_beyond_its_order_value():
    desk = Desk({"max_order_value": 999})
    desk.request(guaranteed=True)
    desk.answer("A", offer=100)
    assert "max_order_value" in desk.accept()
    desk.wait(30)
    assert (desk.trades, desk.outcome) == ([], ["cancelled"])


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"seconds": 0}, "within the next 3600 seconds"),
        ({"seconds": 3601}, "within the next 3600 seconds"),
        ({"min_quotes": 0}, "minimum number of quotes"),
        ({"max_spread": 0}, "must be above 0"),
        ({"auto_execute": True}, "needs a limit price"),
        ({"limit": 100}, "needs auto-execution or a guarantee"),
        ({"side": EITHER_SIDE, "guaranteed": True}, "needs a secret side"),
        ({"guaranteed": True, "secret_side": SELL}, "the request is to buy"),
    ],
)
def test_a_bad_request_is_refused(desk, terms, cause):
    assert cause in desk.request(**terms)


def test_each_party_keeps_to_its_part(desk):
    desk.request()
    desk.answer("A", offer=100)
    assert desk.answer("R", offer=99) == "you cannot answer this request"
    assert "you have no open request" in desk.accept(by="B")
    assert "no other terms" in desk.answer("B", offer=99, display=1)
    assert desk.enter(buy(1)).refusal == "XYZ trades by request for quote only"
    assert Desk(book=True, rfq=False).request() == "XYZ does not have requests for quote"


def test_open_requests_are_limited(desk):
    assert [desk.request() for _ in range(101)] == [""] * 100 + ["a participant has at most 100 open requests"]
