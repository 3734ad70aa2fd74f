"""Carries a client's calls to the simulated venue and its news back, each after its latency."""

import datetime
from collections import deque
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from decimal import Decimal
from random import Random
from typing import NamedTuple, TypeVar

from precedence.client.calls import Calls
from precedence.client.errors import Refused
from precedence.client.mirror import Unread
from precedence.exchange.base.errors import Refusal
from precedence.exchange.face import NOT_QUEUED, Account, Market, Report
from precedence.exchange.journal.channels import Block, split_records
from precedence.gateway.api.messages.events import Answer, Event
from precedence.gateway.api.messages.markets import Snapshot, Update
from precedence.gateway.api.messages.orders import FinishedOrder, Order
from precedence.gateway.api.views.events import event_view
from precedence.gateway.api.views.orders import finished_view, positions_view
from precedence.gateway.api.wire import time_of
from precedence.sim.engine import Engine
from precedence.sim.ledger import Ledger
from precedence.sim.market_data import DirectBook, MarketStream, as_received
from precedence.sim.order_path import OrderPath, view
from precedence.sim.routes import Routes
from precedence.sim.scheduler import NEVER, Scheduler
from precedence.sim.times import Latency, duration_ns

T = TypeVar("T")

FINISHED_ORDERS = 1000


class Parts(NamedTuple):
    """What a simulation's connections share."""

    engine: Engine
    scheduler: Scheduler
    ledger: Ledger
    routes: Routes
    books: dict[str, DirectBook]
    is_recording: bool
    max_unread: int


class Connection(Calls):
    """No call suspends its coroutine: where time must pass, the scheduler holds the caller."""

    def __init__(self, parts: Parts, account: Account, latency: Latency, random: Random) -> None:
        super().__init__(account.name)
        self._inbound_ns, self._outbound_ns, self._jitter_ns = map(duration_ns, Latency._fields, latency)
        self.has_latency = bool(self._inbound_ns or self._outbound_ns or self._jitter_ns)
        self.order_path = OrderPath(parts.engine, account)
        self._parts, self._account, self._random = parts, account, random
        self._engine, self._scheduler = parts.engine, parts.scheduler
        self._streams: dict[str, MarketStream] = {}
        self._is_pipelining = False
        # Events stay in their stored form until the program looks at its orders, positions or events.
        self._blocks: deque[Block] = deque()
        self._max_unread = parts.max_unread
        self._mirror.unread = Unread(maxlen=self._max_unread)
        self._endings: deque[Report] = deque(maxlen=None if parts.is_recording else FINISHED_ORDERS)
        self._engine.commit()
        self._copy_account()
        account.events.followers.append(self._on_block)
        if self._outbound_ns:
            self._commit_each_command()

    @property
    def now(self) -> datetime.datetime:
        return time_of(self._engine.now_ns)

    @property
    def connected(self) -> bool:
        return not self._engine.is_closed

    @property
    def orders(self) -> Mapping[str, Order]:
        self._read_blocks()
        return self._mirror.orders

    @property
    def positions(self) -> Mapping[str, Decimal]:
        self._read_blocks()
        return self._mirror.positions

    async def sleep(self, seconds: float) -> None:
        self._scheduler.sleep_until(self._engine.now_ns + duration_ns("seconds", seconds))

    async def catch_up(self) -> None:
        self._round_trip(lambda: None)

    async def until(self, condition: Callable[[], object], timeout: float | None = None) -> None:
        engine, scheduler = self._engine, self._scheduler
        deadline_ns = NEVER if timeout is None else engine.now_ns + duration_ns("timeout", max(timeout, 0))
        while True:
            seen = scheduler.changes
            self._read_blocks()
            if condition():
                return
            if engine.now_ns >= deadline_ns:
                raise TimeoutError
            scheduler.wait(lambda: scheduler.changes != seen, deadline_ns)  # noqa: B023
            if scheduler.changes == seen and deadline_ns == NEVER:
                raise TimeoutError("nothing is left to happen in the simulation")

    async def finished_orders(self, symbol: str | None = None) -> AsyncIterator[FinishedOrder]:
        """There is no journal, so they come from the client's own latest events."""
        market = None if symbol is None else self._market(symbol)
        await self.catch_up()
        self._read_blocks()
        for report in reversed(list(self._endings)):
            if market in (None, report.order.market) and (finished := finished_view(report)) is not None:
                yield as_received(finished, FinishedOrder)

    async def _call(self, method: str, path: str, kind: type[T], fields: Mapping[str, object]) -> T:
        if method != "GET":
            self._scheduler.check_open()
        return self._round_trip(lambda: self._parts.routes.call(self._account, method, path, kind, fields))

    async def _ask(self, method: str, path: str, fields: Mapping[str, object]) -> Answer:
        id_field = "request_id" if method == "DELETE" else "client_id"
        client_id = str(fields.get(id_field) or self.order_path.new_id().decode())
        return await self._call(method, path, Answer, {**fields, id_field: client_id})

    async def _together(self, requests: list[Awaitable[T]]) -> list[T]:
        """They share one round trip."""
        self._travel(self._inbound_time_ns())
        self._is_pipelining = True
        try:
            answers = await super()._together(requests)
        finally:
            self._is_pipelining = False
        self._travel(self._outbound_ns)
        return answers

    async def _watch(self, symbol: str, conflated: bool) -> None:
        mirror, parts = self._mirror, self._parts
        if symbol in mirror.changes or (conflated and symbol in mirror.books):
            return
        market = self._market(symbol)
        if conflated and not self._outbound_ns:
            if symbol not in parts.books:
                parts.books[symbol] = DirectBook(parts.engine, parts.ledger, market)
            mirror.books[symbol] = parts.books[symbol]
        else:
            self._round_trip(lambda: self._subscribe(market, conflated))

    async def _read(self, unread: Unread[T], timeout: float | None) -> AsyncIterator[T]:
        self._read_blocks()
        async for item in super()._read(unread, timeout):
            yield item

    def _path_of(self, order: Order | str) -> str:
        self._read_blocks()
        return super()._path_of(order)

    def _round_trip(self, request: Callable[[], T]) -> T:
        if not self.has_latency or self._is_pipelining:
            return request()
        self._travel(self._inbound_time_ns())
        try:
            answer = request()
        except Refused:
            self._travel(self._outbound_ns)
            raise
        self._travel(self._outbound_ns)
        return answer

    def _inbound_time_ns(self) -> int:
        return self._inbound_ns + (self._random.randint(0, self._jitter_ns) if self._jitter_ns else 0)

    def _travel(self, time_ns: int) -> None:
        """Time stops as a simulation closes, so a strategy's last calls and the reading of results have no delay."""
        if time_ns and not self._scheduler.is_closing:
            self._scheduler.sleep_until(self._engine.now_ns + time_ns)

    def _deliver(self, take: Callable[[T], object], news: T) -> None:
        if self._outbound_ns:
            self._scheduler.deliver_at(self._engine.now_ns + self._outbound_ns, lambda: take(news))
        else:
            take(news)

    def _commit_each_command(self) -> None:
        """So that news leaves when it happens."""
        self._engine.commit()
        self._engine.batch_size = 1

    def _market(self, symbol: str) -> Market:
        try:
            return self._engine.venue.registry.market(str(symbol).encode(errors="replace"))
        except Refusal as refusal:
            raise Refused(refusal.reason, refusal.text) from None

    def _subscribe(self, market: Market, conflated: bool) -> None:
        def send(message: Snapshot | Update) -> None:
            self._deliver(self._mirror.take_market, message)

        self._commit_each_command()
        if market.name not in self._streams:
            self._mirror.books.pop(market.name, None)
            self._streams[market.name] = MarketStream(self._engine, market, send)
        send(self._streams[market.name].snapshot(self._parts.ledger, conflated))

    def _on_block(self, block: Block) -> None:
        if self._outbound_ns:
            self._deliver(self._take_block, block)
            return
        blocks = self._blocks
        blocks.append(block)
        while len(blocks) > 1 and block.first + block.count - blocks[1].first >= self._max_unread:
            blocks.popleft()

    def _read_blocks(self) -> None:
        if self._outbound_ns or self._mirror.seq == self._account.events.next - 1:
            return
        self._engine.commit()
        has_gap = bool(self._blocks) and self._blocks[0].first - 1 != self._mirror.seq
        while self._blocks:
            self._take_block(self._blocks.popleft())
        if has_gap:
            self._mirror.unread.has_gap = True
            self._copy_account()

    def _take_block(self, block: Block) -> None:
        events = list(map(self._engine.venue.read_event, split_records(block.payload)))
        self._endings += [event for event in events if isinstance(event, Report) and event.order.finished]
        views = [event_view(seq, event, self.name) for seq, event in enumerate(events, block.first)]
        self._mirror.take_events(as_received(views, list[Event]), block.first + block.count - 1)

    def _copy_account(self) -> None:
        mirror, account = self._mirror, self._account
        mirror.seq = account.events.next - 1
        mirror.orders = {each.client_id: each for each in (view(order, NOT_QUEUED) for order in account.open_orders())}
        mirror.positions = as_received(positions_view(account), dict[str, Decimal])
