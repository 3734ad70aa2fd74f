"""Streams resends and owed messages from disk, a slice at a time, and keeps new messages behind them."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Final, final

import structlog
from librt.strings import BytesWriter

from precedence.exchange.journal.channels import split_records
from precedence.exchange.journal.files import JournalDamaged
from precedence.gateway.fix.codec.framing import split_messages, unwrap
from precedence.gateway.fix.codec.limits import MAX_WAITING_RESENDS, TURN_MESSAGES
from precedence.gateway.fix.codec.message import fields
from precedence.gateway.fix.codec.rejects import Violation
from precedence.gateway.fix.dictionary import msg_types, tags
from precedence.gateway.fix.session.header import has_route

if TYPE_CHECKING:
    from precedence.gateway.fix.session.connection import Connection
    from precedence.gateway.fix.session.state_machine import StateMachine

_log: Final = structlog.get_logger()


@final
class Backlog:
    """It belongs to one connection, and is dropped with it: what it still held of the mailbox is on disk."""

    def __init__(self, state_machine: StateMachine, connection: Connection) -> None:
        self.held_bytes = 0
        # Called once everything has gone out.
        self.then: Callable[[], None] | None = None
        self._state_machine = state_machine
        self._session = state_machine.session
        self._connection = connection
        self._host = connection.host
        self._resends: deque[Iterator[bool]] = deque()
        self._owed = self._send_owed(self._session.mailbox.next)
        self._held: list[tuple[bytes, bytes]] = []
        self._out = BytesWriter()
        self._commits_awaited = 0
        self._await_commit()

    def hold(self, msg_type: bytes, body: bytes) -> None:
        self._held.append((msg_type, body))
        self.held_bytes += len(body)

    def resend(self, first: int, last: int) -> None:
        if len(self._resends) >= MAX_WAITING_RESENDS:
            raise Violation(f"at most {MAX_WAITING_RESENDS} ResendRequests may wait for their answers")
        self._resends.append(self._resend(first, last))
        self._await_commit()

    def forget_resends(self) -> None:
        self._resends.clear()

    def proceed(self) -> None:
        """Sends the next slice, unless earlier output is still on its way to the disk or to the client."""
        if self._session.backlog is not self or self._commits_awaited or self._connection.congested():
            return
        self._host.clock.read()
        try:
            more = self._send_slice()
        except (JournalDamaged, OSError) as error:
            # Only this participant needs that part of the journal, so the venue goes on.
            _log.error("fix history cannot be read", participant=self._session.id, cause=str(error))
            self._state_machine.log_out("the venue cannot read your earlier messages; ask its operator")
            return
        if more:
            self._await_commit()
        else:
            self._finish()

    def _send_slice(self) -> bool:
        if not self._resends:
            return next(self._owed, False)
        if not next(self._resends[0], False):
            self._resends.popleft()
        self._connection.transmit(self._out.getvalue())
        self._out.truncate(0)
        return True

    def _await_commit(self) -> None:
        self._commits_awaited += 1
        self._host.channels.when_durable(self._on_commit)

    def _on_commit(self) -> None:
        self._commits_awaited -= 1
        self.proceed()

    def _finish(self) -> None:
        session = self._session
        session.backlog = None
        for msg_type, body in self._held:
            session.sequence(msg_type, body)
        if session.mailbox.next > 1:
            session.mailbox.restart()
            session.mailbox.set_mark(0)
        if self.then is not None:
            self.then()

    def _send_owed(self, stop: int) -> Iterator[bool]:
        """Numbers the mailbox's messages before `stop`. The later ones are among those held."""
        mailbox = self._session.mailbox
        for item in self._read(mailbox.name, mailbox.mark + 1, stop - 1, split_records):
            if item is None:
                yield True
                continue
            msg_type, _, body = item[1].partition(b"\x01")
            self._session.sequence(msg_type, body if has_route(body) else self._session.home_route + body)
            mailbox.set_mark(item[0])

    def _resend(self, first: int, last: int) -> Iterator[bool]:
        covered = first
        for item in self._read(self._session.sent.name, first, last, split_messages):
            if item is None:
                yield True
                continue
            number = item[0]
            msg_type, sent_at, body = unwrap(item[1])
            if msg_type not in self._host.perishable:
                self._fill_gap(covered, number)
                self._repeat(msg_type, number, sent_at, body)
                covered = number + 1
        self._fill_gap(covered, last + 1)

    def _fill_gap(self, first: int, stop: int) -> None:
        if first < stop:
            body = self._session.home_route + fields((tags.GAP_FILL_FLAG, b"Y"), (tags.NEW_SEQ_NO, stop))
            self._repeat(msg_types.SEQUENCE_RESET, first, self._host.clock.stamp.text, body)

    def _repeat(self, msg_type: bytes, number: int, sent_at: bytes, body: bytes) -> None:
        clock = self._host.clock
        # The clock may have been set back since, and a peer logs out if OrigSendingTime is the later.
        flags = fields((tags.POSS_DUP_FLAG, b"Y"), (tags.ORIG_SENDING_TIME, min(sent_at, clock.stamp.text)))
        self._session.envelope.write(self._out, msg_type, number, clock, flags + body)

    def _read(
        self, channel: str, first: int, last: int, split: Callable[[bytes], Iterable[bytes]]
    ) -> Iterator[tuple[int, bytes] | None]:
        """Items `first` to `last` with their numbers, and None wherever a turn should end."""
        if first > last:
            return
        for block in self._host.history.read(channel, first):
            if block is None:
                yield None
                continue
            for number, item in enumerate(split(block.payload), block.first):
                if first <= number <= last:
                    yield number, item
                if number >= last:
                    return
                if number % TURN_MESSAGES == 0:
                    yield None
