import pytest

from precedence.exchange.base.codes import ACQUIRE, AT_CLOSE, BUY, DYNAMIC, FIX, STOP, VEND
from precedence.exchange.base.errors import Refusal
from precedence.exchange.base.timers import SECOND_NS
from precedence.exchange.face import routes_of
from precedence.exchange.messages import commands
from precedence.exchange.messages.commands import QuoteEntry
from precedence.exchange.messages.funds import Balances, Holding
from precedence.exchange.messages.notices import Quoted, Rejected, RfqOpened
from tests.funds.house import House, prefunded
from tests.support.market import buy, sell


def money(balances):
    return balances.cash, balances.held, balances.available


def test_a_venue_with_nobody_prefunded_has_no_funds():
    house = House()
    house.deal("A", "B", 5)
    assert (house.venue.registry.funds, house["A"]) == (None, Balances())


def test_a_bid_holds_its_value_and_the_dearer_fee_and_a_fill_returns_the_rest():
    house = House({"A": prefunded(2000)}, maker_fee="0.1", taker_fee="0.3")
    bid = house.rest(buy(10, 100, by="A"))
    assert money(house["A"]) == ("2000", "1003", "997")
    house.enter(sell(4, 99))
    assert money(house["A"]) == ("1599.6", "601.8", "997.8")
    house.restart()
    house.cancel(bid)
    assert money(house["A"]) == ("1599.6", "0", "1599.6")
    assert house["A"].holdings == {"XYZ": Holding("4", "0", "4")}


def test_a_reject_says_what_was_needed_and_what_was_available():
    house = House({"A": prefunded(1000, 5)}, taker_fee_bps=10)
    assert house.enter(buy(10, 100, by="A")).refusal == "not enough funds: it needs 1001, and 1000 is available"
    house.rest(sell(3, 200, by="A"))
    assert house.enter(sell(3, 200, by="A")).refusal == "not enough XYZ: it needs 3, and 2 is available"
    assert house["A"].holdings == {"XYZ": Holding("5", "3", "2")}


def test_a_replace_needs_only_what_it_adds():
    house = House({"A": prefunded(1000)})
    bid = house.rest(buy(9, 100, by="A"))
    assert house.replace(bid, price=110).refusal == ""
    assert house.replace(bid, quantity=10).refusal == "not enough funds: it needs 110, and 10 is available"
    house.replace(bid, quantity=2)
    assert house["A"].held == "220"


def test_an_offer_holds_cash_only_if_its_proceeds_may_not_cover_its_fees():
    house = House({"A": prefunded(0, 10)}, taker_fee=2, allow_negative_prices=True)
    house.rest(sell(1, 2, by="A"))
    assert house.enter(sell(1, "1.5", by="A")).refusal == "not enough funds: it needs 0.5, and 0 is available"
    assert house.enter(sell(2, -3, by="A")).refusal == "not enough funds: it needs 10, and 0 is available"


def test_a_market_order_is_valued_at_the_worst_displayed_price_that_it_needs():
    house = House({"A": prefunded(1019)})
    house.rest(sell(5, 100), sell(5, 102), sell(50, 150, all_or_none=True))
    assert house.enter(buy(10, None, by="A")).refusal == "not enough funds: it needs 1020, and 1019 is available"
    assert house.enter(buy(60, None, by="A")).refusal == "not enough funds: it needs 6120, and 1019 is available"
    assert house.enter(buy(9, None, by="A")).prices == ["100", "102"]
    assert money(house["A"]) == ("111", "0", "111")


def test_a_market_order_for_an_auction_holds_to_the_band_or_needs_a_limit():
    assert "needs a limit" in House({"A": prefunded(1000)}).enter(buy(1, None, "A", time_in_force=AT_CLOSE)).refusal
    house = House({"A": prefunded(1000)}, reference_price=100, band_ticks=500)
    house.enter(buy(2, None, by="A", time_in_force=AT_CLOSE))
    assert house["A"].held == "210"


def test_a_stop_holds_at_its_trigger_and_is_checked_again_when_it_fires():
    house = House({"A": prefunded(1020)})
    house.trade_at(100)
    stop = house.enter(buy(10, None, by="A", type=STOP, trigger=101))
    assert house["A"].held == "1010"
    house.rest(sell(10, 105))
    house.trade_at(101)
    assert (stop.status, stop.last.text) == (
        "cancelled",
        "it fired, but not enough funds: it needs 40, and 10 is available",
    )
    assert money(house["A"]) == ("1020", "0", "1020")


def test_a_quote_needs_funds_for_both_sides_and_may_use_those_of_the_last():
    house = House({"A": prefunded(1000, 10, role="market_maker")})

    def quote(bid_size, offer_size):
        return house.ask("A", commands.Quote, (QuoteEntry(b"XYZ", b"99", bid_size, b"101", offer_size),))

    for _ in range(2):
        assert any(isinstance(each, Quoted) for each in quote(b"10", b"10"))
    assert quote(b"11", b"10")[0].text == "not enough funds: it needs 99, and 10 is available"
    assert quote(b"10", b"11")[0].text == "not enough XYZ: it needs 1, and 0 is available"


def test_a_guarantee_holds_from_the_request_until_it_trades():
    house = House({"A": prefunded(1010), "D": prefunded(0, 10)}, rfq=True)

    def request(**terms):
        return house.ask(
            "A", commands.RequestQuotes, b"XYZ", BUY, b"10", house.now_ns + SECOND_NS, guaranteed=True, **terms
        )[0]

    assert "needs a limit" in request().text
    assert request(limit=b"102").text == "not enough funds: it needs 1020, and 1010 is available"
    opened = request(limit=b"101")
    assert isinstance(opened, RfqOpened)
    house.restart()
    assert money(house["A"]) == ("1010", "1010", "0")
    for size, is_refused in ((b"11", True), (b"10", False)):
        answers = house.ask("D", commands.Quote, (QuoteEntry(b"XYZ", b"", b"", b"100", size),), rfq_id=opened.rfq_id)
        assert isinstance(answers[0], Rejected) == is_refused
    house.ask("A", commands.AcceptQuotes, opened.rfq_id)
    assert (money(house["A"]), house["D"].cash) == (("10", "0", "10"), "1000")


def test_a_routed_order_keeps_its_hold_until_the_centre_has_answered():
    house = House({"A": prefunded(1000), "C": {"role": "market_center"}}, routing=True)
    house.rest(sell(10, 100, by="C"))
    house.cancel(house.enter(buy(10, 100, by="A")))
    assert money(house["A"]) == ("1000", "1000", "0")
    [route] = routes_of(house.venue.accounts["C"])
    house.execute(commands.RouteAnswer("C", FIX, route, b"e1", b"4", b"100", True))
    assert money(house["A"]) == ("600", "0", "600")


def test_a_bid_holds_what_it_may_pay_for_a_swap():
    house = House({"A": prefunded(1005)}, swaps=True)
    house.rest(buy(10, 100, swap_ask="0.4"), buy(10, 100, swap_ask="0.2"))
    assert "it needs 1006" in house.enter(buy(10, 100, by="A", swap_bid="0.6")).refusal
    bid = house.enter(buy(10, 100, by="A", swap_bid="0.3"))
    assert money(house["A"]) == ("1003", "1001", "2")
    assert house.replace(bid, swap_bid="0.4").refusal == "not enough funds: it needs 3, and 2 is available"


def test_a_bid_holds_the_highest_improvement_that_it_may_pay():
    house = House({"A": prefunded(5000)}, tick=1, improvement_levels=3, improvement_step="1/4")
    house.rest(buy(10, 100, by="A", improvement=DYNAMIC), buy(10, 90, by="A", improvement=1))
    assert house["A"].held == "1910"


def test_an_acquirers_fee_stays_held_until_its_workup_ends():
    house = House({"A": prefunded(510)}, vending=True, workup_seconds=2, acquirer_fee=2, vendor_rebate=1)
    house.rest(buy(5, 100, by="V", intent=VEND))
    house.enter(sell(10, 100, by="S"))
    assert house.enter(buy(5, 100, by="A", intent=ACQUIRE)).status == "filled"
    house.restart()
    assert money(house["A"]) == ("10", "10", "0")
    house.wait(30)
    assert money(house["A"]) == ("0", "0", "0")


def test_a_rebate_becomes_cash_only_against_brokerage():
    house = House({"V": prefunded(5000)}, vending=True, acquirer_fee=3, vendor_rebate=2, taker_fee=1)
    vended, _ = house.rest(buy(6, 100, by="V", intent=VEND), buy(6, 100, intent=ACQUIRE))
    house.enter(sell(6, 100))
    house.cancel(vended)
    assert house["V"].cash == "5000"
    house.close(1)
    house.deal("V", "S", 2)
    assert (house["V"].cash, house.statement("V").rebates_carried) == ("4800", "10")


def test_orders_that_a_bust_or_a_higher_fee_leaves_unbacked_are_cancelled():
    house = House({"A": prefunded(1000), "B": prefunded(0, 10)})
    trade = house.deal("A", "B", 10)
    offer, bid = house.rest(sell(10, 120, by="A"), buy(10, 90, by="B"))
    house.operate(commands.BustTrade, trade, "in error")
    assert [(each.status, each.last.text) for each in (offer, bid)] == [
        ("cancelled", "the funds that it held are gone")
    ] * 2
    older, newer = house.rest(buy(5, 100, by="A"), buy(5, 100, by="A"))
    house.reconfigure(taker_fee=1)
    assert (older.status, newer.status, house["A"].held) == ("open", "cancelled", "505")


def test_a_transfer_sent_again_changes_nothing_even_after_a_restart():
    house = House({"A": prefunded()})
    house.move("deposit", "A", "100.50", reference="wire-1")
    house.restart()
    house.move("deposit", "A", "100.5", reference="wire-1")
    with pytest.raises(Refusal, match=r"'wire-1' is that of an earlier deposit of 100\.5 in cash"):
        house.move("withdrawal", "A", "100.5", reference="wire-1")
    assert (house["A"].cash, house.news("A")) == ("100.5", ["deposit"])
    assert house.explained("A")[0].explanation == "Deposit 1: 100.5 in cash, reference wire-1"


def test_only_what_is_available_can_be_withdrawn():
    house = House({"A": prefunded(1000, 5)})
    house.rest(buy(3, 100, by="A"), sell(2, 200, by="A"))
    with pytest.raises(Refusal, match="it needs 701, and 700 is available"):
        house.move("withdrawal", "A", 701)
    with pytest.raises(Refusal, match="it needs 4, and 3 is available"):
        house.move("withdrawal", "A", 4, symbol="XYZ")
    house.move("withdrawal", "A", 700)
    house.move("withdrawal", "A", 3, symbol="XYZ")
    statement = house.statement("A")
    assert (statement.deposits, statement.cash, statement.holdings, statement.net) == ("300", "300", {"XYZ": "2"}, "0")


@pytest.mark.parametrize(
    ("kind", "name", "amount", "more", "problem"),
    [
        ("deposit", "A", "0", {}, "must be above 0"),
        ("withdrawal", "A", "-5", {}, "must be above 0"),
        ("deposit", "A", "1e3", {}, "is not a number"),
        ("deposit", "A", "1/3", {}, "is not a number"),
        ("deposit", "A", "9" * 19, {}, "at most 18 digits"),
        ("deposit", "A", "0.5", {"symbol": "XYZ"}, "not a multiple of the lot"),
        ("deposit", "A", "1", {"symbol": "NONE"}, "no symbol"),
        ("deposit", "A", "1", {"reference": "(opening)"}, "the reference"),
        ("deposit", "B", "1", {}, "B is not prefunded"),
        ("deposit", "C", "1", {}, "no participant"),
        ("adjustment", "A", "1", {}, "the reason is one line"),
    ],
)
def test_a_bad_transfer_is_refused_and_moves_nothing(kind, name, amount, more, problem):
    house = House({"A": prefunded(10), "B": {}})
    with pytest.raises(Refusal, match=problem):
        house.move(kind, name, amount, **more)
    assert house["A"].cash == "10"


def test_opening_balances_are_paid_in_once_and_in_one_segment():
    participants = {"A": prefunded(10, 5), "B": prefunded(20, opening_segment="east")}
    house = House(participants)
    house.restart()
    assert (house["A"].cash, house["A"].holdings["XYZ"].quantity, house["B"].cash) == ("10", "5", "0")
    east = House(participants, policy={"segment": "east", "segment_number": 1}, symbol="EAST", segment="east")
    assert (east["A"].cash, east["A"].holdings, east["B"].cash) == ("0", {}, "20")
    with pytest.raises(Refusal, match="`opening_cash` of A has been paid in"):
        house.admit("A", **prefunded(11))


def test_only_a_participant_with_no_history_can_become_prefunded():
    house = House({"A": {}, "B": {}}, taker_fee=1)
    house.deal("A", "S", 1)
    with pytest.raises(Refusal, match="`prefunded` of A cannot change"):
        house.admit("A", **prefunded(10))
    house.admit("B", **prefunded(500))
    trade = house.deal("B", "A", 2)
    house.reconfigure(taker_fee=5)
    house.restore()
    house.operate(commands.BustTrade, trade, "in error")
    assert house["B"].cash == "500"
    assert house["B"].holdings == {}
