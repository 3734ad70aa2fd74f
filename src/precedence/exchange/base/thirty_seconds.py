"""Treasury prices as people read and type them: points, 32nds, and eighths of a 32nd, with + for a half."""

import re
from fractions import Fraction

from precedence.exchange.base.numbers import to_fraction, to_text

_PRICE = re.compile(r"(-?)(\d{1,9})-([0-2]\d|3[01])([0-7+]?)", re.ASCII)
_DECIMAL = re.compile(r"-?\d{1,18}(\.\d{0,18})?", re.ASCII)


def to_decimal(text: str) -> str:
    """Reads 100-12+ as 100.390625. Any other text comes back as it is, for the caller to judge."""
    found = _PRICE.fullmatch(text.strip())
    if found is None:
        return text
    sign, points, thirty_seconds, eighths = found.groups()
    price = int(points) + Fraction(8 * int(thirty_seconds) + (4 if eighths == "+" else int(eighths or 0)), 256)
    return sign + to_text(price)


def from_decimal(text: str) -> str:
    """Writes 100.3828125 as 100-122. A price between 256ths, such as an improved one, stays decimal.

    Text that is no decimal, as in a refused request, comes back as it is.
    """
    if not _DECIMAL.fullmatch(text):
        return text
    price = to_fraction(text) * 256
    if price.denominator != 1:
        return text
    points, rest = divmod(abs(int(price)), 256)
    return f"{'-' if price < 0 else ''}{points}-{rest // 8:02}{' 123+567'[rest % 8].strip()}"
