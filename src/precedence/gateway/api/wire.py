"""How the engine's values are written in JSON, and read from it."""

import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Any, cast, get_args

import msgspec
from msgspec.structs import asdict

from precedence.exchange.base.fixed_point import Grid
from precedence.exchange.base.numbers import to_plain
from precedence.exchange.messages.settings import Table
from precedence.gateway.api.messages.orders import Side

HEX_PREFIX = "hex:"
SIDES: tuple[Side, ...] = get_args(Side)
_HEX_ID = re.compile(rf"{HEX_PREFIX}((?:[0-9a-f]{{2}})+)")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)

encode = msgspec.json.Encoder().encode


# Text for a field that its reader takes as a Decimal: a real one would be written with an exponent, as 1E-8.
# They are casts and not functions, because an order's view calls them a dozen times.
exact = cast(Callable[[str], Decimal], str)
amount = cast(Callable[[Grid, int], Decimal], Grid.text)


def exact_or_none(text: str) -> Decimal | None:
    return exact(text) if text else None


def amount_or_none(grid: Grid, count: int | None) -> Decimal | None:
    return None if count is None else amount(grid, count)


def time_of(time_ns: int) -> datetime:
    return _EPOCH + _MICROSECOND * (time_ns // 1000)


def nanoseconds_of(time: datetime) -> int:
    return (time - _EPOCH) // _MICROSECOND * 1000


def id_text(typed: bytes) -> str:
    """FIX allows any bytes in an id. One that is not plain text is written in hex, so that it can be named again."""
    text = typed.decode(errors="surrogateescape")
    return text if text.isprintable() and not text.startswith(HEX_PREFIX) else HEX_PREFIX + typed.hex()


def id_bytes(text: str) -> bytes:
    found = _HEX_ID.fullmatch(text)
    return bytes.fromhex(found[1]) if found else text.encode()


def every_key(settings: Table) -> dict[str, Any]:
    """Defaults included."""
    plain: dict[str, Any] = to_plain(asdict(settings))
    return plain
