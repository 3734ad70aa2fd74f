"""How code on the event loop gets slow work done without waiting for it."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Protocol, TypeVar

T = TypeVar("T")


class Worker(Protocol):
    def submit(self, work: Callable[[], T], done: Callable[[T], None]) -> None:
        """Runs `work` after all earlier work, then `done` on the caller's thread, where a failure is raised."""


class InlineWorker:
    """Does the work at once, for when there is no loop to hold up."""

    def submit(self, work: Callable[[], T], done: Callable[[T], None]) -> None:
        done(work())


class ThreadWorker:
    """One thread, for work that spends its time outside the interpreter's lock. Callers bound what they submit."""

    def __init__(self, name: str) -> None:
        self._pool = ThreadPoolExecutor(1, name)
        self._closed = False

    def submit(self, work: Callable[[], T], done: Callable[[T], None]) -> None:
        future = asyncio.get_running_loop().run_in_executor(self._pool, work)
        future.add_done_callback(lambda _: None if self._closed else done(future.result()))

    def close(self) -> None:
        """Waits for the work in hand and drops the rest. No `done` is called after this."""
        self._closed = True
        self._pool.shutdown(cancel_futures=True)
