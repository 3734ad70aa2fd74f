"""Times and durations as callers give them, in the nanoseconds that the venue counts."""

import datetime
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from precedence.exchange.base.timers import SECOND_NS
from precedence.exchange.messages.commands import MAX_INT
from precedence.gateway.api.wire import nanoseconds_of

Seconds = float | Decimal | Fraction | datetime.timedelta
# An aware datetime, or nanoseconds since 1970.
Instant = datetime.datetime | int

_MAX_SECONDS = 10**9


class Latency(NamedTuple):
    """In seconds. A request takes `inbound`, plus up to `jitter` drawn evenly. All that returns takes `outbound`."""

    inbound: Seconds = 0
    outbound: Seconds = 0
    jitter: Seconds = 0


def duration_ns(name: str, seconds: Seconds) -> int:
    if isinstance(seconds, datetime.timedelta):
        seconds = seconds.total_seconds()
    if isinstance(seconds, bool) or not isinstance(seconds, float | int | Decimal | Fraction):
        raise TypeError(f"`{name}` is a number of seconds, not {seconds!r}")
    if not 0 <= float(seconds) <= _MAX_SECONDS:
        raise ValueError(f"`{name}` is from 0 to {_MAX_SECONDS:,} seconds, not {seconds}")
    return round(seconds * SECOND_NS)


def instant_ns(name: str, instant: Instant) -> int:
    if isinstance(instant, datetime.datetime):
        if instant.utcoffset() is None:
            raise ValueError(f"`{name}` needs a time zone, such as tzinfo=datetime.UTC")
        instant = nanoseconds_of(instant)
    if isinstance(instant, bool) or not isinstance(instant, int):
        raise TypeError(f"`{name}` is a datetime, or whole nanoseconds since 1970, not {instant!r}")
    if not 0 < instant < MAX_INT:
        raise ValueError(f"`{name}` is between the years 1970 and 2115")
    return instant
