"""Shares by the square root of size, so that a trader gains less than under pro-rata by showing more than it wants.

allocation = [{ step = "custom", name = "square_root", options = { cap = "50" } }]
"""

from collections.abc import Mapping, Sequence
from math import isqrt

from precedence.allocation import Resting


def square_root(quantity: int, resting: Sequence[Resting], options: Mapping[str, str]) -> Sequence[int]:
    """`cap` is the most lots that count towards an order's share."""
    cap = int(options.get("cap", 10**12))
    weights = [isqrt(min(order.size, cap) * 10**12) for order in resting]
    total = sum(weights)
    return [quantity * weight // total for weight in weights]
