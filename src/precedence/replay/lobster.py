"""Reads a LOBSTER message file, plain or gzipped, as it was published or as a spreadsheet saved it."""

import csv
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Final, NamedTuple

from precedence.exchange.base.errors import UserError
from precedence.exchange.base.text_files import detect_encoding, lookalike_in

# The types of row that are played. Type 2 cancels part of an order.
ADD: Final = 1
DELETE: Final = 3
EXECUTE: Final = 4
PRICE_DECIMALS: Final = 4

MAX_LINE: Final = 1024
MAX_HEADING_LINES: Final = 20

_GZIP: Final = b"\x1f\x8b"
_ARCHIVES: Final = (b"PK\x03\x04", b"7z\xbc\xaf", b"\xd0\xcf\x11\xe0")
# A comma is tried late, because beside another separator it is a decimal comma.
_SEPARATORS: Final = ";\t|, "
_PADDING: Final = " \t\r\n\ufeff\x1a\u00a0"
# Each column's name, and the words by which a header row may call it.
_COLUMNS: Final = {
    "time": ("time", "timestamp", "seconds"),
    "type": ("type", "event"),
    "order id": ("id", "orderid"),
    "size": ("size", "quantity", "qty", "shares", "volume"),
    "price": ("price",),
    "side": ("side", "direction"),
}
_SECONDS: Final = re.compile(r"\d{1,10}([.,]\d{0,18})?([eE]\+?0?\d)?", re.ASCII)
# "18.0" is a whole number that went through a float. "18.000" may be eighteen thousand, so it is refused.
_WHOLE: Final = re.compile(r"([-+]?\d{1,19})(?:[.,]00?)?", re.ASCII)
_PLAIN_ROW: Final = re.compile(
    r"(\d{1,10}\.\d{1,18}),([1-7]),(\d{1,19}),([1-9]\d{0,18}),([1-9]\d{0,18}),(-?1)\n", re.ASCII
)


class Row(NamedTuple):
    line: int
    seconds: float
    type: int
    order_id: int
    size: int
    # In ten-thousandths.
    price: int
    # The resting order's: 1 is a buy and -1 a sell.
    side: int


def read_rows(path: Path) -> Iterator[Row]:
    """Raises UserError, with the line and the cause, at the first row that cannot be read."""
    table = _Table()
    number = 0
    try:
        for number, line in enumerate(_read_lines(path), 1):
            if (row := table.read(number, line)) is not None:
                yield row
    except ValueError as error:
        raise UserError(f"{path}, line {number}: {lookalike_in(line) or error}") from None
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise UserError(f"{path} is a damaged or unfinished gzip file, after line {number}: {error}") from None
    except OSError as error:
        raise UserError(f"cannot read {path}: {error.strerror}") from None
    if not table.separator:
        raise UserError(f"{path} has no rows of {', '.join(_COLUMNS)}")


def _read_lines(path: Path) -> Iterator[str]:
    if path.exists() and not path.is_file():
        raise UserError(f"{path} is not a regular file: it is read once to check it, and again to play it")
    with path.open("rb") as file:
        stream = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(_GZIP) else file
        start = stream.peek(4)
        if start.startswith(_ARCHIVES):
            raise UserError(f"{path} is an archive or a workbook: unpack the message file, or save it as CSV")
        # Only a heading can hold other than ASCII, so its code page does not matter.
        text = io.TextIOWrapper(stream, detect_encoding(start), errors="replace")
        while line := text.readline(MAX_LINE + 1):
            yield line


class _Table:
    """The first row of numbers settles the separator. What comes before it is a title or a header."""

    def __init__(self) -> None:
        self.separator = ""
        self._columns = list(range(len(_COLUMNS)))
        self._headings = 0
        self._is_plain = False

    def read(self, number: int, line: str) -> Row | None:
        if self._is_plain and (match := _PLAIN_ROW.fullmatch(line)):
            return Row(number, float(match[1]), *map(int, match.groups()[1:]))
        if len(line) > MAX_LINE:
            raise ValueError(f"it is longer than {MAX_LINE} characters")
        line = line.strip("\n\ufeff\x1a")
        if not line.strip(_PADDING + _SEPARATORS + '"'):
            return None
        if not self.separator and self._is_heading(line):
            return None
        cells = _split(line, self.separator)
        if len(cells) <= max(self._columns):
            raise ValueError(f"it has {len(cells)} of the {len(_COLUMNS)} columns: {', '.join(_COLUMNS)}")
        return _row(number, [cells[index] for index in self._columns])

    def _is_heading(self, line: str) -> bool:
        separator = next((each for each in _SEPARATORS if len(_split(line, each)) >= len(_COLUMNS)), ",")
        cells = _split(line, separator)
        if _starts_with_number(line) or sum(map(_starts_with_number, cells)) >= len(_COLUMNS) // 2:
            self.separator = separator
            self._is_plain = separator == "," and self._columns == list(range(len(_COLUMNS)))
            return False
        self._headings += 1
        if self._headings > MAX_HEADING_LINES:
            raise ValueError(f"there is still no row of numbers: {', '.join(_COLUMNS)}")
        self._columns = _named_columns(cells) or self._columns
        return True


def _starts_with_number(text: str) -> bool:
    return text.lstrip(_PADDING + '"-')[:1].isdigit()


def _split(line: str, separator: str) -> list[str]:
    try:
        cells = (
            line.split() if separator == " " else next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        )
    except csv.Error as error:
        raise ValueError(str(error)) from None
    return [cell.strip(_PADDING) for cell in cells]


def _named_columns(header: list[str]) -> list[int]:
    """Where each column is, if the header names every one."""
    words = [set(re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", cell).lower())) for cell in header]
    found = [next((at for at, cell in enumerate(words) if cell & set(names)), -1) for names in _COLUMNS.values()]
    return found if -1 not in found and len(set(found)) == len(found) else []


def _row(line: int, cells: list[str]) -> Row:
    if not _SECONDS.fullmatch(cells[0]):
        raise ValueError(f"the time {cells[0][:40]!r} is not a number of seconds after midnight")
    kind, order_id, size, price, side = map(_whole, list(_COLUMNS)[1:], cells[1:])
    is_played = ADD <= kind <= EXECUTE
    if abs(side) > 1 or (is_played and side == 0):
        raise ValueError(f"the side is 1 for a buy or -1 for a sell, not {side}")
    if is_played and size <= 0:
        raise ValueError(f"the size must be above 0, not {size}")
    if is_played and price <= 0:
        raise ValueError(f"the price must be above 0, not {price}")
    return Row(line, float(cells[0].replace(",", ".")), kind, order_id, size, price, side)


def _whole(column: str, cell: str) -> int:
    match = _WHOLE.fullmatch(cell)
    if match is None:
        unit = " of ten-thousandths" if column == "price" else ""
        raise ValueError(f"the {column} {cell[:40]!r} is not a whole number{unit} in plain digits")
    return int(match[1])
