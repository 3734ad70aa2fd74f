"""What sessions and connections need of the gateway that holds them."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Final

from precedence.exchange.config.authentication import Credentials
from precedence.exchange.face import Venue
from precedence.exchange.journal.channels import Channels
from precedence.exchange.journal.history import History
from precedence.gateway.fix.codec.parser import Parser
from precedence.gateway.fix.codec.timestamps import Clock
from precedence.gateway.fix.dictionary import msg_types
from precedence.gateway.fix.dictionary.versions import Version

if TYPE_CHECKING:
    from precedence.gateway.fix.session.connection import Connection
    from precedence.gateway.fix.session.session import Session

# A Reject(3) is the answer to a request, so it alone of the session's own messages is resent.
_SESSION_TYPES: Final = (
    msg_types.HEARTBEAT,
    msg_types.TEST_REQUEST,
    msg_types.RESEND_REQUEST,
    msg_types.SEQUENCE_RESET,
    msg_types.LOGOUT,
    msg_types.LOGON,
)


class Host:
    def __init__(
        self,
        venue: Venue,
        channels: Channels,
        comp_id: str,
        credentials: Credentials,
        history: History,
        clock: Callable[[], int],
    ) -> None:
        self.venue = venue
        self.channels = channels
        self.history = history
        self.credentials = credentials
        self.comp_id = comp_id.encode()
        self.clock = Clock(clock)
        # Oldest first.
        self.connections: dict[Connection, None] = {}
        self.awaiting_logon: dict[Connection, None] = {}
        # How many connections will go on with their input at the loop's next turn.
        self.resuming = 0
        # The types that a resend gap-fills.
        self.perishable: set[bytes] = set(_SESSION_TYPES)
        self._parsers: dict[Version, Parser] = {}

    def parser(self, version: Version) -> Parser:
        if version not in self._parsers:
            self._parsers[version] = Parser(version)
        return self._parsers[version]

    def session(self, participant: str) -> Session:
        raise NotImplementedError

    def dispatch(self, session: Session, message: Parser) -> None:
        """Acts on a valid application message."""
        raise NotImplementedError

    def note_invalid(self, session: Session, message: Parser, text: str) -> None:
        """An application message has had a Reject(3)."""
        raise NotImplementedError

    def announce_logon(self, session: Session, reset: bool) -> None:
        raise NotImplementedError

    def announce_disconnect(self, session: Session) -> None:
        raise NotImplementedError
