"""Decides on a connection's first message. A Logon that fails changes nothing."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Final, final

from precedence.exchange.base.errors import shown
from precedence.exchange.config.authentication import Verdict
from precedence.gateway.fix.codec.framing import Envelope, begin_string_of
from precedence.gateway.fix.codec.limits import MAX_LOGON_BYTES
from precedence.gateway.fix.codec.message import fields
from precedence.gateway.fix.codec.parser import Parser
from precedence.gateway.fix.codec.rejects import SessionReject, Violation
from precedence.gateway.fix.dictionary import msg_types, tags
from precedence.gateway.fix.dictionary.versions import FIX44, OUR_VERSIONS, VERSIONS
from precedence.gateway.fix.session.header import check_header, check_logon, reverse_route, too_low
from precedence.gateway.fix.session.session import Session
from precedence.gateway.fix.session.state_machine import StateMachine

if TYPE_CHECKING:
    from precedence.gateway.fix.session.connection import Connection

_REFUSALS: Final = {
    "refused": "unknown SenderCompID(49) or wrong Password(554)",
    "throttled": "too many failed logons; try again in a minute",
}
_VERSIONS: Final = {version.begin_string: version for version in VERSIONS}
_LOGON_SENDER: Final = re.compile(rb"\x0135=A(?:\x01[^\x01]*)*?\x0149=([^\x01]+)\x01")


def read_logon(connection: Connection, data: bytes) -> int:
    """Acts on the Logon with which `data` starts, and returns its size: 0 if it is not all there."""
    begin_string = begin_string_of(data)
    parser = connection.host.parser(_VERSIONS.get(begin_string, FIX44))
    try:
        whole = parser.read(data, 0, False)
    except Violation:
        if begin_string in _VERSIONS:
            raise
        sender = _LOGON_SENDER.search(data, 0, MAX_LOGON_BYTES)
        text = f"BeginString(8) {begin_string.decode()} is not supported: {OUR_VERSIONS}"
        _refuse(connection, begin_string, b"" if sender is None else sender[1], b"", text, 1)
        return 0
    size = int(parser.end) if whole else len(data)
    if size > MAX_LOGON_BYTES:
        raise Violation(f"a Logon is at most {MAX_LOGON_BYTES} bytes")
    if not whole:
        return 0
    Logon(connection, parser).begin()
    return size


def _refuse(connection: Connection, begin_string: bytes, sender: bytes, route: bytes, text: str, number: int) -> None:
    """The Logout that explains it is no part of the session, and uses up no number."""
    host = connection.host
    if sender and not connection.closed:
        logout = Envelope(host.comp_id, sender, begin_string).wrap(
            msg_types.LOGOUT, number, host.clock, route + fields((tags.TEXT, text))
        )
        # The text may give sequence numbers that are not durable yet.
        host.channels.when_durable(lambda: connection.transmit(logout))
    connection.close(f"{shown(sender)}: {text}")


@final
class Logon:
    def __init__(self, connection: Connection, parser: Parser) -> None:
        if parser.type != msg_types.LOGON:
            raise Violation("the first message must be a Logon")
        self._connection = connection
        self._host = connection.host
        self._parser = parser
        self._sender = parser.get(tags.SENDER_COMP_ID)
        self._id = self._sender.decode("latin-1")
        account = self._host.venue.accounts.get(self._id)
        if account is not None and account.settings.allow_unknown_tags:
            parser.read(parser.data, parser.start, True)
        self._message = parser.message()
        self._route = reverse_route(parser)

    def begin(self) -> None:
        try:
            if self._parser.fault is not None:
                raise self._parser.fault
            check_header(self._parser, self._sender, self._host.comp_id, self._host.clock)
            check_logon(self._message, self._parser.version)
        except SessionReject as fault:
            self._refuse(fault.text)
            return
        self._connection.pause()
        # FIX 4.2 has no Password(554), so its clients use RawData(96).
        password, raw_data = [self._message.values.pop(tag, b"") for tag in (tags.PASSWORD, tags.RAW_DATA)]
        password = password or raw_data
        self._host.credentials.check("participant", self._id, password, self._connection.peer, self._on_verdict)

    def _on_verdict(self, verdict: Verdict) -> None:
        if verdict == "accepted" and self._id in self._host.venue.accounts:
            self._admit()
            return
        text = _REFUSALS.get(verdict, _REFUSALS["refused"])
        if self._message.get(tags.RESET_SEQ_NUM_FLAG) == b"Y":
            self._refuse(text)
        else:
            # QuickFIX would count a Logout, and skip a report once it has the right password. A reset undoes the count.
            self._connection.close(f"{shown(self._sender)}: {text}")

    def _admit(self) -> None:
        if self._connection.closed:
            return
        self._host.clock.read()
        session = self._host.session(self._id)
        if session.online:
            # A client that retries meets this in the ordinary way. QuickFIX would count a Logout, and so skip a report.
            self._connection.close(f"{shown(self._sender)}: this session is logged on already")
        elif session.connection is not None:
            session.connection.close("a new connection logged on")
            self._host.channels.when_durable(self._admit)
        else:
            self._open(session)

    def _open(self, session: Session) -> None:
        message = self._message
        reset = message.get(tags.RESET_SEQ_NUM_FLAG) == b"Y" or session.account.settings.reset_on_logon
        expected, upcoming = (1, 1) if reset else (int(session.expected), int(session.sent.next))
        version = session.dialect.version
        if self._parser.version is not version and not (reset or session.is_new):
            self._refuse(f"this session speaks {version.name}; to change, log on with ResetSeqNumFlag(141)=Y", upcoming)
        elif int(message[tags.MSG_SEQ_NUM]) < expected:
            self._refuse(too_low(int(message[tags.MSG_SEQ_NUM]), expected), upcoming)
        elif (
            tags.NEXT_EXPECTED_MSG_SEQ_NUM in message
            and not 0 < int(message[tags.NEXT_EXPECTED_MSG_SEQ_NUM]) <= upcoming
        ):
            self._refuse(f"NextExpectedMsgSeqNum(789) is from 1 to {upcoming}, our next number", upcoming)
        else:
            self._host.awaiting_logon.pop(self._connection)
            session.adopt(self._parser.version)
            state_machine = self._connection.state_machine = StateMachine(session, self._connection)
            state_machine.open(message, self._route, reset)
            self._connection.resume()

    def _refuse(self, text: str, number: int = 1) -> None:
        _refuse(self._connection, self._parser.version.begin_string, self._sender, self._route, text, number)
