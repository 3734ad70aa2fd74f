"""Hit/lift workups. More figures are in scenarios/vending.toml."""

import pytest

from precedence.exchange.base.codes import ACQUIRE, BUY, IOC, SELL, VEND
from precedence.exchange.base.timers import SECOND_NS
from precedence.exchange.matching.condition import condition_of
from precedence.exchange.messages.clearing_events import WorkupEnded
from precedence.exchange.messages.market_data import WorkupView
from precedence.exchange.rules.workup import MAX_TALLIED
from tests.support.floor import MONDAY_NOON
from tests.support.market import Market, buy, sell


@pytest.fixture
def market():
    """S has hit B's bid for 5 at 100."""
    market = Market(tick=1, workup_seconds=4, workup_max_seconds=10, vending=True)
    market.rest(buy(5, by="B"))
    market.enter(sell(5, by="S"))
    return market


def view(market):
    return condition_of(market.engine).workup


def tallies(market):
    (ended,) = market.stated(WorkupEnded)
    return [[(each.participant, int(each.quantity)) for each in side] for side in (ended.buyers, ended.sellers)]


def test_only_an_order_that_clears_its_last_price_starts_one():
    market = Market(tick=1, workup_seconds=4)
    market.rest(sell(2, 100), sell(3, 101))
    market.enter(buy(3, 101))
    assert view(market) is None
    market.enter(buy(2, 101))
    assert view(market) == WorkupView(3, 101, BUY, 2, MONDAY_NOON + 4 * SECOND_NS, (True, True))


def test_holders_trade_at_the_workups_price_while_others_wait(market):
    waiting, holders = market.rest(buy(3, 102), buy(4, 101, "B"))
    assert market.enter(sell(9, 99, "S")).fills == {holders: 4}
    assert (holders.prices, waiting.filled) == (["100"], 0)
    assert market.enter(buy(1, time_in_force=IOC)).story == ["accepted", "cancelled"]


def test_a_holder_that_enters_less_than_the_other_wants_is_done(market):
    _, waiting = market.rest(buy(9, by="B"), sell(2))
    market.enter(sell(3, by="S"))
    assert (view(market).held, waiting.filled) == ((True, False), 2)


def test_it_ends_when_both_sides_are_done_and_only_holders_can_be(market):
    assert market.press("S", "done", BUY).text == "you do not hold the buy side of a workup"
    market.press("S", "done", SELL)
    market.press("B", "done", BUY)
    assert (view(market), tallies(market)) == (None, [[("B", 5)], [("S", 5)]])


def test_trades_between_holders_extend_it_up_to_the_maximum(market):
    for deadline in (7, 10, 10):
        market.wait(3)
        market.rest(buy(1, by="B"))
        market.enter(sell(1, by="S"))
        market.restart()
        assert view(market).deadline_ns == MONDAY_NOON + deadline * SECOND_NS
    market.wait(1)
    assert tallies(market) == [[("B", 8)], [("S", 8)]]


def test_afterwards_waiting_orders_trade_at_its_price_and_then_at_the_older_orders(market):
    market.rest(buy(5, 103), sell(2, 99), sell(3, 102))
    market.wait(4)
    assert (market.tape()[1:], view(market)) == ([(2, "100"), (3, "103")], None)


def test_icebergs_that_run_out_together_go_on_crossing(market):
    bid, _ = market.rest(buy(6, 99, display=2), sell(6, 98, display=2))
    market.wait(4)
    assert bid.filled == 6


def test_what_a_vendor_has_unfilled_stays_ahead_and_what_it_adds_waits(market):
    ahead = market.rest(buy(2, by="B", intent=VEND))
    assert condition_of(market.engine).acquirable == (True, False)
    acquirer, added = market.rest(buy(3, by="A", intent=ACQUIRE), buy(4, by="B"))
    assert market.enter(sell(9, by="S")).fills == {ahead: 2, acquirer: 3}
    market.wait(4)
    assert (tallies(market), added.filled) == ([[("B", 7), ("A", 3)], [("S", 10)]], 4)


def test_an_order_that_stayed_ahead_does_not_buy_the_hold_back(market):
    market.rest(buy(1, by="B", intent=ACQUIRE), buy(1, by="A", intent=ACQUIRE), buy(1, by="C", intent=ACQUIRE))
    market.press("B", "vend", BUY)
    market.press("A", "vend", BUY)
    market.wait(4)
    assert tallies(market)[BUY] == [("B", 5), ("A", 0), ("C", 0)]


def test_a_price_improved_order_acquires_unless_it_says_otherwise():
    market = Market(
        {"V": {"priority": "vend"}}, workup_seconds=4, vending=True, improvement_levels=1, improvement_step="1/2"
    )
    market.rest(buy(5, by="V"))
    market.enter(sell(9))
    assert market.enter(buy(1, improvement=1, intent=0)).filled == 0
    assert market.enter(buy(1, improvement=1)).prices == ["100"]


def test_one_that_opens_with_too_many_trades_to_tally_ends_at_once():
    market = Market(workup_seconds=4)
    market.rest(buy(MAX_TALLIED // 2, by="B", display=1))
    market.enter(sell(MAX_TALLIED // 2, by="S"))
    assert (view(market), tallies(market)) == (None, [[("B", 10_000)], [("S", 10_000)]])
