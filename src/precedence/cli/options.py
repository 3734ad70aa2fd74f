"""Options that several commands take."""

from pathlib import Path
from typing import Annotated, Any

import typer

ConfigFile = Annotated[Path, typer.Option("--config", metavar="FILE", help="The venue's settings.")]
DEFAULT_CONFIG = Path("venue.toml")


def segment_option(default: str) -> Any:
    return typer.Option("--segment", metavar="NAME", help="The name of a [[segment]], or main.", show_default=default)


Segments = Annotated[str | None, segment_option("every segment")]
SymbolSegment = Annotated[str | None, segment_option("the symbol's in the settings")]
