"""The exact numbers of the settings, and the codec for every record that is not on the hot path."""

import re
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeVar

import msgspec

from precedence.exchange.base.fixed_point import MAX_DIGITS, decimals_of, scaled_text

T = TypeVar("T")

_NUMBER = re.compile(r"-?(\d{1,18}(\.\d{0,18})?|\.\d{1,18}|\d{1,18}/[1-9]\d{0,17})", re.ASCII)


def to_fraction(value: object) -> Fraction:
    """Reads "0.01", "1/256", an int or a Decimal. A float has already lost digits, so it is refused."""
    if isinstance(value, Fraction):
        return value
    if isinstance(value, Decimal) and value.is_finite() and abs(value.adjusted()) <= MAX_DIGITS:
        value = format(value, "f")
    if isinstance(value, int | str) and _NUMBER.fullmatch(text := str(value).strip()):
        return Fraction(text)
    raise ValueError(f'Expected a number such as "0.01" or "1/256", of at most {MAX_DIGITS} digits, got {value!r}')


def to_text(number: Fraction) -> str:
    """A decimal if there is an exact one, otherwise a fraction."""
    decimals = decimals_of(number)
    return str(number) if decimals < 0 else scaled_text(int(number * 10**decimals), decimals)


def enc_hook(value: object) -> str:
    if isinstance(value, Fraction):
        return to_text(value)
    raise NotImplementedError(type(value))


def dec_hook(kind: type, value: object) -> Fraction:
    if kind is Fraction:
        return to_fraction(value)
    raise NotImplementedError(kind)


# A stored sum of price x lots, which may pass the 64 bits that MessagePack holds. `int` reads it.
Wide = int | str


def to_wide(number: int) -> Wide:
    return number if number.bit_length() < 64 else str(number)


pack = msgspec.msgpack.Encoder(enc_hook=enc_hook).encode


def unpacker(kind: Any) -> msgspec.msgpack.Decoder[Any]:
    return msgspec.msgpack.Decoder(kind, dec_hook=dec_hook)


def convert(plain: object, kind: type[T]) -> T:
    """Builds settings from parsed TOML or JSON. Raises msgspec.ValidationError."""
    return msgspec.convert(plain, kind, dec_hook=dec_hook)


def to_plain(settings: object) -> Any:
    return msgspec.to_builtins(settings, enc_hook=enc_hook)
