"""The numbers that Python programs hold, as the exact decimals that the venue takes."""

import math
from decimal import Decimal, InvalidOperation
from numbers import Integral, Real
from typing import SupportsFloat

# NumPy's numbers and Fractions are taken too. Text may be in 32nds, where the instrument's prices are.
Number = Decimal | int | float | str | SupportsFloat

# A float this close to a short decimal is that decimal, with the noise of a little arithmetic.
_NOISE = 1e-13


def to_decimal(value: object, name: str) -> Decimal:
    """Raises ValueError, which names the field. Nothing is rounded to a tick: the venue refuses what is off it."""
    try:
        number = _convert(value)
    except InvalidOperation:
        number = None
    if number is None or not number.is_finite():
        raise ValueError(f"`{name}` should be a number, not {value!r}")
    return number


def _convert(value: object) -> Decimal | None:
    if isinstance(value, Decimal | str):
        return Decimal(value)
    if isinstance(value, bool) or not isinstance(value, Real):
        return None
    if isinstance(value, Integral):
        return Decimal(int(value))
    # Widened, NumPy's float32 would show digits that it never had. Its text has only its own.
    number = float(str(value)) if hasattr(value, "dtype") else float(value)
    short = f"{number:.12g}"
    return Decimal(short if math.isclose(float(short), number, rel_tol=_NOISE) else f"{number:.15g}")
