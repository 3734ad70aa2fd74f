import pytest

from precedence.exchange.base.codes import AT_CLOSE, BUY, GTC, STOP
from precedence.exchange.base.errors import Refusal
from precedence.exchange.base.timers import SECOND_NS
from precedence.exchange.messages import commands, funds
from precedence.exchange.messages.clearing_events import Trade
from precedence.exchange.messages.commands import QuoteEntry
from precedence.exchange.messages.notices import Busted
from tests.funds.house import FUTURE, MONDAY, House, prefunded
from tests.support.market import buy, sell


def spread_house(near, far, spread, cash=10_000):
    house = House({"A": prefunded(cash)}, settlement="future", initial_margin=far)
    house.list("NEAR", settlement="future", initial_margin=near, spreads=[{"against": "XYZ", **spread}])
    return house


@pytest.mark.parametrize(
    ("near", "far", "spread", "long", "margin"),
    [
        (500, 500, {"charge": 200}, 1, "200"),
        (500, 750, {"charge": 50}, 1, "300"),
        (500, 750, {"charge": 0}, 1, "250"),
        (1750, 2500, {"ratio": [2, 1], "credit_percent": 55}, 2, "2700"),
    ],
)
def test_the_margin_examples_that_cme_publishes(near, far, spread, long, margin):
    house = spread_house(near, far, spread)
    house.deal("A", "S", long, symbol="NEAR")
    house.deal("B", "A", 1)
    assert house["A"].margin == house["A"].maintenance_margin == house.statement("A").margin == margin


def test_only_whole_spreads_of_opposite_legs_are_offset():
    house = spread_house(1750, 2500, {"ratio": [2, 1], "credit_percent": 55}, cash=20_000)
    house.deal("A", "S", 3, symbol="NEAR")
    house.deal("A", "S", 1)
    assert house["A"].margin == "7750"
    house.deal("B", "A", 3)
    assert house["A"].margin == str(2700 + 1750 + 2500)


def test_a_second_leg_needs_no_funds_and_lifting_one_does():
    house = spread_house(500, 500, {"charge": 200}, cash=500)
    house.deal("A", "S", 1, symbol="NEAR")
    house.deal("B", "A", 1)
    house.move("withdrawal", "A", 300)
    assert house.enter(buy(1, 90, by="A")).refusal == "not enough funds: it needs 300, and 0 is available"


def test_margin_is_that_of_the_worse_of_all_buys_and_all_sells():
    house = House({"A": prefunded(1000)}, **FUTURE)
    house.deal("A", "S", 4)
    house.rest(buy(6, 90, by="A"), sell(14, 110, by="A"))
    assert (house["A"].margin, house["A"].maintenance_margin, house["A"].available) == ("1000", "320", "0")
    assert house.enter(sell(1, 110, by="A")).refusal == "not enough funds: it needs 100, and 0 is available"


def test_a_loss_counts_at_once_and_a_gain_at_the_mark():
    house = House({"A": prefunded(1000), "B": prefunded(1000)}, **FUTURE)
    house.deal("A", "B", 2, 100)
    house.deal("B", "A", 2, 90)
    assert [(house[name].cash, house[name].available) for name in "AB"] == [("1000", "800"), ("1000", "1000")]
    house.operate(funds.Mark)
    assert [(house[name].cash, house[name].available) for name in "AB"] == [("800", "800"), ("1200", "1200")]


def marked_house(cash, **keys):
    return House({"A": prefunded(cash, role="market_maker")}, tick=1, reference_price=100, **FUTURE | keys)


def test_an_order_holds_what_it_would_lose_against_the_mark():
    house = marked_house(2000)
    assert house.enter(buy(10, 111, by="A")).refusal == "not enough funds: it needs 2100, and 2000 is available"
    bid = house.rest(buy(10, 110, by="A"))
    house.restart()
    assert (house["A"].held, house["A"].available) == ("1000", "0")
    assert house.replace(bid, price=111).refusal == "not enough funds: it needs 100, and 0 is available"
    house.enter(sell(10, 110))
    assert (house["A"].held, house["A"].unpaid_loss, house["A"].available) == ("0", "1000", "0")


def test_accomplices_cannot_trade_an_account_into_debt_even_by_moving_the_reference():
    house = marked_house(1000)
    house.deal("A", "S", 10)
    house.deal("B", "S", 1, 80)
    house.rest(buy(10, 80, by="S"))
    assert house.enter(sell(10, 80, by="A")).refusal == "not enough funds: it needs 2000, and 1000 is available"
    assert house.enter(sell(1, 80, by="A")).refusal == "not enough funds: it needs 200, and 100 is available"
    offer = house.rest(sell(10, 90, by="A"))
    assert house.replace(offer, 1, 80).refusal == "not enough funds: it needs 200, and 100 is available"
    house.enter(buy(10, 90, by="S"))
    assert (house["A"].unpaid_loss, house["A"].available, house["A"].margin_call) == ("1000", "0", "0")


def test_the_loss_against_the_mark_is_checked_for_every_way_to_trade():
    house = marked_house(1500, rfq=True, band_ticks=10)
    short = "not enough funds: it needs 2000, and 1500 is available"

    def request(**terms):
        return house.ask("A", commands.RequestQuotes, b"XYZ", BUY, b"10", house.now_ns + SECOND_NS, **terms)[0]

    assert house.ask("A", commands.Quote, (QuoteEntry(b"XYZ", b"110", b"10"),))[0].text == short
    assert house.enter(buy(10, None, by="A", time_in_force=AT_CLOSE)).refusal == short
    assert "needs a limit" in request(guaranteed=True).text
    assert request(guaranteed=True, limit=b"110").text == short
    rfq_id = request().rfq_id
    house.ask("S", commands.Quote, (QuoteEntry(b"XYZ", b"", b"", b"110", b"10"),), rfq_id=rfq_id)
    assert house.ask("A", commands.AcceptQuotes, rfq_id)[0].text == short
    house.rest(sell(11, 110))
    assert house.enter(buy(10, None, by="A")).refusal == short
    stop = house.rest(buy(10, None, by="A", type=STOP, trigger=101))
    house.enter(buy(1, 110))
    assert stop.last.text == "it fired, but not enough funds: it needs 1000, and 500 is available"


def test_a_closing_order_cannot_give_away_more_in_swap_fees_than_backs_it():
    house = marked_house(1000, swaps=True)
    house.deal("A", "S", 10)
    house.rest(sell(10, 110, by="S", swap_ask=101))
    assert "it needs 1010, and 1000" in house.enter(sell(10, 110, by="A", swap_bid=101)).refusal


def test_a_mark_cancels_an_order_whose_loss_it_leaves_unbacked():
    house = marked_house(1000)
    older, newer = house.rest(buy(5, 100, by="A"), buy(5, 100, by="A"))
    house.mark("89.5")
    house.restart()
    assert (older.status, newer.last.text, house["A"].held) == ("open", "the funds that it held are gone", "550")


def test_one_lot_does_not_erase_an_unpaid_loss():
    house = marked_house(5000)
    house.deal("A", "S", 10, 110)
    house.deal("S", "A", 5, 100)
    assert house["A"].unpaid_loss == "1000"
    house.deal("A", "S", 1, 120)
    house.restart()
    assert house["A"].unpaid_loss == "1200"
    house.mark(120)
    assert (house["A"].unpaid_loss, house["A"].cash) == ("0", "5000")


def test_the_first_mark_is_the_first_price_that_a_future_has():
    house = House({"A": prefunded(5000)}, tick=1, **FUTURE)
    house.rest(buy(1, 90, by="A"))
    house.operate(commands.SetReference, "XYZ", "80")
    assert house["A"].held == "100"
    house = House(tick=1, **FUTURE)
    house.deal("B", "S", 1, 80)
    house.admit("A", **prefunded(5000))
    house.rest(buy(1, 90, by="A"))
    assert house["A"].held == "100"


def called_house(policy=None, **keys):
    """A is long 10 from 100, and has 700 left where it needs 800."""
    house = House({"A": prefunded(1000, **keys), "BANK": {}}, policy=policy, band_ticks=2000, **FUTURE)
    house.deal("A", "S", 10)
    house.mark(97)
    return house


def test_a_call_comes_below_maintenance_and_stands_until_initial_margin_is_there():
    house = House({"A": prefunded(1000)}, **FUTURE)
    house.deal("A", "S", 10)
    house.mark(98)
    assert (house["A"].cash, house["A"].margin_call) == ("800", "0")
    house.mark(97)
    house.move("deposit", "A", 200)
    house.restart()
    assert house["A"].margin_call == house.statement("A").margin_call == "100"
    house.move("deposit", "A", 100)
    assert house.news("A")[2:] == ["margin_call", "deposit", "margin_call", "deposit", "call_met"]
    assert house.statement("A").margin_call == "0"


def test_under_a_call_only_orders_that_reduce_risk_are_taken():
    house = called_house()
    house.reconfigure(taker_fee=1)
    for ticket in (buy(1, 90, by="A"), sell(11, 110, by="A")):
        assert (
            house.enter(ticket).refusal == "until the margin call of 300 is met, only orders that reduce risk are taken"
        )
    with pytest.raises(Refusal, match="has a margin call"):
        house.move("withdrawal", "A", 1)
    house.deal("B", "A", 3, 97)
    assert (house["A"].margin_call, house.news("A")[-1]) == ("0", "call_met")


def test_under_a_call_an_earlier_order_cannot_be_repriced_or_fired_to_add_to_the_position():
    house = House({"A": prefunded(1400)}, tick=1, **FUTURE)
    house.deal("A", "S", 10)
    bid, stop, offer = house.rest(
        buy(2, 50, by="A"), buy(2, None, type=STOP, trigger=92, by="A"), sell(10, 120, by="A")
    )
    house.mark(92)
    house.rest(sell(5, 92, by="S"))
    house.replace(bid, price=92)
    house.enter(buy(1, 92, by="B"))
    house.replace(offer, price=93)
    assert (bid.filled, stop.status, house.statement("A").positions) == (0, "cancelled", {"XYZ": "10"})
    house.enter(buy(14, 93, by="B"))
    assert offer.status == "filled"


def test_liquidation_goes_through_the_book_within_the_bands_and_tries_again():
    house = called_house()
    own = house.rest(sell(10, 110, by="A"), buy(4, 96), buy(6, 70))[0]
    house.operate(funds.Liquidate, "A")
    assert (own.status, house.statement("A").positions, house["A"].liquidating) == ("cancelled", {"XYZ": "6"}, False)
    assert house.news("A")[-2:] == ["liquidation", "call_met"]


def test_liquidation_leaves_the_other_futures_once_the_call_is_met():
    house = House({"A": prefunded(2000)}, **FUTURE)
    house.list("ZINC", **FUTURE)
    house.deal("A", "S", 10)
    house.deal("A", "S", 10, symbol="ZINC")
    house.mark(95)
    house.rest(buy(10, 95))
    house.ask("B", commands.NewOrder, b"ZINC", BUY, b"10", b"100")
    house.operate(funds.Liquidate, "A")
    assert (house.statement("A").positions, house["A"].margin_call) == ({"ZINC": "10"}, "0")


def test_liquidation_does_not_trade_with_the_participants_own_firm():
    house = called_house(firm="ACME")
    house.admit("A2", firm="ACME")
    own = house.rest(buy(10, 85, by="A2"))
    house.operate(funds.Liquidate, "A")
    assert (own.status, house.statement("A").positions, house.statement("A").adjustments) == (
        "cancelled",
        {"XYZ": "10"},
        "0",
    )


def test_a_setting_liquidates_after_its_time_even_across_a_restart():
    house = called_house(liquidate_after_seconds=60)
    house.rest(buy(1, 96), buy(9, 70))
    house.wait(59)
    house.restart()
    assert house.tape()[1:] == []
    house.wait(5)
    assert (house.tape()[1:], house["A"].liquidating) == ([(1, "96")], True)
    assert house.enter(sell(1, 120, by="A")).refusal == "the account is being liquidated"
    house.restart()
    house.rest(buy(9, 95))
    house.wait(1)
    assert (house.statement("A").positions, house["A"].cash, house["A"].liquidating) == ({}, "510", False)


def test_putting_the_clock_back_does_not_put_off_a_liquidation():
    house = called_house(liquidate_after_seconds=60)
    house.rest(buy(1, 96), buy(9, 70))
    house.now_ns -= 365 * 86_400 * SECOND_NS
    house.operate(commands.RewindClock)
    house.wait(59)
    assert not house["A"].liquidating
    house.wait(1)
    assert (house.tape()[1:], house["A"].liquidating) == ([(1, "96")], True)


@pytest.mark.parametrize("bearer", ["", "BANK"])
def test_a_loss_beyond_its_funds_goes_to_the_named_account(bearer):
    house = called_house({"loss_account": bearer})
    house.rest(buy(10, 85))
    house.operate(funds.Liquidate, "A")
    assert (house["A"].cash, house["A"].margin_call, house.statement("A").adjustments) == ("0", "0", "500")
    assert house.clearing.engine.balances[bearer or "(default fund)"] == {("write_off", ""): -500}


def test_an_account_that_has_borne_a_loss_cannot_become_prefunded():
    house = called_house({"loss_account": "BANK"})
    house.rest(buy(10, 85))
    house.operate(funds.Liquidate, "A")
    with pytest.raises(Refusal, match="`prefunded` of BANK cannot change"):
        house.admit("BANK", **prefunded(1000))


def test_holdings_are_sold_before_a_debt_is_written_off():
    house = called_house()
    house.list("GOLD")
    house.move("deposit", "A", 10, symbol="GOLD")
    house.ask("B", commands.NewOrder, b"GOLD", 0, b"50", b"120")
    house.rest(buy(10, 85))
    house.operate(funds.Liquidate, "A")
    assert (house["A"].cash, house["A"].holdings["GOLD"].quantity, house.statement("A").adjustments) == (
        "100",
        "5",
        "0",
    )


def test_only_a_participant_with_a_call_can_be_liquidated():
    house = House({"A": prefunded(1000), "B": {}}, **FUTURE)
    for name in "AB":
        with pytest.raises(Refusal, match="has no margin call"):
            house.operate(funds.Liquidate, name)


def test_a_future_expires_at_the_close_of_its_last_day():
    house = House({"A": prefunded(1000)}, expiry="2026-01-06", **FUTURE)
    house.deal("A", "S", 5)
    resting = house.rest(buy(1, 90, by="A", time_in_force=GTC))
    house.close(1, XYZ=101)
    house.close(2, XYZ="103.333")
    house.restart()
    assert (resting.status, house.phase, house.statement("S").positions) == ("expired", "closed", {})
    assert (house["A"].cash, house["A"].margin, house.statement("S", 2).settled) == ("1166.65", "0", "-116.65")
    for command in (funds.Expire("OPS", "XYZ", "1"), funds.Mark("OPS", {"XYZ": "1"})):
        with pytest.raises(Refusal, match="XYZ has expired"):
            house.execute(command)
    with pytest.raises(Refusal, match="XYZ has expired"):
        house.reconfigure(taker_fee=1)


def test_a_bust_after_expiry_is_settled_at_the_next_close():
    house = House({"A": prefunded(1000)}, **FUTURE)
    trade = house.deal("A", "S", 5)
    house.operate(funds.Expire, "XYZ", "110")
    house.operate(commands.BustTrade, trade, "in error")
    house.close(1)
    assert (house["A"].cash, house["A"].margin, house.statement("S").net) == ("1000", "0", "0")


def test_an_expired_future_settles_at_its_final_price_whatever_else_the_close_finds():
    house = House(tick=1, settlement_window_seconds=60, **FUTURE)
    house.deal("A", "S", 5)
    house.operate(funds.Expire, "XYZ", "97")
    house.close(1)
    assert house.facts[-1].settlement_prices == {"XYZ": "97"}
    house.close(2, XYZ=90)
    assert house.engine.statistics.settlement_price == "97"


def test_marks_and_expiry_need_nobody_prefunded():
    house = House(**FUTURE)
    house.deal("A", "S", 5)
    house.mark(102)
    assert house.statement("A").variation_margin == "100"
    house.operate(funds.Expire, "XYZ", "99")
    assert (house.statement("A").net, house.statement("A").positions, house.venue.registry.funds) == ("-50", {}, None)
    assert [(notice.quantity, notice.price) for notice in house.heard("S", funds.PositionExpired)] == [("-5", "99")]


def test_a_corrected_price_is_posted_anew_and_a_bust_then_reverses_that():
    house = House({"A": prefunded(2000)}, taker_fee_bps=100, maker_fee=1)
    trade = house.deal("A", "S", 10)
    house.reconfigure(taker_fee_bps=500)
    house.operate(funds.CorrectTrade, trade, "90", "mistyped")
    assert house["A"].cash == "1091"
    assert [line.explanation for line in house.explained("S")[2:]] == [
        f"Trade {trade.id} corrected (mistyped): consideration reversed on 10 at 100",
        f"Trade {trade.id} corrected (mistyped): consideration restated on 10 at 90",
    ]
    assert [notice.price for notice in house.heard("S", funds.Repriced)] == ["90"]
    with pytest.raises(Refusal, match="is 90 already"):
        house.operate(funds.CorrectTrade, trade, "90.0", "again")
    house.restore()
    house.clearing.restart()
    house.operate(commands.BustTrade, trade, "in error")
    assert house["A"].cash == "2000"
    assert [notice.price for notice in house.heard("S", Busted)] == ["90"]
    with pytest.raises(Refusal, match="is busted"):
        house.operate(funds.CorrectTrade, house.stated(Trade)[0], "95", "late")


def test_a_corrected_settlement_price_is_paid_today_on_the_positions_at_that_close():
    house = House({"A": prefunded(5000)}, **FUTURE)
    house.deal("A", "S", 5)
    house.close(1, XYZ=110)
    house.deal("A", "S", 3, 101)
    closed = house.statement("A", 1)
    house.operate(funds.CorrectSettlement, "XYZ", MONDAY, "101", "mistyped")
    assert (house["A"].cash, house.statement("A", 1), house.engine.statistics.settlement_price) == (
        "5050",
        closed,
        "101",
    )
    house.mark(102)
    assert house["A"].cash == "5130"
    with pytest.raises(Refusal, match="has been marked since"):
        house.operate(funds.CorrectSettlement, "XYZ", MONDAY, "100", "again")


def test_a_final_price_can_be_corrected_on_any_later_day():
    house = House({"A": prefunded(5000)}, expiry="2026-01-05", **FUTURE)
    house.deal("A", "S", 5)
    house.close(1, XYZ=110)
    house.close(2)
    house.operate(funds.CorrectSettlement, "XYZ", MONDAY, "104", "mistyped")
    house.close(3)
    assert (house["A"].cash, house.statement("S").settled, house.profits("A")[0].realised) == ("5200", "-200", "200")


def test_anyone_can_be_adjusted_and_the_days_close_settles_it():
    house = House({"B": {}})
    house.move("adjustment", "B", "-12.5", reason="late fee")
    house.close(1)
    assert (house.statement("B").adjustments, house.statement("B").settled) == ("-12.5", "-12.5")
    assert house.explained("B")[0].explanation == "Adjustment 1 (late fee): 12.5 in cash"
