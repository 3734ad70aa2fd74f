"""`precedence backup`."""

from pathlib import Path
from typing import Annotated

import typer

from precedence.cli.options import DEFAULT_CONFIG, ConfigFile, Segments


def command(
    folder: Annotated[Path, typer.Argument(help="A new folder. To restore, make it the `data_dir`.")],
    segment: Segments = None,
    config: ConfigFile = DEFAULT_CONFIG,
) -> None:
    """Copy the journal, snapshots and SQLite ledger of a venue, which may be running, and check the copy."""
    from precedence.exchange.config.load import load_config
    from precedence.server.tools.backup import back_up

    settings = load_config(config)
    scheme, _, file = settings.ledger_url.partition(":///")
    ledger = Path(file) if segment is None and scheme.startswith("sqlite") and Path(file).is_file() else None
    journals = [each.data_dir.relative_to(settings.data_dir) for each in settings.chosen(segment)]
    size = back_up(settings.data_dir, journals, ledger, folder.absolute())
    rest = "and the ledger" if ledger else "but no ledger, which clearing can rebuild from it"
    print(f"Wrote {folder}: {size:,} bytes of journal, {rest}.")
