"""Builds a running venue from an image."""

from msgspec.structs import replace

from precedence.exchange.admin import day, phases
from precedence.exchange.base.codes import OPEN
from precedence.exchange.base.varint import Reader
from precedence.exchange.book.order import Order
from precedence.exchange.funds.install import restore_funds
from precedence.exchange.journal.channels import Channels
from precedence.exchange.matching import auction, interruption
from precedence.exchange.matching.lifecycle import register
from precedence.exchange.recovery.image import Image
from precedence.exchange.rules.install import install_rules
from precedence.exchange.rules.rfq import desk_of, quotes_of
from precedence.exchange.rules.routing import routing_of
from precedence.exchange.rules.workup import workups_of
from precedence.exchange.state.codec import read_order
from precedence.exchange.state.day_trades import PRINTED, KeptTrade
from precedence.exchange.state.kinds import STATISTICS_V1
from precedence.exchange.state.market import Market
from precedence.exchange.state.records import (
    AccountRecord,
    ClosingSecond,
    ListingRecord,
    MarketRecord,
    RateRecord,
    Record,
    RfqRecord,
    RouteRecord,
    TallyRecord,
    VenueRecord,
    WorkupRecord,
    record_decoder,
)
from precedence.exchange.state.registry import Registry
from precedence.exchange.venue import Venue


def restore(image: Image, channels: Channels) -> Venue:
    """Writes nothing to the channels. The venue takes over the image's counters."""
    venue = Venue(channels, image.counters)
    registry = venue.registry
    records: list[Record] = [record_decoder.decode(packed) for packed in image.keyed.values()]
    registry.saver.records = {record.key(): record for record in records}
    _restore_members(registry, records)
    for (account, market), net in image.positions.items():
        registry.numbered_accounts[account].position_in(registry.numbered_markets[market]).net = net
    for market, stored in image.prices.items():
        _restore_prices(registry.numbered_markets[market], stored, image)
    _restore_rules(registry, records)
    orders = _restore_orders(registry, image)
    for route in sorted((record for record in records if isinstance(record, RouteRecord)), key=lambda route: route.id):
        routing_of(orders[route.centre].market).track(route, orders[route.incoming], orders[route.centre])
    for number, ring in image.used_ids.items():
        retirements = sorted(ring.values())
        registry.numbered_accounts[number].used_ids.restore(
            retirements[-1][0] + 1, [record for _, record in retirements]
        )
    restore_funds(registry)
    return venue


def _restore_members(registry: Registry, records: list[Record]) -> None:
    accounts = {record.number: record for record in records if isinstance(record, AccountRecord)}
    listings = {record.market: record for record in records if isinstance(record, ListingRecord)}
    markets = {record.market: record for record in records if isinstance(record, MarketRecord)}
    for number in range(len(accounts)):
        registry.add_account(accounts[number])
    for number in range(len(listings)):
        market = registry.add_market(listings[number].instrument, markets[number])
        install_rules(market)
        phases.arm(market)
        interruption.arm(market)


def _restore_prices(market: Market, stored: bytes, image: Image) -> None:
    reader = Reader(stored)
    kind = reader.number()
    reader.skip(1)
    if kind == STATISTICS_V1:
        _restore_version_1_prices(market, reader)
    else:
        market.statistics.read(reader)
        market.reference.read(reader)
        market.statistics.kept = image.day_trades[market.number]


def _restore_version_1_prices(market: Market, reader: Reader) -> None:
    """Version 1 kept no single trade and no value, so the day's four prices stand in for them."""
    statistics = market.statistics
    first, high, low, last, volume, trades = [reader.signed() for _ in range(6)]
    statistics.settlement, earlier = reader.optional(), reader.optional()
    statistics.settlement_price = "" if statistics.settlement is None else market.prices.text(statistics.settlement)
    last_id = market.counters.serial
    for price in (first, high, low, last) if trades else ():
        statistics.note(KeptTrade(last_id + 1, price, 0, PRINTED), 0)
    statistics.volume, statistics.trades, statistics.value = volume, trades, last * volume
    market.reference.set(last if trades else earlier, last_id, is_settlement=False)


def _restore_rules(registry: Registry, records: list[Record]) -> None:
    for record in records:
        if isinstance(record, VenueRecord):
            registry.record = record
            day.arm_end_of_day(registry)
        elif isinstance(record, RateRecord):
            registry.numbered_accounts[record.account].rate = record
        elif isinstance(record, ClosingSecond):
            registry.numbered_markets[record.market].closing[record.second] = record
        elif isinstance(record, RfqRecord):
            desk_of(registry.numbered_markets[record.market]).track(record, registry.accounts[record.requester])
        elif isinstance(record, WorkupRecord | TallyRecord):
            workups = workups_of(registry.numbered_markets[record.market])
            assert workups is not None
            if isinstance(record, WorkupRecord):
                workups.track(record)
            else:
                workups.tallied.append(record)


def _restore_orders(registry: Registry, image: Image) -> dict[int, Order]:
    orders: dict[int, Order] = {}
    places: list[tuple[int, int, int, int]] = []
    for order_id in sorted(image.orders):
        reader = Reader(image.orders[order_id])
        reader.number()
        order = orders[order_id] = read_order(reader, registry)
        order.reserved = reader.number()
        order.stamp = reader.number()
        is_unplaced = not reader.more()
        while reader.more():
            places.append((reader.number(), reader.number(), reader.number(), order_id))
        _keep_suppressed(order)
        register(order)
        if is_unplaced:
            _restore_unplaced(order)
        if order.conditions.quote_id:
            quotes_of(order.position, order.conditions.rfq_id).append(order)
    places.sort()
    for stamp, offset, quantity, order_id in places:
        order = orders[order_id]
        market = order.market
        if order.waiting:
            market.stop_book().hold(order)
        else:
            market.book_of(order).side(order.side).add(order, order.price, stamp, offset, quantity)
            market.book.has_hidden |= order.all_or_none
    return orders


def _keep_suppressed(order: Order) -> None:
    """Version 1 stored a suppressed level only as the order's own, which would now rise to what it asked for."""
    is_lowered = order.level < order.fixed_level and not order.conditions.allowed_level
    if is_lowered and order.market.instrument.improvement_policy == "suppress":
        order.conditions = replace(order.conditions, allowed_level=order.level)


def _restore_unplaced(order: Order) -> None:
    if order.waiting:
        order.market.stop_book().fired[order.id] = order
    elif order.status == OPEN and order.reserved == 0:
        auction.hold(order)
