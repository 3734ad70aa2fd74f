"""The exchange process's end of clearing: it publishes facts, and answers the gateways' questions."""

import asyncio
import contextlib
import time
from collections.abc import Callable
from typing import Final, NoReturn

import structlog
from msgspec.structs import replace
from nats.aio.client import Client
from nats.aio.msg import Msg
from nats.errors import ConnectionClosedError

from precedence.clearing.queue.jetstream import TIMEOUT_SECONDS, Connector, Route
from precedence.clearing.queue.publisher import Publisher
from precedence.clearing.reporting.query_service import QueryService
from precedence.exchange.config.load import Config
from precedence.exchange.journal.channels import Channels
from precedence.exchange.journal.history import History
from precedence.exchange.messages.clearing_queries import Lag

# Publishing borrows the thread that takes orders, so it should be too rare to show in their 99th percentile.
COALESCE_SECONDS: Final = 0.08
# While someone waits for a trade to clear.
_HURRIED_SECONDS: Final = 0.005
_CHECK_SECONDS: Final = 0.5
_SILENCE_SECONDS: Final = 5
# After this long a silence another NATS node is tried, in case this one cannot reach clearing's.
_RECONNECT_SECONDS: Final = 10
# A deposed primary that wakes finds the ledger ahead of it for a moment, which is no cause for alarm.
_ALARM_SECONDS: Final = 1


class ClearingPublisher:
    def __init__(
        self,
        config: Config,
        channels: Channels,
        history: History,
        segment: str = "",
        clock: Callable[[], int] = time.time_ns,
    ) -> None:
        self._publisher = Publisher(channels, history, run=time.time_ns())
        self._route = Route(config.comp_id, segment, config.replicas)
        self._connector = Connector(config.find_queue, self._route)
        self._ready = asyncio.Event()
        self._publisher.on_ready = self._ready.set
        self._hurry = asyncio.Event()
        self._heard = asyncio.Condition()
        self._heard_at = time.monotonic()
        self._logged_problem = ""
        self._troubled_since = 0.0
        self.clearing_queries = QueryService(
            config.ledger_url, replace(config.policy, segment=segment), history, self, clock
        )

    @property
    def confirmed(self) -> int:
        """The last fact that is known to be in the ledger."""
        return self._publisher.confirmed

    def lag(self) -> Lag:
        lag = self._publisher.lag()
        silent = "Clearing is not answering" if time.monotonic() - self._heard_at > _SILENCE_SECONDS else ""
        problem = self._connector.problem or silent or lag.problem or self.clearing_queries.ledger.problem
        return replace(lag, problem=problem)

    async def wait_cleared(self, seconds: float) -> bool:
        goal = self._publisher.lag().journalled
        if self._publisher.sent < goal:
            self._hurry.set()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(seconds), self._heard:
                await self._heard.wait_for(lambda: self.confirmed >= goal)
        return self.confirmed >= goal

    async def run(self) -> NoReturn:
        with contextlib.closing(self.clearing_queries):
            await self._connector.run(self._publish)

    async def _publish(self, client: Client) -> None:
        """A message that is lost when this fails is asked for again, like any other."""
        await client.subscribe(self._route.progress, cb=self._hear)
        jetstream = client.jetstream(timeout=TIMEOUT_SECONDS)
        connected_at = time.monotonic()
        while client.is_connected:
            if time.monotonic() - max(self._heard_at, connected_at) > _RECONNECT_SECONDS:
                return
            # Facts that come in meanwhile wait for the next round, or each would get a message of its own.
            goal = self._publisher.lag().journalled
            self._hurry.clear()
            while self._publisher.ready and self._publisher.sent < goal:
                for message in self._publisher.take(time.monotonic_ns()):
                    await jetstream.publish(self._route.facts, message)
                await asyncio.sleep(0)
            await asyncio.sleep(_HURRIED_SECONDS)
            await _wait(self._hurry, COALESCE_SECONDS - _HURRIED_SECONDS)
            if not self._publisher.ready:
                self._ready.clear()
                await _wait(self._ready, _CHECK_SECONDS)
        raise ConnectionClosedError

    async def _hear(self, message: Msg) -> None:
        self._heard_at = time.monotonic()
        self._publisher.hear(message.data, time.monotonic_ns())
        async with self._heard:
            self._heard.notify_all()
        problem = self._publisher.lag().problem
        self._troubled_since = (self._troubled_since or self._heard_at) if problem else 0.0
        if problem != self._logged_problem and 0 < self._troubled_since < self._heard_at - _ALARM_SECONDS:
            structlog.get_logger().error("nothing is being cleared", cause=problem)
            self._logged_problem = problem


async def _wait(event: asyncio.Event, seconds: float) -> None:
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await event.wait()
