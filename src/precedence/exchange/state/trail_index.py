"""The audit trail's index: a channel that says, of each stretch of the journal, which times and orders are in it.

Order ids rise, so those of a stretch's new orders are a range. Only the older orders that it mentions are listed.
A stretch that was open when the exchange stopped has no record, and is read by every search.
"""

from typing import Final, final

import msgspec
from librt.strings import BytesWriter, read_i64_be, read_u32_le, write_u32_le
from mypy_extensions import i64, u32

from precedence.exchange.base.varint import Reader, put, put_bytes
from precedence.exchange.journal.channels import EVENTS, LENGTH_BYTES, NOWHERE, Batch, Channels
from precedence.exchange.state.codec import REPORT
from precedence.exchange.state.counters import Counters

TRAIL_INDEX: Final = "index"
# A stretch ends after so many events. A frame takes as long to search as a few of them.
STRETCH_EVENTS: Final = 8192
_EVENTS_PER_FRAME: Final = 2
# As in the codec: a report is the byte REPORT, its kind, and its order's id. A notice is another byte, and MessagePack.
_ORDER_ID_AT: Final = 2
# Enough of an id to make a false match rare, which costs only time.
_LOW_BITS: Final = 0xFFFFFFFF


@final
class TrailIndexer:
    def __init__(self, channels: Channels, counters: Counters, stretch_events: int = STRETCH_EVENTS) -> None:
        self._channel = channels.open(TRAIL_INDEX)
        self._counters = counters
        self._stretch_events = stretch_events
        self._older_orders = BytesWriter()
        self._start = NOWHERE
        self._events = 0
        self._earliest_ns = self._latest_ns = self._now_ns = counters.now_ns
        self._order_before: i64 = counters.order_id
        self._last_order: i64 = counters.order_id
        channels.before_seal.append(self._close_if_full)
        channels.after_seal.append(self._note)

    def _note(self, batch: Batch) -> None:
        if not batch.blocks:
            return
        if self._start == NOWHERE:
            self._start = batch.position
        self._events += _EVENTS_PER_FRAME
        for block in batch.blocks:
            if block.channel.startswith(EVENTS):
                self._events += block.count
                self._note_events(block.payload)
        self._last_order, self._now_ns = self._counters.order_id, self._counters.now_ns
        self._earliest_ns = min(self._earliest_ns, self._now_ns)
        self._latest_ns = max(self._latest_ns, self._now_ns)

    def _note_events(self, payload: bytes) -> None:
        end: i64 = 0
        while end < len(payload):
            start = end + LENGTH_BYTES
            end = start + i64(read_u32_le(payload, end))
            if payload[start] == REPORT:
                self._note_order(read_i64_be(payload, start + _ORDER_ID_AT))
                continue
            # Whichever field of a notice names an order, it is among these.
            for field in msgspec.msgpack.decode(payload[start + 1 : end]):
                if type(field) is int and 0 < field <= self._last_order:
                    self._note_order(field)

    def _note_order(self, order_id: i64) -> None:
        if order_id <= self._order_before:
            write_u32_le(self._older_orders, u32(order_id & _LOW_BITS))

    def _close_if_full(self) -> None:
        """The record goes into the first frame after its stretch."""
        if self._events < self._stretch_events:
            return
        channel = self._channel
        start = channel.begin()
        for number in (self._start, self._earliest_ns, self._latest_ns, int(self._order_before), int(self._last_order)):
            put(channel.out, number)
        put_bytes(channel.out, self._older_orders.getvalue())
        channel.end(start)
        self._older_orders.truncate(0)
        self._start, self._events = NOWHERE, 0
        self._earliest_ns = self._latest_ns = self._now_ns
        self._order_before = self._last_order


@final
class Stretch:
    """A record of the index, for the frames from `start` up to `end`."""

    def __init__(self, record: bytes, end: int) -> None:
        reader = Reader(record)
        self.start = reader.number()
        self.end = end
        self.earliest_ns = reader.number()
        self.latest_ns = reader.number()
        self.order_before = reader.number()
        self.last_order = reader.number()
        self._older_orders = reader.blob()

    def may_mention(self, order_id: int) -> bool:
        if order_id > self.order_before:
            return order_id <= self.last_order
        return (order_id & _LOW_BITS).to_bytes(4, "little") in self._older_orders
