"""A mean over seeds, with Student's 95% confidence interval."""

import math
import statistics
from collections.abc import Sequence
from functools import cache
from typing import Final, NamedTuple

CONFIDENCE: Final = 0.95


class Estimate(NamedTuple):
    mean: float
    # Half the interval's width. One run gives none.
    margin: float | None
    runs: int

    @property
    def low(self) -> float:
        return self.mean - (self.margin or 0)

    @property
    def high(self) -> float:
        return self.mean + (self.margin or 0)

    @property
    def excludes_zero(self) -> bool:
        return self.margin is not None and abs(self.mean) > self.margin


def estimate(values: Sequence[float]) -> Estimate | None:
    runs = len(values)
    if runs < 2:
        return Estimate(values[0], None, 1) if values else None
    return Estimate(statistics.fmean(values), critical_t(runs - 1) * statistics.stdev(values) / math.sqrt(runs), runs)


@cache
def critical_t(degrees: int) -> float:
    """Found by bisection, which spares the lab a dependency on SciPy."""
    low, high = 0.0, math.pi / 2
    for _ in range(50):
        angle = (low + high) / 2
        low, high = (angle, high) if _central_probability(angle, degrees) < CONFIDENCE else (low, angle)
    return math.sqrt(degrees) * math.tan(low)


def _central_probability(angle: float, degrees: int) -> float:
    """That |t| is below √degrees x tan(angle). For whole degrees of freedom it is a finite series."""
    is_odd = degrees % 2
    term, series = math.cos(angle) if is_odd else 1.0, 0.0
    for power in range(is_odd, degrees - 1, 2):
        series += term
        term *= math.cos(angle) ** 2 * (power + 1) / (power + 2)
    return (angle + math.sin(angle) * series) * 2 / math.pi if is_odd else math.sin(angle) * series
