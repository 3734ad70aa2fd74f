"""The clearing process: a consumer for each segment, between NATS and the ledger."""

import asyncio
import contextlib
import time
from collections.abc import Sequence
from typing import Final

import structlog
from msgspec.structs import replace
from nats.aio.client import Client
from nats.aio.msg import Msg
from nats.js.api import AckPolicy, ConsumerConfig

from precedence.clearing.ledger.books import SqlBooks
from precedence.clearing.ledger.database import Database, LedgerDamaged, LedgerUnavailable
from precedence.clearing.queue.consumer import Consumer
from precedence.clearing.queue.jetstream import TIMEOUT_SECONDS, Connector, FindQueue, Route
from precedence.clearing.queue.messages import Progress, encode

PROGRESS_SECONDS: Final = 0.2
_TIDY_SECONDS: Final = 1
_ABANDONED_SECONDS: Final = 30
# About 20,000 trades.
_TRANSACTION_BYTES: Final = 1024 * 1024
# A transaction rewrites each balance and candle that it touches, so under load fewer and larger ones cost less.
# After each, facts gather for twice the processor time that it took, but no longer than this.
_MAX_GATHER_SECONDS: Final = 0.25


async def clear(
    database: Database, find_queue: FindQueue, comp_id: str, segments: Sequence[str], replicas: int = 1
) -> None:
    """Runs until it is cancelled. It outlasts any outage of the queue or the database."""
    services = [_SegmentService(database, Route(comp_id, segment, replicas), segment) for segment in segments]
    await asyncio.gather(*(Connector(find_queue, service.route).run(service.serve) for service in services))


class _SegmentService:
    def __init__(self, database: Database, route: Route, segment: str) -> None:
        self._database = database
        self.route = route
        self._consumer = Consumer(segment)
        self._progress = Progress(0, 0)
        self._log = structlog.get_logger(**({"segment": segment} if segment else {}))
        self._problem = ""
        # Why the last facts could not be posted. A ledger that is full or damaged can still be read in between.
        self._refusal = ""
        # Even with no queue there should be a ledger to ask.
        self._post([])

    async def serve(self, client: Client) -> None:
        """The ledger holds the position, so JetStream's consumer is a throwaway that needs no acknowledgements."""
        route, jetstream = self.route, client.jetstream(timeout=TIMEOUT_SECONDS)
        inbox: asyncio.Queue[Msg] = asyncio.Queue(maxsize=1024)
        subscription = await client.subscribe(client.new_inbox(), cb=inbox.put)
        config = ConsumerConfig(
            deliver_subject=subscription.subject,
            ack_policy=AckPolicy.NONE,
            inactive_threshold=_ABANDONED_SECONDS,
            mem_storage=True,
            num_replicas=1,
        )
        reader = await jetstream.add_consumer(route.stream, config)
        told_at = tidied_at = post_at = 0.0
        spent: Msg | None = None
        while True:
            messages = await _collect(inbox, post_at)
            spent = messages[-1] if messages else spent
            before, started = self._progress, time.thread_time()
            posted = self._post(messages)
            now = time.monotonic()
            post_at = now + min(2 * (time.thread_time() - started), _MAX_GATHER_SECONDS)
            if posted and (self._progress != before or now - told_at >= PROGRESS_SECONDS):
                await client.publish(route.progress, encode(self._progress))
                told_at = now
            if now - tidied_at >= _TIDY_SECONDS:
                # This fails if the stream has been deleted, and then we start again.
                await jetstream.consumer_info(route.stream, reader.name)
                if spent is not None:
                    await jetstream.purge_stream(route.stream, seq=spent.metadata.sequence.stream + 1)
                tidied_at, spent = now, None

    def _post(self, messages: list[Msg]) -> bool:
        """If the ledger is away the messages are dropped: the exchange sends them again when it is back."""
        try:
            with self._database.naming_damage(), self._database.transaction() as connection:
                progress = self._consumer.clear([message.data for message in messages], SqlBooks(connection))
        except (LedgerUnavailable, LedgerDamaged) as error:
            self._consumer.forget()
            if messages:
                self._refusal = str(error)
            self._note(str(error))
            return False
        if messages or progress.cleared != self._progress.cleared:
            self._refusal = ""
        self._progress = replace(progress, problem=progress.problem or self._refusal)
        self._note(self._progress.problem)
        return True

    def _note(self, problem: str) -> None:
        if problem and not self._problem:
            self._log.error("nothing is being cleared", cause=problem)
        elif self._problem and not problem:
            self._log.info("clearing again", cleared=self._progress.cleared)
        self._problem = problem


async def _collect(inbox: asyncio.Queue[Msg], post_at: float) -> list[Msg]:
    """What has come by `post_at`, or sooner if that fills a transaction. Nothing, if none comes for a short while."""
    messages: list[Msg] = []
    size = 0
    with contextlib.suppress(TimeoutError):
        while size < _TRANSACTION_BYTES:
            async with asyncio.timeout(post_at - time.monotonic() if messages else PROGRESS_SECONDS):
                messages.append(await inbox.get())
            size += len(messages[-1].data)
    return messages
