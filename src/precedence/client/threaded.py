"""An event loop on a thread of its own, for callers that have none, or whose own is busy running a notebook."""

import asyncio
import threading
from collections.abc import Coroutine
from concurrent.futures import CancelledError, Future
from typing import Any, TypeVar

from precedence.client.errors import Unreachable

T = TypeVar("T")


class LoopThread:
    def __init__(self, name: str) -> None:
        started: Future[asyncio.AbstractEventLoop] = Future()
        self._stopping = asyncio.Event()
        self._is_closed = False

        async def serve() -> None:
            started.set_result(asyncio.get_running_loop())
            await self._stopping.wait()

        self._thread = threading.Thread(target=asyncio.run, args=[serve()], name=name, daemon=True)
        self._thread.start()
        self._loop = started.result()

    @property
    def is_closed(self) -> bool:
        return self._is_closed

    def run(self, coroutine: Coroutine[Any, Any, T]) -> T:
        if self._is_closed:
            coroutine.close()
            raise Unreachable("the client is closed")
        future = asyncio.run_coroutine_threadsafe(coroutine, self._loop)
        try:
            return future.result()
        except CancelledError:
            raise Unreachable("the client is closed") from None
        finally:
            # After Ctrl-C, the call must not go on by itself.
            future.cancel()

    def close(self) -> None:
        """Cancels whatever still runs."""
        if not self._is_closed:
            self._is_closed = True
            self._loop.call_soon_threadsafe(self._stopping.set)
            self._thread.join()
