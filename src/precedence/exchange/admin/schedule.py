"""Wall-clock times in a time zone, as instants."""

import datetime
from collections.abc import Iterator
from itertools import count
from zoneinfo import ZoneInfo

from precedence.exchange.base.timers import SECOND_NS
from precedence.exchange.messages.settings import WEEKDAYS, Instrument, Phase, Policy


def local_date(time_ns: int, time_zone: str) -> datetime.date:
    return datetime.datetime.fromtimestamp(time_ns // SECOND_NS, ZoneInfo(time_zone)).date()


def _instant_ns(date: datetime.date, time_of_day: str, time_zone: str) -> int:
    moment = datetime.datetime.combine(date, datetime.time.fromisoformat(time_of_day), ZoneInfo(time_zone))
    return int(moment.timestamp()) * SECOND_NS


def _dates(time_ns: int, time_zone: str, step: int) -> Iterator[datetime.date]:
    today = local_date(time_ns, time_zone)
    return (today + datetime.timedelta(days) for days in count(0, step))


def next_time(time_of_day: str, time_zone: str, after_ns: int) -> int:
    instants = (_instant_ns(date, time_of_day, time_zone) for date in _dates(after_ns, time_zone, 1))
    return next(instant for instant in instants if instant > after_ns)


def _changes_on(instrument: Instrument, date: datetime.date) -> list[tuple[int, Phase]]:
    if WEEKDAYS[date.weekday()] not in instrument.trading_days or date in instrument.holidays:
        return [(_instant_ns(date, "00:00", instrument.time_zone), "closed")]
    # When daylight saving skips a scheduled time, it happens an hour later, but never after the next change.
    instants = [_instant_ns(date, change.at, instrument.time_zone) for change in instrument.schedule]
    return [(min(instants[index:]), change.phase) for index, change in enumerate(instrument.schedule)]


def phase_at(instrument: Instrument, time_ns: int) -> Phase:
    days = _dates(time_ns, instrument.time_zone, -1)
    return next(phase for date in days for at, phase in reversed(_changes_on(instrument, date)) if at <= time_ns)


def next_change_ns(instrument: Instrument, after_ns: int) -> int:
    days = _dates(after_ns, instrument.time_zone, 1)
    return next(at for date in days for at, _ in _changes_on(instrument, date) if at > after_ns)


def open_date(policy: Policy, closed_date: datetime.date | None, now_ns: int) -> datetime.date:
    """The date under which the open day will close, unless an operator gives another."""
    zone = policy.time_zone
    date = local_date(next_time(policy.end_of_day, zone, now_ns) if policy.end_of_day else now_ns, zone)
    return date if closed_date is None else max(date, closed_date + datetime.timedelta(1))
