"""`precedence verify`."""

import gc
from typing import Annotated

import typer

from precedence.cli.options import DEFAULT_CONFIG, ConfigFile, Segments

Timeout = Annotated[float, typer.Option(min=0, metavar="SECONDS", help="Give up when clearing stands still so long.")]
Incremental = Annotated[bool, typer.Option("--incremental", help="Check only what is new since the last sound check.")]


def command(
    config: ConfigFile = DEFAULT_CONFIG,
    timeout: Timeout = 30,
    segment: Segments = None,
    incremental: Incremental = False,
) -> None:
    """Wait for clearing to reach the journal's end, then reconcile the ledger with the journal and the engine.

    Exits 0 if they agree, or 1 with each break.
    """
    # Imports and rows make many objects and no garbage: collecting as usual would add a sixth to the time.
    gc.set_threshold(500_000)

    from precedence.clearing.ledger.database import Database
    from precedence.clearing.posting.journals import journal_folders
    from precedence.clearing.reconcile.waiting import verify_when_cleared
    from precedence.exchange.config.load import load_config

    settings = load_config(config)
    folders = journal_folders(settings, segment)
    ledger = Database(settings.ledger_url, writable=False)
    found = verify_when_cleared(ledger, folders, timeout, whole=segment is None, incremental=incremental)
    for text in found.breaks:
        print(text if text.isprintable() else ascii(text)[1:-1])
    if found.unlisted:
        print(f"... and {found.unlisted:,} more")
    if found.unjournalled:
        print(f"The first {found.unjournalled:,} facts have left the journal; the ledger's copies stood in for them.")
    if found.skipped:
        print(f"The first {found.skipped:,} facts were found sound before, and were not checked again.")
    if count := found.count:
        print(f"{count:,} {'break' if count == 1 else 'breaks'}.")
        raise typer.Exit(1)
    print(
        f"The ledger equals the journal: {found.facts:,} facts, {found.trades:,} trades, {found.postings:,} postings."
    )
