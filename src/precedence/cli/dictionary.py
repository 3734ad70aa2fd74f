"""precedence dictionary"""

import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from precedence.exchange.base.errors import UserError


def command(
    file: Annotated[Path | None, typer.Argument(help="Where to write it. The default is standard output.")] = None,
    fix: Annotated[
        Literal["4.2", "4.4", "5.0sp2", "fixt1.1"],
        typer.Option(help="The version. A FIX 5.0 SP2 client needs both 5.0sp2 and fixt1.1.", case_sensitive=False),
    ] = "4.4",
    config: Annotated[Path | None, typer.Option(hidden=True)] = None,
) -> None:
    """Write a FIX dictionary, with the custom tags, as the XML that QuickFIX loads."""
    from precedence.gateway.fix.dictionary.export import quickfix_xml

    # Every command takes --config, but the dictionary is the same for every venue.
    del config
    if file is None:
        sys.stdout.write(quickfix_xml(fix))
        return
    try:
        file.write_text(quickfix_xml(fix), "ascii")
    except OSError as error:
        raise UserError(f"cannot write {file}: {error.strerror}") from None
