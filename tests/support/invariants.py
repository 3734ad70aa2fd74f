"""What must be true of the engine's insides between any two commands."""

from collections import Counter
from itertools import pairwise
from operator import attrgetter

from precedence.exchange.base.codes import BUY, EITHER_SIDE, OPEN, PENDING_CANCEL, SELL
from precedence.exchange.base.numbers import pack
from precedence.exchange.book.book import displayed
from precedence.exchange.face import requests_of, routes_of
from precedence.exchange.state.records import RateRecord

_TERMS = attrgetter(
    *("id", "client_id", "gateway", "side", "type", "time_in_force", "status", "price", "quantity", "filled", "value"),
    *("intent", "self_trade", "dynamic", "level", "all_or_none", "waiting", "conditions"),
)


def check_invariants(venue):
    routed = Counter()
    for account in venue.registry.numbered_accounts:
        for flight in routes_of(account).values():
            assert flight.record.quantity > 0
            routed.update({flight.incoming.id: flight.record.quantity, flight.centre.id: flight.record.quantity})
    net = Counter()
    for account in venue.registry.numbered_accounts:
        _check_account(account, routed)
        net.update({symbol: position.net for symbol, position in account.positions.items()})
    assert not any(net.values()), "every lot bought was sold"
    assert not routed, "a route has outlived its order"
    for market in venue.registry.numbered_markets:
        _check_market(market)


def _check_account(account, routed):
    working = Counter()
    assert len(account.orders) == len(account.open_orders())
    for order in account.open_orders():
        assert account.orders.get(order.client_id) is order and account.used_ids.get(order.client_id) is None
        _check_order(order, routed.pop(order.id, 0))
        working[order.position, order.side] += order.leaves
    for rfq in requests_of(account):
        if rfq.record.firm_side != EITHER_SIDE:
            working[rfq.position, rfq.record.firm_side] += rfq.record.quantity
    for position in account.positions.values():
        assert (position.buying, position.selling) == (working[position, BUY], working[position, SELL])


def _check_order(order, routed):
    assert 0 <= order.filled < order.quantity and 0 <= order.reserved <= order.leaves
    assert order.reserved == routed if order.may_rest or not routed else order.reserved == order.leaves
    if order.status == PENDING_CANCEL:
        assert routed and order.place is None
        return
    market = order.market
    if order.id in market.called or (market.stops and order.id in market.stops.fired):
        assert order.status == OPEN and order.place is None
        assert (order.is_for_auction or market.continuous) if not order.waiting else not is_free(market)
        return
    assert order.status == OPEN and (order.may_rest or order.waiting or routed)
    if order.conditions.display and order.free:
        assert 0 < order.standing() <= min(order.conditions.display, order.free)
    else:
        assert order.standing() == order.free
    assert all(one.precedes(other) for one, other in pairwise(order.places()))


def is_free(market):
    return market.continuous and (market.workups is None or market.workups.record is None)


def _check_market(market):
    assert not market.is_due and not (market.stops and market.stops.just_fired), "a command was not followed up"
    assert not any(order.finished for order in market.orders())
    rfqs = market.rfqs.open.values() if market.rfqs else ()
    for book in (market.book, *(rfq.book for rfq in rfqs)):
        for side in (BUY, SELL):
            _check_book_side(book, side)
    in_workup = market.workups is not None and market.workups.record is not None
    assert market.continuous or not (in_workup or rfqs)
    bid, offer = market.book.bids.best_shown(), market.book.offers.best_shown()
    if market.continuous and not in_workup and bid and offer:
        assert bid.price < offer.price, "the displayed book is crossed"
        if market.book.improvement is not None:
            assert _improved(market.book, bid) <= _improved(market.book, offer), "improved prices cross"


def _improved(book, level):
    first = displayed(book.ranked(level))[0].order
    return level.price + book.improvement.amount(first.side, first.level)


def _check_book_side(book, side):
    book_side = book.side(side)
    levels, better = levels_of(book_side), None
    prices = [level.price for level in levels]
    assert prices == sorted(set(prices), reverse=side == BUY) and len(prices) == len(book_side.levels)
    for price, level in zip(prices, levels, strict=True):
        assert level is book_side.levels.get(price) and level.better is better
        queue = level.queue()
        assert queue and queue[0].ahead is None and queue[-1] is level.last
        for one, other in pairwise(queue):
            assert other.ahead is one and (one.stamp, one.offset + one.quantity) <= (other.stamp, other.offset)
        for place in queue:
            order = place.order
            assert place.quantity > 0 and (order.price, order.side, order.status) == (price, side, OPEN)
            assert order.account.orders.get(order.client_id) is order and place in order.places()
        assert level.shown == sum(place.quantity for place in queue if not place.order.all_or_none)
        if book.improvement is not None and book.kind == "book":
            _check_dynamic(displayed(book.ranked(level)))
        better = level


def levels_of(book_side):
    levels, level = [], book_side.best
    while level is not None:
        levels.append(level)
        level = level.worse
    return levels


def _check_dynamic(ranked):
    uncapped = [place for place in ranked if place.order.dynamic and not place.order.conditions.max_level]
    assert len({place.order.level for place in uncapped}) <= 1
    for index, place in enumerate(ranked):
        if place in uncapped:
            assert all(ahead.precedes(place) for ahead in ranked[:index]), "a later order has passed a dynamic one"


def describe(venue, with_history=True):
    """The state as plain values. Its history is what even a refused request may change: ids, times and rates."""
    picture = {"timer": venue.timers.next_ns}
    for key, record in venue.registry.saver.records.items():
        if with_history or not isinstance(record, RateRecord):
            picture[key] = pack(record)
    for market in venue.registry.numbered_markets:
        workup = market.workups and market.workups.record
        picture[market.symbol] = pack(
            [market.instrument, market.record, market.statistics.statistics(), market.reference.price(), workup]
        )
        kept = market.statistics.kept
        picture[market.symbol, "kept"] = sorted(kept.prices()), [(each.id, each.price) for each in kept.standing(1)]
        picture[market.symbol, "anchor"] = market.reference.anchor(0), market.statistics.traded_ns
    for account in venue.registry.numbered_accounts:
        picture[account.name, "record"] = pack(account.record)
        picture[account.name, "rfqs"] = {name: pack(record) for name, record in account.rfqs.items()}
        picture[account.name, "routes"] = {name: pack(flight.record) for name, flight in routes_of(account).items()}
        picture[account.name, "positions"] = {
            symbol: held.net for symbol, held in account.positions.items() if held.net
        }
        for order in account.open_orders():
            places = [(place.stamp, place.offset, place.quantity) for place in order.places()]
            picture[order.id] = (_TERMS(order), order.reserved, order.stamp, places)
        if with_history:
            picture[account.name, "used"] = (account.used_ids.count, list(account.used_ids.records()))
    counters = venue.counters
    picture["counters"] = (counters.order_id, counters.serial, counters.stamp, with_history and counters.exec_id)
    return picture
