"""Makes a session misbehave on an operator's cue, so that a client can test its engine.

Only the wire is touched. Each message is numbered and journalled as ever, so a ResendRequest recovers what is lost.
"""

import re
from collections import deque
from typing import Final, Literal, assert_never

from precedence.exchange.base.errors import Refusal
from precedence.gateway.fix.codec.framing import split_messages, unwrap
from precedence.gateway.fix.codec.limits import MAX_PENDING_BYTES
from precedence.gateway.fix.codec.message import fields, prefix
from precedence.gateway.fix.codec.timestamps import Clock
from precedence.gateway.fix.dictionary import msg_types, tags
from precedence.gateway.fix.gateway import Gateway
from precedence.gateway.fix.session.connection import Connection
from precedence.gateway.fix.session.session import Session

Action = Literal["drop", "gap", "delay", "repeat", "silence", "reject"]

_NUMBER: Final = re.compile(prefix(tags.MSG_SEQ_NUM) + rb"(\d+)")
_RESENT: Final = fields((tags.POSS_DUP_FLAG, "Y"))


class Sandbox:
    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        self._lines: dict[Connection, _FaultyLine] = {}
        gateway.on_tick.append(self._tick)

    def cue(self, participant: str, action: Action, count: int, period_ns: int) -> None:
        """A cue ends with the connection, but for a reject. `count` is of messages, or of orders."""
        session = self._gateway.session_of(self._gateway.venue.registry.account(participant))
        connection, clock = session.connection, self._gateway.clock
        clock.read()
        if action == "reject":
            session.cued_rejects = count
        elif connection is None or not session.online:
            raise Refusal("closed", f"{participant} is not logged on over FIX")
        elif action == "drop":
            connection.close("the sandbox's operator dropped it")
            connection.transport.abort()
        elif action == "gap":
            self._line(session, connection).to_lose = count
        elif action == "delay":
            line = self._line(session, connection)
            line.to_delay, line.delay_ns = count, period_ns
        elif action == "repeat":
            self._line(session, connection).to_repeat = count
        elif action == "silence":
            self._line(session, connection).silent_until_ns = clock.now_ns + period_ns
        else:
            assert_never(action)

    def _line(self, session: Session, connection: Connection) -> "_FaultyLine":
        if connection not in self._lines:
            connection.transport = self._lines[connection] = _FaultyLine(session, connection, self._gateway.clock)
        return self._lines[connection]

    def _tick(self) -> None:
        for connection, line in list(self._lines.items()):
            if connection.closed:
                del self._lines[connection]
            else:
                line.tick()


class _FaultyLine:
    """Stands between a connection and its transport. Resent messages do not count towards a cue."""

    def __init__(self, session: Session, connection: Connection, clock: Clock) -> None:
        self.to_lose = self.to_delay = self.to_repeat = self.delay_ns = self.silent_until_ns = 0
        self._session = session
        self._clock = clock
        self._transport = connection.transport
        # Each message with the time at which it may leave. Later ones wait behind it.
        self._delayed: deque[tuple[int, bytes]] = deque()
        self._delayed_bytes = 0
        # The last message was lost, so the client cannot yet see the gap.
        self._gap_is_hidden = False

    def write(self, data: bytes) -> None:
        for message in split_messages(data):
            self._take(message)
        self._release(self._clock.now_ns)

    def tick(self) -> None:
        self._release(self._clock.now_ns)
        if self._gap_is_hidden and not self.to_lose and self._clock.now_ns >= self.silent_until_ns:
            self._gap_is_hidden = False
            self._session.offer(msg_types.HEARTBEAT, b"")

    def _take(self, message: bytes) -> None:
        msg_type, sent_at, body = unwrap(message)
        if self._clock.now_ns < self.silent_until_ns:
            self._gap_is_hidden = True
        elif body.startswith(_RESENT):
            self._queue(0, message)
        elif self.to_lose:
            self.to_lose, self._gap_is_hidden = self.to_lose - 1, True
        else:
            self._gap_is_hidden = False
            self._queue(self._clock.now_ns + self.delay_ns if self.to_delay else 0, message)
            self.to_delay = max(self.to_delay - 1, 0)
            if self.to_repeat:
                self.to_repeat -= 1
                number, again = (
                    int(_NUMBER.findall(message)[0]),
                    _RESENT + fields((tags.ORIG_SENDING_TIME, sent_at)) + body,
                )
                self._queue(0, self._session.envelope.wrap(msg_type, number, self._clock, again))

    def _queue(self, due_ns: int, message: bytes) -> None:
        self._delayed.append((due_ns, message))
        self._delayed_bytes += len(message)

    def _release(self, until_ns: int) -> None:
        while self._delayed and (self._delayed[0][0] <= until_ns or self._delayed_bytes > MAX_PENDING_BYTES):
            message = self._delayed.popleft()[1]
            self._delayed_bytes -= len(message)
            if not self.is_closing():
                self._transport.write(message)

    def close(self) -> None:
        self._release(max((due_ns for due_ns, _ in self._delayed), default=0))
        self._transport.close()

    def abort(self) -> None:
        self._transport.abort()

    def is_closing(self) -> bool:
        return self._transport.is_closing()

    def get_write_buffer_size(self) -> int:
        return self._transport.get_write_buffer_size()

    def pause_reading(self) -> None:
        self._transport.pause_reading()

    def resume_reading(self) -> None:
        self._transport.resume_reading()
