"""The exchange process's end of clearing: it publishes facts, and answers for the back office."""

import asyncio
import contextlib
import time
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
_CHECK_SECONDS: Final = 0.5
_SILENCE_SECONDS: Final = 5
# A deposed primary that wakes finds the ledger ahead of it for a moment, which is no cause for alarm.
_ALARM_SECONDS: Final = 1


class ClearingPublisher:
    def __init__(self, config: Config, channels: Channels, history: History, segment: str = "") -> None:
        self._publisher = Publisher(channels, history, run=time.time_ns())
        self._route = Route(config.comp_id, segment, config.replicas)
        self._connector = Connector(config.find_queue, self._route)
        self._ready = asyncio.Event()
        self._publisher.on_ready = self._ready.set
        self._heard_at = time.monotonic()
        self._logged_problem = ""
        self._troubled_since = 0.0
        self.clearing_queries = QueryService(config.ledger_url, config.policy.time_zone, segment, history, self.lag)

    @property
    def confirmed(self) -> int:
        """The last fact that is known to be in the ledger."""
        return self._publisher.confirmed

    def lag(self) -> Lag:
        lag = self._publisher.lag()
        silent = "Clearing is not answering" if time.monotonic() - self._heard_at > _SILENCE_SECONDS else ""
        return replace(lag, problem=self._connector.problem or silent or lag.problem)

    async def run(self) -> NoReturn:
        with contextlib.closing(self.clearing_queries):
            await self._connector.run(self._publish)

    async def _publish(self, client: Client) -> None:
        """A message that is lost when this fails is asked for again, like any other."""
        await client.subscribe(self._route.progress, cb=self._hear)
        jetstream = client.jetstream(timeout=TIMEOUT_SECONDS)
        while client.is_connected:
            # Facts that come in meanwhile wait for the next round, or each would get a message of its own.
            goal = self._publisher.lag().journalled
            while self._publisher.ready and self._publisher.sent < goal:
                for message in self._publisher.take(time.monotonic_ns()):
                    await jetstream.publish(self._route.facts, message)
                await asyncio.sleep(0)
            await asyncio.sleep(COALESCE_SECONDS)
            if not self._publisher.ready:
                self._ready.clear()
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(self._ready.wait(), _CHECK_SECONDS)
        raise ConnectionClosedError

    async def _hear(self, message: Msg) -> None:
        self._heard_at = time.monotonic()
        self._publisher.hear(message.data, time.monotonic_ns())
        problem = self._publisher.lag().problem
        self._troubled_since = (self._troubled_since or self._heard_at) if problem else 0.0
        if problem != self._logged_problem and 0 < self._troubled_since < self._heard_at - _ALARM_SECONDS:
            structlog.get_logger().error("nothing is being cleared", cause=problem)
            self._logged_problem = problem
