"""The call auction: one price for everything that crosses."""

from precedence.exchange.base.codes import BUY, SELL
from precedence.exchange.book.price_levels import PriceLevel
from precedence.exchange.matching.uncross import by_price, cross
from precedence.exchange.messages.market_data import Indication
from precedence.exchange.state.market import Market


def uncross(market: Market) -> None:
    """Fills by price and time. All-or-none orders sit it out."""
    found = find_price(market, with_reserves=True)
    if found is None:
        return
    price: int = found.price
    places = market.book.queue_to(BUY, price) + market.book.queue_to(SELL, price)
    cross([place for place in places if not place.order.all_or_none], by_price, price, "auction")


def find_price(market: Market, with_reserves: bool) -> Indication | None:
    """The most volume, then the least imbalance, then towards the surplus, then nearest the reference price."""
    ranges = _ranges(market, with_reserves)
    if not ranges:
        return None
    best = max((volume, -abs(surplus)) for _, _, volume, surplus in ranges)
    ranges = [found for found in ranges if (found[2], -abs(found[3])) == best]
    lowest, highest = ranges[0][0], ranges[-1][1]
    if all(found[3] > 0 for found in ranges):
        price = highest
    elif all(found[3] < 0 for found in ranges):
        price = lowest
    else:
        reference, tick = market.reference_price(), market.prices.step
        price = (lowest + highest) // (2 * tick) * tick if reference is None else min(max(reference, lowest), highest)
    surplus = next(found[3] for found in ranges if price <= found[1])
    return Indication(price, best[0], surplus)


def _ranges(market: Market, with_reserves: bool) -> list[tuple[int, int, int, int]]:
    """(lowest price, highest price, volume, surplus) for each run of ticks that crosses alike, from the bottom up."""
    bid, offer = market.book.bids.best_shown(), market.book.offers.best_shown()
    if bid is None or offer is None:
        return []
    bids = {level.price: _size(level, with_reserves) for level in market.book.bids.reaching(offer.price)}
    offers = {level.price: _size(level, with_reserves) for level in market.book.offers.reaching(bid.price)}
    prices = sorted(price for price in bids.keys() | offers.keys() if offer.price <= price <= bid.price)
    tick = market.prices.step
    demand, supply = sum(bids.values()), 0
    ranges = []
    for index, price in enumerate(prices):
        supply += offers.get(price, 0)
        ranges.append((price, price, min(demand, supply), demand - supply))
        demand -= bids.get(price, 0)
        if index + 1 < len(prices) and prices[index + 1] > price + tick:
            ranges.append((price + tick, prices[index + 1] - tick, min(demand, supply), demand - supply))
    return ranges


def _size(level: PriceLevel, with_reserves: bool) -> int:
    if not with_reserves:
        return level.shown
    return sum(
        place.order.free for place in level.queue() if place is place.order.place and not place.order.all_or_none
    )
