"""The NATS connection and the names that both sides use."""

import asyncio
import contextlib
import itertools
import re
from collections.abc import Awaitable, Callable
from typing import Final, NoReturn

import nats
import structlog
from nats.aio.client import Client
from nats.js.api import StreamConfig
from nats.js.errors import NotFoundError, ServiceUnavailableError

from precedence.clearing.queue.publisher import WINDOW_BYTES
from precedence.exchange.base.addresses import nats_nodes

FindQueue = Callable[[], str | None]

TIMEOUT_SECONDS: Final = 3
_RETRY_SECONDS: Final = 0.2


class Route:
    """Where one segment's facts travel. Venues with different comp_ids can share a NATS."""

    def __init__(self, comp_id: str, segment: str, replicas: int = 1) -> None:
        parts = (
            re.sub(r"[^A-Za-z0-9]", lambda odd: f"_{ord(odd[0]):02x}", part) for part in (comp_id, segment) if part
        )
        self.name = name = "-".join(parts)
        self.stream = f"precedence-facts-{name}"
        self.facts = f"precedence.facts.{name}"
        self.progress = f"precedence.cleared.{name}"
        self._replicas = replicas

    async def ensure_stream(self, client: Client) -> None:
        """Clearing purges what it has posted. The limit is for resends that pile up while it cannot."""
        jetstream = client.jetstream(timeout=TIMEOUT_SECONDS)
        try:
            await jetstream.stream_info(self.stream)
        except NotFoundError:
            limits = {"max_bytes": 4 * WINDOW_BYTES, "num_replicas": self._replicas}
            await jetstream.add_stream(StreamConfig(self.stream, subjects=[self.facts]), **limits)


class Connector:
    """Does some work on a connection, and starts it afresh on a new one whenever NATS fails it."""

    def __init__(self, find_queue: FindQueue, route: Route) -> None:
        # Why there is no connection, or "".
        self.problem = ""
        self._find_queue = find_queue
        self._route = route
        self._attempts = itertools.count()

    async def run(self, work: Callable[[Client], Awaitable[None]]) -> NoReturn:
        while True:
            if url := self._find_queue():
                await self._attempt(url, work)
            else:
                self._note("There is no queue: set `queue_url`, or start the venue with `precedence run`")
            await asyncio.sleep(_RETRY_SECONDS)

    async def _attempt(self, url: str, work: Callable[[Client], Awaitable[None]]) -> None:
        client = Client()
        # The client's waits can swallow a cancellation, so it gets a task of its own, which closing also ends.
        task = asyncio.create_task(self._connect_and_work(client, url, work))
        try:
            await asyncio.shield(task)
        finally:
            task.cancel()
            await asyncio.wait([task, asyncio.create_task(_close(client))], timeout=1)

    async def _connect_and_work(self, client: Client, url: str, work: Callable[[Client], Awaitable[None]]) -> None:
        try:
            # Each attempt takes the next node, because one that is cut off from its peers still accepts clients.
            logins = [login for node in nats_nodes(url) for login in node]
            await client.connect(
                **logins[next(self._attempts) % len(logins)],
                error_cb=_ignore,
                allow_reconnect=False,
                max_reconnect_attempts=1,
                reconnect_time_wait=0,
                connect_timeout=TIMEOUT_SECONDS,
                ping_interval=TIMEOUT_SECONDS,
            )
            await self._route.ensure_stream(client)
            self._note("")
            await work(client)
        except ServiceUnavailableError:
            self._note("The queue's JetStream does not answer: is nats-server running with --jetstream?")
        except (nats.errors.Error, OSError) as error:
            self._note(f"The queue cannot be reached: {str(error) or type(error).__name__}")

    def _note(self, problem: str) -> None:
        if problem and not self.problem:
            structlog.get_logger().warning("clearing waits for the queue", cause=problem)
        elif self.problem and not problem:
            structlog.get_logger().info("connected to the queue")
        self.problem = problem


async def _ignore(_error: Exception) -> None:
    """Whatever matters also fails a call, and is reported then."""


async def _close(client: Client) -> None:
    with contextlib.suppress(nats.errors.Error, OSError):
        await client.close()
