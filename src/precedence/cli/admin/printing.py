"""Tables of what the venue answered."""

import sys
from collections.abc import Sequence
from typing import Any, TextIO

import typer

from precedence.exchange.base.errors import UserError

Row = dict[str, Any]


def show(title: str, rows: list[Row], columns: Sequence[str] = (), file: TextIO | None = None) -> None:
    """Without `columns` it shows them all."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    if not rows:
        print(f"{title}: none", file=file)
        return
    columns = columns or list(rows[0])
    table = Table(*(name.replace("_", "\n") for name in columns), box=None)
    for row in rows:
        table.add_row(*(Text(_cell(row.get(name))) for name in columns))
    print(title, file=file)
    # Fitting the table to a narrow terminal would cut names in two.
    Console(width=10_000, file=file).print(table, "")


def confirm(title: str, rows: list[Row], columns: Sequence[str], yes: bool) -> None:
    """Shows what an act that cannot be undone will act on, and on a terminal asks whether to go on."""
    show(title, rows, columns, sys.stderr)
    if not yes and sys.stdin.isatty() and not typer.confirm("This cannot be undone. Go on?", err=True):
        raise UserError("nothing was changed")


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else str(value)
