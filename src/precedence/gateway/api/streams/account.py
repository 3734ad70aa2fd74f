"""A participant's private stream. It always reads the journal, so live and resumed events are one and the same."""

import asyncio
from collections.abc import AsyncGenerator

from msgspec.structs import replace

from precedence.exchange.base.errors import Refusal
from precedence.exchange.face import Account, Report
from precedence.exchange.journal.channels import Block
from precedence.exchange.messages.notices import Busted
from precedence.gateway.api.gateway import Gateway
from precedence.gateway.api.messages.events import Events
from precedence.gateway.api.streams.records import slices
from precedence.gateway.api.views.events import event_view
from precedence.gateway.api.views.orders import account_view
from precedence.gateway.api.wire import encode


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

    async def frames(self, after: int | None) -> AsyncGenerator[bytes]:
        channel = self._account.events
        if after is None:
            yield await self._snapshot()
        elif after >= channel.next:
            raise Refusal("invalid", f"there is no event {after} yet")
        else:
            self._seq = after
        news = asyncio.Event()

        def note(_: Block) -> None:
            news.set()

        channel.followers.append(note)
        try:
            while True:
                news.clear()
                async for frame in self._catch_up():
                    yield frame
                await news.wait()
        finally:
            channel.followers.remove(note)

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
        events = ((seq, self._gateway.venue.read_event(record)) for seq, record in records)
        views = [
            event_view(seq, event) for seq, event in events if not self._is_copy or isinstance(event, Report | Busted)
        ]
        return encode(Events(self._name, self._seq, views))

    def _check_access(self) -> None:
        if self._is_copy and self._name not in self._reader.settings.copies:
            raise Refusal("forbidden", "only a drop copy may follow another participant, and only one that it copies")

    def _gone(self) -> Refusal:
        return Refusal("too_late", f"event {self._seq + 1} is no longer kept: subscribe without `after`")
