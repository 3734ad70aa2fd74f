"""What a benchmark found, and how that reads in Markdown."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import floor, log10
from typing import Literal

Cell = str | int | float
Row = Sequence[Cell]


@dataclass(frozen=True)
class Table:
    """An int is a count, and is shown whole. A float is a measurement, and is shown to three digits."""

    columns: Sequence[str]
    rows: Sequence[Row]

    def markdown(self) -> str:
        rules = ["---" if isinstance(cell, str) else "--:" for cell in self.rows[0]]
        return "\n".join(f"| {' | '.join(map(shown, row))} |" for row in (self.columns, rules, *self.rows))


@dataclass(frozen=True)
class Bar:
    """A figure that the project holds itself to. It is printed after a run, and is no part of the manual."""

    name: str
    value: float
    relation: Literal["at least", "at most"]
    limit: float

    @property
    def met(self) -> bool:
        return self.value >= self.limit if self.relation == "at least" else self.value <= self.limit

    def __str__(self) -> str:
        return f"{'Met' if self.met else 'MISSED'}: {self.name}: {shown(self.value)}, {self.relation} {self.limit:g}"


@dataclass(frozen=True)
class Result:
    tables: Sequence[Table]
    bars: Sequence[Bar] = ()

    def markdown(self) -> str:
        return "\n\n".join(table.markdown() for table in self.tables)


def shown(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, int) or cell == 0:
        return f"{cell:,.0f}"
    decimals = 2 - floor(log10(abs(float(f"{cell:.3g}"))))
    return f"{round(cell, decimals):,.{max(decimals, 0)}f}"
