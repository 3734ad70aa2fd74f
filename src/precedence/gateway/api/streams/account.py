"""A participant's private stream. It reads the journal's records, so live and resumed events are one and the same."""

import asyncio
from collections import deque
from collections.abc import AsyncGenerator

from msgspec.structs import replace

from precedence.exchange.base.errors import Refusal
from precedence.exchange.face import Account, Report
from precedence.exchange.journal.channels import Block, split_records
from precedence.exchange.messages.funds import PositionExpired, Repriced
from precedence.exchange.messages.notices import Busted, SwapBusted
from precedence.gateway.api.gateway import Gateway
from precedence.gateway.api.messages.events import Answer, Event, Events
from precedence.gateway.api.streams.records import slices
from precedence.gateway.api.views.events import event_view
from precedence.gateway.api.views.orders import account_view
from precedence.gateway.api.wire import encode

_COPIED = (Report, Busted, Repriced, SwapBusted, PositionExpired)
_MAX_ANSWERED = 10_000
_MAX_BLOCKS = 64
# A block is sent unpaced if it has at most this many events beyond two for each that an answer has shown.
_SPARE_EVENTS = 16


class AccountStream:
    """One subscription. A drop copy of another's account has only its orders, positions, reports and busts."""

    def __init__(self, gateway: Gateway, reader: Account, participant: str | None) -> None:
        self._gateway = gateway
        self._reader = reader
        self._name = participant or reader.name
        self._is_copy = self._name != reader.name
        self._check_access()
        self._account = gateway.venue.accounts[self._name]
        self._seq = 0
        # The events that the socket's own requests were answered with, by number, until they are sent here.
        self._answered: dict[int, Event] = {}
        # All up to `_seq` has been sent, and nothing further is being made ready.
        self._is_waiting = False

    def note_answer(self, answer: Answer) -> None:
        if len(self._answered) < _MAX_ANSWERED:
            for event in answer.events:
                self._answered[event.seq] = event

    def pass_over(self, events: list[Event]) -> int | None:
        """If these are the very next, the caller sends them at once in its place. Returns the last one's number."""
        if not (self._is_waiting and events and events[-1].seq - len(events) == self._seq == events[0].seq - 1):
            return None
        for event in events:
            self._answered.pop(event.seq, None)
        self._seq = events[-1].seq
        return self._seq

    async def latest(self) -> int:
        return self._account.events.next - 1

    async def frames(self, after: int | None) -> AsyncGenerator[tuple[int, bytes]]:
        """Each comes with the number that it goes up to."""
        channel, history = self._account.events, self._gateway.history
        if after is not None and after >= channel.next:
            raise Refusal("invalid", f"there is no event {after} yet")
        self._seq = after or 0
        frame = await self._snapshot() if after is None else b""
        yield self._seq, frame
        news, blocks = asyncio.Event(), deque[Block](maxlen=_MAX_BLOCKS)

        def note(block: Block) -> None:
            if self._answered:
                blocks.append(block)
            news.set()

        channel.followers.append(note)
        try:
            while True:
                news.clear()
                while blocks:
                    if frame := self._live_frame(blocks.popleft()):
                        yield self._seq, frame
                if self._seq < history.durable_next(channel.name) - 1:
                    async for frame in self._catch_up():
                        yield self._seq, frame
                    self._answered = {seq: event for seq, event in self._answered.items() if seq > self._seq}
                self._is_waiting = True
                await news.wait()
                if self._answered:
                    # Replies go first, since they may leave nothing to send.
                    await asyncio.sleep(0)
                self._is_waiting = False
                yield self._seq, b""
        finally:
            self._is_waiting = False
            channel.followers.remove(note)

    def _live_frame(self, block: Block) -> bytes:
        """A caller waits for its own events, so they go at once. They were paced as requests, and cost little more."""
        sent = self._seq + 1 - block.first
        if sent < 0 or not 0 < block.count - sent <= 2 * len(self._answered) + _SPARE_EVENTS:
            return b""
        return self._frame(list(enumerate(split_records(block.payload)[sent:], self._seq + 1)))

    async def _snapshot(self) -> bytes:
        async with self._gateway.pacer.turn():
            view = account_view(self._account)
            frame = encode(replace(view, settings={}, holds=[], rfqs=[], invitations=[]) if self._is_copy else view)
        self._seq = view.seq
        await self._gateway.durable()
        return frame

    async def _catch_up(self) -> AsyncGenerator[bytes]:
        history, channel = self._gateway.history, self._account.events.name
        durable = history.durable_next(channel) - 1
        source = slices(history, channel, self._seq + 1)
        while True:
            async with self._gateway.pacer.turn():
                records = next(source, None)
                frame = self._frame(records) if records else None
            if records is None:
                break
            if frame is not None:
                yield frame
        if self._seq < durable:
            raise self._gone()

    def _frame(self, records: list[tuple[int, bytes]]) -> bytes:
        self._check_access()
        if records[0][0] != self._seq + 1:
            raise self._gone()
        self._seq = records[-1][0]
        views = []
        for seq, record in records:
            if (view := self._answered.pop(seq, None)) is not None:
                views.append(view)
            elif isinstance(event := self._gateway.venue.read_event(record), _COPIED) or not self._is_copy:
                views.append(event_view(seq, event, self._name))
        return encode(Events(self._name, self._seq, views))

    def _check_access(self) -> None:
        if self._is_copy and self._name not in self._reader.settings.copies:
            raise Refusal("forbidden", "only a drop copy may follow another participant, and only one that it copies")

    def _gone(self) -> Refusal:
        return Refusal("too_late", f"event {self._seq + 1} is no longer kept: subscribe without `after`")
