"""What lasts from one connection of a participant to the next: its version and numbers, and its messages.

They live in journal channels, so they are committed with the request that changed them.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, final

from mypy_extensions import i64

from precedence.exchange.face import Account, Report
from precedence.exchange.journal.channels import Block, Channels
from precedence.gateway.fix.codec.dialect import Dialect
from precedence.gateway.fix.codec.framing import Envelope
from precedence.gateway.fix.codec.timestamps import Clock
from precedence.gateway.fix.dictionary.versions import VERSIONS, Version

if TYPE_CHECKING:
    from precedence.gateway.fix.session.backlog import Backlog
    from precedence.gateway.fix.session.connection import Connection


@final
class Session:
    def __init__(self, account: Account, comp_id: bytes, channels: Channels, clock: Clock) -> None:
        self.account = account
        self.id = account.name
        self.name = self.id.encode()
        self._comp_id = comp_id
        # Its mark is the index of the session's version.
        self._stored_version = channels.open(f"fix-version/{self.id}")
        version = VERSIONS[self._stored_version.mark]
        self.envelope = Envelope(comp_id, self.name, version.begin_string)
        self.dialect = Dialect(version, account.settings.fix_dialect == "standard")
        self._translates = not self.dialect.is_native
        # Its items are our messages as they go on the wire. Its mark is the MsgSeqNum that we expect next.
        self.sent = channels.open(f"fix/{self.id}")
        self.sent.mark = max(self.sent.mark, 1)
        self.sent.followers.append(self._deliver)
        # Messages that have no number yet, so that no reset can lose them. Its mark counts those since sent.
        self.mailbox = channels.open(f"fix-owed/{self.id}")
        self.online = False
        # It stays until the last message made for it is durable. No other may log on before then.
        self.connection: Connection | None = None
        # What must go out before anything new.
        self.backlog: Backlog | None = None
        # Header fields that send each answer back the way that the message in hand came.
        self.route = b""
        # The same for the Logon. They go on every message that has none of its own.
        self.home_route = b""
        # In a sandbox: how many of its next orders are to be rejected.
        self.cued_rejects: i64 = 0
        # Gives further fields for its ExecutionReports.
        self.annotate: Callable[[Report], bytes] | None = None
        self._clock = clock

    @property
    def expected(self) -> i64:
        return self.sent.mark

    @property
    def owed(self) -> int:
        return self.mailbox.next - 1 - self.mailbox.mark

    @property
    def is_new(self) -> bool:
        """Whether no message has been numbered since it was made, or last reset."""
        return self.sent.next == 1 and self.expected == 1

    def adopt(self, version: Version) -> None:
        """Takes up a Logon's version, and the dialect that the settings now give."""
        changed = version is not self.dialect.version
        if changed:
            self._stored_version.set_mark(VERSIONS.index(version))
            self.envelope = Envelope(self._comp_id, self.name, version.begin_string)
        self.dialect = Dialect(version, self.account.settings.fix_dialect == "standard")
        # What it is owed may echo fields of the version that it had.
        self._translates = changed or not self.dialect.is_native

    def expect(self, number: i64) -> None:
        self.sent.set_mark(number)

    def reset(self) -> None:
        self.sent.restart()
        self.expect(1)

    def send(self, msg_type: bytes, body: bytes) -> None:
        """Sends a message that the participant is owed, however long it is away."""
        if not self.online or self.backlog is not None:
            self.mailbox.append(msg_type + b"\x01" + self.route + body)
        self.offer(msg_type, body)

    def offer(self, msg_type: bytes, body: bytes) -> None:
        """Sends a message that is of use only now, if the participant is logged on."""
        if len(self.route):
            body = self.route + body
        if self.backlog is not None:
            self.backlog.hold(msg_type, body)
        elif self.online:
            self.sequence(msg_type, body)

    def send_via(self, route: bytes, msg_type: bytes, body: bytes) -> None:
        """By the route of an earlier message."""
        in_hand, self.route = self.route, route
        self.send(msg_type, body)
        self.route = in_hand

    def offer_via(self, route: bytes, msg_type: bytes, body: bytes) -> None:
        in_hand, self.route = self.route, route
        self.offer(msg_type, body)
        self.route = in_hand

    def sequence(self, msg_type: bytes, body: bytes) -> None:
        """Gives a message the next number, ahead of any backlog. It leaves once it is durable."""
        if self._translates:
            msg_type, body = self.dialect.translate(msg_type, body, self._clock.stamp.text)
            if not msg_type:
                return
        sent = self.sent
        self.envelope.write(sent.out, msg_type, sent.next, self._clock, body)
        sent.advance()

    def pause(self) -> Callable[[], None]:
        """From a handler: the participant's next message waits until the function that this returns is called."""
        assert self.connection is not None
        self.connection.pause()
        return self.connection.resume

    def _deliver(self, block: Block) -> None:
        if self.connection is not None and block.count:
            self.connection.transmit(block.payload)
