"""Reads a table of text as it was published, or as a spreadsheet or pandas saved it."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from itertools import chain, islice, pairwise
from typing import IO, Final

from precedence.exchange.base.errors import UserError
from precedence.exchange.base.text_files import detect_encoding, lookalike_in
from precedence.replay.feeds.sources import Source

MAX_LINE: Final = 16_384
MAX_HEADING_LINES: Final = 20
SAMPLE_ROWS: Final = 1000

# A comma is tried late, because beside another separator it is a decimal comma.
_SEPARATORS: Final = ";\t|, "
_PADDING: Final = " \t\r\n\ufeff\x1a\u00a0"
_BLANK: Final = _PADDING + _SEPARATORS + '"'
_MIN_COLUMNS: Final = 4
# "18.0" is a whole number that went through a float. "18.000" may be eighteen thousand, so it is refused.
_WHOLE: Final = re.compile(r"([-+]?\d{1,20})(?:[.,]00?)?", re.ASCII)
_HAS_EXPONENT: Final = re.compile(r"[eE][-+]\d")
_EXPONENT: Final = re.compile(r"-?\d(?:\.(\d{1,20}))?([eE])([-+]\d\d?)", re.ASCII)
_MAX_EXACT_FLOAT: Final = 2**53


class Table:
    """The first row of numbers settles the separator. What comes before it is a title or a header."""

    def __init__(self, stream: IO[bytes], encoding: str) -> None:
        # The line in hand and its number, for an error to name.
        self.number, self.line = 0, ""
        self.separator = ","
        self.headings: list[list[str]] = []
        # The first rows, by which a reader can tell columns and units apart.
        self.sample: list[list[str]] = []
        # Only a heading or a symbol can hold other than ASCII, so the code page does not matter.
        self._lines = self._read(io.TextIOWrapper(stream, encoding, errors="replace"))
        self._ahead: list[tuple[int, str]] = []

    def read_head(self) -> None:
        for number, line in self._lines:
            self.separator = next((each for each in _SEPARATORS if len(_split(line, each)) >= _MIN_COLUMNS), ",")
            cells = self.cells(line)
            if _numbered_from(cells) is None and (_is_number(line) or sum(map(_is_number, cells)) >= _MIN_COLUMNS - 1):
                self._ahead = [(number, line), *islice(self._lines, SAMPLE_ROWS - 1)]
                self.sample = [self.cells(each) for _, each in self._ahead]
                self.number, self.line = number, line
                return
            self.headings.append(cells)
            if len(self.headings) > MAX_HEADING_LINES:
                raise ValueError("there is still no row of numbers")

    def lines(self) -> Iterator[str]:
        for self.number, self.line in chain(self._ahead, self._lines):  # noqa: B020
            yield self.line

    def cells(self, line: str) -> list[str]:
        return _split(line, self.separator)

    def first_column(self) -> int:
        """Where the data begins, after any index that pandas put before it."""
        header = self.headings[-1] if self.headings else []
        if (first := _numbered_from(header)) is not None:
            return first
        if len(header) > _MIN_COLUMNS and len(header) == len(self.sample[0]):
            return next((at for at, name in enumerate(header) if name and not name.startswith("Unnamed:")), 0)
        index = [row[0] for row in self.sample]
        counts = all(each.isascii() and each.isdigit() for each in index) and all(
            int(before) < int(after) for before, after in pairwise(index)
        )
        # An index that does not start at 0 looks like a time in whole seconds, unless a time follows it.
        return int(
            counts and (index[0] == "0" or any("." in "".join(row[1:2]).removesuffix(".0") for row in self.sample))
        )

    def _read(self, text: IO[str]) -> Iterator[tuple[int, str]]:
        for number, line in enumerate(iter(lambda: text.readline(MAX_LINE + 1), ""), 1):
            self.number, self.line = number, line
            if len(line) > MAX_LINE:
                raise ValueError(f"it is longer than {MAX_LINE} characters")
            if line.strip(_BLANK):
                yield number, line.strip("\n\ufeff\x1a")


@contextmanager
def open_table(source: Source) -> Iterator[Table]:
    """A ValueError that is raised meanwhile becomes a UserError that names the line."""
    encoding = detect_encoding(source.head(4))
    with source.open() as stream:
        table = Table(stream, encoding)
        try:
            table.read_head()
            if not table.sample:
                raise UserError(f"{source} has no rows")
            yield table
        except ValueError as error:
            raise UserError(f"{source}, line {table.number}: {lookalike_in(table.line) or error}") from None


def words_of(heading: str) -> list[str]:
    return re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", heading).lower())


def whole(column: str, cell: str, unit: str = "") -> int:
    match = _WHOLE.fullmatch(cell)
    if match is None:
        raise ValueError(f"the {column} {cell[:40]!r} is not a whole number{unit} in plain digits")
    return int(match[1])


def _is_number(text: str) -> bool:
    return text.lstrip(_PADDING + '"-')[:1].isdigit()


def _numbered_from(cells: list[str]) -> int | None:
    """Where the cells begin to read 0, 1, 2…, which is how pandas heads columns that have no names."""
    names = [cell.removesuffix(".0") for cell in cells]
    numbered = list(filter(None, names[names.index("0") :])) if "0" in names else []
    is_header = len(numbered) >= _MIN_COLUMNS and all(name == str(at) for at, name in enumerate(numbered))
    return names.index("0") if is_header else None


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        cells = line.split()
    elif '"' not in line:
        cells = line.split(separator)
    else:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise ValueError(str(error)) from None
    cells = [cell.strip(_PADDING) for cell in cells]
    return list(map(_in_plain_digits, cells)) if _HAS_EXPONENT.search(line) else cells


def _in_plain_digits(cell: str) -> str:
    """NumPy writes every digit and R writes "1e+05". A spreadsheet's "1.61E+07" has lost some, and stays as it is."""
    if (match := _EXPONENT.fullmatch(cell)) is None:
        return cell
    decimals, letter, power = match.groups("")
    number = Decimal(cell)
    is_exact = len(decimals) >= int(power) or (letter == "e" and not decimals)
    return format(number.normalize(), "f") if is_exact and abs(number) <= _MAX_EXACT_FLOAT else cell
