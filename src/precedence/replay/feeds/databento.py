"""Reads one instrument from Databento's market-by-order (MBO) schema, as DBN or as CSV."""

import datetime
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Final, NamedTuple

from precedence.exchange.base.codes import BUY, SELL
from precedence.exchange.base.errors import UserError
from precedence.exchange.base.timers import SECOND_NS
from precedence.replay.feeds.events import NO_SIDE, PRICE_DECIMALS, UNTIMED, Event, Fill, Kind, Selection
from precedence.replay.feeds.recorded_book import RecordedBook
from precedence.replay.feeds.sources import Source
from precedence.replay.feeds.tables import Table, open_table, whole, words_of

_SIDES: Final = {"B": BUY, "A": SELL, "N": NO_SIDE}
_ACTIONS: Final = ("A", "M", "C", "R", "T", "F", "N")
_NO_PRICE: Final = 2**63 - 1
# Bits of a record's flags. The last two mark a price level that is dressed as an order.
_LAST: Final = 128
_SNAPSHOT: Final = 32
_TOP_OF_BOOK: Final = 64
_AGGREGATED: Final = 16
_MAX_MATCH: Final = 10_000
_CHUNK: Final = 1 << 18
_NEEDED: Final = ("action", "side", "price", "size", "order_id")
# The time of receipt comes first, because it alone never steps back.
_TIMES: Final = ("ts_recv", "ts_event")
_ISO_TIME: Final = re.compile(r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d)(?:[.,](\d{1,9}))?(Z|[-+]\d\d:?\d\d)?", re.ASCII)
_DECIMAL: Final = re.compile(r"([-+]?\d{1,19})(?:[.,](\d{1,18}))?", re.ASCII)
# Whole prices from here up are in billionths.
_LEAST_SCALED: Final = 10**6


class Record(NamedTuple):
    time_ns: int
    action: str
    side: int
    price: int
    size: int
    order_id: int
    # When the exchange matched it, and whether it is the last record of that match.
    event_time: int | str
    is_last: bool


def read_dbn(source: Source, selection: Selection) -> Iterator[Event]:
    return _events(_dbn_records(source, selection))


def read_mbo_csv(source: Source, selection: Selection) -> Iterator[Event]:
    return _events(_csv_records(source, selection))


def columns_of(table: Table) -> dict[str, int]:
    """Where each column is, if the header is one of Databento's, of any schema."""
    for header in reversed(table.headings):
        columns = {"_".join(words_of(name)): at for at, name in enumerate(header)}
        if any(name in columns for name in _TIMES):
            return columns
    return {}


def _events(records: Iterator[Record]) -> Iterator[Event]:
    """A trade is a T, then an F for each order filled. Neither changes the book: an M or C follows for each."""
    book = RecordedBook(holds_crossing=True)
    trade: list[Record] = []
    for record in _cancels_first(records):
        if trade and record.action != "F":
            yield from _trade(book, trade)
            trade = []
        book.time_ns = record.time_ns
        if record.action in "TF":
            trade.append(record)
        elif record.action == "R":
            yield from book.clear()
        elif record.action == "C":
            yield from book.cancel(record.order_id, record.size or None)
        elif record.action == "N" or record.price == _NO_PRICE or record.side == NO_SIDE:
            yield Event(record.time_ns, Kind.OTHER)
        elif record.size == 0:
            yield from book.cancel(record.order_id)
        else:
            yield from book.put(record.order_id, record.side, record.price, record.size)
    if trade:
        yield from _trade(book, trade)


def _cancels_first(records: Iterator[Record]) -> Iterator[Record]:
    """Self-match prevention cancels a resting order as the aggressor reaches it, but the feed says so only after the
    trades. So within one match, the cancels of orders that it names nowhere else are moved to its front.
    """
    match: list[Record] = []
    for record in records:
        if match and (match[-1].is_last or record.event_time != match[0].event_time or len(match) >= _MAX_MATCH):
            yield from _reordered(match)
            match = []
        if match or record.action == "T":
            match.append(record)
        else:
            yield record
    yield from _reordered(match)


def _reordered(match: list[Record]) -> list[Record]:
    named = {record.order_id for record in match if record.action != "C"}
    return sorted(match, key=lambda record: record.order_id in named)


def _trade(book: RecordedBook, records: list[Record]) -> Iterator[Event]:
    """An aggressor that was resting until it moved its price has an F too, on its own side."""
    first = records[0]
    aggressor = first.side if first.action == "T" else NO_SIDE
    makers = [each for each in records if each.action == "F" and each.size and each.side not in (aggressor, NO_SIDE)]
    if len({maker.side for maker in makers}) == 1:
        yield from book.trade(makers[0].side, first.price, [Fill(maker.order_id, maker.size) for maker in makers])
    else:
        # An auction, or a trade with an order that was never displayed.
        yield Event(first.time_ns, Kind.OTHER)


class _Picker:
    """Picks the instrument by its symbol or its id, and checks what DBN and CSV have in common."""

    def __init__(self, selection: Selection) -> None:
        self._selection = selection
        self._publisher = ""

    def takes(self, symbol: str, instrument_id: str, publisher: str) -> bool:
        selection = self._selection
        if (symbol or instrument_id) and selection.symbol not in (symbol, instrument_id):
            selection.others.add(symbol or instrument_id)
            return False
        self._publisher = self._publisher or publisher
        if publisher != self._publisher:
            raise ValueError(f"it mixes the books of publishers {self._publisher} and {publisher}: keep one of them")
        selection.rows += 1
        return True


def _record(
    time_ns: int, action: str, side: str, price: int, size: int, order_id: int, flags: int, event_time: int | str
) -> Record:
    if action not in _ACTIONS:
        raise ValueError(f"the action {action[:40]!r} is none of {', '.join(_ACTIONS)}")
    if side not in _SIDES:
        raise ValueError(f"the side {side[:40]!r} is none of {', '.join(_SIDES)}")
    if size < 0:
        raise ValueError(f"the size must be 0 or more, not {size}")
    if flags & (_TOP_OF_BOOK | _AGGREGATED):
        raise ValueError("its flags say that this publisher sends price levels, not orders, so it cannot be replayed")
    time_ns = UNTIMED if flags & _SNAPSHOT else time_ns
    return Record(time_ns, action, _SIDES[side], price, size, order_id, event_time, bool(flags & _LAST))


def _dbn_records(source: Source, selection: Selection) -> Iterator[Record]:
    try:
        import databento_dbn as dbn
    except ImportError:
        raise UserError(f"{source} is DBN, which needs the `databento` extra: pip install databento-dbn") from None
    decoder, picker = dbn.DBNDecoder(), _Picker(selection)
    symbols: dict[str, str] = {}
    try:
        with source.open() as stream:
            while chunk := stream.read(_CHUNK):
                for each in decoder.write_and_decode(chunk):
                    if isinstance(each, dbn.MBOMsg):
                        instrument_id = str(each.instrument_id)
                        if picker.takes(symbols.get(instrument_id, ""), instrument_id, str(each.publisher_id)):
                            rest = each.price, each.size, each.order_id, each.flags, each.ts_event
                            yield _record(each.ts_recv, str(each.action), str(each.side), *rest)
                    elif isinstance(each, dbn.SymbolMappingMsg):
                        symbols[str(each.instrument_id)] = each.stype_out_symbol
                    elif isinstance(each, dbn.Metadata):
                        if each.schema not in (None, dbn.Schema.MBO):
                            raise UserError(_not_mbo(source, f"schema {each.schema}"))
                        symbols = {str(span["symbol"]): name for name, spans in each.mappings.items() for span in spans}
    except (dbn.DBNError, ValueError) as error:
        raise UserError(f"{source}, after {selection.rows:,} records: {error}") from None
    if decoder.buffer():
        raise UserError(f"{source} is unfinished: it ends in the middle of a record")


def _csv_records(source: Source, selection: Selection) -> Iterator[Record]:
    with open_table(source) as table:
        columns, picker = columns_of(table), _Picker(selection)
        if missing := [name for name in _NEEDED if name not in columns]:
            raise UserError(_not_mbo(source, f"CSV with no column {missing[0]}"))
        time = next(name for name in _TIMES if name in columns)
        is_scaled = _are_scaled([row[columns["price"]] for row in table.sample if len(row) > columns["price"]])
        width = max(at for name, at in columns.items() if name) + 1
        for line in table.lines():
            cells = table.cells(line)
            if len(cells) < width:
                raise ValueError(f"it has {len(cells)} of the header's {width} columns")
            row = {name: cells[at] for name, at in columns.items()}
            if picker.takes(row.get("symbol", ""), row.get("instrument_id", ""), row.get("publisher_id", "")):
                yield _record(
                    _time_ns(row[time]),
                    row["action"].upper(),
                    row["side"].upper(),
                    _price(row["price"], is_scaled),
                    whole("size", row["size"]),
                    whole("order_id", row["order_id"]),
                    whole("flags", row.get("flags", "0")),
                    row.get("ts_event", row[time]),
                )


def _not_mbo(source: Source, what: str) -> str:
    return f"{source} is Databento's {what}, which has no orders to replay: ask for the schema mbo"


def _are_scaled(cells: list[str]) -> bool:
    prices = [match for cell in cells if (match := _DECIMAL.fullmatch(cell)) and int(match[1]) != _NO_PRICE]
    are_whole = not any(int(price[2] or 0) for price in prices)
    return are_whole and any(abs(int(price[1])) >= _LEAST_SCALED for price in prices)


def _price(cell: str, is_scaled: bool) -> int:
    if cell.lower() in ("", "nan", str(_NO_PRICE)):
        return _NO_PRICE
    if is_scaled:
        return whole("price", cell, " of billionths")
    match = _DECIMAL.fullmatch(cell)
    if match is None:
        raise ValueError(f"the price {cell[:40]!r} is not a number in plain digits")
    # Digits past the ninth are what a float leaves behind.
    tenths = int(match[1] + (match[2] or "").ljust(PRICE_DECIMALS + 1, "0")[: PRICE_DECIMALS + 1])
    return (tenths + 5) // 10


def _time_ns(cell: str) -> int:
    if cell.isascii() and cell.isdigit():
        return int(cell)
    match = _ISO_TIME.fullmatch(cell)
    if match is None:
        raise ValueError(f"the time {cell[:40]!r} is neither nanoseconds nor such as 2024-01-31T14:30:00.5Z")
    return _epoch_seconds(match[1] + (match[3] or "Z")) * SECOND_NS + int((match[2] or "").ljust(9, "0"))


@lru_cache(maxsize=1)
def _epoch_seconds(text: str) -> int:
    return int(datetime.datetime.fromisoformat(text).timestamp())
