"""`precedence statement`."""

import datetime
import sys
import time
from typing import Annotated

import typer

from precedence.cli.options import DEFAULT_CONFIG, ConfigFile
from precedence.exchange.base.errors import Refusal, UserError

Date = Annotated[
    str, typer.Option(metavar="YYYY-MM-DD", help="A closed day, or the open one.", show_default="all days")
]


def command(
    config: ConfigFile = DEFAULT_CONFIG,
    participant: Annotated[str, typer.Option(metavar="ID", help="Only this one.", show_default="everyone")] = "",
    date: Date = "",
    explain: Annotated[bool, typer.Option("--explain", help="List each posting, with its cause.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
) -> None:
    """Show positions, fees, rebates and net cash, as far as they have been cleared."""
    from precedence.clearing.ledger.books import SqlBooks
    from precedence.clearing.ledger.database import Database
    from precedence.clearing.reporting import printing
    from precedence.clearing.reporting.days import today_for
    from precedence.clearing.reporting.queries import Question, all_explained_postings, symbols_in_32nds
    from precedence.clearing.reporting.statements import read_statements
    from precedence.exchange.config.load import load_config
    from precedence.exchange.messages.clearing_queries import Statement

    if as_json and as_csv:
        raise UserError("Give --json or --csv, not both")
    day, settings = _read_date(date), load_config(config)
    today = today_for(day, settings.policy, time.time_ns())
    database = Database(settings.ledger_url, writable=False)
    with database.naming_damage(), database.transaction() as connection:
        books = SqlBooks(connection)
        try:
            found = read_statements(books, day, today)
        except Refusal as refusal:
            raise UserError(refusal.text) from None
        names = sorted(found.keys() | {p.id for p in settings.participants if p.role != "drop_copy"})
        if participant and participant not in names and participant not in read_statements(books, None, today):
            raise UserError(f"Neither the settings nor the ledger has a participant {participant!r}")
        statements = {name: found.get(name, Statement()) for name in ([participant] if participant else names)}
        in_32nds = frozenset() if as_json or as_csv else symbols_in_32nds(books)
        questions = [Question(name, day, today, in_32nds=in_32nds) for name in statements if explain]
        postings = {question.participant: all_explained_postings(books, question) for question in questions}
        show = printing.as_json if as_json else printing.as_csv if as_csv else printing.as_tables
        show(statements, postings, sys.stdout)


def _read_date(text: str) -> datetime.date | None:
    try:
        return datetime.date.fromisoformat(text) if text else None
    except ValueError:
        raise UserError(f"--date is a date such as 2030-01-31, not {text!r}") from None
