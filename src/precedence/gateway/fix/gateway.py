"""Joins FIX sessions to the venue: messages to their handlers, and the venue's events to their sessions."""

import time
from collections.abc import Callable
from typing import Any, Final, NamedTuple, final

from precedence.exchange.base.codes import FIX
from precedence.exchange.config.authentication import Credentials
from precedence.exchange.face import Account, Listener, Report, Venue
from precedence.exchange.journal.channels import Channels
from precedence.exchange.journal.history import History
from precedence.exchange.messages.commands import Command, Connected, Disconnected
from precedence.exchange.messages.notices import AnyNotice, Rejected, SessionReset
from precedence.exchange.messages.order_request import OrderRequest
from precedence.gateway.fix.app.order_entry import OrderEntry
from precedence.gateway.fix.app.reports import ReportEncoder
from precedence.gateway.fix.codec.limits import MAX_AWAITING_LOGON
from precedence.gateway.fix.codec.message import Message
from precedence.gateway.fix.codec.parser import Parser
from precedence.gateway.fix.codec.rejects import UNSUPPORTED_TYPE, BusinessReject
from precedence.gateway.fix.codec.timestamps import Clock
from precedence.gateway.fix.session.connection import Connection, Transport
from precedence.gateway.fix.session.session import Session

# A Reject(3) is the answer to a request, so it alone of the session's own messages is resent.
_SESSION_TYPES: Final = (b"0", b"1", b"2", b"4", b"5", b"A")


class SessionStatus(NamedTuple):
    participant: str
    online: bool
    peer: str
    next_in: int
    next_out: int
    owed: int


@final
class Gateway(Listener):
    """A flow of messages joins in through `handlers`, `notices`, `rejections`, the two hooks and `perishable`."""

    def __init__(
        self,
        venue: Venue,
        channels: Channels,
        comp_id: str,
        credentials: Credentials,
        history: History,
        clock: Callable[[], int] = time.time_ns,
    ) -> None:
        self.venue = venue
        self.channels = channels
        self.history = history
        self.credentials = credentials
        self.comp_id = comp_id.encode()
        self.clock = Clock(clock)
        self.parser = Parser()
        self.encoder = ReportEncoder()
        # Oldest first.
        self.connections: dict[Connection, None] = {}
        self.awaiting_logon: dict[Connection, None] = {}

        # By MsgType.
        self.handlers: dict[bytes, Callable[[Session, Message], None]] = {}
        # By the notice's class, and for a Rejected by its request's. These are called in the middle of a command.
        self.notices: dict[type, Callable[[Session, Any], None]] = {}
        self.rejections: dict[type, Callable[[Session, Rejected], None]] = {}
        self.on_logon: list[Callable[[Session], None]] = []
        self.on_disconnect: list[Callable[[Session], None]] = []
        # The types that a resend gap-fills.
        self.perishable: set[bytes] = set(_SESSION_TYPES)

        self._sessions: dict[Account, Session] = {}
        self._orders = OrderEntry(self)
        venue.listeners.append(self)

    def session(self, participant: str) -> Session:
        return self._session_of(self.venue.accounts[participant])

    def statuses(self) -> list[SessionStatus]:
        return [_status(self.session(participant)) for participant in self.venue.accounts]

    def connect(self, transport: Transport, peer: str, soon: Callable[[Callable[[], None]], object]) -> Connection:
        self.clock.read()
        # The oldest makes way, or idle connections could keep everyone else out.
        if len(self.awaiting_logon) >= MAX_AWAITING_LOGON:
            next(iter(self.awaiting_logon)).close(f"more than {MAX_AWAITING_LOGON} connections wait to log on")
        connection = Connection(self, transport, peer, soon)
        self.connections[connection] = self.awaiting_logon[connection] = None
        return connection

    def tick(self) -> None:
        """Does whatever time has made due. Call it several times a second."""
        self.clock.read()
        for connection in list(self.connections):
            connection.tick(self.clock.now_ns)

    def log_out_all(self, text: str) -> None:
        self.clock.read()
        for connection in list(self.connections):
            if connection.state_machine is None:
                connection.close(text)
            else:
                connection.state_machine.log_out(text)

    def execute(self, command: Command | OrderRequest) -> None:
        self.venue.execute(command, self.clock.now_ns)

    def dispatch(self, session: Session, message: Parser) -> None:
        """Acts on a valid application message."""
        if self._orders.handle(session, message):
            return
        handler = self.handlers.get(message.type)
        if handler is not None:
            handler(session, message.message())
        elif message.type != b"j":
            # To reject a reject could go on for ever.
            raise BusinessReject(UNSUPPORTED_TYPE, "this venue does not support the message type")

    def announce_logon(self, session: Session) -> None:
        self.execute(Connected(session.id))
        for hook in self.on_logon:
            hook(session)

    def announce_disconnect(self, session: Session) -> None:
        self.clock.read()
        self.execute(Disconnected(session.id))
        for hook in self.on_disconnect:
            hook(session)

    def on_report(self, account: Account, report: Report, gateways: int) -> None:
        if report.time_ns != self.clock.now_ns:
            # Another gateway, or a timer, has caused it.
            self.clock.read()
        if gateways & FIX:
            session = self._session_of(account)
            body = self.encoder.encode(report)
            session.send(b"8", body if session.annotate is None else body + session.annotate(report))

    def on_notice(self, account: Account, notice: AnyNotice, gateways: int) -> None:
        self.clock.read()
        if not gateways & FIX:
            return
        session = self._session_of(account)
        if isinstance(notice, SessionReset):
            _reset(session, notice.reason)
        elif isinstance(notice, Rejected):
            if (answer := self.rejections.get(type(notice.request))) is not None:
                answer(session, notice)
        elif (handler := self.notices.get(type(notice))) is not None:
            handler(session, notice)

    def _session_of(self, account: Account) -> Session:
        session = self._sessions.get(account)
        if session is None:
            session = self._sessions[account] = Session(account, self.comp_id, self.channels, self.clock)
        return session


def _reset(session: Session, reason: str) -> None:
    connection = session.connection
    if connection is not None and connection.state_machine is not None:
        connection.state_machine.say_goodbye(f"sequence numbers start again at 1: {reason}")
        connection.close_within_command(reason)
    session.reset()


def _status(session: Session) -> SessionStatus:
    peer = session.connection.peer if session.online and session.connection is not None else ""
    return SessionStatus(session.id, session.online, peer, session.expected, session.sent.next, session.owed)
