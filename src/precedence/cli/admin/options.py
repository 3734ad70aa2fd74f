"""The arguments and options that the operator's commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from precedence.exchange.base.errors import UserError

if TYPE_CHECKING:
    from precedence.cli.operator_link import Link

Operator = Annotated[str, typer.Option("--operator", metavar="ID", help="Who you are.", show_default="the only one")]
Symbol = Annotated[str, typer.Argument(metavar="SYMBOL")]
AnySymbol = Annotated[str | None, typer.Argument(metavar="[SYMBOL]", show_default="every instrument")]
Name = Annotated[str, typer.Argument(metavar="PARTICIPANT")]
Id = Annotated[int, typer.Argument(metavar="ID", min=1)]
Reason = Annotated[str, typer.Option("--reason", metavar="TEXT", help="Why, for the journal.")]
Price = Annotated[str, typer.Argument(metavar="PRICE")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Yes = Annotated[bool, typer.Option("--yes", help="Do not ask first. Only a terminal is ever asked.")]


def link_to(config: Path, operator: str) -> "Link":
    from precedence.cli.operator_link import Link

    return Link(config, operator)


def pairs_of(words: list[str] | None) -> dict[str, str]:
    pairs = {}
    for word in words or ():
        name, equals, value = word.partition("=")
        if not equals or name in pairs:
            raise UserError(f"{name!r} is given twice" if equals else f"{word!r} needs an = and a value")
        pairs[name] = value
    return pairs
