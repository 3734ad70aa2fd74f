"""Turns a call's arguments into JSON's values."""

from collections.abc import Mapping
from datetime import date
from numbers import Integral

from precedence.client.errors import Refused
from precedence.gateway.api.messages.numbers import to_decimal

_AS_THEY_ARE = frozenset((str, int, bool, type(None)))
# No field takes more digits, and writing out 1E+999999999 would take a gigabyte.
_MAX_DIGITS = 40


def plain_fields(fields: Mapping[str, object]) -> dict[str, object]:
    return {name: value if type(value) in _AS_THEY_ARE else plain(value, name) for name, value in fields.items()}


def plain(value: object, name: str) -> object:
    """A whole number stays one, and any other becomes text. Raises Refused, which names the field."""
    if type(value) in _AS_THEY_ARE:
        return value
    if isinstance(value, str):
        return str.__str__(value)
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Mapping):
        return plain_fields(value)
    if isinstance(value, list | tuple):
        return [plain(item, name) for item in value]
    if getattr(value, "dtype", None) == "bool" and getattr(value, "ndim", None) == 0:
        return bool(value)
    try:
        number = to_decimal(value, name)
    except ValueError as error:
        raise Refused("invalid", str(error)) from None
    if abs(number.adjusted()) > _MAX_DIGITS:
        raise Refused("invalid", f"`{name}` has more than {_MAX_DIGITS} digits")
    is_whole = isinstance(value, Integral | float) and number == number.to_integral_value()
    return int(number) if is_whole else format(number, "f")
