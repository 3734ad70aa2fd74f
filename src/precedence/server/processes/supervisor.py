"""Runs the venue's processes as children, and restarts any that dies."""

import asyncio
import ctypes
import os
import secrets
import signal
import sys
import time
from collections.abc import Callable
from contextlib import AsyncExitStack, suppress
from pathlib import Path
from typing import Self

import structlog

from precedence.exchange.config.load import TRADERS_PASSWORD_VARIABLE, load_config
from precedence.exchange.journal.lock import folder_lock
from precedence.server import USER_ERROR_STATUS
from precedence.server.host.signals import READY_VARIABLE, stop_requested
from precedence.server.processes import traders
from precedence.server.processes.queue import PrivateQueue

_STOP_SECONDS = 10
_FIRST_DELAY_SECONDS = 0.05
# The delay before a restart doubles up to this, and a child that lives this long starts afresh.
_LONGEST_DELAY_SECONDS = 10
# Clearing and the queue can catch up later, so they leave the processor to the exchange.
_BACKGROUND_NICENESS = 10
_PR_SET_PDEATHSIG = 1

log = structlog.get_logger()


class Child:
    """It shares the supervisor's process group. An `essential` child that reports a user's mistake is not restarted."""

    def __init__(self, name: str, command: Callable[[], list[str]], essential: bool = False) -> None:
        self.name = name
        self._command = command
        self.essential = essential
        self._process: asyncio.subprocess.Process

    async def start(self, ready_descriptor: int | None = None) -> None:
        ready = {} if ready_descriptor is None else {READY_VARIABLE: ready_descriptor}
        self._process = await asyncio.create_subprocess_exec(
            *self._command(),
            stdin=asyncio.subprocess.DEVNULL,
            env=os.environ | {name: str(value) for name, value in ready.items()},
            pass_fds=tuple(ready.values()),
            preexec_fn=_child_setup(0 if self.essential else _BACKGROUND_NICENESS),
        )

    async def start_and_await_ready(self) -> None:
        """If it fails instead, it has said why, and the supervisor exits with its status."""
        reading, writing = os.pipe()
        with open(reading, "rb") as pipe:
            with open(writing, "wb"):
                await self.start(writing)
            ready = await asyncio.to_thread(pipe.read, 1)
        if not ready:
            raise SystemExit(abs(await self._process.wait()))

    async def keep_running(self, stopping: asyncio.Event) -> None:
        delay = _FIRST_DELAY_SECONDS
        while True:
            log.info("started", child=self.name, pid=self._process.pid)
            began = time.monotonic()
            status = await self._process.wait()
            if self.essential and status == USER_ERROR_STATUS:
                return
            lasted = time.monotonic() - began > _LONGEST_DELAY_SECONDS
            delay = _FIRST_DELAY_SECONDS if lasted else min(delay * 2, _LONGEST_DELAY_SECONDS)
            # A terminal's Ctrl-C reaches the children too, and they may be quicker to act on it.
            await asyncio.sleep(_FIRST_DELAY_SECONDS)
            if stopping.is_set():
                return
            log.error("died", child=self.name, status=status, restart_in_seconds=delay)
            await asyncio.sleep(delay)
            await self.start()

    async def stop(self) -> None:
        with suppress(ProcessLookupError):
            self._process.terminate()
            try:
                await asyncio.wait_for(self._process.wait(), _STOP_SECONDS)
            except TimeoutError:
                log.warning("killed", child=self.name, reason=f"it did not stop in {_STOP_SECONDS} s")
                self._process.kill()
                await self._process.wait()


def _child_setup(niceness: int) -> Callable[[], None]:
    """What a child does before it runs its program. Only Linux can end it along with a supervisor that is killed."""
    parent = os.getpid()
    prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None

    def set_up() -> None:
        os.nice(niceness)
        # Until the child has its own handler, Ctrl-C would print a traceback. The supervisor follows it with SIGTERM.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        if prctl is not None:
            prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
        if os.getppid() != parent:
            os._exit(1)

    return set_up


class Supervisor:
    """Inside `async with`, each exchange is open or standing by. The queue and clearing may still be starting."""

    def __init__(self, config_path: Path) -> None:
        self.config = load_config(config_path)
        self._config_path = config_path.absolute()
        self._keepers: list[asyncio.Task[None]] = []
        self._cleanup = AsyncExitStack()

    async def __aenter__(self) -> Self:
        self._stopping = stop_requested()
        async with AsyncExitStack() as cleanup:
            cleanup.enter_context(folder_lock(self.config.data_dir, "run"))
            children = [self._exchange(each.segment) for each in self.config.segments]
            children.append(Child("clearing", lambda: self._own_command("clearing")))
            if self.config.traders:
                children.append(self._traders())
            if self.config.queue_url is None:
                queue = PrivateQueue(self.config)
                cleanup.callback(queue.forget)
                children.insert(0, Child("queue", queue.prepare))
            for child in children:
                await (child.start_and_await_ready() if child.essential else child.start())
                cleanup.push_async_callback(child.stop)
            self._keepers = [asyncio.create_task(child.keep_running(self._stopping)) for child in children]
            self._cleanup = cleanup.pop_all()
        return self

    async def wait(self) -> None:
        """Returns on SIGINT or SIGTERM. Exits if the exchange cannot be restarted, which will have said why."""
        stopping = asyncio.create_task(self._stopping.wait())
        done, _ = await asyncio.wait([stopping, *self._keepers], return_when=asyncio.FIRST_COMPLETED)
        stopping.cancel()
        for task in done:
            task.result()
        if not self._stopping.is_set():
            raise SystemExit(USER_ERROR_STATUS)

    async def __aexit__(self, *_: object) -> None:
        for keeper in self._keepers:
            keeper.cancel()
        await self._cleanup.aclose()

    def _exchange(self, segment: str) -> Child:
        words = ("exchange", "--segment", segment) if segment else ("exchange",)
        return Child(f"exchange {segment}".strip(), lambda: self._own_command(*words), essential=True)

    def _traders(self) -> Child:
        traders.check_traders(self.config)
        os.environ.setdefault(TRADERS_PASSWORD_VARIABLE, secrets.token_hex(16))
        return Child("traders", lambda: [sys.executable, "-P", "-m", traders.__name__, str(self._config_path)])

    def _own_command(self, *words: str) -> list[str]:
        return [sys.executable, "-P", "-m", "precedence", *words, "--config", str(self._config_path)]
