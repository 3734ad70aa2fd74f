"""One client's stream of bytes, from accept to close: turns, limits on time and output, and the way out."""

from __future__ import annotations

from collections.abc import Callable
from typing import Final, Protocol, final

import structlog
from mypy_extensions import i64

from precedence.exchange.base.timers import SECOND_NS
from precedence.gateway.fix.codec.limits import (
    CONGESTED_BYTES,
    LOGON_TIMEOUT_NS,
    MAX_PENDING_BYTES,
    STALL_TIMEOUT_NS,
    TURN_BYTES,
)
from precedence.gateway.fix.codec.rejects import Garbled, Violation
from precedence.gateway.fix.session.host import Host
from precedence.gateway.fix.session.logon import read_logon
from precedence.gateway.fix.session.state_machine import StateMachine

_log: Final = structlog.get_logger()


class Transport(Protocol):
    """What is needed of an asyncio transport."""

    def write(self, data: bytes) -> None: ...
    def get_write_buffer_size(self) -> int: ...
    def pause_reading(self) -> None: ...
    def resume_reading(self) -> None: ...
    def is_closing(self) -> bool: ...
    def close(self) -> None: ...
    def abort(self) -> None: ...


@final
class Connection:
    """`soon` runs an action after every other connection has had a turn."""

    def __init__(
        self, host: Host, transport: Transport, peer: str, soon: Callable[[Callable[[], None]], object]
    ) -> None:
        self.host = host
        self.peer = peer
        self.state_machine: StateMachine | None = None
        self.closed = False
        self.wrote_ns = self._opened_ns = self._drained_ns = host.clock.now_ns
        self.transport = transport
        self._soon = soon
        self._input = b""
        self._at: i64 = 0
        self._pauses = 0
        self._reading = True
        self._written_bytes = self._drained_bytes = 0
        self._garbled = False

    def receive(self, data: bytes) -> None:
        if not self.closed:
            self._input = self._input[self._at :] + data
            self._at = 0
            self._take_turn()

    def pause(self) -> None:
        """Input waits until `resume`."""
        self._pauses += 1

    def resume(self) -> None:
        self.host.resuming += 1
        self._soon(self._resume)

    def paused(self) -> bool:
        return self._pauses > 0

    def transmit(self, data: bytes) -> None:
        if data and not self.transport.is_closing():
            self.transport.write(data)
            self._written_bytes += len(data)
            self.wrote_ns = self.host.clock.now_ns

    def congested(self) -> bool:
        return self.transport.get_write_buffer_size() > CONGESTED_BYTES

    def on_writable(self) -> None:
        if self.state_machine is not None and (backlog := self.state_machine.session.backlog) is not None:
            backlog.proceed()

    def tick(self, now_ns: int) -> None:
        if self._is_stalled(now_ns):
            self.close("it does not read what it is sent")
            self.transport.abort()
        elif self.closed:
            return
        elif self.state_machine is not None:
            self.state_machine.tick(now_ns)
            self.on_writable()
        elif now_ns - self._opened_ns >= LOGON_TIMEOUT_NS:
            self.close(f"no logon within {LOGON_TIMEOUT_NS // SECOND_NS} s")

    def close(self, reason: str) -> None:
        """Reads no more, and hangs up once all that was made for this connection has been written."""
        self.close_within_command(reason)
        if self.state_machine is not None:
            self.state_machine.depart()

    def close_within_command(self, reason: str) -> None:
        """The venue is busy, so it hears of this at the next commit."""
        if self.closed:
            return
        self.closed = True
        self.host.awaiting_logon.pop(self, None)
        if self.state_machine is not None:
            self.state_machine.fall_silent(reason)
        elif self._input:
            # A connection that says nothing is a health check.
            _log.warning("fix logon refused", peer=self.peer, reason=reason)
        self.host.channels.when_durable(self._hang_up)

    def on_lost(self) -> None:
        self.host.connections.pop(self, None)
        self.close("the connection was closed")

    def _hang_up(self) -> None:
        if self.state_machine is not None:
            self.state_machine.depart()
            self.state_machine.session.connection = None
        if not self.transport.is_closing():
            self.transport.close()

    def _resume(self) -> None:
        self.host.resuming -= 1
        self._pauses -= 1
        self._take_turn()

    def _take_turn(self) -> None:
        self.host.clock.read()
        budget: i64 = TURN_BYTES
        while not self.closed and self._pauses == 0:
            used = self._step()
            if used == 0:
                break
            budget -= used
            if budget <= 0:
                self.pause()
                self.resume()
        reading = self._pauses == 0
        if reading != self._reading and not self.transport.is_closing():
            self._reading = reading
            (self.transport.resume_reading if reading else self.transport.pause_reading)()

    def _step(self) -> i64:
        """Deals with the next message, and returns its size: 0 if there is none yet."""
        state_machine, start = self.state_machine, self._at
        try:
            if state_machine is None:
                self._at = read_logon(self, self._input) or start
            elif state_machine.gap.open and (early := state_machine.catch_up()):
                return early
            elif state_machine.parser.read(self._input, start, state_machine.lenient):
                self._at = state_machine.parser.end
                state_machine.receive(state_machine.parser)
        except Garbled as garbled:
            self._at = garbled.resume_at
            self._note_garbled(garbled.text)
        except Violation as violation:
            if state_machine is None:
                self.close(violation.text)
            else:
                state_machine.log_out(violation.text)
                # There may be no message at this point, and so no finding the client's Logout after it.
                if self._at == start:
                    self.close(violation.text)
        return self._at - start

    def _note_garbled(self, text: str) -> None:
        if self.state_machine is None:
            self.close(text)
        elif not self._garbled:
            self._garbled = True
            _log.warning("fix garbled input ignored", participant=self.state_machine.session.id, reason=text)

    def _is_stalled(self, now_ns: int) -> bool:
        unread = self.transport.get_write_buffer_size()
        drained = self._written_bytes - unread
        if unread == 0 or drained > self._drained_bytes:
            self._drained_bytes, self._drained_ns = drained, now_ns
        backlog = None if self.state_machine is None else self.state_machine.session.backlog
        held = 0 if backlog is None else backlog.held_bytes
        return unread + held > MAX_PENDING_BYTES or now_ns - self._drained_ns >= STALL_TIMEOUT_NS
