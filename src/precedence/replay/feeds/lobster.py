"""Reads LOBSTER's two files: the messages, and the book after each."""

import re
from collections.abc import Callable, Iterator
from typing import Final, NamedTuple

from precedence.exchange.base.codes import BUY, SELL
from precedence.exchange.base.timers import SECOND_NS
from precedence.replay.feeds.events import TEN_THOUSANDTH, Event, Fill, Kind, Selection
from precedence.replay.feeds.sources import Source
from precedence.replay.feeds.tables import Table, open_table, whole, words_of

_KINDS: Final = {1: Kind.ADD, 2: Kind.REDUCE, 3: Kind.DELETE, 4: Kind.TRADE}
_SIDES: Final = {1: BUY, -1: SELL}
# Each column's name, and the words by which a header row may call it.
_COLUMNS: Final = {
    "time": ("time", "timestamp", "seconds"),
    "type": ("type", "event"),
    "order id": ("id", "orderid"),
    "size": ("size", "quantity", "qty", "shares", "volume"),
    "price": ("price",),
    "side": ("side", "direction"),
}
# An orderbook row has these for each level: the offer's price and size, then the bid's.
_LEVEL_COLUMNS: Final = 4
_SECONDS: Final = re.compile(r"\d{1,10}([.,]\d{0,18})?([eE]\+?0?\d)?", re.ASCII)
_DECIMAL: Final = re.compile(r"[-+]?\d{1,10}(?:([.,])(\d{1,18}))?", re.ASCII)
_PLAIN_ROW: Final = re.compile(
    r"(\d{1,10}\.\d{1,18}),([1-7]),(\d{1,19}),([1-9]\d{0,18}),([1-9]\d{0,18}),(-?1)", re.ASCII
)
_DOLLAR: Final = 10_000


class Row(NamedTuple):
    seconds: float
    type: int
    order_id: int
    size: int
    # In ten-thousandths.
    price: int
    # The resting order's: 1 is a buy and -1 a sell.
    side: int


# By side: the size at each price, from the best on. A level that the file pads has a size of 0.
Depth = tuple[dict[int, int], dict[int, int]]


def read_messages(source: Source, selection: Selection) -> Iterator[Event]:
    for row in read_rows(source):
        selection.rows += 1
        time_ns, kind = round(row.seconds * SECOND_NS), _KINDS.get(row.type)
        if kind is None:
            yield Event(time_ns, Kind.OTHER)
        else:
            fills = (Fill(row.order_id, row.size),) if kind is Kind.TRADE else ()
            yield Event(time_ns, kind, row.order_id, _SIDES[row.side], row.size, row.price * TEN_THOUSANDTH, fills)


def read_rows(source: Source) -> Iterator[Row]:
    with open_table(source) as table:
        columns = _message_columns(table)
        sample = [[row[at] for at in columns] for row in table.sample if len(row) > max(columns)]
        mark = "," if any("," in time for time, *_ in sample) else "."
        price = _price_reader([(price, size) for _, _, _, size, price, _ in sample], mark)
        is_plain = columns == list(range(len(_COLUMNS))) and price is _ten_thousandths
        for line in table.lines():
            if is_plain and (match := _PLAIN_ROW.fullmatch(line)):
                yield Row(float(match[1]), *map(int, match.groups()[1:]))
                continue
            cells = table.cells(line)
            if len(cells) <= max(columns):
                raise ValueError(f"it has {len(cells)} of the {max(columns) + 1} columns: {', '.join(_COLUMNS)}")
            yield _row([cells[at] for at in columns], price)


def is_orderbook(table: Table) -> bool:
    """Whether its first row is of whole levels, whose prices are in order."""
    cells = _level_cells(table, table.sample[0])
    if not cells or len(cells) % _LEVEL_COLUMNS or not all(map(_DECIMAL.fullmatch, cells)):
        return False
    numbers = [float(cell.replace(",", ".")) for cell in cells]
    offers, bids = numbers[::_LEVEL_COLUMNS], numbers[2::_LEVEL_COLUMNS]
    in_order = [*reversed(bids), *offers]
    return in_order == sorted(in_order) and min(numbers[1::2]) >= 0


def read_depths(source: Source) -> Iterator[Depth]:
    with open_table(source) as table:
        first = table.first_column()
        width = len(_level_cells(table, table.sample[0]))
        sample = [row[first : first + width] for row in table.sample if len(row) >= first + width]
        levels = [level for row in sample for level in zip(row[:_LEVEL_COLUMNS:2], row[1::2], strict=False)]
        price = _price_reader(
            [level for level in levels if level[1].strip("0.,")], "." if table.separator == "," else ".,"
        )
        known: dict[tuple[str, str], tuple[int, int]] = {}
        for line in table.lines():
            cells = table.cells(line)[first : first + width]
            if len(cells) < width:
                raise ValueError(f"it has {len(cells)} of the {width} columns")
            # A message changes one level, so the others need not be parsed again.
            texts = list(zip(cells[::2], cells[1::2], strict=True))
            known = {text: known.get(text) or _level(price(text[0]), whole("size", text[1])) for text in texts}
            yield dict(map(known.__getitem__, texts[1::2])), dict(map(known.__getitem__, texts[::2]))


def _level(price: int, size: int) -> tuple[int, int]:
    if size < 0 or (size > 0 and price <= 0):
        raise ValueError(f"a level cannot have a size of {size} at a price of {price}")
    return price * TEN_THOUSANDTH, size


def _level_cells(table: Table, row: list[str]) -> list[str]:
    return [cell for cell in row[table.first_column() :] if cell]


def _message_columns(table: Table) -> list[int]:
    """Where a header says that they are, if it names every one."""
    for header in reversed(table.headings):
        words = [set(words_of(cell)) for cell in header]
        found = [next((at for at, cell in enumerate(words) if cell & set(names)), -1) for names in _COLUMNS.values()]
        if -1 not in found and len(set(found)) == len(found):
            return found
    return [table.first_column() + at for at in range(len(_COLUMNS))]


def _price_reader(sample: list[tuple[str, str]], marks: str) -> Callable[[str], int]:
    """Tells dollars from ten-thousandths by some prices, each with its size. `marks` may be the decimal point."""

    def dollars(cell: str) -> int:
        match = _DECIMAL.fullmatch(cell)
        if match is not None and (match[1] or "") in marks:
            exact = float(cell.replace(",", ".")) * _DOLLAR
            # A float that was multiplied by 0.0001 may be a hair off.
            if abs(exact - round(exact)) < 0.001:
                return round(exact)
        raise ValueError(f"the price {cell[:40]!r} is not in dollars to four decimal places, as the first rows are")

    prices = [(match, size) for price, size in sample if (match := _DECIMAL.fullmatch(price)) and price[0] != "-"]
    pointed = [(float(match[0].replace(",", ".")), size) for match, size in prices if match[1] and match[1] in marks]
    if not pointed:
        return _ten_thousandths
    first = float(prices[0][0][0].replace(",", "."))
    # One odd price among far larger ones is a mistake, and does not set the unit.
    has_cents = any(not price.is_integer() and first < 100 * price for price, _ in pointed)
    # Division leaves "585.0" beside a size of "18". Where every column is a float, it says nothing.
    was_divided = all(price < _DOLLAR and size.isdigit() for price, size in pointed)
    return dollars if has_cents or (was_divided and first < _DOLLAR) else _ten_thousandths


def _ten_thousandths(cell: str) -> int:
    return whole("price", cell, " of ten-thousandths")


def _row(cells: list[str], read_price: Callable[[str], int]) -> Row:
    time, kind, order_id, size, price, side = cells
    if not _SECONDS.fullmatch(time):
        raise ValueError(f"the time {time[:40]!r} is not a number of seconds after midnight")
    row = Row(
        float(time.replace(",", ".")),
        whole("type", kind),
        whole("order id", order_id),
        whole("size", size),
        read_price(price),
        whole("side", side),
    )
    is_played = row.type in _KINDS
    if abs(row.side) > 1 or (is_played and row.side == 0):
        raise ValueError(f"the side is 1 for a buy or -1 for a sell, not {row.side}")
    if is_played and row.size <= 0:
        raise ValueError(f"the size must be above 0, not {row.size}")
    if is_played and row.price <= 0:
        raise ValueError(f"the price must be above 0, not {row.price}")
    return row
