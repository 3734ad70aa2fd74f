"""Call auctions: the open, the close and each frequent batch. Everything that crosses trades at one price."""

from random import Random

from precedence.exchange.base import timers
from precedence.exchange.base.codes import BUY, CANCELLED, NO_PRICE, SELL
from precedence.exchange.book.book import displayed
from precedence.exchange.book.order import Order, Place
from precedence.exchange.matching import self_trade
from precedence.exchange.matching.auction_price import find_price, price_without
from precedence.exchange.matching.lifecycle import show, withdraw
from precedence.exchange.matching.uncross import cancel_outside, cross
from precedence.exchange.pretrade import bands, risk
from precedence.exchange.state.market import Market


def hold(order: Order) -> None:
    """Keeps an order unseen until its auction."""
    order.market.called[order.id] = order
    if not order.is_for_auction:
        _plan_batch(order.market)


def resume_batch(market: Market) -> None:
    """At a start. The deadline is not stored, so it must follow from the venue's time, which the start has moved."""
    if any(not order.is_for_auction for order in market.called.values()):
        _plan_batch(market)


def _plan_batch(market: Market) -> None:
    due_ns = (market.now_ns // market.batch_ns + 1) * market.batch_ns
    market.timers.set(timers.BATCH, market.number, due_ns, lambda: end_batch(market))


def waiting_for(market: Market, time_in_force: int) -> list[Order]:
    return [order for order in market.called.values() if order.time_in_force == time_in_force]


def end_batch(market: Market) -> None:
    """Within a batch nobody is earlier than anybody else, so its orders are queued in a drawn order."""
    market.timers.clear(timers.BATCH, market.number)
    orders = sorted([order for order in market.called.values() if not order.is_for_auction], key=lambda order: order.id)
    Random(market.now_ns + sum([order.id for order in orders])).shuffle(orders)
    if not orders:
        return
    for order in orders:
        order.stamp = market.counters.next_stamp()
    if market.continuous:
        uncross(market, orders)
        return
    for order in orders:
        del market.called[order.id]
        if order.may_rest:
            show(market.book.side(order.side), order)
        else:
            withdraw(order, CANCELLED, f"{market.name} left continuous trading")


def uncross(market: Market, called: list[Order]) -> None:
    """Fills by price and time, with market orders first. All-or-none orders sit it out."""
    called = sorted(called, key=lambda order: order.stamp)
    _bring_in(market, called)
    if market.is_banded:
        cancel_outside(market.book.crossing(), bands.band_of(market))
    while (found := find_price(market, with_reserves=True)) is not None:
        price: int = found.price
        places = displayed(market.book.queue_to(BUY, price) + market.book.queue_to(SELL, price))
        if self_trade.prevent_among([place.order for place in places if place is place.order.place]):
            continue
        if not _cross_within_firms(market, places, price):
            cross(places, _by_price, price, "auction", None)
            break
    market.reference.drop_anchor()
    market.save_prices()
    for order in called:
        if not order.may_rest:
            withdraw(order, CANCELLED, "the auction did not fill it")


def _cross_within_firms(market: Market, places: list[Place], price: int) -> bool:
    """If the price rests on what firms buy from themselves, trades that apart from the rest. Returns whether it did."""
    by_firm: dict[str, list[Place]] = {}
    for place in places:
        if not place.order.account.is_replay:
            by_firm.setdefault(place.order.account.firm, []).append(place)
    matched = [part for own in by_firm.values() for part in _matched_within(own)]
    if not matched or price_without(market, matched) == price:
        return False
    for firm in sorted(by_firm):
        cross(by_firm[firm], _by_price, price, "auction", None)
    return True


def _matched_within(places: list[Place]) -> list[tuple[Place, int]]:
    """What each of these orders would fill if they met only each other. The places are in book order."""
    fronts = [place for place in places if place is place.order.place]
    sides = [[place for place in fronts if place.order.side == side] for side in (BUY, SELL)]
    volume = min([sum([place.order.free for place in queue]) for queue in sides])
    matched: list[tuple[Place, int]] = []
    for queue in sides:
        left = volume
        for place in queue:
            if (quantity := min(left, place.order.free)) > 0:
                matched.append((place, quantity))
                left -= quantity
    return matched


def _by_price(place: Place) -> list[int]:
    return [place.level.rank, int(place.order.price != NO_PRICE)]


def _bring_in(market: Market, called: list[Order]) -> None:
    """A market order stands at the most generous price that anyone has named, and so sets no price of its own."""
    book = market.book
    for order in called:
        del market.called[order.id]
        if order.price != NO_PRICE:
            show(book.side(order.side), order)
    unpriced = [order for order in called if order.price == NO_PRICE]
    if not unpriced:
        return
    named = [order.price for order in book.orders() if not order.all_or_none]
    if (reference := market.reference.price()) is not None:
        named.append(reference)
    if not named:
        return
    lowest, highest = bands.nearest(market, min(named)), bands.nearest(market, max(named))
    for order in unpriced:
        price = highest if order.side == BUY else lowest
        if order.side == BUY and (affordable := risk.dearest_affordable(order)) is not None:
            price = min(price, affordable)
        book.side(order.side).add(order, price, order.stamp, 0, order.free)
