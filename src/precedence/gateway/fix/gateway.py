"""Joins FIX sessions to the venue: holds them, and gives each message to its handler."""

import time
from collections.abc import Callable
from typing import Final, NamedTuple, final

from precedence.exchange.base.codes import FIX
from precedence.exchange.config.authentication import Credentials
from precedence.exchange.face import Account, Venue
from precedence.exchange.journal.channels import Channels
from precedence.exchange.journal.history import History
from precedence.exchange.messages.commands import MAX_ID_BYTES, Command, Connected, Disconnected, Refused
from precedence.exchange.messages.order_request import OrderRequest
from precedence.gateway.fix.codec.limits import MAX_AWAITING_LOGON
from precedence.gateway.fix.codec.message import Message
from precedence.gateway.fix.codec.parser import Parser
from precedence.gateway.fix.codec.rejects import UNSUPPORTED_TYPE, BusinessReject
from precedence.gateway.fix.dictionary import msg_types, tags
from precedence.gateway.fix.session.connection import Connection, Transport
from precedence.gateway.fix.session.host import Host
from precedence.gateway.fix.session.session import Session

# A request's own id is the first of these that it has.
_ID_TAGS: Final = (
    tags.CL_ORD_ID,
    tags.QUOTE_RESP_ID,
    tags.QUOTE_ID,
    tags.QUOTE_REQ_ID,
    tags.MASS_STATUS_REQ_ID,
    tags.LIST_ID,
    tags.ALLOC_ID,
    tags.TRADE_REPORT_ID,
)
_MAX_AUDITED_TEXT: Final = 200


class SessionStatus(NamedTuple):
    participant: str
    online: bool
    peer: str
    next_in: int
    next_out: int
    owed: int


class OrderHandler:
    """Reads the busiest messages in place, with no copy."""

    def handle(self, session: Session, message: Parser) -> bool:
        """Says whether it has dealt with the message."""
        return False


@final
class Gateway(Host):
    """A flow of messages joins in through `orders`, `handlers`, the two hooks and `perishable`."""

    def __init__(
        self,
        venue: Venue,
        channels: Channels,
        comp_id: str,
        credentials: Credentials,
        history: History,
        clock: Callable[[], int] = time.time_ns,
    ) -> None:
        super().__init__(venue, channels, comp_id, credentials, history, clock)
        self.orders = OrderHandler()
        # By MsgType.
        self.handlers: dict[bytes, Callable[[Session, Message], None]] = {}
        self.on_disconnect: list[Callable[[Session], None]] = []
        self.on_tick: list[Callable[[], None]] = []
        self._sessions: dict[Account, Session] = {}

    def session(self, participant: str) -> Session:
        return self.session_of(self.venue.accounts[participant])

    def session_of(self, account: Account) -> Session:
        session = self._sessions.get(account)
        if session is None:
            session = self._sessions[account] = Session(account, self.comp_id, self.channels, self.clock)
        return session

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
        for hook in self.on_tick:
            hook()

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
        if self.orders.handle(session, message):
            return
        handler, request = self.handlers.get(message.type), message.message()
        if handler is not None:
            handler(session, request)
        elif message.type != msg_types.BUSINESS_MESSAGE_REJECT:
            # To reject a reject could go on for ever.
            text = f"this venue does not support MsgType(35) {message.type.decode()}"
            self.audit_refusal(session, request, text)
            raise BusinessReject(UNSUPPORTED_TYPE, text, _id_of(request))

    def note_invalid(self, session: Session, message: Parser, text: str) -> None:
        self.audit_refusal(session, message.message(), text)

    def audit_refusal(self, session: Session, request: Message, text: str) -> None:
        """For a request that never reaches the engine. One with no id is no order, and is left out."""
        if client_id := _id_of(request)[:MAX_ID_BYTES]:
            kind = request.type[:MAX_ID_BYTES].decode("latin-1")
            named = (
                request.get(tags.ORIG_CL_ORD_ID)[:MAX_ID_BYTES],
                (request.get(tags.SYMBOL) or request.get(tags.SECURITY_ID))[:MAX_ID_BYTES],
            )
            self.execute(Refused(session.id, FIX, client_id, kind, text[:_MAX_AUDITED_TEXT], *named))

    def announce_logon(self, session: Session, reset: bool) -> None:
        self.execute(Connected(session.id, reset))

    def announce_disconnect(self, session: Session) -> None:
        self.clock.read()
        self.execute(Disconnected(session.id))
        for hook in self.on_disconnect:
            hook(session)


def _id_of(request: Message) -> bytes:
    return next((request[tag] for tag in _ID_TAGS if request.get(tag)), b"")


def _status(session: Session) -> SessionStatus:
    peer = session.connection.peer if session.online and session.connection is not None else ""
    return SessionStatus(session.id, session.online, peer, session.expected, session.sent.next, session.owed)
