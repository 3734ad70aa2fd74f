"""FIX's words for the venue's, and the terms of an order as FIX gives them."""

import datetime
from typing import Final
from zoneinfo import ZoneInfo

from precedence.exchange.base import codes
from precedence.exchange.base.errors import Refusal, shown
from precedence.exchange.messages.commands import Terms
from precedence.gateway.fix.codec.limits import SECOND_NS
from precedence.gateway.fix.codec.message import Message
from precedence.gateway.fix.codec.timestamps import parse_timestamp
from precedence.gateway.fix.dictionary.layout import tag_name

# Each has FIX's letter at the index of the venue's code.
SIDES: Final = b"12"
ORDER_TYPES: Final = b"2134J"
TIMES_IN_FORCE: Final = b"01634"
INTENTS: Final = b"NVA"
# FIX has no letter for "allow".
SELF_TRADE_MODES: Final = b"-NOBD"
ORDER_STATUSES: Final = b"0624C"
_PARTLY_FILLED: Final = 49

_POST_ONLY: Final = b"6"
_ALL_OR_NONE: Final = b"G"
# Each would change what an order does, so to ignore it could trade against the client's wishes.
_UNSUPPORTED_TERMS: Final = (152, 168, 210, 211, 388, 389, 516, 847)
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
        raise unsupported(tag, value)
    return code


def unsupported(tag: int, value: bytes) -> Refusal:
    return Refusal("unsupported", f"{tag_name(tag)} {shown(value)} is not supported")


def read_terms(message: Message, time_zone: str) -> Terms | None:
    """Raises Refusal for what the venue has no word for. An ExpireDate(432) ends at midnight in `time_zone`."""
    for tag in _UNSUPPORTED_TERMS:
        if tag in message:
            raise Refusal("unsupported", f"{tag_name(tag)} is not supported")
    instructions = message.get(18).split()
    for instruction in instructions:
        if instruction != _POST_ONLY and instruction != _ALL_OR_NONE:
            raise unsupported(18, instruction)
    terms = Terms(
        trigger=message.get(99),
        display=message.get(111),
        minimum=message.get(110),
        expire_ns=_expiry_ns(message, time_zone),
        post_only=_POST_ONLY in instructions,
        all_or_none=_ALL_OR_NONE in instructions,
        self_trade=code_of(SELF_TRADE_MODES, 7928, message.get(7928)),
        intent=code_of(INTENTS, 20001, message.get(20001)),
        improvement=_improvement(message.get(20002)),
        swap_bid=message.get(20003),
        swap_ask=message.get(20004),
        label=message.get(1),
    )
    return None if terms == _NO_TERMS else terms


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
    if 126 in message or 432 not in message:
        return read_time_ns(message, 126)
    _check_year(message, 432)
    try:
        day = datetime.date.fromisoformat(message[432].decode())
    except ValueError:
        raise Refusal("invalid", f"ExpireDate(432) {shown(message[432])} is not a date") from None
    midnight = datetime.datetime.combine(day + datetime.timedelta(days=1), datetime.time(), ZoneInfo(time_zone))
    return int(midnight.timestamp()) * SECOND_NS


def _improvement(value: bytes) -> int:
    if not value:
        return codes.DEFAULT
    if value == b"D":
        return codes.DYNAMIC
    if not value.isdigit() or len(value) > _MAX_LEVEL_DIGITS:
        raise Refusal("invalid", f"ImprovementLevel(20002) {shown(value)} is neither a level nor D")
    return int(value)
