"""Which of a segment's facts a date stands for."""

import datetime
from bisect import bisect
from collections.abc import Iterable
from typing import NamedTuple
from zoneinfo import ZoneInfo

from sqlalchemy import select

from precedence.clearing.ledger.books import SqlBooks
from precedence.clearing.ledger.schema import facts
from precedence.clearing.posting.rows import FACT_KINDS, date_id
from precedence.exchange.base.errors import Refusal
from precedence.exchange.messages.clearing_events import DayClosed


def today_in(time_zone: str) -> datetime.date:
    return datetime.datetime.now(ZoneInfo(time_zone)).date()


class Span(NamedTuple):
    """The facts after `after` up to `through`, which are the numbers of two ends of day. None is "so far"."""

    after: int
    through: int | None


class Days:
    def __init__(self, books: SqlBooks) -> None:
        query = select(facts.c.segment, facts.c.fact, facts.c.id).where(facts.c.kind == FACT_KINDS[DayClosed])
        self._ends: dict[str, list[tuple[int, int]]] = {}
        for segment, number, day in sorted(books.rows(query)):
            self._ends.setdefault(segment, []).append((number, day))

    def last_end(self, segment: str) -> int:
        return self._ends[segment][-1][0] if segment in self._ends else 0

    def settled_on(self, segment: str, number: int) -> datetime.date | None:
        ends = self._ends.get(segment, [])
        at = bisect(ends, (number,))
        return datetime.date.fromisoformat(f"{ends[at][1]:08}") if at < len(ends) else None

    def spans(self, segments: Iterable[str], date: datetime.date | None, today: datetime.date) -> dict[str, Span]:
        """Until today has been closed, it stands for the open day."""
        if date is None:
            return dict.fromkeys(segments, Span(0, None))
        wanted = date_id(date)
        if date != today and all(day != wanted for ends in self._ends.values() for _, day in ends):
            raise Refusal("invalid", f"No day was closed on {date}, and today is {today}")
        spans = {}
        for segment in segments:
            ends = self._ends.get(segment, [])
            after = max((number for number, day in ends if day < wanted), default=0)
            through = max((number for number, day in ends if day <= wanted), default=0)
            still_open = date == today and after == self.last_end(segment)
            spans[segment] = Span(after, None if still_open else through)
        return spans
