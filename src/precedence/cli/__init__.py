"""The command line. Each command is a module that defines a function `command`, or a Typer `app` for a group."""

import gc
import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from precedence import __version__
from precedence.cli.help import use_plain_help
from precedence.exchange.base.addresses import redact
from precedence.exchange.base.errors import UserError
from precedence.server import USER_ERROR_STATUS

COMMANDS = (
    "init",
    "run",
    "demo",
    "exchange",
    "clearing",
    "replay",
    "lab",
    "verify",
    "statement",
    "ledger",
    "journal",
    "backup",
    "admin",
    "clock",
    "passwd",
    "dictionary",
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"precedence {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[bool, typer.Option("--version", help="Show the version.", callback=_show_version)] = False,
) -> None:
    """An exchange server on which priority is programmable and can be traded."""


def build_app(asked: str = "") -> typer.Typer:
    """With only the command that was asked for, if there is one, because imports cost start-up time."""
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        # Markup would eat the brackets of [[segment]].
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    for name in [asked] if asked in COMMANDS else COMMANDS:
        module = import_module(f"{__name__}.{name}")
        if hasattr(module, "app"):
            app.add_typer(module.app, name=name)
        else:
            app.command(name)(module.command)
    use_plain_help(app)
    return app


def main() -> None:
    # To look for plug-ins, pydantic would read every installed package's metadata at each start.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    try:
        build_app(sys.argv[1] if len(sys.argv) > 1 else "")(prog_name="precedence")
    except UserError as error:
        print(f"precedence: {redact(str(error))}", file=sys.stderr)
        sys.exit(USER_ERROR_STATUS)
    finally:
        # Or the interpreter would look for cycles among all that was imported, only to exit.
        gc.freeze()
