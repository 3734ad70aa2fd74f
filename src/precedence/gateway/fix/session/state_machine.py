"""The session protocol between a Logon and a Logout. Its state belongs to the connection, and ends with it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final, final

import structlog
from mypy_extensions import i64

from precedence.gateway.fix.codec.limits import LOGOUT_TIMEOUT_NS
from precedence.gateway.fix.codec.message import Message, fields
from precedence.gateway.fix.codec.parser import Parser
from precedence.gateway.fix.codec.rejects import BAD_VALUE, BusinessReject, SessionReject, Violation
from precedence.gateway.fix.dictionary import msg_types, tags
from precedence.gateway.fix.session.backlog import Backlog
from precedence.gateway.fix.session.gap import Gap
from precedence.gateway.fix.session.header import (
    check_application_version,
    check_header,
    check_logon,
    check_possible_duplicate,
    reverse_route,
    too_low,
)
from precedence.gateway.fix.session.heartbeat import HeartbeatTimer
from precedence.gateway.fix.session.session import Session

if TYPE_CHECKING:
    from precedence.gateway.fix.session.connection import Connection

_log: Final = structlog.get_logger()


@final
class StateMachine:
    def __init__(self, session: Session, connection: Connection) -> None:
        self.session = session
        self.lenient = session.account.settings.allow_unknown_tags
        self.parser = connection.host.parser(session.dialect.version)
        self.gap = Gap(session)
        self._connection = connection
        self._host = connection.host
        self._clock = connection.host.clock
        self._heartbeat = HeartbeatTimer(session, 0, self._clock.now_ns)
        # Once a Logout has been sent, it only waits for the client's.
        self._silent_since_ns = 0
        self._departed = False

    def open(self, logon: Message, route: bytes, reset: bool) -> None:
        session = self.session
        session.connection, session.online = self._connection, True
        session.route = session.home_route = route
        self._answer_logon(logon, reset)
        if session.owed:
            self._backlog()
        _log.info("fix logon", participant=session.id, peer=self._connection.peer, reset=reset, owed=session.owed)
        self._host.announce_logon(session, reset)

    def receive(self, message: Parser) -> None:
        session, number = self.session, message.number(tags.MSG_SEQ_NUM)
        self._heartbeat.heard = True
        if self._silent_since_ns:
            self._await_logout(message, number)
            return
        if number < 0:
            raise Violation("MsgSeqNum(34) is missing, or is not a number")
        if not message.plain:
            session.route = reverse_route(message) or session.home_route
        try:
            if message.fault is None and not self._is_from_peer(message, number):
                return
            if message.fault is None and _is_admin(message) and self._act_out_of_turn(message, number):
                return
            if number == session.expected:
                self._process(message, number)
            elif number > session.expected:
                self.gap.hold(
                    number, b"" if message.type == msg_types.LOGON else message.data[message.start : message.end]
                )
            elif message.flag(tags.POSS_DUP_FLAG):
                check_possible_duplicate(message)
            else:
                self.log_out(too_low(number, session.expected))
                self._connection.close("MsgSeqNum too low")
        except SessionReject as fault:
            self._reject(message, number, fault)
        finally:
            session.route = session.home_route

    def catch_up(self) -> i64:
        """Deals with the early message whose turn has come, and returns its size: 0 if there is none."""
        early = None if self._silent_since_ns else self.gap.take()
        if early is None:
            return 0
        session, message = self.session, self.parser
        if early:
            message.read(early, 0, self.lenient)
            session.route = reverse_route(message) or session.home_route
            self._process(message, session.expected)
            session.route = session.home_route
        else:
            session.expect(session.expected + 1)
        return len(early) + 1

    def tick(self, now_ns: int) -> None:
        if self._silent_since_ns:
            if now_ns - self._silent_since_ns >= LOGOUT_TIMEOUT_NS:
                self._connection.close("no answer to our Logout")
            return
        self._heartbeat.heard |= self._connection.paused()
        if self._heartbeat.tick(now_ns, self._connection.wrote_ns):
            self.gap.tick(now_ns)
        else:
            self.log_out("no answer to a TestRequest")
            self._connection.close("no answer to a TestRequest")

    def log_out(self, text: str) -> None:
        self.say_goodbye(text)
        self.depart()

    def say_goodbye(self, text: str) -> None:
        if not self._silent_since_ns:
            self.session.sequence(msg_types.LOGOUT, self.session.home_route + fields((tags.TEXT, text)))
            self.fall_silent(text or "it logged out")

    def fall_silent(self, reason: str) -> None:
        """From here on, what the participant is owed waits for its next logon."""
        if not self._silent_since_ns:
            self._silent_since_ns = self._clock.now_ns
            self.session.online, self.session.backlog = False, None
            self.session.route = self.session.home_route = b""
            _log.info("fix logout", participant=self.session.id, reason=reason)

    def depart(self) -> None:
        if not self._departed:
            self._departed = True
            self._host.announce_disconnect(self.session)

    def _is_from_peer(self, message: Parser, number: i64) -> bool:
        try:
            check_header(message, self.session.name, self._host.comp_id, self._clock)
        except SessionReject as fault:
            if number == self.session.expected:
                self.session.expect(number + 1)
            self._reject(message, number, fault)
            self.log_out(fault.text)
            return False
        return True

    def _act_out_of_turn(self, message: Parser, number: i64) -> bool:
        """Deals with the messages that must get through whatever their number, and says if this is one."""
        if message.type == msg_types.SEQUENCE_RESET and not message.flag(tags.GAP_FILL_FLAG):
            self._skip_to(message.number(tags.NEW_SEQ_NO))
        elif message.type == msg_types.LOGON:
            self._log_on_again(message.message())
        elif message.type == msg_types.LOGOUT:
            self._count(number)
            self._answer_logout()
        elif message.type == msg_types.RESEND_REQUEST:
            self._count(number)
            self._resend(message.number(tags.BEGIN_SEQ_NO), message.number(tags.END_SEQ_NO))
        else:
            return False
        return True

    def _process(self, message: Parser, number: i64) -> None:
        session = self.session
        session.expect(number + 1)
        try:
            if message.fault is not None:
                raise message.fault
            if not message.plain:
                check_possible_duplicate(message)
                check_application_version(message)
            if not _is_admin(message):
                self._host.dispatch(session, message)
            elif message.type == msg_types.TEST_REQUEST:
                self._host.venue.publish()
                session.offer(msg_types.HEARTBEAT, fields((tags.TEST_REQ_ID, message.get(tags.TEST_REQ_ID))))
            elif message.type == msg_types.SEQUENCE_RESET:
                self._skip_to(message.number(tags.NEW_SEQ_NO))
            elif message.type == msg_types.REJECT:
                _log.warning("fix reject received", participant=session.id, number=message.number(tags.REF_SEQ_NUM))
        except SessionReject as fault:
            self._reject(message, number, fault)
            if not _is_admin(message):
                self._host.note_invalid(session, message, fault.text)
        except BusinessReject as fault:
            about = fields(
                (tags.REF_SEQ_NUM, int(number)),
                (tags.REF_MSG_TYPE, message.type),
                (tags.BUSINESS_REJECT_REF_ID, fault.ref_id),
            )
            session.send(
                msg_types.BUSINESS_MESSAGE_REJECT,
                about + fields((tags.BUSINESS_REJECT_REASON, fault.reason), (tags.TEXT, fault.text)),
            )

    def _count(self, number: i64) -> None:
        """Uses up the number of a message that was acted on at once."""
        if number == self.session.expected:
            self.session.expect(number + 1)
        elif number > self.session.expected:
            self.gap.hold(number, b"")

    def _reject(self, message: Parser, number: i64, fault: SessionReject) -> None:
        about = fields((tags.REF_SEQ_NUM, int(number)), (tags.REF_TAG_ID, fault.tag), (tags.REF_MSG_TYPE, message.type))
        self.session.send(
            msg_types.REJECT, about + fields((tags.SESSION_REJECT_REASON, fault.reason), (tags.TEXT, fault.text))
        )

    def _skip_to(self, number: i64) -> None:
        if number < self.session.expected:
            raise SessionReject(
                BAD_VALUE, tags.NEW_SEQ_NO, f"may not be below {self.session.expected}, the number expected next"
            )
        self.session.expect(number)

    def _resend(self, first: int, last: int) -> None:
        newest = self.session.sent.next - 1
        if not 1 <= first <= newest:
            raise SessionReject(BAD_VALUE, tags.BEGIN_SEQ_NO, f"is from 1 to {newest}, the last number sent")
        if 0 < last < first:
            raise SessionReject(BAD_VALUE, tags.END_SEQ_NO, "is 0, or BeginSeqNo(7) or more")
        self._backlog().resend(first, min(last or newest, newest))

    def _backlog(self) -> Backlog:
        if self.session.backlog is None:
            self.session.backlog = Backlog(self, self._connection)
        return self.session.backlog

    def _log_on_again(self, logon: Message) -> None:
        if logon.get(tags.RESET_SEQ_NUM_FLAG) != b"Y":
            raise Violation("a second Logon needs ResetSeqNumFlag(141)")
        check_logon(logon, self.parser.version)
        if self.session.backlog is not None:
            self.session.backlog.forget_resends()
        self.gap = Gap(self.session)
        self._answer_logon(logon, True)
        self._host.announce_logon(self.session, True)

    def _answer_logon(self, logon: Message, reset: bool) -> None:
        session = self.session
        if reset:
            session.reset()
        self._heartbeat = HeartbeatTimer(session, int(logon[tags.HEART_BT_INT]), self._clock.now_ns)
        self._count(int(logon[tags.MSG_SEQ_NUM]))
        reply = fields(
            (tags.ENCRYPT_METHOD, 0),
            (tags.HEART_BT_INT, int(logon[tags.HEART_BT_INT])),
            (tags.RESET_SEQ_NUM_FLAG, b"Y" if logon.get(tags.RESET_SEQ_NUM_FLAG) == b"Y" else None),
        )
        session.sequence(
            msg_types.LOGON,
            session.route
            + reply
            + fields(
                (
                    tags.NEXT_EXPECTED_MSG_SEQ_NUM,
                    int(session.expected) if tags.NEXT_EXPECTED_MSG_SEQ_NUM in logon else None,
                )
            ),
        )
        if tags.NEXT_EXPECTED_MSG_SEQ_NUM not in logon:
            if self.gap.open:
                self.gap.ask()
            return
        # Each side has now told the other what it lacks, and neither sends a ResendRequest.
        self.gap.expect_resend()
        if 0 < int(logon[tags.NEXT_EXPECTED_MSG_SEQ_NUM]) < session.sent.next - 1:
            self._resend(int(logon[tags.NEXT_EXPECTED_MSG_SEQ_NUM]), 0)

    def _answer_logout(self) -> None:
        backlog = self.session.backlog
        if backlog is None:
            self.log_out("")
            self._connection.close("it logged out")
        else:
            backlog.then = self._answer_logout

    def _await_logout(self, message: Parser, number: i64) -> None:
        if message.type == msg_types.LOGOUT:
            if number == self.session.expected:
                self.session.expect(number + 1)
            self._connection.close("it answered our Logout")


def _is_admin(message: Parser) -> bool:
    if len(message.type) != 1:
        return False
    letter: i64 = message.type[0]
    return ord("0") <= letter <= ord("5") or letter == ord("A")
