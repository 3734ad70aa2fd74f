"""The session's rules for one message, whatever came before it."""

from typing import Final

from mypy_extensions import i64

from precedence.exchange.base.timers import SECOND_NS
from precedence.gateway.fix.codec.limits import MAX_CLOCK_SKEW_SECONDS, MAX_HEARTBEAT_SECONDS
from precedence.gateway.fix.codec.message import Message, fields
from precedence.gateway.fix.codec.parser import Parser
from precedence.gateway.fix.codec.rejects import (
    BAD_APPL_VER,
    BAD_COMP_ID,
    BAD_SENDING_TIME,
    BAD_VALUE,
    SessionReject,
    missing,
)
from precedence.gateway.fix.codec.timestamps import Clock, parse_timestamp
from precedence.gateway.fix.dictionary import msg_types, tags
from precedence.gateway.fix.dictionary.versions import APPL_VER, FIX50SP2, OUR_VERSIONS, Version

# An answer has the first of a pair where the request had the second, and the other way about.
_ROUTING_PAIRS: Final = (
    (tags.ON_BEHALF_OF_COMP_ID, tags.DELIVER_TO_COMP_ID),
    (tags.ON_BEHALF_OF_SUB_ID, tags.DELIVER_TO_SUB_ID),
    (tags.ON_BEHALF_OF_LOCATION_ID, tags.DELIVER_TO_LOCATION_ID),
    (tags.SENDER_SUB_ID, tags.TARGET_SUB_ID),
    (tags.SENDER_LOCATION_ID, tags.TARGET_LOCATION_ID),
)
ROUTING_TAGS: Final = frozenset(tag for pair in _ROUTING_PAIRS for tag in pair)
_ROUTING_PREFIXES: Final = tuple([b"%d=" % tag for tag in ROUTING_TAGS])
# Some engines give the version's name.
_APPL_VERS: Final = (APPL_VER, b"FIX.5.0SP2")


def check_header(message: Parser, sender: bytes, target: bytes, clock: Clock) -> None:
    """What fails here ends the session."""
    if not message.equals(tags.SENDER_COMP_ID, sender):
        raise SessionReject(BAD_COMP_ID, tags.SENDER_COMP_ID, f"must be {sender.decode()}")
    if not message.equals(tags.TARGET_COMP_ID, target):
        raise SessionReject(BAD_COMP_ID, tags.TARGET_COMP_ID, f"must be {target.decode()}")
    skew = message.sent_at_seconds - i64(clock.now_ns) // SECOND_NS
    if not -MAX_CLOCK_SKEW_SECONDS < skew < MAX_CLOCK_SKEW_SECONDS:
        now = clock.stamp.text.decode()
        raise SessionReject(
            BAD_SENDING_TIME, tags.SENDING_TIME, f"must be within {MAX_CLOCK_SKEW_SECONDS} s of our time, {now} UTC"
        )
    if (
        message.flag(tags.POSS_DUP_FLAG)
        and message.has(tags.ORIG_SENDING_TIME)
        and parse_timestamp(message.get(tags.ORIG_SENDING_TIME)) > parse_timestamp(message.get(tags.SENDING_TIME))
    ):
        raise SessionReject(BAD_SENDING_TIME, tags.ORIG_SENDING_TIME, "may not be after SendingTime(52)")


def check_possible_duplicate(message: Parser) -> None:
    # Many engines leave it out of a GapFill, which was never sent before.
    if (
        message.flag(tags.POSS_DUP_FLAG)
        and not message.has(tags.ORIG_SENDING_TIME)
        and message.type != msg_types.SEQUENCE_RESET
    ):
        raise missing(tags.ORIG_SENDING_TIME)


def check_application_version(message: Parser) -> None:
    if message.has(tags.APPL_VER_ID) and message.get(tags.APPL_VER_ID) not in _APPL_VERS:
        raise SessionReject(BAD_APPL_VER, tags.APPL_VER_ID, f"is not ours: {OUR_VERSIONS}", "ApplVerID(1128)")


def check_logon(message: Message, version: Version) -> None:
    if version is FIX50SP2 and message[tags.DEFAULT_APPL_VER_ID] not in _APPL_VERS:
        raise SessionReject(
            BAD_APPL_VER, tags.DEFAULT_APPL_VER_ID, f"is not ours: {OUR_VERSIONS}", "DefaultApplVerID(1137)"
        )
    if int(message[tags.ENCRYPT_METHOD]) != 0:
        raise SessionReject(BAD_VALUE, tags.ENCRYPT_METHOD, "must be 0; use TLS for privacy")
    if not 0 <= int(message[tags.HEART_BT_INT]) <= MAX_HEARTBEAT_SECONDS:
        raise SessionReject(BAD_VALUE, tags.HEART_BT_INT, f"is from 0 to {MAX_HEARTBEAT_SECONDS} seconds")
    if message.get(tags.RESET_SEQ_NUM_FLAG) == b"Y" and int(message[tags.MSG_SEQ_NUM]) != 1:
        raise SessionReject(BAD_VALUE, tags.MSG_SEQ_NUM, "must be 1 with ResetSeqNumFlag(141)")


def reverse_route(message: Parser) -> bytes:
    route = b""
    for one, other in _ROUTING_PAIRS:
        for theirs, ours in ((one, other), (other, one)):
            if value := message.get(theirs):
                route += fields((ours, value))
    return route


def has_route(body: bytes) -> bool:
    return body.startswith(_ROUTING_PREFIXES)


def too_low(number: int, expected: int) -> str:
    """Some engines read the number that follows "expecting"."""
    return (
        f"MsgSeqNum too low, expecting {expected} but received {number}. Log on with MsgSeqNum {expected}, or start "
        "both sides again at 1 with ResetSeqNumFlag(141)=Y (in QuickFIX, ResetOnLogon=Y)"
    )
