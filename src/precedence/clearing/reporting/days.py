"""Which of a segment's facts a date stands for."""

import datetime
from bisect import bisect_left
from collections.abc import Iterable
from typing import NamedTuple, Protocol
from zoneinfo import ZoneInfo

from precedence.exchange.admin.schedule import local_date, next_time
from precedence.exchange.base.errors import Refusal
from precedence.exchange.messages.settings import Policy


def today_in(time_zone: str) -> datetime.date:
    return datetime.datetime.now(ZoneInfo(time_zone)).date()


def today_for(asked: datetime.date | None, policy: Policy, now_ns: int) -> datetime.date:
    """The date that stands for the open day: that of the next scheduled close if it is asked for, or else today's."""
    zone = policy.time_zone
    if asked and policy.end_of_day and asked == local_date(next_time(policy.end_of_day, zone, now_ns), zone):
        return asked
    return local_date(now_ns, zone)


class Span(NamedTuple):
    """The facts after `after` up to `through`, which are the numbers of two ends of day. None is "so far"."""

    after: int
    through: int | None


class _Close(NamedTuple):
    fact: int
    date: datetime.date


class DayEnds(Protocol):
    def day_ends(self) -> list[tuple[str, int, int]]:
        """The segment, number and date (as YYYYMMDD) of each fact that closed a day."""


class Days:
    def __init__(self, books: DayEnds) -> None:
        self._closes: dict[str, list[_Close]] = {}
        for segment, number, day in sorted(books.day_ends()):
            self._closes.setdefault(segment, []).append(_Close(number, datetime.date.fromisoformat(f"{day:08}")))

    def last_end(self, segment: str) -> int:
        return self._closes[segment][-1].fact if segment in self._closes else 0

    def settled_on(self, segment: str, number: int) -> datetime.date | None:
        closes = self._closes.get(segment, [])
        at = bisect_left(closes, number, key=lambda close: close.fact)
        return closes[at].date if at < len(closes) else None

    def open_date(self, segment: str, today: datetime.date) -> datetime.date:
        """The first on which the open day can close."""
        closes = self._closes.get(segment)
        return max(today, closes[-1].date + datetime.timedelta(1)) if closes else today

    def spans(self, segments: Iterable[str], date: datetime.date | None, today: datetime.date) -> dict[str, Span]:
        if date is None:
            return dict.fromkeys(segments, Span(0, None))
        open_dates = {segment: self.open_date(segment, today) for segment in segments}
        closed = {close.date for closes in self._closes.values() for close in closes}
        if date != today and date not in closed and date not in open_dates.values():
            open_date = min(open_dates.values(), default=today)
            raise Refusal("invalid", f"No day was closed on {date}, and the open day is {open_date}")
        spans = {}
        for segment, open_date in open_dates.items():
            closes = self._closes.get(segment, [])
            after = max((close.fact for close in closes if close.date < date), default=0)
            through = max((close.fact for close in closes if close.date <= date), default=0)
            spans[segment] = Span(after, None if date == open_date else through)
        return spans
