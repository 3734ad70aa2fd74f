"""FIX's words for the venue's, and the terms of an order as FIX gives them."""

import datetime
from collections.abc import Sequence
from typing import Final
from zoneinfo import ZoneInfo

from precedence.exchange.base import codes
from precedence.exchange.base.errors import Refusal, shown
from precedence.exchange.base.timers import SECOND_NS
from precedence.exchange.messages.commands import Terms
from precedence.gateway.fix.codec.message import Message
from precedence.gateway.fix.codec.timestamps import parse_timestamp
from precedence.gateway.fix.dictionary import tags
from precedence.gateway.fix.dictionary.versions import tag_name

# Each has FIX's letter at the index of the venue's code.
SIDES: Final = b"12"
ORDER_TYPES: Final = b"2134J"
TIMES_IN_FORCE: Final = b"0163427"
INTENTS: Final = b"NVA"
# FIX has no letter for "allow".
SELF_TRADE_MODES: Final = b"-NOBD"
ORDER_STATUSES: Final = b"0624C"
_PARTLY_FILLED: Final = 49

# What FIX has for a required field where there is nothing to say.
NO_SYMBOL: Final = b"[N/A]"
NO_ORDER: Final = b"NONE"
UNDISCLOSED_SIDE: Final = b"7"

# ExecInst(18)
_POST_ONLY: Final = b"6"
ALL_OR_NONE: Final = b"G"
# These ask nothing of a book, or what it does anyway: not held, work, held, OK to cross, call first, do not increase,
# do not reduce, reinstate after a failure or a halt, non-negotiable, customer display, and strict limit.
_IDLE_INSTRUCTIONS: Final = frozenset(b"1 2 5 B C E F H J N U b".split())
# Each would change what an order does, so to ignore it could trade against the client's wishes.
_UNSUPPORTED_TERMS: Final = (
    tags.CASH_ORDER_QTY,
    tags.EFFECTIVE_TIME,
    tags.MAX_SHOW,
    tags.PEG_OFFSET_VALUE,
    tags.DISCRETION_INST,
    tags.DISCRETION_OFFSET_VALUE,
    tags.ORDER_PERCENT,
    tags.TARGET_STRATEGY,
    tags.DISPLAY_METHOD,
    tags.MATCH_INCREMENT,
    tags.MAX_PRICE_LEVELS,
    tags.PEG_PRICE_TYPE,
    tags.TRIGGER_TYPE,
)
_GOOD_TILL_DATE: Final = b"6"
_MAX_LEVEL_DIGITS: Final = 9
_LAST_YEAR: Final = 2099


def order_status(status: int, has_fills: bool) -> int:
    """The letter of OrdStatus(39)."""
    return _PARTLY_FILLED if status == codes.OPEN and has_fills else ORDER_STATUSES[status]


def letter(table: bytes, code: int) -> bytes:
    return table[code : code + 1]


def code_of(table: bytes, tag: int, value: bytes) -> int:
    """The venue's code for a one-letter value; DEFAULT, which is also EITHER_SIDE, if that is absent."""
    if not value:
        return codes.DEFAULT
    code = table.find(value)
    if code < 0:
        raise unsupported(tag, value, [bytes([each]) for each in table])
    return code


def side_of(message: Message) -> int:
    """A short sale is a sale."""
    return codes.SELL if message.get(tags.SIDE) in (b"5", b"6") else code_of(SIDES, tags.SIDE, message.get(tags.SIDE))


def symbol_of(message: Message) -> bytes:
    """An instrument's SecurityID(48) is its symbol."""
    symbol = message.get(tags.SYMBOL)
    return message.get(tags.SECURITY_ID) if symbol in (b"", NO_SYMBOL) else symbol


def unsupported(tag: int, value: bytes, supported: Sequence[bytes]) -> Refusal:
    choices = b", ".join(sorted(supported)).decode()
    return Refusal("unsupported", f"{tag_name(tag)} {shown(value)} is not supported; use {choices}")


def drop_idle_terms(order: Message, order_type: int) -> None:
    """Takes out the fields that this kind of order does not use."""
    if order_type in (codes.LIMIT, codes.MARKET):
        order.values.pop(tags.STOP_PX, None)
    if order.get(tags.TIME_IN_FORCE) not in (b"", _GOOD_TILL_DATE):
        order.values.pop(tags.EXPIRE_TIME, None)
        order.values.pop(tags.EXPIRE_DATE, None)


def read_instructions(message: Message, *supported: bytes) -> list[bytes]:
    instructions = message.get(tags.EXEC_INST).split()
    for instruction in instructions:
        if instruction not in supported and instruction not in _IDLE_INSTRUCTIONS:
            raise unsupported(tags.EXEC_INST, instruction, supported)
    return instructions


def read_terms(message: Message, time_zone: str, echo: bytes) -> Terms | None:
    """Raises Refusal for what the venue has no word for. An ExpireDate(432) ends at midnight in `time_zone`."""
    for tag in _UNSUPPORTED_TERMS:
        if unless_zero(message, tag):
            raise Refusal("unsupported", f"{tag_name(tag)} is not supported; leave it out")
    instructions = read_instructions(message, _POST_ONLY, ALL_OR_NONE)
    terms = Terms(
        trigger=message.get(tags.STOP_PX),
        display=unless_zero(message, tags.MAX_FLOOR) or unless_zero(message, tags.DISPLAY_QTY),
        minimum=unless_zero(message, tags.MIN_QTY),
        expire_ns=_expiry_ns(message, time_zone),
        post_only=_POST_ONLY in instructions,
        all_or_none=ALL_OR_NONE in instructions,
        self_trade=code_of(SELF_TRADE_MODES, tags.SELF_TRADE_PREVENTION, message.get(tags.SELF_TRADE_PREVENTION)),
        intent=code_of(INTENTS, tags.PRIORITY_INTENT, message.get(tags.PRIORITY_INTENT)),
        improvement=_improvement(message.get(tags.IMPROVEMENT_LEVEL)),
        max_level=_max_level(message.get(tags.MAX_IMPROVEMENT_LEVEL)),
        swap_bid=message.get(tags.SWAP_BID),
        swap_ask=message.get(tags.SWAP_ASK),
        label=message.get(tags.ACCOUNT),
        echo=echo,
    )
    return None if terms == _NO_TERMS else terms


def unless_zero(message: Message, tag: int) -> bytes:
    """Many clients send 0 for a number that they do not use."""
    value = message.get(tag)
    return value if value.strip(b"-0.") else b""


_NO_TERMS: Final = Terms()


def read_time_ns(message: Message, tag: int) -> int:
    """A timestamp that the venue can store, or 0 if the field is absent."""
    if tag not in message:
        return 0
    _check_year(message, tag)
    return parse_timestamp(message[tag])


def _check_year(message: Message, tag: int) -> None:
    if not 1970 < int(message[tag][:4]) <= _LAST_YEAR:
        raise Refusal("invalid", f"{tag_name(tag)} must be after 1970 and before {_LAST_YEAR + 1}")


def _expiry_ns(message: Message, time_zone: str) -> int:
    if tags.EXPIRE_TIME in message or tags.EXPIRE_DATE not in message:
        return read_time_ns(message, tags.EXPIRE_TIME)
    _check_year(message, tags.EXPIRE_DATE)
    try:
        day = datetime.date.fromisoformat(message[tags.EXPIRE_DATE].decode())
    except ValueError:
        raise Refusal("invalid", f"ExpireDate(432) {shown(message[tags.EXPIRE_DATE])} is not a date") from None
    midnight = datetime.datetime.combine(day + datetime.timedelta(days=1), datetime.time(), ZoneInfo(time_zone))
    return int(midnight.timestamp()) * SECOND_NS


def _max_level(value: bytes) -> int:
    if value and (not value.isdigit() or len(value) > _MAX_LEVEL_DIGITS):
        raise Refusal("invalid", f"MaxImprovementLevel(20007) {shown(value)} is not a level")
    return int(value) if value else codes.DEFAULT


def _improvement(value: bytes) -> int:
    if not value:
        return codes.DEFAULT
    if value == b"D":
        return codes.DYNAMIC
    if not value.isdigit() or len(value) > _MAX_LEVEL_DIGITS:
        raise Refusal("invalid", f"ImprovementLevel(20002) {shown(value)} is neither a level nor D")
    return int(value)
