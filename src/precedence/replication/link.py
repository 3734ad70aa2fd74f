"""The connection to one NATS node."""

import asyncio
import itertools
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Final, NoReturn

import nats
from nats.aio.client import Client
from nats.aio.msg import Msg

_CONNECT_SECONDS: Final = 1
_RETRY_SECONDS: Final = 0.05
# A node that misses two counts as out of reach, sooner than a lease lapses.
_PING_SECONDS: Final = 0.4


def _is_cancelled() -> bool:
    """The NATS client's waits can swallow a cancellation, and a task group sends only one."""
    task = asyncio.current_task()
    return task is not None and task.cancelling() > 0


class Link:
    """`run` keeps it connected. What is sent meanwhile is dropped, and never held to be sent later."""

    def __init__(self, logins: list[dict[str, Any]], inbox: str, on_answer: Callable[["Link", Msg], None]) -> None:
        # Why it is not connected.
        self.problem = "there is no connection to NATS yet"
        self.round_trip_seconds = 0.0
        self._logins = itertools.cycle(logins)
        self._inbox = f"{inbox}.{id(self)}"
        self._on_answer = on_answer
        self._client = Client()

    @property
    def is_up(self) -> bool:
        return self._client.is_connected

    @property
    def server_version(self) -> tuple[int, int]:
        version = self._client.connected_server_version
        return version.major or 0, version.minor or 0

    async def run(self) -> NoReturn:
        while not _is_cancelled():
            client = Client()
            try:
                await self._connect(client)
                self._client, self.problem = client, "the connection to NATS was lost"
                while client.is_connected and not _is_cancelled():
                    await asyncio.sleep(_RETRY_SECONDS)
            except (nats.errors.Error, OSError, ValueError) as error:
                if not isinstance(error, nats.errors.NoServersError):
                    await self._note_error(error)
                await asyncio.sleep(_RETRY_SECONDS)
            finally:
                # Closing waits for what is unsent, which a silent node may never take.
                with suppress(nats.errors.Error, OSError):
                    await asyncio.wait_for(client.close(), _CONNECT_SECONDS)
        raise asyncio.CancelledError

    async def send(self, subject: str, data: bytes, reply: str, headers: dict[str, str] | None) -> None:
        """The subject of an answer ends with `reply`. With "", none is wanted."""
        if self.is_up:
            with suppress(nats.errors.Error, OSError):
                await self._client.publish(subject, data, reply and f"{self._inbox}.{reply}", headers)

    async def _connect(self, client: Client) -> None:
        async def deliver(answer: Msg) -> None:
            self._on_answer(self, answer)

        await client.connect(
            **next(self._logins),
            error_cb=self._note_error,
            allow_reconnect=False,
            max_reconnect_attempts=1,
            reconnect_time_wait=0,
            connect_timeout=_CONNECT_SECONDS,
            ping_interval=_PING_SECONDS,  # type: ignore[arg-type]  # It only sleeps for that long.
            # With a limit, the client makes the sender wait for a silent node. Our callers bound what they send.
            pending_size=1 << 30,
        )
        await client.subscribe(f"{self._inbox}.>", cb=deliver)
        began = asyncio.get_running_loop().time()
        await client.flush(_CONNECT_SECONDS)
        self.round_trip_seconds = asyncio.get_running_loop().time() - began

    async def _note_error(self, error: Exception) -> None:
        """This has the cause, such as a wrong password, where `connect` says only that the node would not do."""
        if not self.is_up:
            self.problem = f"no NATS node can be reached: {str(error) or type(error).__name__}"
