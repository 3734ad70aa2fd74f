"""A whole venue on one event loop. Only the queue is left out: facts go straight from the journal to the ledger."""

import asyncio
import tempfile
import time
from collections.abc import Callable
from contextlib import AsyncExitStack, closing
from functools import cache
from pathlib import Path

from precedence.clearing.ledger.books import SqlBooks
from precedence.clearing.ledger.database import Database
from precedence.clearing.queue.consumer import Consumer
from precedence.clearing.queue.messages import encode
from precedence.clearing.queue.publisher import Publisher
from precedence.clearing.reporting.query_service import QueryService
from precedence.exchange.base.errors import UserError
from precedence.exchange.base.worker import ThreadWorker
from precedence.exchange.config.load import Config
from precedence.exchange.journal.disk import LocalDisk, make_folder
from precedence.exchange.messages.clearing_queries import Lag
from precedence.exchange.recovery.dismantle import dismantle
from precedence.gateway.api.gateway import Gateway
from precedence.gateway.api.server import start_api
from precedence.gateway.fix.acceptor import Acceptor
from precedence.gateway.fix.app.sandbox import Sandbox
from precedence.gateway.fix.app.trade_capture import TradeCapture
from precedence.server.core.assembly import Exchange
from precedence.server.core.driver import Driver
from precedence.server.host.listening import tls_context
from precedence.server.host.syncers import ThreadSyncer

# Trades that come close together share a transaction, unless someone is waiting for them.
_CLEARING_SECONDS = 0.02


class Clock:
    def __init__(self, stopped_ns: int | None) -> None:
        self._source: Callable[[], int] = time.time_ns if stopped_ns is None else lambda: stopped_ns
        self.ahead_ns = 0

    def __call__(self) -> int:
        return self._source() + self.ahead_ns


class EmbeddedVenue:
    def __init__(self, config: Config, clock: Clock) -> None:
        if config.replication is not None:
            raise UserError("a test's venue cannot be replicated")
        self._config = config
        self._clock = clock
        self._failures: list[BaseException] = []

    async def start(self) -> None:
        config, clock = self._config, self._clock
        assert config.http_listen is not None
        make_folder(config.data_dir)
        async with AsyncExitStack() as parts:
            syncer = parts.enter_context(closing(ThreadSyncer()))
            workers = [parts.enter_context(closing(ThreadWorker(job))) for job in ("disk", "passwords")]
            self._exchange = exchange = Exchange(
                config, LocalDisk(config.data_dir), syncer, workers[0], workers[1], clock
            )
            parts.callback(dismantle, exchange.venue)
            parts.callback(lambda: exchange.writer.file.close())
            clearing = parts.enter_context(closing(_Clearing(exchange, self._failures.append)))
            queries = QueryService(config.ledger_url, config.policy, exchange.history, clearing, clock)
            parts.callback(queries.close)
            exchange.start()
            self._driver = parts.enter_context(closing(Driver(exchange, syncer.descriptor, self._failures.append)))
            TradeCapture(exchange.fix, queries)
            gateway = Gateway(
                exchange.venue,
                exchange.history,
                exchange.credentials,
                queries,
                exchange.fix.statuses,
                clock,
                fix_sandbox=Sandbox(exchange.fix) if config.sandbox else None,
            )
            parts.push_async_callback((await start_api(gateway, config.http_listen, config.allowed_origins, None)).stop)
            acceptor = Acceptor(exchange.fix, self._driver.commit_after_read)
            parts.push_async_callback(acceptor.stop)
            await acceptor.listen(*config.fix_listen, tls_context(config.fix_tls, "fix"))
            self._parts = parts.pop_all()

    async def advance(self, elapsed_ns: int) -> None:
        venue, clock = self._exchange.venue, self._clock
        goal_ns = clock.ahead_ns + elapsed_ns
        while venue.timers.next_ns and (due_ns := clock.ahead_ns + max(venue.timers.next_ns - clock(), 0)) <= goal_ns:
            clock.ahead_ns = due_ns
            venue.advance(max(clock(), venue.timers.next_ns))
        clock.ahead_ns = goal_ns
        self._driver.commit()

    async def stop(self) -> None:
        await self._parts.aclose()
        if self._failures:
            raise self._failures[0]


class _Clearing:
    """The exchange's publisher and clearing's consumer, joined directly."""

    def __init__(self, exchange: Exchange, on_failure: Callable[[BaseException], object]) -> None:
        self._database = Database(exchange.config.ledger_url, writable=True)
        assert self._database.file is not None
        self._database.file.write_bytes(_empty_ledger())
        self._on_failure = on_failure
        self._consumer = Consumer("")
        self._publisher = Publisher(exchange.channels, exchange.history, run=1)
        self._due: asyncio.TimerHandle | None = None
        self._post([])
        self._publisher.on_ready = self._plan

    def lag(self) -> Lag:
        return self._publisher.lag()

    async def wait_cleared(self, seconds: float) -> bool:
        self._clear()
        return self.lag().facts == 0

    def close(self) -> None:
        if self._due is not None:
            self._due.cancel()
        self._database.close()

    def _plan(self) -> None:
        self._due = self._due or asyncio.get_running_loop().call_later(_CLEARING_SECONDS, self._clear)

    def _clear(self) -> None:
        if self._due is not None:
            self._due.cancel()
            self._due = None
        try:
            while self._publisher.ready:
                self._post(self._publisher.take(time.monotonic_ns()))
        except Exception as error:
            self._on_failure(error)

    def _post(self, messages: list[bytes]) -> None:
        with self._database.transaction() as connection:
            progress = self._consumer.clear(messages, SqlBooks(connection))
        self._publisher.hear(encode(progress), time.monotonic_ns())


@cache
def _empty_ledger() -> bytes:
    """Migrating takes longer than all the rest of a start, so each venue gets a copy of one that was migrated."""
    with tempfile.TemporaryDirectory(prefix="precedence-") as folder:
        file = Path(folder, "ledger.sqlite")
        with closing(Database(f"sqlite:///{file}", writable=True)) as database, database.transaction():
            pass
        return file.read_bytes()
