"""Ways to take money, priority or information from the rules. docs/rules.md plays more of them."""

import datetime
from fractions import Fraction

import pytest
from msgspec.structs import replace

from precedence.exchange.base.codes import (
    ACQUIRE,
    AT_CLOSE,
    AT_OPEN,
    BUY,
    CANCEL_RESTING,
    DYNAMIC,
    GTC,
    IOC,
    SELL,
    STOP,
    STOP_LIMIT,
    VEND,
)
from precedence.exchange.base.errors import Refusal
from precedence.exchange.messages import commands
from precedence.exchange.messages.clearing_events import Break, DayClosed, Swap, Trade, WorkupEnded
from precedence.exchange.messages.funds import CorrectTrade
from precedence.exchange.messages.notices import Rejected, Routed, SwapBusted
from precedence.exchange.messages.settings import Instrument
from precedence.exchange.state.day_trades import TRADES_KEPT
from tests.exchange.clearing import statements
from tests.exchange.test_rfq import Desk
from tests.support.floor import Seen, started
from tests.support.market import SYMBOL, Market, buy, sell

FUTURE = {"tick": 1, "settlement": "future", "multiplier": 1000}
BANDED = {"tick": 1, "band_ticks": 5, "reference_price": 100}
LEVELS = {"improvement_levels": 3, "improvement_step": "1/4"}
TREASURY = {
    "tick": "1/64",
    "multiplier": 10000,
    "maker_fee": 10,
    "taker_fee": 10,
    "workup_seconds": 4,
    "vending": True,
    "acquirer_fee": 3,
    "vendor_rebate": 2,
    "improvement_rebate": "0.50",
    **LEVELS,
}


def cross(market, buyer, seller, quantity, price):
    market.enter(buy(quantity, price, buyer))
    market.enter(sell(quantity, price, seller))
    return market.stated(Trade)[-1]


def bust(market, trade):
    market.operate(commands.BustTrade, trade, "in error")


def settlement(market):
    market.operate(commands.EndOfDay)
    return market.stated(DayClosed)[-1].settlement_prices.get("XYZ")


def test_a_busted_price_does_not_settle_the_day(tmp_path):
    market = Market(**FUTURE)
    cross(market, "A", "B", 50, 100)
    bust(market, cross(market, "C", "D", 1, 10))
    assert (settlement(market), statements(market, tmp_path)["A"].variation_margin) == ("100", "0")


def test_a_bust_is_published_at_its_whole_tick_and_leaves_the_closing_window():
    market, heard = Market(tick=1, settlement_window_seconds=60, **LEVELS), []
    cross(market, "A", "B", 1, 100)
    market.enter(buy(9, 120, improvement=3))
    market.enter(sell(9, 120))
    market.engine.feed.watch(heard.append)
    bust(market, market.stated(Trade)[-1])
    assert [(market.engine.prices.text(each.price), each.quantity) for each in heard[-1].busts] == [("120", 9)]
    assert settlement(market) == "100"


def test_a_corrected_price_takes_the_place_of_the_old_one_until_it_is_busted():
    market = Market(tick=1, settlement_window_seconds=60)
    cross(market, "A", "B", 1, 100)
    trade = cross(market, "A", "B", 1, 10)
    market.operate(CorrectTrade, trade, "102.25", "mistyped")
    market.restart()
    day = market.engine.feed.statistics()
    assert (day.low, day.high, day.last, day.vwap, market.engine.reference.price()) == (100, 102, 102, "101", 102)
    bust(market, trade)
    assert (market.engine.feed.statistics().high, settlement(market)) == (100, "100")


def test_an_outlier_leaves_the_high_however_long_ago_it_traded():
    market = Market({"A": {}, "B": {}}, tick=1)
    for number in range(2 * TRADES_KEPT + 20):
        cross(market, "A", "B", 1, 500 if number == TRADES_KEPT + 5 else 100 + number % 3)
    market.restart()
    trades = market.stated(Trade)
    for trade in (trades[TRADES_KEPT + 5], trades[0], trades[-1]):
        bust(market, trade)
    day = market.engine.feed.statistics()
    assert (day.open, day.high, day.last, day.volume) == (101, 102, int(trades[-2].price), len(trades) - 3)


def test_busting_an_earlier_days_trade_leaves_todays_prices_alone():
    market = Market(tick=1)
    old = cross(market, "A", "B", 5, 100)
    settlement(market)
    cross(market, "A", "B", 2, 100)
    bust(market, old)
    assert (market.engine.feed.statistics().volume, market.engine.reference.price()) == (2, 100)


def test_busting_the_trade_that_started_a_workup_ends_it():
    market = Market(tick=1, reference_price=100, workup_seconds=30)
    trade = cross(market, "A", "B", 1, 10)
    waiting = market.rest(sell(5, 10), buy(5, 99))
    bust(market, trade)
    assert market.engine.workups.record is None and [order.status for order in waiting] == ["filled", "filled"]


@pytest.mark.parametrize(("before", "price"), [(True, "100"), (False, "500")])
def test_a_self_trade_settles_the_day_only_if_nothing_else_can(before, price):
    market = Market(**FUTURE)
    if before:
        cross(market, "A", "B", 50, 100)
    cross(market, "A", "A", 1, 500)
    assert settlement(market) == price


@pytest.mark.parametrize("size", [1, 1000])
@pytest.mark.parametrize("others", ["none", "resting", "at_close"])
@pytest.mark.parametrize("closes_first", [False, True])
def test_a_firm_that_meets_itself_at_the_close_sets_nobodys_price(size, others, closes_first):
    market = Market({"W": {"firm": "ACME"}, "X": {"firm": "ACME"}}, settlement_window_seconds=60, **FUTURE)
    cross(market, "A", "B", 50, 100)
    market.wait(600)
    if others == "resting":
        market.rest(buy(5, 99), sell(5, 101))
    elif others == "at_close":
        market.rest(buy(5, None, time_in_force=AT_CLOSE), sell(5, None, time_in_force=AT_CLOSE))
    own = market.rest(buy(size, 110, "W", time_in_force=AT_CLOSE), sell(size, 110, "X", time_in_force=AT_CLOSE))
    if closes_first:
        market.set_phase("closed")
    # One lot does not outweigh the offer, so the firm really buys it.
    price = "101" if (size, others) == (1, "resting") else "100"
    assert (settlement(market), own[0].status) == (price, "filled")
    assert {trade.price for trade in market.stated(Trade) if not trade.self_trade} == {"100", price}


@pytest.mark.parametrize("auction", ["opening", "batch"])
def test_a_firm_that_meets_itself_in_any_other_auction_sets_nobodys_price(auction):
    market = Market(tick=1, reference_price=100, **({"batch_seconds": 1} if auction == "batch" else {}))
    if auction == "opening":
        market.set_phase("auction")
    market.rest(buy(5, 110), sell(5, 90), buy(1000, 110, "W"), sell(1000, 110, "W"))
    market.set_phase("continuous")
    market.wait(1)
    assert {(trade.price, trade.self_trade) for trade in market.stated(Trade)} == {("110", True), ("100", False)}


def test_a_batch_that_was_open_through_two_starts_ends_when_it_would_after_one():
    market = Market(tick=1, batch_seconds=1)
    market.rest(buy(5), sell(5))
    market.now_ns += 5 * 10**9
    market.restart()
    after_one = market.venue.timers.next_ns
    market.restart()
    assert market.venue.timers.next_ns == after_one > market.now_ns


def test_a_firm_on_both_sides_of_the_close_keeps_its_turn_if_the_price_is_the_same():
    market = Market(**FUTURE)
    market.set_phase("auction")
    orders = market.rest(buy(9), buy(5, by="W"), sell(5, by="W"), sell(4))
    market.set_phase("closed")
    assert [order.filled for order in orders] == [9, 0, 5, 4]


VOLATILE = {"tick": 1, "reference_price": 100, "volatility_ticks": 2}


def test_a_firm_whose_volatility_auction_came_to_nothing_starts_no_other_that_day():
    market = Market({"W": {"firm": "ACME"}, "X": {"firm": "ACME"}}, **VOLATILE)
    market.rest(sell(5, 110, time_in_force=GTC))
    assert market.cancel(market.enter(buy(1, 110, "W"))).status == "cancelled"
    market.wait(120)
    market.restart()
    again = market.enter(buy(1, 110, "X"))
    assert (market.phase, again.status) == ("continuous", "cancelled") and "volatility auction" in again.last.text
    settlement(market)
    market.enter(buy(1, 110, "W"))
    assert market.phase == "auction"


def test_a_volatility_auction_that_confirms_the_move_is_not_held_against_its_firm():
    market = Market(**VOLATILE)
    market.rest(sell(1, 110), sell(1, 120))
    for price in (110, 120):
        order = market.enter(buy(1, price, "W"))
        assert market.phase == "auction"
        market.restart()
        market.wait(120)
        assert order.prices == [str(price)]


@pytest.mark.parametrize(("seller", "phase"), [("W", "continuous"), ("S", "auction")])
def test_a_trade_with_oneself_lets_no_immediate_order_start_a_volatility_auction(seller, phase):
    market = Market(**VOLATILE)
    market.rest(sell(1, 101, seller), sell(5, 110))
    assert (market.enter(buy(2, 110, "W", time_in_force=IOC)).filled, market.phase) == (1, phase)


@pytest.mark.parametrize(("role", "status"), [("professional", "open"), ("replay", "filled")])
def test_a_self_trade_fires_no_stop_unless_it_is_a_replay(role, status):
    market = Market({"W": {"role": role}})
    _, stop = market.rest(buy(5, 90), sell(5, None, type=STOP, trigger=95))
    cross(market, "W", "W", 1, 95)
    assert stop.status == status


def test_a_self_trade_starts_no_workup_and_extends_none():
    market = Market(**TREASURY)
    market.rest(buy(50, 99))
    cross(market, "W", "W", 1, 100)
    assert market.enter(sell(5, 99, time_in_force=IOC)).filled == 5
    market = Market({"A": {}, "B": {"firm": "ACME"}, "C": {}}, **TREASURY)
    cross(market, "A", "B", 1, 100)
    market.admit("A", firm="ACME")
    market.wait(3)
    cross(market, "A", "B", 1, 100)
    market.wait(1)
    assert [ended.buyers[0].quantity for ended in market.stated(WorkupEnded)] == ["1"]


def test_a_self_trade_earns_no_rebate(tmp_path):
    market = Market(improvement_rebate="0.5", vending=True, acquirer_fee=1, vendor_rebate=1, **LEVELS)
    market.rest(buy(10, by="W", improvement=3, intent=VEND), buy(10, by="A", improvement=3))
    market.enter(sell(10, by="W"))
    found = statements(market, tmp_path)["W"]
    assert (found.improvement_rebates, found.vendor_rebates, found.positions) == ("0", "0", {})


def test_a_firm_does_not_swap_with_itself_or_route_to_itself():
    firm = {"A": {"firm": "ACME"}, "B": {"firm": "ACME"}}
    market = Market(firm, swaps=True)
    market.rest(buy(5, by="A", swap_ask=0), buy(5, by="B", swap_bid=1))
    assert not market.stated(Swap)
    market = Market(firm | {"B": {"firm": "ACME", "role": "market_center"}}, routing=True)
    centre = market.rest(sell(5, by="B"))
    market.enter(buy(5, by="A", self_trade=CANCEL_RESTING))
    assert (centre.status, market.heard("B", Routed)) == ("cancelled", [])


def test_rebates_above_their_fees_get_a_warning():
    keys = {"improvement_levels": 3, "improvement_step": Fraction(1, 4), "improvement_rebate": Fraction(1, 2)}
    assert Instrument("X", Fraction(1), taker_fee=Fraction(3, 2), **keys).warnings() == []
    assert Instrument("X", Fraction(1), taker_fee=Fraction(1), **keys).warnings() == [
        "X pays rebates of up to 1.5 a unit, but its fees are 1"
    ]


def test_an_rfq_keeps_within_the_bands():
    desk = Desk(book=True, **BANDED)
    desk.request(quantity=1)
    desk.answer("A", offer=1000, size=1)
    assert "outside the price band" in desk.accept()
    assert (desk.trades, desk.enter(sell(1, 101)).refusal) == ([], "")


def test_a_guarantee_keeps_within_the_bands():
    desk = Desk(**BANDED)
    desk.request(guaranteed=True)
    desk.answer("A", offer=100, size=9)
    desk.answer("B", offer=1_000_000, size=1)
    desk.wait(30)
    assert desk.trades == [("R", "A", 9, "100")]


def test_one_lot_does_not_set_off_a_guarantee_that_executes_by_itself():
    desk = Desk()
    desk.request(guaranteed=True, auto_execute=True, limit=101)
    desk.answer("A", offer=100, size=1)
    desk.answer("B", offer=101)
    assert desk.trades == [("R", "A", 1, "100"), ("R", "B", 9, "101")]


@pytest.mark.parametrize(("book", "reference"), [(True, 100), (False, 104)])
def test_an_rfq_moves_the_reference_only_where_there_is_no_book(book, reference):
    desk = Desk(book=book, **BANDED)
    desk.request()
    desk.answer("A", offer=104)
    desk.accept()
    assert desk.engine.reference.price() == reference


def test_a_centres_fill_outside_the_band_is_a_break():
    market = Market({"C": {"role": "market_center"}}, routing=True, **BANDED)
    market.rest(sell(5, by="C"))
    order = market.enter(buy(5))
    route_id = market.heard("C", Routed)[0].route_id
    market.ask("C", commands.RouteAnswer, b"e", b"5", b"1", client_id=route_id)
    assert order.filled == 0 and "outside the price band" in market.stated(Break)[0].text


def test_a_fired_stop_limit_goes_no_further_than_the_band():
    market = Market(**BANDED)
    stop = market.rest(sell(1, 99), buy(5, 95, type=STOP_LIMIT, trigger=90))[1]
    market.replace(stop, price=110, trigger=105)
    market.rest(sell(2, 108), sell(1, 105))
    market.set_phase("halted")
    market.reconfigure(band_ticks=2, reference_price=105)
    market.set_phase("resume")
    market.enter(buy(1, 105))
    assert (stop.filled, stop.last.text) == (0, "the next price is outside the price band")


def test_an_order_that_can_trade_dearer_than_it_names_is_valued_at_the_reference():
    market = Market({"W": {"max_order_value": 1000}}, reference_price=100)
    market.set_phase("auction")
    for order in (
        sell(11, 1, "W"),
        buy(11, None, "W", time_in_force=AT_OPEN),
        buy(11, None, "W", type=STOP, trigger=1),
    ):
        assert "max_order_value" in market.enter(order).refusal


def test_a_market_order_does_not_pay_more_than_its_limit_for_what_is_hidden():
    market = Market({"W": {"max_order_value": 1000}})
    market.rest(sell(1, 100), sell(9, 1_000_000, all_or_none=True))
    assert market.enter(buy(10, None, "W")).prices == ["100"]


def test_swap_fees_count_towards_max_order_value_however_they_are_run_up():
    market = Market({"W": {"max_order_value": 1000}}, swaps=True)
    market.rest(buy(1, 1, swap_ask=700), buy(1, 1, swap_ask=600))
    assert "swap fees" in market.enter(buy(1, 1, "W", swap_bid=1000)).refusal
    order = market.rest(buy(1, 1, "W", swap_bid=600))
    assert "swap fees" in market.replace(order, swap_bid=700).refusal


def test_a_swap_is_busted_once_and_both_owners_are_told():
    market = Market(swaps=True)
    market.rest(buy(4, by="A", swap_ask="0.05"), buy(4, by="B", swap_bid="0.05"))
    market.operate(commands.BustSwap, market.stated(Swap)[0], "in error")
    assert [len(market.heard(name, SwapBusted)) for name in "AB"] == [1, 1]
    with pytest.raises(Refusal, match="already busted"):
        market.operate(commands.BustSwap, market.stated(Swap)[0], "again")


def test_a_killed_centre_keeps_nobody_waiting():
    market = Market({"C": {"role": "market_center"}}, routing=True)
    _, local = market.rest(sell(5, by="C"), sell(5, 101))
    order = market.enter(buy(5, 101))
    market.operate(commands.KillSwitch, "C")
    assert (order.status, local.status) == ("filled", "filled")


def test_a_participant_that_leaves_the_file_loses_its_orders():
    market = Market({"A": {}, "B": {}})
    gone, kept = market.rest(buy(5, by="A"), buy(5, by="B"))
    market.execute(started([market.table], [{"id": "B"}]))
    assert (gone.last.text, kept.status) == ("the participant was removed from the settings", "open")


def test_a_round_trip_against_dynamic_orders_makes_nothing(tmp_path):
    market = Market(**TREASURY)
    bid, offer = 100, "100.015625"
    market.rest(buy(101, bid, improvement=DYNAMIC), sell(101, offer, improvement=DYNAMIC))
    market.rest(buy(1, bid, "W", improvement=2), sell(1, offer, "W", improvement=2))
    assert (market.enter(sell(100, bid, "W")).filled, market.enter(buy(100, offer, "W")).filled) == (100, 100)
    assert Fraction(statements(market, tmp_path)["W"].net) <= 0


@pytest.mark.parametrize("policy", ["raise", "suppress"])
@pytest.mark.parametrize("all_or_none", [False, True])
def test_a_level_that_was_held_down_comes_back_when_the_cause_goes(policy, all_or_none):
    market = Market(tick=1, improvement_policy=policy, **LEVELS)
    squeeze, rival = market.rest(sell(1, 101, "W", improvement=3), buy(10, improvement=3, all_or_none=all_or_none))
    assert rival.level == 1
    market.replace(rival, 11)
    market.restart()
    market.cancel(squeeze)
    market.rest(buy(11, by="W", improvement=2))
    assert market.enter(sell(11)).fills == {rival: 11} and rival.prices == ["100.75"]


def test_a_newcomer_is_suppressed_to_the_level_that_a_dynamic_order_would_have_with_room():
    market = Market(tick=1, improvement_policy="suppress", **LEVELS)
    squeeze, *bids = market.rest(
        sell(1, 101, improvement=3), buy(1, improvement=1), buy(1, improvement=DYNAMIC), buy(1, improvement=3)
    )
    assert [bid.level for bid in bids] == [1, 1, 1]
    market.restart()
    market.cancel(squeeze)
    assert [bid.level for bid in bids] == [1, 2, 2]


def test_a_level_that_version_1_suppressed_stays_so():
    market = Market(tick=1, improvement_policy="suppress", **LEVELS)
    _, lowered = market.rest(buy(1, improvement=DYNAMIC), buy(1, improvement=3))
    stored = market.engine.orders()[-1]
    stored.conditions = replace(stored.conditions, allowed_level=0)
    stored.save()
    market.restart()
    market.rest(buy(1))
    assert lowered.level == 1


def test_a_level_that_may_come_back_counts_towards_max_order_value():
    market = Market({"W": {"max_order_value": 1005}}, tick=1, **LEVELS)
    _, bid = market.rest(sell(1, 101, improvement=3), buy(9, by="W", improvement=3))
    assert "max_order_value" in market.replace(bid, 10).refusal


def test_an_acquirer_pays_for_the_level_that_won_it_the_hold():
    market = Market(**TREASURY | {"tick": 1})
    market.enter(buy(5, by="V"))
    market.enter(sell(15))
    _, jumper = market.rest(buy(5, intent=ACQUIRE), buy(5, improvement=2))
    market.press("V", "vend", BUY)
    assert jumper.prices == ["100.5"]


@pytest.mark.parametrize("policy", ["raise", "suppress"])
@pytest.mark.parametrize("improvement", [DYNAMIC, 3])
def test_a_responder_cannot_read_a_rival(policy, improvement):
    desk = Desk(improvement_policy=policy, **LEVELS)
    desk.request()
    desk.answer("A", offer=103, improvement=DYNAMIC)
    for price in range(106, 101, -1):
        desk.answer("B", offer=price, improvement=improvement)
    assert {report.level for report in desk.heard("B", Seen)} == {max(improvement, 0)}


def test_a_day_does_not_close_before_its_trades():
    market = Market()
    cross(market, "A", "B", 1, 100)
    with pytest.raises(Refusal, match="has trades of 2026-01-05"):
        market.operate(commands.EndOfDay, datetime.date(1999, 1, 1))


@pytest.mark.parametrize(
    ("policy", "wait", "day"),
    [({}, 0, 5), ({"end_of_day": "17:00"}, 0, 5), ({"end_of_day": "17:00"}, 6, 6), ({"end_of_day": "11:00"}, 0, 6)],
)
def test_the_open_day_goes_by_the_date_on_which_it_will_close(policy, wait, day):
    market = Market(policy=policy)
    market.wait(wait * 3600)
    assert market.venue.open_date(market.now_ns) == datetime.date(2026, 1, day)


def test_the_end_of_the_day_auctions_the_orders_for_the_close():
    market = Market(policy={"end_of_day": "12:01"}, reference_price=100)
    orders = market.rest(buy(5, None, time_in_force=AT_CLOSE), sell(3, None, time_in_force=AT_CLOSE))
    market.wait(60)
    assert [(order.status, order.prices) for order in orders] == [("cancelled", ["100"]), ("filled", ["100"])]


def test_the_auction_at_the_end_of_the_day_fills_no_centres_order():
    market = Market({"C": {"role": "market_center"}}, routing=True)
    orders = market.rest(sell(5, by="C"), buy(5, time_in_force=AT_CLOSE))
    market.operate(commands.EndOfDay)
    assert [(order.status, order.filled) for order in orders] == [("cancelled", 0)] * 2


def test_no_rate_keeps_a_participant_from_pulling_its_orders():
    market = Market({"A": {"max_messages_per_second": 2}})
    first, second = market.rest(buy(1, by="A"), sell(1, 101, "A"))
    assert "max_messages_per_second" in market.enter(buy(1, by="A")).refusal
    market.cancel(first)
    market.ask("A", commands.MassCancel, SYMBOL, SELL)
    assert (first.status, second.status) == ("cancelled", "cancelled")
    assert "max_messages_per_second" in market.cancel(first).refusal
    assert isinstance(market.ask("A", commands.MassCancel)[0], Rejected)


def test_a_rate_renews_though_the_clock_has_been_ahead():
    market = Market({"A": {"max_messages_per_second": 1}})
    market.now_ns += 86_400 * 10**9
    market.rest(buy(1, by="A"))
    market.now_ns -= 86_398 * 10**9
    market.rest(buy(1, by="A"))


def test_putting_the_clock_back_loses_no_trade_and_days_go_on_closing():
    market = Market(policy={"end_of_day": "17:00"}, workup_seconds=4)
    true_ns = market.now_ns
    market.wait(30 * 86_400)
    cross(market, "A", "B", 1, 100)
    market.now_ns = true_ns
    market.operate(commands.RewindClock)
    assert (market.venue.counters.now_ns, market.engine.workups.record, len(market.stated(Trade))) == (true_ns, None, 1)
    market.wait(5 * 3600)
    assert [closed.date.day for closed in market.stated(DayClosed)[-2:]] == [3, 4]
    with pytest.raises(Refusal, match="not ahead"):
        market.operate(commands.RewindClock)


@pytest.mark.parametrize(
    ("when", "after_reset", "after_day"), [("never", 0, 0), ("after_day", 0, 1), ("after_reset", 1, 1)]
)
def test_the_ids_of_finished_orders_are_freed_as_the_participant_chose(when, after_reset, after_day):
    market = Market({"A": {"reuse_client_ids": when}})

    def is_free(client_id):
        return not market.enter(buy(1, by="A", time_in_force=IOC), client_id=client_id).refusal

    market.enter(buy(1, 5, "A", time_in_force=GTC), client_id=b"open")
    assert is_free(b"1") and not is_free(b"1")
    market.execute(commands.Connected("A", reset=True))
    market.restart()
    assert is_free(b"1") == after_reset
    settlement(market)
    assert (is_free(b"1"), is_free(b"1"), is_free(b"open")) == (after_day, False, False)


def test_each_top_step_has_its_own_minimum():
    steps = [{"step": "top", "min": 2, "max": 1}, {"step": "top", "min": 20}, {"step": "pro_rata"}]
    for size, share in ((10, 2), (30, 10)):
        market = Market(allocation=steps)
        top, _ = market.rest(buy(size), buy(100))
        assert market.enter(sell(10)).fills[top] == share


@pytest.mark.parametrize("key", ["reference_price", "min_price"])
def test_a_setting_beyond_any_price_does_not_stop_the_closing_auction(key):
    market = Market(tick="0.000000000000000001", **{"reference_price": "0.5", key: "999999999"})
    order = market.rest(buy(5, None, time_in_force=AT_CLOSE))
    market.set_phase("closed")
    assert (order.status, order.filled) == ("cancelled", 0)


def test_swap_fees_beyond_64_bits_outlast_a_restart():
    market, dearest = Market(swaps=True), "9999999999.99999999"
    market.rest(buy(1000, by="A", swap_ask=dearest), buy(1000, by="B", swap_bid=dearest))
    market.restart()
    assert sorted(int(order.conditions.swap_fees) for order in market.engine.orders()) == [0, 1000 * (10**18 - 1)]
