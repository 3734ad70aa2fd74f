"""Decides on a connection's first message. A Logon that fails changes nothing."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final, final

from precedence.exchange.base.errors import shown
from precedence.exchange.config.authentication import Verdict
from precedence.gateway.fix.codec.framing import Envelope
from precedence.gateway.fix.codec.message import fields
from precedence.gateway.fix.codec.parser import Parser
from precedence.gateway.fix.codec.rejects import SessionReject, Violation
from precedence.gateway.fix.session.header import check_header, check_logon, too_low
from precedence.gateway.fix.session.session import Session
from precedence.gateway.fix.session.state_machine import StateMachine

if TYPE_CHECKING:
    from precedence.gateway.fix.session.connection import Connection

_REFUSALS: Final = {
    "refused": "unknown SenderCompID(49) or wrong Password(554)",
    "throttled": "too many failed logons; try again in a minute",
}


@final
class Logon:
    def __init__(self, connection: Connection, parser: Parser) -> None:
        if parser.type != b"A":
            raise Violation("the first message must be a Logon")
        self._connection = connection
        self._gateway = connection.gateway
        self._parser = parser
        self._sender = parser.get(49)
        self._id = self._sender.decode("latin-1")
        account = self._gateway.venue.accounts.get(self._id)
        if account is not None and account.settings.allow_unknown_tags:
            parser.read(parser.data, parser.start, True)
        self._message = parser.message()

    def begin(self) -> None:
        try:
            if self._parser.fault is not None:
                raise self._parser.fault
            check_header(self._parser, self._sender, self._gateway.comp_id, self._gateway.clock)
            check_logon(self._message)
        except SessionReject as fault:
            self._refuse(fault.text)
            return
        self._connection.pause()
        password = self._message.values.pop(554, b"")
        self._gateway.credentials.check("participant", self._id, password, self._connection.peer, self._on_verdict)

    def _on_verdict(self, verdict: Verdict) -> None:
        if verdict == "accepted" and self._id in self._gateway.venue.accounts:
            self._admit()
            return
        text = _REFUSALS.get(verdict, _REFUSALS["refused"])
        if self._message.get(141) == b"Y":
            self._refuse(text)
        else:
            # QuickFIX would count a Logout, and skip a report once it has the right password. A reset undoes the count.
            self._connection.close(f"{shown(self._sender)}: {text}")

    def _admit(self) -> None:
        if self._connection.closed:
            return
        self._gateway.clock.read()
        session = self._gateway.session(self._id)
        if session.online:
            # A client that retries meets this in the ordinary way. QuickFIX would count a Logout, and so skip a report.
            self._connection.close(f"{shown(self._sender)}: this session is logged on already")
        elif session.connection is not None:
            session.connection.close("a new connection logged on")
            self._gateway.channels.when_durable(self._admit)
        else:
            self._open(session)

    def _open(self, session: Session) -> None:
        message = self._message
        reset = message.get(141) == b"Y" or session.account.settings.reset_on_logon
        expected, upcoming = (1, 1) if reset else (int(session.expected), int(session.sent.next))
        if int(message[34]) < expected:
            self._refuse(too_low(int(message[34]), expected), upcoming)
        elif 789 in message and not 0 < int(message[789]) <= upcoming:
            self._refuse(f"NextExpectedMsgSeqNum(789) is from 1 to {upcoming}, our next number", upcoming)
        else:
            self._gateway.awaiting_logon.pop(self._connection)
            state_machine = self._connection.state_machine = StateMachine(session, self._connection)
            state_machine.open(message, reset)
            self._connection.resume()

    def _refuse(self, text: str, number: int = 1) -> None:
        """The Logout that explains it is no part of the session, and uses up no number."""
        if self._sender and not self._connection.closed:
            envelope = Envelope(self._gateway.comp_id, self._sender)
            logout = envelope.wrap(b"5", number, self._gateway.clock, fields((58, text)))
            # The text may give sequence numbers that are not durable yet.
            self._gateway.channels.when_durable(lambda: self._connection.transmit(logout))
        self._connection.close(f"{shown(self._sender)}: {text}")
