"""What the public is shown, and what it cannot work out."""

from fractions import Fraction

import pytest

from precedence.exchange.base.codes import ACQUIRE, BUY, DYNAMIC, SELL, STOP, VEND
from precedence.exchange.matching.condition import condition_of
from precedence.exchange.messages.market_data import Depth, Statistics
from tests.exchange.seeds import seeds
from tests.exchange.test_properties import attempt, commands_for, traffic_for
from tests.support.floor import Floor
from tests.support.market import Market, buy, sell
from tests.support.traffic import MARKETS

LEVELS = {"improvement_levels": 3, "improvement_step": "1/4"}


def public_record(keys, orders):
    """Everything that the feed offers, each time that it differs."""
    market = Market(tick=1, **keys)
    feed, record = market.engine.feed, []

    def watch(changes):
        depth = [feed.depth(side, 0) for side in (BUY, SELL)]
        stacks = [feed.stack(side, each.price, 99) for side in (BUY, SELL) for each in depth[side]]
        view = depth, stacks, feed.statistics(), condition_of(market.engine)
        record.extend(changes.prints)
        if view not in record[-1:]:
            record.append(view)

    feed.watch(watch)
    for order in orders:
        assert market.enter(order).refusal == ""
    assert len(record) > 2
    return record


@pytest.mark.parametrize(
    ("keys", "orders", "one", "other"),
    [
        (LEVELS, lambda level: [buy(5, improvement=level), buy(3), sell(2)], 1, 3),
        (LEVELS, lambda level: [buy(5, improvement=2), buy(3, improvement=level), sell(1, 101)], 1, 3),
        (LEVELS, lambda level: [buy(5), buy(3, improvement=level), sell(2)], DYNAMIC, 2),
        ({}, lambda reserve: [buy(5 + reserve, display=5), buy(3), sell(2)], 0, 500),
        ({}, lambda trigger: [buy(5), sell(9, None, type=STOP, trigger=trigger), sell(2)], 50, 99),
        (LEVELS, lambda n: [buy(5, improvement=DYNAMIC), *[buy(9, all_or_none=True)][:n], sell(2)], 0, 1),
        ({"swaps": True}, lambda fee: [buy(5, swap_ask=fee), buy(3, swap_bid=9), sell(2)], 1, 7),
        ({"vending": True}, lambda name: [buy(5, by=name, intent=VEND), buy(3, intent=ACQUIRE), sell(2)], "A", "B"),
        ({"workup_seconds": 5}, lambda name: [buy(5, by=name), sell(7), buy(1, by=name)], "A", "B"),
    ],
    ids=["level", "rank", "dynamic", "reserve", "stop", "all-or-none", "swap price", "vendor", "holder"],
)
def test_markets_that_differ_only_in_a_secret_look_the_same(keys, orders, one, other):
    assert public_record(keys, orders(one)) == public_record(keys, orders(other))


def test_improvement_is_a_flag_and_trades_print_at_whole_ticks():
    market = Market(tick=1, **LEVELS)
    feed, tick = market.engine.feed, market.engine.prices.step
    market.rest(buy(5, improvement=3), buy(2, 99))
    market.enter(sell(1))
    assert feed.depth(BUY, 0) == [Depth(100 * tick, 4, True), Depth(99 * tick, 2, False)]
    assert (feed.statistics().last, market.tape()) == (100 * tick, [(1, "100.75")])


def test_statistics_follow_the_days_trades():
    market = Market(tick=1)
    for price in (100, 103, 98, 101):
        market.trade_at(price, 2)
    market.restart()
    assert market.engine.feed.statistics() == Statistics(100, 103, 98, 101, 8, 4, vwap="100.5", last_quantity=2)


def test_once_nobody_watches_nothing_is_gathered():
    market, heard = Market(), []
    market.engine.feed.watch(heard.append)
    market.engine.feed.unwatch(heard.append)
    market.trade_at(100)
    assert (heard, market.engine.feed.prints, market.engine.book.bids.observers) == ([], [], ())


@pytest.mark.parametrize("seed", seeds(len(MARKETS)))
def test_a_watcher_that_follows_the_changes_always_has_the_whole_picture(seed):
    traffic = traffic_for(seed)
    floor = Floor(traffic.started)
    market = floor.venue.markets[list(MARKETS)[seed % len(MARKETS)].encode()]
    feed, book = market.feed, ({}, {})
    known = [condition_of(market), feed.statistics()]

    def watch(changes):
        for side in (BUY, SELL):
            book[side].update({price: feed.at(side, price) for price in changes.prices[side]})
        assert all(each.price * market.prices.unit() % Fraction(market.instrument.tick) == 0 for each in changes.prints)
        known[:] = condition_of(market), feed.statistics()

    feed.watch(watch)
    for command in commands_for(floor, traffic, 150):
        attempt(floor, command)
        floor.commit()
        for side in (BUY, SELL):
            assert {each for each in book[side].values() if each.quantity} == set(feed.depth(side, 0))
        assert known == [condition_of(market), feed.statistics()]
