"""The session's rules for one message, whatever came before it."""

from typing import Final

from mypy_extensions import i64

from precedence.gateway.fix.codec.limits import MAX_CLOCK_SKEW_SECONDS, MAX_HEARTBEAT_SECONDS, SECOND_NS
from precedence.gateway.fix.codec.message import Message
from precedence.gateway.fix.codec.parser import Parser
from precedence.gateway.fix.codec.rejects import BAD_COMP_ID, BAD_SENDING_TIME, BAD_VALUE, SessionReject, missing
from precedence.gateway.fix.codec.timestamps import Clock, parse_timestamp

# OnBehalfOf and DeliverTo, with their SubID and LocationID; then the SubID and LocationID of Sender and Target.
_ROUTING_PAIRS: Final = ((115, 128), (116, 129), (144, 145), (50, 57), (142, 143))


def check_header(message: Parser, sender: bytes, target: bytes, clock: Clock) -> None:
    """What fails here ends the session."""
    if not message.equals(49, sender):
        raise SessionReject(BAD_COMP_ID, 49, f"must be {sender.decode()}")
    if not message.equals(56, target):
        raise SessionReject(BAD_COMP_ID, 56, f"must be {target.decode()}")
    skew = message.sent_at_seconds - i64(clock.now_ns) // SECOND_NS
    if not -MAX_CLOCK_SKEW_SECONDS < skew < MAX_CLOCK_SKEW_SECONDS:
        now = clock.stamp.text.decode()
        raise SessionReject(BAD_SENDING_TIME, 52, f"must be within {MAX_CLOCK_SKEW_SECONDS} s of our time, {now} UTC")
    if message.flag(43) and message.has(122) and parse_timestamp(message.get(122)) > parse_timestamp(message.get(52)):
        raise SessionReject(BAD_SENDING_TIME, 122, "may not be after SendingTime(52)")


def check_possible_duplicate(message: Parser) -> None:
    # Many engines leave it out of a GapFill, which was never sent before.
    if message.flag(43) and not message.has(122) and message.type != b"4":
        raise missing(122)


def check_logon(message: Message) -> None:
    if int(message[98]) != 0:
        raise SessionReject(BAD_VALUE, 98, "must be 0; use TLS for privacy")
    if not 0 <= int(message[108]) <= MAX_HEARTBEAT_SECONDS:
        raise SessionReject(BAD_VALUE, 108, f"is from 0 to {MAX_HEARTBEAT_SECONDS} seconds")
    if message.get(141) == b"Y" and int(message[34]) != 1:
        raise SessionReject(BAD_VALUE, 34, "must be 1 with ResetSeqNumFlag(141)")


def reverse_route(message: Parser) -> bytes:
    route = b""
    for one, other in _ROUTING_PAIRS:
        for theirs, ours in ((one, other), (other, one)):
            if value := message.get(theirs):
                route += b"%d=%b\x01" % (ours, value)
    return route


def too_low(number: int, expected: int) -> str:
    return f"MsgSeqNum too low, expecting {expected} but received {number}"
