"""Times and durations as callers give them, in the nanoseconds that the venue counts."""

import datetime
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import NamedTuple, SupportsIndex, TypeVar

from precedence.exchange.base.timers import SECOND_NS
from precedence.exchange.messages.commands import MAX_INT
from precedence.gateway.api.wire import nanoseconds_of

T = TypeVar("T")

Seconds = float | Decimal | Fraction | datetime.timedelta
# An aware datetime, or nanoseconds since 1970.
Instant = datetime.datetime | int

_MAX_SECONDS = 10**9


class Latency(NamedTuple):
    """In seconds. A request takes `inbound`, plus up to `jitter` drawn evenly. All that returns takes `outbound`."""

    inbound: Seconds = 0
    outbound: Seconds = 0
    jitter: Seconds = 0


def native(value: T) -> T | int | float:
    """One of NumPy's numbers as Python's own. Anything else stays as it is."""
    if isinstance(value, int | float | Fraction) or not isinstance(value, Real):
        return value
    if not isinstance(value, Integral):
        return float(str(value))
    # NumPy's timedelta is whole too, but has a unit of its own.
    return int(value) if isinstance(value, SupportsIndex) else value


def duration_ns(name: str, seconds: Seconds) -> int:
    seconds = seconds.total_seconds() if isinstance(seconds, datetime.timedelta) else native(seconds)
    if isinstance(seconds, bool) or not isinstance(seconds, float | int | Decimal | Fraction):
        raise TypeError(f"`{name}` is a number of seconds, not {seconds!r}")
    if not 0 <= float(seconds) <= _MAX_SECONDS:
        raise ValueError(f"`{name}` is from 0 to {_MAX_SECONDS:,} seconds, not {seconds}")
    return round(seconds * SECOND_NS)


def instant_ns(name: str, instant: Instant) -> int:
    time = native(instant)
    if isinstance(time, datetime.datetime):
        if time.utcoffset() is None:
            raise ValueError(f"`{name}` needs a time zone, such as tzinfo=datetime.UTC")
        time = nanoseconds_of(time)
    if isinstance(time, bool) or not isinstance(time, int):
        raise TypeError(f"`{name}` is a datetime, or whole nanoseconds since 1970, not {instant!r}")
    if not 0 < time < MAX_INT:
        raise ValueError(f"`{name}` is between the years 1970 and 2115")
    return time
