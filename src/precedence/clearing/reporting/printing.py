"""Statements as tables, CSV and JSON. Postings come in pages and are written as they come."""

from collections.abc import Iterable, Mapping
from typing import TextIO

import msgspec

from precedence.exchange.messages.clearing_queries import (
    ExplainedPosting,
    Statement,
    postings_csv,
    printed_items,
    statements_csv,
    utc_text,
)

Statements = Mapping[str, Statement]
# Empty if no explanation was asked for.
Postings = Mapping[str, Iterable[list[ExplainedPosting]]]

_BY_SYMBOL = {"positions": "Position in", "deliveries": "Delivery of", "holdings": "Holding of"}


def as_json(statements: Statements, postings: Postings, out: TextIO) -> None:
    out.write("{")
    for at, (name, statement) in enumerate(statements.items()):
        out.write(("," if at else "") + f"\n{_json(name)}: {_json(printed_items(statement)).removesuffix('}')}")
        if postings:
            out.write(', "postings": [')
            for number, posting in enumerate(posting for page in postings[name] for posting in page):
                out.write(("," if number else "") + "\n  " + _json(posting))
            out.write("]")
        out.write("}")
    out.write("\n}\n")


def as_csv(statements: Statements, postings: Postings, out: TextIO) -> None:
    out.write(postings_csv([]) if postings else statements_csv(statements))
    for pages in postings.values():
        for page in pages:
            out.write(postings_csv(page, header=False))


def as_tables(statements: Statements, postings: Postings, out: TextIO) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table

    console = Console(file=out, markup=False, emoji=False, highlight=False)
    for name, statement in statements.items():
        # A narrow terminal must fold a figure, never cut it.
        columns = Column(name, overflow="fold", min_width=24), Column(justify="right", overflow="fold", min_width=16)
        table = Table(*columns, box=box.SIMPLE_HEAD)
        for item, figure in printed_items(statement).items():
            if isinstance(figure, dict):
                for symbol, quantity in figure.items():
                    table.add_row(f"{_BY_SYMBOL[item]} {symbol}", quantity)
            elif item == "net" or figure != "0":
                table.add_row(item.replace("_", " ").capitalize(), figure, style="bold" if item == "net" else "")
        console.print(table)
        for page in postings.get(name, ()):
            out.writelines(map(_line, page))


def _json(value: object) -> str:
    return msgspec.json.format(msgspec.json.encode(value).decode(), indent=0)


def _line(posting: ExplainedPosting) -> str:
    # An operator's reason may hold anything.
    why = "".join(character if character.isprintable() else " " for character in posting.explanation)
    return f"  {utc_text(posting.time_ns)}  {posting.kind:<18} {posting.amount:>16}  {why}\n"
