"""The primary's appends: several in flight, each for one sequence number, until it is known to be stored."""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Iterable
from typing import Final, NoReturn

from nats.aio.msg import Msg

from precedence.replication import Deposed, Unavailable
from precedence.replication.bus import NO_QUORUM, Refused, read_answer
from precedence.replication.parts import Part
from precedence.replication.stream import LOST_STREAM, WINDOW, JournalStream

_ANSWER_SECONDS: Final = 0.5
_RETRY_SECONDS: Final = 0.05
_WRONG_SEQUENCE: Final = "wrong last sequence"


class Appender:
    def __init__(self, stream: JournalStream) -> None:
        # Every frame before this position is in the stream.
        self.committed = 0
        # Called when that has grown.
        self.on_commit: Callable[[], None] = lambda: None
        self._problem = ""
        self.stored_at = time.monotonic()
        self._stream = stream
        self._inbox = stream.bus.listen(self._hear)
        # The first is for the sequence number after `_stored`.
        self._waiting: deque[Part] = deque()
        self._stored = self._sent = 0
        self._in_doubt = False
        self._news = asyncio.Event()

    @property
    def problem(self) -> str:
        """Why the oldest part that waits is not stored yet, or ""."""
        return self._problem if self._waiting else ""

    def begin(self, sequence: int, position: int) -> None:
        """Takes up after this exchange's claim."""
        self._stored = self._sent = sequence
        self.committed = position

    def append(self, parts: Iterable[Part]) -> None:
        self._waiting.extend(parts)
        self._news.set()

    async def run(self) -> NoReturn:
        """Raises Deposed when it finds another's message where one of its own should be."""
        while True:
            try:
                await self._send_while_answered()
            except (Unavailable, TimeoutError) as error:
                self._note_failure(error)
            while not await self._read_back():
                await asyncio.sleep(_RETRY_SECONDS)
            await asyncio.sleep(_RETRY_SECONDS)
            self._sent, self._in_doubt = self._stored, False

    async def _send_while_answered(self) -> None:
        loop = asyncio.get_running_loop()
        async with asyncio.timeout(None) as patience:
            awaited = 0
            while not self._in_doubt:
                self._news.clear()
                while (ahead := self._sent - self._stored) < min(len(self._waiting), WINDOW):
                    self._sent += 1
                    await self._stream.append(self._sent, self._waiting[ahead], f"{self._inbox}.{self._sent}")
                if awaited != (oldest := self._stored + 1 if self._waiting else 0):
                    awaited = oldest
                    patience.reschedule(loop.time() + _ANSWER_SECONDS if awaited else None)
                await self._news.wait()

    def _hear(self, sequence: int, answer: Msg) -> None:
        if sequence <= self._stored:
            return
        try:
            if read_answer(answer)["seq"] == sequence == self._stored + 1:
                self._note_stored()
            else:
                self._in_doubt = True
        except Unavailable as error:
            self._note_failure(error)
        self._news.set()

    def _note_failure(self, error: Exception) -> None:
        """A leader with no quorum refuses a second try as out of sequence, because it counts the first."""
        is_repeat = isinstance(error, Refused) and error.description.startswith(_WRONG_SEQUENCE)
        self._problem, self._in_doubt = NO_QUORUM if is_repeat or not str(error) else str(error), True

    async def _read_back(self) -> bool:
        """A refusal or silence may hide an append that was stored, and only the stream can tell. True if it has."""
        try:
            stored = self._stored
            last = (await self._stream.bounds()).stop - 1
            if last < stored:
                raise Unavailable(f"NATS has lost messages of the stream {self._stream.name}; {LOST_STREAM}")
            found = await self._stream.read(self._stored + 1, WINDOW) if last > self._stored else []
        except Unavailable as error:
            self._note_failure(error)
            return False
        for sequence, part in found:
            if sequence <= self._stored:
                continue
            if sequence != self._stored + 1 or not self._waiting or part != self._waiting[0]:
                raise Deposed("another exchange has claimed the stream")
            self._note_stored()
        return self._stored >= last

    def _note_stored(self) -> None:
        part = self._waiting.popleft()
        self._stored += 1
        self._sent = max(self._sent, self._stored)
        self._problem, self.stored_at = "", time.monotonic()
        if part.ends_frame:
            self.committed = part.position + part.size
            self.on_commit()
