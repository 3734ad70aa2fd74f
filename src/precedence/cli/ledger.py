"""`precedence ledger`."""

from typing import Annotated

import typer

from precedence.cli.options import DEFAULT_CONFIG, ConfigFile
from precedence.exchange.base.errors import UserError

app = typer.Typer(help="Rebuild the ledger, or move it to another database.", no_args_is_help=True)


@app.command()
def rebuild(
    config: ConfigFile = DEFAULT_CONFIG,
    discard: Annotated[bool, typer.Option("--discard", help="Empty the ledger first.")] = False,
) -> None:
    """Post whatever the ledger lacks straight from the journal. Nothing needs to be running."""
    from precedence.clearing.ledger.database import Database, LedgerUnavailable
    from precedence.clearing.posting.journals import journal_folders
    from precedence.clearing.reconcile import rebuild
    from precedence.exchange.config.load import load_config

    settings = load_config(config)
    database = Database(settings.ledger_url, writable=True)
    try:
        posted = rebuild.rebuild(database, journal_folders(settings), discard)
    except LedgerUnavailable as error:
        if database.file is None or not database.file.is_file():
            raise
        raise UserError(f"{error}. If it is damaged, move it and any -wal and -shm away, and run this again") from None
    database.close()
    print(f"Posted {posted:,} facts to the ledger at {database.name}.")


@app.command("import")
def import_(
    source: Annotated[str, typer.Argument(help="A SQLite file or a URL.", show_default="the one in data_dir")] = "",
    config: ConfigFile = DEFAULT_CONFIG,
) -> None:
    """Copy another ledger into the empty one that `ledger_url` names."""
    from pathlib import Path

    from precedence.clearing.ledger.database import Database
    from precedence.clearing.reconcile import rebuild
    from precedence.exchange.config.load import load_config

    settings = load_config(config)
    url = source if "://" in source else f"sqlite:///{Path(source or settings.data_dir / 'ledger.sqlite').absolute()}"
    old, new = Database(url, writable=False), Database(settings.ledger_url, writable=True)
    if old.name == new.name:
        raise UserError(f"The settings still name {old.name}: set `ledger_url` to the new ledger first")
    copied = rebuild.copy(old, new)
    new.close()
    print(f"Copied {copied:,} facts and their postings from {old.name} to {new.name}.")
