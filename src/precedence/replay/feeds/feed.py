"""One instrument's recorded order flow, checked from end to end and then streamed."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Final

from precedence.exchange.base.errors import UserError
from precedence.exchange.base.timers import SECOND_NS
from precedence.replay.feeds.databento import read_dbn, read_mbo_csv
from precedence.replay.feeds.events import UNTIMED, Event, Kind, Selection
from precedence.replay.feeds.formats import Format, recognise
from precedence.replay.feeds.itch import read_itch
from precedence.replay.feeds.lobster import read_messages
from precedence.replay.feeds.seeding import seeded
from precedence.replay.feeds.sources import Source

_READERS: Final = {
    Format.DBN: read_dbn,
    Format.MBO_CSV: read_mbo_csv,
    Format.ITCH: read_itch,
    Format.LOBSTER: read_messages,
}
_MAX_NAMED: Final = 8

AnyPath = str | PathLike[str]


@dataclass(frozen=True)
class Feed:
    source: Source
    format: Format
    # The instrument's name in the file.
    symbol: str
    orderbook: Source | None
    rows: int = 0
    # By the file's own clock: when its first order after any snapshot arrives, and its last event.
    start_ns: int = 0
    end_ns: int = 0

    @property
    def seconds(self) -> float:
        return (self.end_ns - self.start_ns) / SECOND_NS

    def events(self, selection: Selection) -> Iterator[Event]:
        events = _READERS[self.format](self.source, selection)
        return events if self.orderbook is None else seeded(events, self.orderbook)

    def offset_ns(self, event: Event) -> int:
        """How long after the start it is due."""
        return max(0, event.time_ns - self.start_ns)


def open_feed(path: AnyPath, symbol: str, feed_symbol: str | None = None, orderbook: AnyPath | None = None) -> Feed:
    """Reads the whole file, and raises UserError at its first fault.

    The instrument is `feed_symbol`; or else `symbol`, if the file has it; or else the file's only one.
    """
    source, found = recognise(Path(path).expanduser())
    if orderbook is not None and found is not Format.LOBSTER:
        raise UserError(f"{source} is {found.value}: only LOBSTER messages have an orderbook file")
    if feed_symbol is not None and found is Format.LOBSTER:
        raise UserError(f"{source} is {found.value}, which name no instrument to choose")
    book = None if orderbook is None else recognise(Path(orderbook).expanduser(), orderbook=True)[0]
    feed, others = _checked(Feed(source, found, feed_symbol or symbol, book))
    if not feed.rows and feed_symbol is None and len(others) == 1:
        feed, others = _checked(replace(feed, symbol=others.pop()))
    if not feed.rows and not others:
        raise UserError(f"{source} has no orders")
    if not feed.rows:
        named = ", ".join(sorted(others)[:_MAX_NAMED]) + (", …" if len(others) > _MAX_NAMED else "")
        raise UserError(f"{source} has no {feed.symbol}: choose its feed symbol from {named!r}")
    return feed


def _checked(feed: Feed) -> tuple[Feed, set[str]]:
    selection, start_ns, end_ns = Selection(feed.symbol), UNTIMED, 0
    for event in feed.events(selection):
        if start_ns == UNTIMED and event.kind is not Kind.OTHER:
            start_ns = event.time_ns
        end_ns = max(end_ns, event.time_ns)
    start_ns = end_ns if start_ns == UNTIMED else start_ns
    return replace(feed, rows=selection.rows, start_ns=start_ns, end_ns=end_ns), selection.others
