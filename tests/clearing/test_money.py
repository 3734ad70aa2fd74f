from decimal import Decimal

from precedence.exchange.base.codes import SELL
from precedence.exchange.messages.clearing_queries import Statement
from tests.support.facts import bust, day, end_of_day, listed, swap, trade, workup

VENDING = {"vending": True, "acquirer_fee": 3, "vendor_rebate": 2}
WORKUPS = {**VENDING, "workup_seconds": 2, "maker_fee": 10}
FUTURE = {"settlement": "future", "multiplier": 50}


def test_the_buyer_pays_the_value_and_each_side_its_brokerage(ledger):
    ledger.clear(listed(maker_fee="0.01", taker_fee="0.03", multiplier=2), trade("B", "S", 10, "50.25", maker=SELL))
    assert ledger["B"] == Statement({"XYZ": "10"}, consideration="-1005", brokerage="0.3", net="-1005.3")
    assert ledger["S"] == Statement({"XYZ": "-10"}, consideration="1005", brokerage="0.1", net="1004.9")


def test_no_digit_is_lost_however_large_the_trade(ledger):
    size, price, tiny = "9" * 18, "123456789.123456789", "0." + "0" * 17 + "1"
    ledger.clear(listed(multiplier=tiny), trade("B", "S", size, price), trade("B", "S", 1, 1), end_of_day(1))
    assert ledger["S"].settled == "123456789.123456788876543211876543211"


def test_at_a_negative_price_the_seller_pays(ledger):
    ledger.clear(listed(), trade("B", "S", 2, -37), trade("B", "S", 1, 0))
    assert ledger["B"] == Statement({"XYZ": "3"}, consideration="74", net="74")


def test_a_change_of_fees_never_reaches_back(ledger):
    early = trade("B", "S", 10, 1)
    ledger.clear(listed(maker_fee=1), early, listed(maker_fee=5), trade("B", "S", 1, 1))
    assert ledger["B"].brokerage == "15"
    ledger.clear(bust(early))
    assert ledger["B"].brokerage == "5"


def test_a_rebate_beyond_brokerage_is_carried_against_later_trades(ledger):
    ledger.clear(listed(maker_fee=1, **VENDING), trade("A", "S", 6, 100, vendor="V"), trade("V", "S", 2, 100))
    assert ledger["A"].acquirer_fees == "18"
    assert (ledger["V"].vendor_rebates, ledger["V"].rebates_carried, ledger["V"].net) == ("12", "10", "-200")
    ledger.clear(end_of_day(1), trade("V", "S", 11, 100), end_of_day(2))
    first, second = (ledger.statements(day(number))["V"] for number in (1, 2))
    assert (first.rebates_carried, first.settled) == ("10", "-200")
    assert (second.rebates_carried, second.net, second.settled) == ("0", "-1101", "-1101")


def test_a_rebate_does_not_refund_the_brokerage_of_a_closed_day(ledger):
    ledger.clear(listed(maker_fee=1, **VENDING), trade("V", "S", 50, 1), end_of_day(1))
    ledger.clear(trade("A", "S", 6, 1, vendor="V"))
    assert (ledger["V"].rebates_carried, ledger["V"].net) == ("12", "-100")


def test_busted_brokerage_comes_back_as_it_was_paid(ledger):
    with_rebate, in_cash = trade("V", "S", 2, 1), trade("C", "S", 2, 1)
    ledger.clear(listed(maker_fee=1, **VENDING), trade("A", "S", 6, 1, vendor="V"), with_rebate, in_cash, end_of_day(1))
    ledger.clear(bust(with_rebate), bust(in_cash), end_of_day(2))
    found = ledger.statements(day(2))
    assert (found["V"].rebates_carried, found["V"].settled) == ("12", "2")
    assert (found["C"].rebates_carried, found["C"].settled) == ("0", "4")


def test_the_taker_earns_by_the_level_of_an_improved_order(ledger):
    rebates = {"improvement_rebate": "0.1", "improvement_base_rebate": "0.05"}
    ledger.clear(listed(improvement_levels=3, improvement_step="1/8", **rebates))
    ledger.clear(trade("M", "HIGH", 10, 1, level=3), trade("M", "BASE", 4, 1, level=0), trade("M", "PLAIN", 4, 1))
    assert [ledger[name].improvement_rebates for name in ("HIGH", "BASE", "PLAIN", "M")] == ["3", "0.2", "0", "0"]


def test_a_swap_credits_the_seller_in_cash_less_commission(ledger):
    ledger.clear(listed(swaps=True, swap_commission="0.2"), swap("N", "A", 4, "0.05"))
    assert ledger["N"] == Statement(swap_fees="0.2", net="-0.2")
    assert ledger["A"] == Statement(swap_credits="0.16", net="0.16")


def test_a_vendor_earns_on_no_more_than_those_after_it_traded(ledger):
    ledger.clear(listed(**WORKUPS), *workup(("V", 10), ("A", 4)))
    assert (ledger["V"].vendor_rebates, ledger["V"].acquirer_fees, ledger["A"].acquirer_fees) == ("8", "0", "12")


def test_a_chain_of_vendors_never_earns_on_the_same_unit_twice(ledger):
    ledger.clear(listed(**WORKUPS), *workup(("V", 10), ("A", 4), ("B", 7)))
    assert [ledger[name].vendor_rebates for name in "VAB"] == ["20", "2", "0"]
    assert [ledger[name].acquirer_fees for name in "VAB"] == ["0", "12", "21"]


def test_a_bust_restates_a_workup_whether_or_not_it_has_ended(new_ledger):
    *trades, ended = workup(("V", 10), ("A", 1, 3))
    before, after, never = new_ledger(), new_ledger(), new_ledger()
    before.clear(listed(**WORKUPS), *trades, bust(trades[2]), ended)
    after.clear(listed(**WORKUPS), *trades, ended, listed(**WORKUPS | {"acquirer_fee": 9}), bust(trades[2]))
    never.clear(listed(**WORKUPS), *workup(("V", 10), ("A", 1)))
    assert before.statements() == after.statements() == never.statements()
    assert before.breaks() == after.breaks() == []


def test_a_bust_adds_postings_and_edits_none_and_a_second_does_nothing(ledger):
    busted = trade("A", "S", 6, 100, vendor="V")
    ledger.clear(listed(maker_fee=1, **VENDING), busted)
    posted = ledger.contents()["postings"]
    ledger.clear(bust(busted))
    ledger.clear(bust(busted))
    now = ledger.contents()["postings"]
    assert now[: len(posted)] == posted and len(now) == 2 * len(posted)
    assert ledger["A"] == ledger["S"] == ledger["V"] == Statement()


def test_the_end_of_day_nets_obligations_by_instrument_and_in_cash(ledger):
    ledger.clear(listed(), listed("ABC"), trade("A", "B", 10, 5), trade("B", "A", 4, 6), trade("B", "A", 1, 9, "ABC"))
    assert (ledger["A"].net, ledger["A"].settled, ledger["A"].deliveries) == ("-17", "0", {})
    ledger.clear(end_of_day(1), trade("A", "B", 1, 7), end_of_day(2), trade("A", "B", 100, 1))
    first, second = (ledger.statements(day(number))["A"] for number in (1, 2))
    assert (first.settled, first.deliveries) == ("-17", {"ABC": "-1", "XYZ": "6"})
    assert (second.settled, second.deliveries, second.positions) == ("-7", {"XYZ": "1"}, {"ABC": "-1", "XYZ": "7"})


def test_a_future_is_marked_each_day_and_its_value_is_never_paid(ledger):
    ledger.clear(listed(**FUTURE), trade("L", "S", 2, 100), end_of_day(1, XYZ=103))
    ledger.clear(trade("S", "L", 1, 104), end_of_day(2, XYZ=101))
    first, second = (ledger.statements(day(number))["L"] for number in (1, 2))
    assert first == Statement({"XYZ": "2"}, variation_margin="300", net="300", settled="300")
    assert second == Statement({"XYZ": "1"}, variation_margin="-50", net="-50", settled="-50")
    assert Decimal(ledger["S"].net) == -250


def test_the_next_mark_takes_back_the_margin_of_a_busted_future(ledger):
    busted = trade("L", "S", 2, 100)
    ledger.clear(listed(**FUTURE), busted, end_of_day(1, XYZ=103), bust(busted), end_of_day(2, XYZ=90))
    assert ledger["L"] == ledger["S"] == Statement()


def test_a_statement_spans_segments_that_close_on_their_own(ledger):
    ledger.clear(listed(), trade("A", "B", 1, 10), end_of_day(1), trade("A", "B", 1, 20), end_of_day(2))
    ledger.clear(
        listed("ABC"), trade("A", "B", 1, 300, "ABC"), end_of_day(1), trade("A", "B", 1, 4, "ABC"), segment="x"
    )
    assert [ledger.statements(date)["A"].net for date in (day(1), day(2), None)] == ["-310", "-20", "-334"]
    assert ledger.statements(day(2))["A"].positions == {"ABC": "1", "XYZ": "2"}
