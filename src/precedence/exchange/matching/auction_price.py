"""The price at which a call auction trades."""

from typing import final

from precedence.exchange.base.codes import BUY, SELL
from precedence.exchange.book.order import Place
from precedence.exchange.book.price_levels import PriceLevel
from precedence.exchange.messages.market_data import Indication
from precedence.exchange.state.market import Market


@final
class _Run:
    """Neighbouring ticks at which the book crosses alike. `surplus` is bids less offers."""

    def __init__(self, lowest: int, highest: int, demand: int, supply: int) -> None:
        self.lowest = lowest
        self.highest = highest
        self.volume = min(demand, supply)
        self.surplus = demand - supply


def indicate(market: Market) -> Indication | None:
    """Where the displayed orders alone would uncross."""
    return find_price(market, with_reserves=False)


def find_price(market: Market, with_reserves: bool) -> Indication | None:
    return _best(market, _runs(_crossing_sizes(market, with_reserves), market.prices.step))


def price_without(market: Market, left_out: list[tuple[Place, int]]) -> int | None:
    """The price if the orders at those places were smaller by those quantities."""
    sizes = _crossing_sizes(market, True)
    for place, quantity in left_out:
        sizes[place.order.side][place.level.price] -= quantity
    found = _best(market, _runs(sizes, market.prices.step))
    return None if found is None else found.price


def _best(market: Market, runs: list[_Run]) -> Indication | None:
    """The most volume, then the least imbalance, then towards the surplus, then nearest the reference price."""
    if not runs:
        return None
    best = max([(run.volume, -abs(run.surplus)) for run in runs])
    runs = [run for run in runs if (run.volume, -abs(run.surplus)) == best]
    lowest, highest = runs[0].lowest, runs[-1].highest
    if all(run.surplus > 0 for run in runs):
        price = highest
    elif all(run.surplus < 0 for run in runs):
        price = lowest
    else:
        reference, tick = market.reference.price(), market.prices.step
        price = (lowest + highest) // (2 * tick) * tick if reference is None else min(max(reference, lowest), highest)
    return Indication(price, best[0], next(run.surplus for run in runs if price <= run.highest))


def _crossing_sizes(market: Market, with_reserves: bool) -> list[dict[int, int]]:
    """By side and price."""
    bid, offer = market.book.bids.best_shown(), market.book.offers.best_shown()
    if bid is None or offer is None:
        return [{}, {}]
    bids = {level.price: _size(level, with_reserves) for level in market.book.bids.reaching(offer.price)}
    offers = {level.price: _size(level, with_reserves) for level in market.book.offers.reaching(bid.price)}
    return [bids, offers]


def _runs(sizes: list[dict[int, int]], tick: int) -> list[_Run]:
    """From the bottom up."""
    bids = {price: size for price, size in sizes[BUY].items() if size}
    offers = {price: size for price, size in sizes[SELL].items() if size}
    if not bids or not offers:
        return []
    lowest, highest = min(offers), max(bids)
    prices = sorted(price for price in bids.keys() | offers.keys() if lowest <= price <= highest)
    demand, supply = sum([size for price, size in bids.items() if price >= lowest]), 0
    runs = []
    for index, price in enumerate(prices):
        supply += offers.get(price, 0)
        runs.append(_Run(price, price, demand, supply))
        demand -= bids.get(price, 0)
        if index + 1 < len(prices) and prices[index + 1] > price + tick:
            runs.append(_Run(price + tick, prices[index + 1] - tick, demand, supply))
    return runs


def _size(level: PriceLevel, with_reserves: bool) -> int:
    if not with_reserves:
        return level.shown
    return sum(
        place.order.free for place in level.queue() if place is place.order.place and not place.order.all_or_none
    )
