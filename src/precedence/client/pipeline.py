"""Trading requests on their way over the WebSocket. Those that a connection leaves unanswered go again, in order."""

import asyncio
import time
from collections import deque
from collections.abc import Awaitable, Callable
from typing import Any, NamedTuple

import msgspec

from precedence.client.errors import Refused
from precedence.gateway.api.limits import MAX_SOCKET_MESSAGE_BYTES
from precedence.gateway.api.messages.events import Answer
from precedence.gateway.api.messages.session import Replies, Request

# With several small messages in flight, the venue works on one while the client reads the answers to another.
_BATCH = 16
_FRAME = b'{"op":"batch","events_once":true,"requests":[%s]}'
_ROOM = MAX_SOCKET_MESSAGE_BYTES - len(_FRAME)
_encode = msgspec.json.Encoder().encode


class _Pending(NamedTuple):
    encoded: bytes
    answer: asyncio.Future[Answer]
    asked_at: float


class Pipeline:
    def __init__(self) -> None:
        self._last_id = 0
        # Oldest first.
        self._pending: dict[int, _Pending] = {}
        self._unsent: deque[int] = deque()
        self._has_unsent = asyncio.Event()
        # When it last connected, or had a reply.
        self._heard_at = 0.0

    def ask(self, method: str, path: str, fields: dict[str, Any]) -> asyncio.Future[Answer]:
        self._last_id += 1
        try:
            encoded = _encode(Request(self._last_id, method, path, fields))
        except UnicodeEncodeError:
            raise Refused("invalid", "the request has text that is not valid Unicode") from None
        if len(encoded) > _ROOM:
            raise Refused("limit", f"a request is at most {_ROOM} bytes")
        answer: asyncio.Future[Answer] = asyncio.get_running_loop().create_future()
        self._pending[self._last_id] = _Pending(encoded, answer, time.monotonic())
        self._unsent.append(self._last_id)
        self._has_unsent.set()
        return answer

    async def send_by(self, send: Callable[[bytes], Awaitable[None]]) -> None:
        """Runs for as long as one connection lasts."""
        self._unsent, self._heard_at = deque(self._pending), time.monotonic()
        while True:
            while self._unsent:
                if batch := self._next_batch():
                    await send(_FRAME % b",".join(batch))
            self._has_unsent.clear()
            await self._has_unsent.wait()

    def _next_batch(self) -> list[bytes]:
        batch: list[bytes] = []
        size = 0
        while self._unsent and len(batch) < _BATCH:
            pending = self._pending.get(self._unsent[0])
            if pending is None or pending.answer.done():
                # Its caller has given up.
                self._pending.pop(self._unsent.popleft(), None)
                continue
            if size + len(pending.encoded) > _ROOM:
                break
            size += len(pending.encoded) + 1
            batch.append(pending.encoded)
            self._unsent.popleft()
        return batch

    def take(self, replies: Replies) -> None:
        self._heard_at = time.monotonic()
        for reply in replies.replies:
            pending = self._pending.pop(reply.id, None)
            if pending is None or pending.answer.done():
                continue
            if reply.answer is not None:
                pending.answer.set_result(reply.answer)
            elif reply.problem is not None:
                pending.answer.set_exception(Refused(reply.problem.reason, reply.problem.text))

    def silent_seconds(self) -> float:
        """How long a request has waited with no reply to any."""
        oldest = next(iter(self._pending.values()), None)
        return 0 if oldest is None else time.monotonic() - max(oldest.asked_at, self._heard_at)

    def fail(self, error: BaseException, older_than_seconds: float = 0) -> None:
        latest = time.monotonic() - older_than_seconds
        for number in [number for number, pending in self._pending.items() if pending.asked_at <= latest]:
            if not (answer := self._pending.pop(number).answer).done():
                answer.set_exception(error)
