"""The whole state as a snapshot holds it: the same records as the saver writes."""

from collections.abc import Iterator
from typing import Final

from precedence.exchange.journal.channels import STATE, Channel, Channels
from precedence.exchange.state.registry import Registry
from precedence.exchange.state.saver import write_counters, write_keyed, write_open, write_position, write_prices
from precedence.exchange.venue import Venue

_SLICE_BYTES: Final = 128 * 1024


def snapshot_slices(venue: Venue, slice_bytes: int = _SLICE_BYTES) -> Iterator[bytes]:
    """The whole state, in payloads that each take a moment to make. Trading may go on between them."""
    channel = Channels().open(STATE)
    for _ in _write_everything(channel, venue.registry, slice_bytes):
        yield channel.seal(0).payload
    yield channel.seal(0).payload


def _write_everything(channel: Channel, registry: Registry, slice_bytes: int) -> Iterator[None]:
    """Pauses whenever a slice is full."""
    records = registry.saver.records
    write_counters(channel, registry.counters)
    for key in list(records):
        write_keyed(channel, key, records.get(key))
        if len(channel.out) > slice_bytes:
            yield None
    for market in list(registry.numbered_markets):
        write_prices(channel, market, True)
        if len(channel.out) > slice_bytes:
            yield None
    for account in list(registry.numbered_accounts):
        for position in account.positions.values():
            if position.net:
                write_position(channel, position)
        for order in account.orders.in_any_order():
            write_open(channel, order)
            if len(channel.out) > slice_bytes:
                yield None
        for record in account.used_ids.records():
            channel.append(record)
            if len(channel.out) > slice_bytes:
                yield None
