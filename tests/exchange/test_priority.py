"""Vending in a book, swaps and price improvement: each moves those who chose it, and nobody else."""

import random

import pytest

from precedence.exchange.base.codes import ACQUIRE, BUY, DYNAMIC, NEITHER, VEND
from precedence.exchange.messages.clearing_events import Swap, Trade
from tests.exchange.seeds import seeds
from tests.support.market import Market, buy, sell
from tests.support.traffic import MARKETS

LEVELS = {"tick": 1, "improvement_levels": 3, "improvement_step": "1/4"}


def test_a_vendor_hands_its_fill_to_an_acquirer_behind_it():
    market = Market(vending=True)
    vendor, regular, acquirer = market.rest(buy(10, intent=VEND), buy(5), buy(6, intent=ACQUIRE))
    assert market.enter(sell(8)).fills == {acquirer: 6, vendor: 2}
    assert market.bids() == [(vendor, 2), (regular, 5), (vendor, 6)]


def test_the_vend_key_makes_vendors_of_resting_orders_but_nobody_vends_to_themselves():
    market = Market(vending=True)
    vendor = market.rest(buy(5, by="V"))
    market.press("V", "vend", BUY)
    market.restart()
    _, other = market.rest(buy(5, by="V", intent=ACQUIRE), buy(2, intent=ACQUIRE))
    assert market.enter(sell(5)).fills == {vendor: 3, other: 2}
    assert [trade.vendor for trade in market.stated(Trade)] == ["", "V"]


def test_both_owners_are_told_of_a_swap():
    market = Market(swaps=True)
    seller, regular = market.rest(buy(4, swap_ask="0.05"), buy(5))
    buyer = market.rest(buy(10, swap_bid="0.08"))
    assert market.bids() == [(buyer, 4), (regular, 5), (seller, 4), (buyer, 6)]
    told = [(order.last.last_quantity, order.last.last_price, order.last.ahead) for order in (buyer, seller)]
    assert told == [(4, "0.05", 0), (4, "0.05", 9)]


def test_a_new_bid_looks_again_and_a_cut_comes_off_the_rearmost_place():
    market = Market(swaps=True)
    seller, buyer = market.rest(buy(4, swap_ask=2), buy(10, swap_bid=1))
    market.replace(seller, swap_ask=1)
    assert market.stated(Swap) == []
    market.replace(buyer, swap_bid=3)
    market.replace(buyer, 5)
    assert market.bids() == [(buyer, 4), (seller, 4), (buyer, 1)]
    assert "may not swap" in market.enter(buy(5, display=1, swap_bid=1)).refusal


def test_whole_ticks_decide_what_crosses_and_the_resting_level_the_price():
    market = Market(**LEVELS)
    plain, improved, _ = market.rest(buy(1), buy(1, improvement=3), sell(1, 101, improvement=3))
    assert market.enter(sell(2, improvement=2)).prices == ["100.75", "100"]
    assert (improved.status, plain.status) == ("filled", "filled")
    assert "at most 3" in market.enter(buy(1, improvement=4)).refusal


def test_a_dynamic_order_holds_its_place_and_its_owner_hears_of_each_level():
    market = Market(**LEVELS)
    dynamic, plain, fixed, top = market.rest(
        buy(1, improvement=DYNAMIC), buy(1), *(buy(1, improvement=k) for k in (1, 3))
    )
    assert [order for order, _ in market.bids()] == [dynamic, top, fixed, plain]
    for order in (top, fixed, plain):
        market.cancel(order)
    assert [report.level for report in dynamic.reports] == [0, 1, 2, 3, 2, 1, 0]


def play(seed, keys, trades_priority):
    """The same orders, with or without the terms that trade priority. Returns what bystanders see after each."""
    chance, market = random.Random(seed), Market({"MAKER": {}}, **keys)
    bystanders, seen = [], []
    for step in range(40):
        size, name = chance.randint(1, 12), chance.choice(("MAKER", "A", "B", "C"))
        terms = {"intent": chance.choice((VEND, ACQUIRE, NEITHER))} if keys.get("vending") else {}
        if keys.get("swaps"):
            terms |= {key: chance.randrange(3) for key in ("swap_bid", "swap_ask") if chance.random() < 0.7}
        if keys.get("allocation") and step == 12:
            market.enter(sell(4 * size, None))
            return [order.filled for order in bystanders]
        if not keys.get("allocation") and chance.random() < 0.25:
            market.enter(sell(size, None))
        elif chance.random() < 0.3:
            bystanders.append(market.rest(buy(size, by=name)))
        else:
            market.rest(buy(size, by=name, **terms if trades_priority else {}))
        seen.append([(order.filled, market.ahead_of(order)) for order in bystanders])
    return seen


@pytest.mark.parametrize("seed", seeds(4))
@pytest.mark.parametrize("symbol", ["VENDING", "SWAPS", "VENDED_SWAPS", "VENDED_OPTION"])
def test_a_hand_over_or_swap_changes_no_bystanders_fill_or_quantity_ahead(symbol, seed):
    """Under price-time that holds for good. Shares follow sizes, so under other allocations it holds order by order."""
    keys = MARKETS[symbol] | {"symbol": "XYZ"}
    assert play(seed, keys, trades_priority=True) == play(seed, keys, trades_priority=False)
