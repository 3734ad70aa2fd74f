"""The clients for scripts and notebooks."""

import ssl
import time
from collections.abc import Callable, Coroutine, Sequence
from contextlib import AbstractAsyncContextManager
from typing import Any, Self, TypeVar

from precedence.client.blocking import BlockingCalls, Runner
from precedence.client.client import Client
from precedence.client.threaded import LoopThread

T = TypeVar("T")


class Threaded(Runner):
    """Runs an asyncio client on a thread of its own."""

    def _start(self, client: AbstractAsyncContextManager[object], name: str) -> None:
        self._thread = LoopThread(f"precedence {name}")
        try:
            self._run(client.__aenter__())
        except BaseException:
            self._thread.close()
            raise

    def _run(self, coroutine: Coroutine[Any, Any, T]) -> T:
        return self._thread.run(coroutine)

    @property
    def closed(self) -> bool:
        return self._thread.is_closed

    def close(self) -> None:
        if not self.closed:
            try:
                self._run(self._calls.__aexit__())
            finally:
                self._thread.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class SyncClient(Threaded, BlockingCalls):
    """Client's calls, without `await`. It connects when it is made: `close` it, or use it in a `with` block.

    Its books, orders and positions stay current between calls.
    """

    _calls: Client

    def __init__(
        self,
        addresses: str | Sequence[str],
        name: str,
        password: str = "",
        *,
        tls: ssl.SSLContext | None = None,
        timeout: float = 30,
        cancel_on_disconnect: bool = False,
    ) -> None:
        client = Client(addresses, name, password, tls=tls, timeout=timeout, cancel_on_disconnect=cancel_on_disconnect)
        super().__init__(client)
        self._start(client, name)

    def until(self, condition: Callable[[], object], timeout: float | None = None) -> None:
        """Waits for a condition, which is tested on the caller's thread and so may make calls. Raises TimeoutError."""
        began, mirror = time.monotonic(), self._calls._mirror
        while True:
            seen = mirror.version
            if condition():
                return
            left = None if timeout is None else timeout - (time.monotonic() - began)
            if left is not None and left <= 0:
                raise TimeoutError
            self._run(self._calls.until(lambda: mirror.version != seen, left))  # noqa: B023
