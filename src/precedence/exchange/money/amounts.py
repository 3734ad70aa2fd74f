"""Exact arithmetic on amounts, which are stored and sent as plain decimal text.

Clearing adds them up as Decimals. The engine counts in *scaled* integers, which need no context.
"""

import re
from collections.abc import Callable
from contextlib import AbstractContextManager
from decimal import Context, Decimal, Inexact, InvalidOperation, localcontext
from fractions import Fraction
from functools import lru_cache
from typing import Final

from precedence.exchange.base.fixed_point import scaled_text

ZERO: Final = Decimal(0)
# A quantity, a price, a multiplier and a fee in basis points, each of 18 places.
_PLACES: Final = 4 * 18 + 4
# 1, scaled.
ONE: Final[int] = 10**_PLACES
# Room for as many digits before the point, and for sums. Rounding would raise.
_EXACT: Final = Context(prec=200, traps=[Inexact, InvalidOperation])
_CACHED: Final = 1 << 15
# An amount or a price as an operator may type it.
DECIMAL: Final = re.compile(r"[+-]?(\d{1,18}(\.\d{0,18})?|\.\d{1,18})", re.ASCII)


def exactly() -> AbstractContextManager[Context]:
    """Decimal's operators round to 28 digits, except under this."""
    return localcontext(_EXACT)


def text(amount: Decimal) -> str:
    return format(amount.normalize(_EXACT), "f") if amount else "0"


def negated(amount: str) -> str:
    return text(Decimal(amount).copy_negate())


def scale(amount: Fraction) -> int:
    return int(amount * ONE)


def unscaled(amount: int) -> str:
    return scaled_text(amount, _PLACES)


def _product(one: str, other: str) -> str:
    return text(_EXACT.multiply(Decimal(one), Decimal(other)))


def _plus(one: str, other: str) -> str:
    return text(_EXACT.add(Decimal(one), Decimal(other)))


def _scaled(amount: str) -> int:
    return int(_EXACT.scaleb(Decimal(amount), _PLACES))


# The same few sizes, prices and fees come up again and again.
product: Final[Callable[[str, str], str]] = lru_cache(maxsize=_CACHED)(_product)
plus: Final[Callable[[str, str], str]] = lru_cache(maxsize=_CACHED)(_plus)
number: Final[Callable[[str], Decimal]] = lru_cache(maxsize=_CACHED)(Decimal)
scaled: Final[Callable[[str], int]] = lru_cache(maxsize=_CACHED)(_scaled)
