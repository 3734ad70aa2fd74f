"""Auctions, halts, schedules and the end of the day."""

import datetime

import pytest

from precedence.exchange.base.codes import CANCEL_BOTH, GTC, IOC, STOP
from precedence.exchange.base.errors import Refusal
from precedence.exchange.matching.condition import condition_of
from precedence.exchange.messages.clearing_events import DayClosed, WorkupEnded
from precedence.exchange.messages.commands import EndOfDay
from precedence.exchange.messages.market_data import Indication
from precedence.exchange.messages.notices import SessionReset
from tests.support.floor import instant
from tests.support.market import Market, buy, sell

NEW_YORK = {
    "schedule": [
        {"at": "09:00", "phase": "auction"},
        {"at": "09:30", "phase": "continuous"},
        {"at": "15:55", "phase": "auction"},
        {"at": "16:00", "phase": "closed"},
    ],
    "time_zone": "America/New_York",
    "trading_days": ["mon", "tue", "wed", "thu", "fri"],
    "holidays": ["2026-01-19"],
}


def auction(*orders, **keys):
    market = Market(tick=1, **keys)
    market.set_phase("auction")
    market.rest(*orders)
    return market


def opening(market):
    market.set_phase("continuous")
    (price,) = {price for _, price in market.tape()}
    return sum(quantity for quantity, _ in market.tape()), price


def wait_until(market, text):
    market.wait((instant(text) - market.now_ns) // 10**9)
    return market.phase


def test_cmes_auction_trades_200_at_46():
    bids, offers = (10, 20, 30, 40, 50, 70, 100, 1, 30), (30, 100, 1, 25, 1, 100, 90, 4, 6)
    prices = range(51, 42, -1)
    market = auction(*map(buy, bids, prices), *map(sell, offers, prices))
    assert condition_of(market.engine).indication == Indication(46, 200, 20)
    assert opening(market) == (200, "46")


@pytest.mark.parametrize(
    ("orders", "keys", "price"),
    [
        ((buy(5, 104), buy(3, 102), sell(5, 100), sell(1, 104)), {}, "103"),
        ((buy(6, 104), sell(5, 100)), {"reference_price": 101}, "104"),
        ((buy(5, 104), sell(6, 100)), {"reference_price": 103}, "100"),
        ((buy(5, 104), sell(5, 100)), {"reference_price": 103}, "103"),
        ((buy(5, 104), sell(5, 100)), {"reference_price": 50}, "100"),
        ((buy(5, 105), sell(5, 100)), {}, "102"),
    ],
    ids=["least imbalance", "surplus of bids", "surplus of offers", "reference", "nearest to it", "middle"],
)
def test_ties_between_auction_prices_are_broken_in_turn(orders, keys, price):
    assert opening(auction(*orders, **keys)) == (5, price)


def test_reserves_trade_in_an_auction_but_stay_out_of_its_indication():
    market = auction(buy(9, display=3), sell(9, display=3))
    assert condition_of(market.engine).indication.volume == 3
    assert opening(market) == (9, "100")


def test_an_auction_leaves_out_all_or_none_orders():
    market = auction(buy(6, 101, all_or_none=True), buy(5), sell(10))
    assert opening(market) == (5, "100")


def test_an_auction_prevents_self_trades_before_it_sets_its_price():
    own, younger = buy(5, 102, by="A"), sell(8, 100, by="A", self_trade=CANCEL_BOTH)
    market = auction(own, buy(3, 101), younger, sell(3, 101))
    assert (opening(market), own.status, younger.status) == ((3, "101"), "cancelled", "cancelled")


def test_an_auction_takes_only_orders_that_can_wait_and_its_trades_fire_stops():
    market = auction(buy(1), sell(2), stop := buy(1, None, type=STOP, trigger=100))
    for order in (buy(1, None), buy(1, time_in_force=IOC), buy(2, minimum=1)):
        assert "only orders that can wait" in market.enter(order).refusal
    market.set_phase("continuous")
    assert stop.status == "filled"


def test_a_halt_allows_only_cancels_and_cuts_and_outlasts_a_restart():
    market = Market()
    cut, cancelled = market.rest(buy(5), buy(5))
    market.set_phase("halted")
    market.restart()
    assert market.enter(sell(1)).refusal == market.replace(cut, 6).refusal == "XYZ is halted"
    assert (market.replace(cut, 4).refusal, market.cancel(cancelled).refusal) == ("", "")
    market.set_phase("resume")
    assert market.enter(sell(9)).fills == {cut: 4}


def test_a_halt_ends_a_workup_and_its_waiting_orders_cross_on_resuming():
    market = Market(workup_seconds=5)
    market.trade_at(100)
    waiting, _ = market.rest(buy(3), sell(3))
    market.set_phase("halted")
    assert (len(market.stated(WorkupEnded)), waiting.filled) == (1, 0)
    market.set_phase("resume")
    assert waiting.filled == 3


@pytest.mark.parametrize(
    ("moment", "phase"),
    [
        ("2026-01-05T13:59:59Z", "closed"),
        ("2026-01-05T14:00Z", "auction"),
        ("2026-01-05T14:30Z", "continuous"),
        ("2026-01-05T21:00Z", "closed"),
        ("2026-01-10T15:00Z", "closed"),
        ("2026-01-19T15:00Z", "closed"),
        ("2026-03-06T13:45Z", "closed"),
        ("2026-03-09T13:45Z", "continuous"),
    ],
)
def test_the_schedule_follows_local_time_weekends_holidays_and_daylight_saving(moment, phase):
    assert Market(now_ns=instant(moment), **NEW_YORK).phase == phase
    assert wait_until(Market(**NEW_YORK), moment) == phase


def test_a_time_that_the_clocks_skip_does_not_hold_up_the_next_change():
    schedule = [
        {"at": "00:00", "phase": "closed"},
        {"at": "02:30", "phase": "auction"},
        {"at": "03:00", "phase": "continuous"},
    ]
    market = Market(now_ns=instant("2026-03-08T06:00Z"), schedule=schedule, time_zone="America/New_York")
    assert [wait_until(market, f"2026-03-08T{time}Z") for time in ("06:59", "07:00", "07:31")] == [
        "closed",
        "continuous",
        "continuous",
    ]


def test_a_session_runs_through_midnight_until_a_day_that_does_not_trade():
    schedule = [{"at": "17:00", "phase": "closed"}, {"at": "18:00", "phase": "continuous"}]
    market = Market(schedule=schedule, trading_days=["mon", "tue"])
    moments = ("05T18:00", "06T03:00", "06T23:59", "07T00:00")
    assert [wait_until(market, f"2026-01-{moment}Z") for moment in moments] == [*["continuous"] * 3, "closed"]


def test_the_close_uncrosses_and_then_expires_day_orders():
    market = Market(now_ns=instant("2026-01-05T20:56Z"), **NEW_YORK)
    day, lasting, _ = market.rest(buy(5), buy(5, time_in_force=GTC), sell(2))
    wait_until(market, "2026-01-05T21:00Z")
    assert (day.story, lasting.status) == (["accepted", "fill", "expired"], "open")
    assert market.enter(buy(1)).refusal == "XYZ is closed"


def test_the_schedule_goes_on_under_a_halt():
    market = Market(now_ns=instant("2026-01-05T15:00Z"), **NEW_YORK)
    order = market.rest(buy(1))
    market.set_phase("halted")
    assert (wait_until(market, "2026-01-06T14:10Z"), order.status) == ("halted", "expired")
    market.set_phase("resume")
    assert market.phase == "auction"


def test_after_downtime_no_close_is_skipped():
    policy = {"end_of_day": "17:00", "time_zone": "America/New_York"}
    market = Market(policy=policy, now_ns=instant("2026-01-05T15:00Z"), **NEW_YORK)
    order = market.rest(buy(1))
    market.now_ns = instant("2026-01-07T15:00Z")
    market.restart()
    assert (market.phase, order.status) == ("continuous", "expired")
    assert [closed.date.day for closed in market.stated(DayClosed)] == [5, 6]


def test_the_end_of_the_day_ends_workups_expires_day_orders_and_settles():
    market = Market(workup_seconds=5)
    market.trade_at(101)
    day, lasting = market.rest(buy(1), buy(1, time_in_force=GTC))
    market.operate(EndOfDay)
    assert [type(fact) for fact in market.facts[-2:]] == [WorkupEnded, DayClosed]
    assert (market.facts[-1].date, market.facts[-1].settlement_prices) == (datetime.date(2026, 1, 5), {"XYZ": "101"})
    assert (day.status, lasting.status) == ("expired", "open")
    statistics = market.engine.feed.statistics()
    assert (statistics.volume, statistics.settlement) == (0, 10100)


def test_a_day_closes_once_and_its_price_need_not_be_on_the_tick():
    market = Market(policy={"end_of_day": "17:00"})
    with pytest.raises(Refusal, match=r"settlement price of XYZ '1e3' is not a number"):
        market.operate(EndOfDay, None, {"XYZ": "1e3"})
    with pytest.raises(Refusal, match="at most 7 days after today, 2026-01-05"):
        market.operate(EndOfDay, datetime.date(2062, 1, 5))
    market.operate(EndOfDay, None, {"XYZ": "99.505"})
    with pytest.raises(Refusal, match="2026-01-05 is already closed"):
        market.operate(EndOfDay)
    wait_until(market, "2026-01-06T17:00Z")
    closes = [(closed.date.day, closed.settlement_prices["XYZ"]) for closed in market.stated(DayClosed)]
    assert closes == [(5, "99.505"), (6, "99.505")]


@pytest.mark.parametrize(("policy", "resets"), [({}, 0), ({"sequence_reset": "end_of_day"}, 1)])
def test_sequence_numbers_are_reset_only_by_policy(policy, resets):
    market = Market({"A": {}}, policy)
    market.operate(EndOfDay)
    assert len(market.heard("A", SessionReset)) == resets


def test_the_venues_time_never_steps_back():
    market = Market()
    first = market.rest(buy(1))
    market.now_ns -= 10**9
    market.restart()
    assert market.rest(buy(1)).last.time_ns == first.last.time_ns
