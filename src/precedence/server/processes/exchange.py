"""The exchange process: starts its parts in order, and stops them in the opposite one."""

import asyncio
import gc
import resource
from collections.abc import Callable, Coroutine, Iterator
from contextlib import AsyncExitStack, closing, contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import structlog
import uvloop

from precedence.clearing.service.publisher import ClearingPublisher
from precedence.exchange.base.addresses import Address
from precedence.exchange.base.errors import UserError
from precedence.exchange.base.guarded_clock import GuardedClock
from precedence.exchange.base.timers import SECOND_NS
from precedence.exchange.base.worker import ThreadWorker
from precedence.exchange.config.load import REPLICATED_FILE, Config, Replication
from precedence.exchange.config.warnings import warnings_about
from precedence.exchange.journal import channels
from precedence.exchange.journal.disk import LocalDisk
from precedence.exchange.journal.files import JOURNAL
from precedence.exchange.journal.lock import journal_lock
from precedence.exchange.journal.snapshot import snapshot_path
from precedence.exchange.messages.market_history import LedgerQueries
from precedence.gateway.fix.acceptor import Acceptor
from precedence.gateway.fix.app.sandbox import Sandbox
from precedence.gateway.fix.app.trade_capture import TradeCapture
from precedence.server import USER_ERROR_STATUS
from precedence.server.core.assembly import Assembly, Exchange
from precedence.server.core.driver import Driver
from precedence.server.core.failure import fail, on_loop_error
from precedence.server.core.store import Store
from precedence.server.failover.member import Member
from precedence.server.failover.standby_responder import standby_responder
from precedence.server.host.clock_file import ClockFile
from precedence.server.host.folder_watch import until_displaced
from precedence.server.host.listening import opening_port, tls_context
from precedence.server.host.signals import announce_ready, stop_requested
from precedence.server.host.syncers import KernelSyncer, ThreadSyncer, best_syncer

# Reference counts free nearly everything, so the cycle collector need seldom run.
_GC_THRESHOLDS = (20_000, 20, 100)
_CANCEL_SECONDS = 2

log = structlog.get_logger()


def run_exchange(config: Config) -> None:
    # The usual 1,024 descriptors would let connections crowd out the journal's files.
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    with journal_lock(config.data_dir):
        uvloop.run(_serve(config))


async def _serve(config: Config) -> None:
    stopping = stop_requested()
    asyncio.get_running_loop().set_exception_handler(on_loop_error)
    gc.disable()
    for warning in warnings_about(config):
        log.warning("check the settings", cause=warning)
    async with AsyncExitStack() as parts:
        clock_file = ClockFile(config)
        _run_beside(clock_file.keep(), parts)
        disk = LocalDisk(config.data_dir)
        with closing(disk.open("exchange.lock", writable=True)) as probe:
            syncer = parts.enter_context(closing(best_syncer(probe)))
        exchange: Assembly | None
        if config.replication is None:
            exchange = await _start_alone(config, disk, syncer, clock_file.clock, parts)
        else:
            exchange = await _start_replicated(
                config, config.replication, disk, syncer, clock_file.clock, stopping, parts
            )
        if exchange is not None:
            gc.freeze()
            gc.set_threshold(*_GC_THRESHOLDS)
            gc.enable()
            _report_start(exchange)
            announce_ready()
            await stopping.wait()
    log.info("stopped")


async def _start_alone(
    config: Config, disk: LocalDisk, syncer: KernelSyncer | ThreadSyncer, clock: GuardedClock, parts: AsyncExitStack
) -> Assembly:
    if (marker := config.data_dir / REPLICATED_FILE).exists():
        raise UserError(
            f"this journal is replicated, so it may lack what was last acknowledged; if it has it all, delete {marker}"
        )
    with _using_journal(config):
        exchange = Exchange(config, disk, syncer, _worker("disk", parts), _worker("passwords", parts), clock)
        link = ClearingPublisher(config, exchange.channels, exchange.history, config.segment, clock)
        exchange.start()
    driver = parts.enter_context(closing(Driver(exchange, syncer.descriptor)))
    await _open(exchange, driver, link, parts)
    return exchange


async def _start_replicated(
    config: Config,
    replication: Replication,
    disk: LocalDisk,
    syncer: KernelSyncer | ThreadSyncer,
    clock: GuardedClock,
    stopping: asyncio.Event,
    parts: AsyncExitStack,
) -> Assembly | None:
    """None if it is stopped while still a standby."""
    with _using_journal(config):
        store = Store(disk, config.sizes, _worker("disk", parts))
        await _check_opening(config, store)
        member = Member(config, replication, store, syncer, clock, stopping)
        _run_beside(member.bus.run(), parts)
        if not await _stand_by(config, member):
            return None
        parts.push_async_callback(member.resign)
        committer = member.committer()
        exchange = Assembly(config, store, committer, _worker("passwords", parts), clock)
        link = ClearingPublisher(config, exchange.channels, exchange.history, config.segment, clock)
        exchange.start()
    committer.is_input_waiting = lambda: exchange.fix.resuming > 0
    driver = parts.enter_context(closing(Driver(exchange, syncer.descriptor)))
    _run_beside(member.lead(driver.commit, lambda: link.confirmed), parts)
    parts.push_async_callback(member.finish)
    await _open(exchange, driver, link, parts, lambda: member.problem, committer.is_congested)
    return exchange


async def _check_opening(config: Config, store: Store) -> None:
    """A takeover should neither wait for imports, nor be the first to find that a secret or a port is wrong."""
    config.passwords.check()
    ClearingPublisher(config, channels.Channels(), store.history, config.segment)
    if config.http_listen is not None:
        import_module("precedence.gateway.api.server")
    with opening_port("fix_listen", config.fix_listen):
        loop, tls = asyncio.get_running_loop(), tls_context(config.fix_tls, "fix")
        (await loop.create_server(asyncio.Protocol, *config.fix_listen, ssl=tls, start_serving=False)).close()


async def _stand_by(config: Config, member: Member) -> bool:
    async with AsyncExitStack() as parts:
        await parts.enter_async_context(standby_responder(config, member.standing))
        _run_beside(member.keep_house(), parts)
        announce_ready()
        gc.freeze()
        gc.enable()
        parts.callback(gc.disable)
        return await member.stand_by()


def _worker(job: str, parts: AsyncExitStack) -> ThreadWorker:
    return parts.enter_context(closing(ThreadWorker(job)))


@contextmanager
def _using_journal(config: Config) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise UserError(f"cannot use the journal in {config.data_dir}: {error}") from None


async def _open(
    exchange: Assembly,
    driver: Driver,
    link: ClearingPublisher,
    parts: AsyncExitStack,
    problem: Callable[[], str] = lambda: "",
    is_congested: Callable[[], bool] | None = None,
) -> None:
    config = exchange.config
    _run_beside(_guard_journal(config.data_dir / JOURNAL), parts)
    TradeCapture(exchange.fix, link.clearing_queries)
    # HTTP is first, so that its slow imports hold up no FIX client.
    if config.http_listen is not None:
        await _open_http(exchange, link.clearing_queries, problem, config.http_listen, parts)
    acceptor = Acceptor(exchange.fix, driver.commit_after_read, is_congested)
    parts.push_async_callback(acceptor.stop)
    with opening_port("fix_listen", config.fix_listen):
        await acceptor.listen(*config.fix_listen, tls_context(config.fix_tls, "fix"))
    _run_beside(link.run(), parts)
    _run_beside(driver.keep_house(lambda: link.confirmed), parts)


async def _guard_journal(folder: Path) -> None:
    """Commits to an open file would go on being acknowledged, though no restart could find them."""
    await until_displaced(folder)
    # With this status `run` does not restart it, which could open an empty venue or a half-copied backup.
    fail(UserError(f"{folder} was moved, deleted or replaced while the exchange ran"), USER_ERROR_STATUS)


async def _open_http(
    exchange: Assembly,
    clearing_queries: LedgerQueries,
    problem: Callable[[], str],
    address: Address,
    parts: AsyncExitStack,
) -> None:
    from precedence.gateway.api.gateway import Gateway
    from precedence.gateway.api.server import start_api

    config, clock = exchange.config, exchange.clock
    gateway = Gateway(
        exchange.venue,
        exchange.history,
        exchange.credentials,
        clearing_queries,
        exchange.fix.statuses,
        clock,
        problem,
        fix_sandbox=Sandbox(exchange.fix) if config.sandbox else None,
    )
    with opening_port("http_listen", address):
        server = await start_api(gateway, address, config.allowed_origins, tls_context(config.http_tls, "http"))
    parts.push_async_callback(server.stop)


def _run_beside(work: Coroutine[Any, Any, None], parts: AsyncExitStack) -> None:
    """Runs it until the process stops, which it does at once if the work fails."""

    def check(task: asyncio.Task[None]) -> None:
        if not task.cancelled() and (error := task.exception()):
            fail(error)

    async def cancel() -> None:
        # The NATS client's waits can swallow a cancellation.
        while task.cancel():
            await asyncio.wait([task], timeout=_CANCEL_SECONDS)

    task = asyncio.create_task(work)
    task.add_done_callback(check)
    parts.push_async_callback(cancel)


def _report_start(exchange: Assembly) -> None:
    config, recovered = exchange.config, exchange.recovered
    if channels.__file__.endswith(".py"):
        log.warning("running uncompiled, many times slower; install with a C compiler for full speed")
    for position in recovered.damaged_snapshots:
        log.warning("passed over a damaged snapshot", file=str(config.data_dir / snapshot_path(position)))
    if recovered.trimmed_bytes:
        log.warning("trimmed a torn write from the end of the journal", bytes=recovered.trimmed_bytes)
    if (ahead_seconds := (exchange.venue.counters.now_ns - exchange.clock()) // SECOND_NS) > 0:
        log.warning("the clock is behind the journal, so timers stand still", seconds=ahead_seconds)
    log.info(
        "listening",
        fix=str(config.fix_listen),
        http=str(config.http_listen) if config.http_listen else None,
        durability=config.durability,
        instruments=len(exchange.venue.markets),
        journal_bytes=exchange.history.position,
    )
