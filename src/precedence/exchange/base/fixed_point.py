"""Exact conversion between the decimal text that people use and the integers that the engine counts in."""

from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Final, final

from librt.strings import BytesWriter, read_u16_le, write_u16_le
from mypy_extensions import i64, u8, u64

from precedence.exchange.base.errors import Refusal, shown

MAX_DIGITS: Final = 18
_TOO_BIG: Final = 1_000_000_000_000_000_000
_AVERAGE_EXTRA_DECIMALS: Final = 6
_DECIMALS_KEPT: Final = 4096
_ZERO: Final = 48
_NINE: Final = 57
_POINT: Final = 46
_MINUS: Final = 45
_PAIRS: Final = b"".join(b"%02d" % pair for pair in range(100))


def decimals_of(number: Fraction) -> int:
    """How many decimal places write the number exactly; -1 if it takes more than MAX_DIGITS."""
    for decimals in range(MAX_DIGITS + 1):
        if 10**decimals % number.denominator == 0:
            return decimals
    return -1


def write_digits(out: BytesWriter, number: i64) -> None:
    """Writes a number that is not negative."""
    if number < 10:
        out.append(u8(_ZERO + number))
    else:
        _write_pairs(out, u64(number))


def _write_pairs(out: BytesWriter, number: u64) -> None:
    if number >= 1000:
        _write_pairs(out, number // 100)
    elif number >= 100:
        out.append(u8(_ZERO + number // 100))
    write_u16_le(out, read_u16_le(_PAIRS, i64(number % 100 * 2)))


def scaled_text(scaled: int, decimals: int) -> str:
    """`scaled` / 10**decimals, of any size, with no exponent and no trailing zeros."""
    digits = str(abs(scaled)).rjust(decimals + 1, "0")
    point = len(digits) - decimals
    fraction = digits[point:].rstrip("0")
    return ("-" if scaled < 0 else "") + digits[:point] + ("." + fraction if fraction else "")


@final
class Grid:
    """Counts in `increment / parts`. What participants type must be whole increments."""

    def __init__(self, name: str, increment: Fraction, parts: int) -> None:
        unit = increment / parts
        self.name = name
        self.step = parts
        self.decimals: i64 = decimals_of(unit)
        self._one: i64 = 10 ** int(self.decimals)
        self._unit: i64 = int(unit * int(self._one))
        self._max = (_TOO_BIG - 1) // int(self._unit)
        self._known: dict[int, Decimal] = {}

    def parse(self, text: bytes, field: str) -> int:
        """The count that `text` stands for. Nothing is rounded: a value off the grid is refused."""
        size: i64 = len(text)
        negative = size > 0 and text[0] == _MINUS
        at: i64 = 1 if negative else 0
        scaled: i64 = 0
        owed: i64 = self.decimals
        has_point = has_digit = False
        while at < size:
            byte: i64 = text[at]
            at += 1
            if byte == _POINT and not has_point:
                has_point = True
                continue
            if byte < _ZERO or byte > _NINE:
                raise Refusal("invalid", f"{field} {shown(text)} is not a number")
            has_digit = True
            if has_point:
                if owed == 0:
                    if byte != _ZERO:
                        raise self._off_grid(text, field)
                    continue
                owed -= 1
            scaled = self._shifted(scaled, text, field) + (byte - _ZERO)
        if not has_digit:
            raise Refusal("invalid", f"{field} {shown(text)} is not a number" if text else f"{field} is missing")
        while owed > 0:
            scaled = self._shifted(scaled, text, field)
            owed -= 1
        if self._unit != 1:
            if scaled % self._unit:
                raise self._off_grid(text, field)
            scaled //= self._unit
        count = int(-scaled if negative else scaled)
        if self.step != 1 and count % self.step:
            raise self._off_grid(text, field)
        return count

    def clamp(self, count: int) -> int:
        """Keeps a price that the venue has worked out within what a participant could type."""
        at_most = self._max - self._max % self.step
        return max(-at_most, min(count, at_most))

    def write(self, out: BytesWriter, count: int) -> None:
        """Appends the decimal text of `count`."""
        if count < 0 or count > self._max:
            out.write(self.text(count).encode())
            return
        scaled = i64(count) * self._unit
        if self._one == 1:
            write_digits(out, scaled)
            return
        write_digits(out, scaled // self._one)
        fraction = scaled % self._one
        if fraction:
            out.append(_POINT)
            place = self._one
            while fraction:
                place //= 10
                out.append(u8(_ZERO + fraction // place))
                fraction %= place

    def text(self, count: int) -> str:
        if count < 0 or count > self._max:
            return scaled_text(count * int(self._unit), self.decimals)
        out = BytesWriter()
        self.write(out, count)
        return out.getvalue().decode()

    def decimal(self, count: int) -> Decimal:
        known = self._known.get(count)
        if known is None:
            if len(self._known) >= _DECIMALS_KEPT:
                self._known.clear()
            known = self._known[count] = Decimal(self.text(count))
        return known

    def write_average(self, out: BytesWriter, total: int, weight: int) -> None:
        if weight == 0:
            out.append(_ZERO)
        elif total % weight == 0:
            self.write(out, total // weight)
        else:
            out.write(self.average(total, weight).encode())

    def average(self, total: int, weight: int) -> str:
        """`total / weight` counts, for display: the only figure that the venue ever rounds."""
        if weight == 0:
            return "0"
        doubled = 2 * total * int(self._unit) * 10**_AVERAGE_EXTRA_DECIMALS
        return scaled_text((doubled + weight) // (2 * weight), self.decimals + _AVERAGE_EXTRA_DECIMALS)

    def unit(self) -> Fraction:
        return Fraction(int(self._unit), int(self._one))

    def _shifted(self, scaled: i64, text: bytes, field: str) -> i64:
        if scaled >= _TOO_BIG // 10:
            raise Refusal("invalid", f"{field} {shown(text)} needs more than {MAX_DIGITS} digits")
        return scaled * 10

    def _off_grid(self, text: bytes, field: str) -> Refusal:
        return Refusal("invalid", f"{field} {shown(text)} is not a multiple of the {self.name} {self.text(self.step)}")


# Markets that share their grids find them in the cache.
shared_grid: Final[Callable[[str, Fraction, int], Grid]] = lru_cache(maxsize=256)(Grid)
# Swap bids and asks are money per unit.
MONEY: Final = Grid("smallest amount", Fraction(1, 10**8), 1)
