"""precedence dictionary"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from precedence.exchange.base.errors import UserError


def command(
    file: Annotated[Path | None, typer.Argument(help="Where to write it. The default is standard output.")] = None,
    config: Annotated[Path | None, typer.Option(hidden=True)] = None,
) -> None:
    """Write the FIX 4.4 dictionary, with the custom tags, as the XML that QuickFIX loads."""
    from precedence.gateway.fix.dictionary.export import quickfix_xml

    # Every command takes --config, but the dictionary is the same for every venue.
    del config
    if file is None:
        sys.stdout.write(quickfix_xml())
        return
    try:
        file.write_text(quickfix_xml(), "ascii")
    except OSError as error:
        raise UserError(f"cannot write {file}: {error.strerror}") from None
