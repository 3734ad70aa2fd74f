"""precedence replay"""

from __future__ import annotations

import json
import os
import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from precedence.cli.options import DEFAULT_CONFIG, ConfigFile, SymbolSegment
from precedence.exchange.base.errors import UserError

if TYPE_CHECKING:
    from precedence.exchange.config.load import Config
    from precedence.exchange.messages.settings import Participant
    from precedence.replay.score import Result

PASSWORD_VARIABLE = "PRECEDENCE_PASSWORD"
_SLOWEST = 0.001


def command(
    file: Annotated[Path, typer.Argument(help="Databento MBO, Nasdaq ITCH 5.0 or LOBSTER messages.")],
    symbol: Annotated[str, typer.Option(help="The instrument to trade.")],
    participant: Annotated[str, typer.Option(help="Who enters every order. Its FIX session starts again at 1.")],
    speed: Annotated[float | None, typer.Option(metavar="N", help="N times real time, instead of full speed.")] = None,
    feed_symbol: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The instrument to take from the file.", show_default="--symbol, or its only one"
        ),
    ] = None,
    orderbook: Annotated[
        Path | None, typer.Option(metavar="FILE", help="LOBSTER's orderbook file, to seed the book.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
    segment: SymbolSegment = None,
    config: ConfigFile = DEFAULT_CONFIG,
) -> None:
    """Play recorded order flow into the running venue, over FIX.

    The whole file is checked before anything is sent, and what an earlier replay left in the book is cancelled.
    """
    import uvloop
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    from precedence.exchange.config.load import load_config
    from precedence.replay.feeds.feed import open_feed
    from precedence.replay.player import replay
    from precedence.replay.script import check_can_replay

    if speed is not None and not speed >= _SLOWEST:
        raise UserError(f"--speed is {_SLOWEST} or more")
    settings = load_config(config)
    settings = settings.of_segment(segment or settings.segment_of(symbol))
    player = _participant(settings, participant)
    check_can_replay(player)
    feed = open_feed(file, symbol, feed_symbol, orderbook)
    password = _password(settings, participant)
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as progress:
        bar = progress.add_task("Replaying", total=feed.rows)
        result = uvloop.run(
            replay(settings, player, password, symbol, feed, speed, lambda rows: progress.update(bar, completed=rows))
        )
    print(json.dumps(asdict(result)) if as_json else _summary(result))
    if result.rejected:
        reasons = "".join(f"\n  {count:,} x {reason}" for reason, count in result.reject_reasons.items())
        print(f"The venue rejected {result.rejected:,} requests. Among its reasons:{reasons}", file=sys.stderr)
    if result.warning:
        print(f"Warning: {result.warning}", file=sys.stderr)


def _participant(settings: Config, name: str) -> Participant:
    """One that is not in the file may have been added by an operator."""
    from precedence.exchange.messages.settings import Participant

    try:
        return next((each for each in settings.participants if each.id == name), None) or Participant(name)
    except ValueError as error:
        raise UserError(f"--participant: {error}") from None


def _password(settings: Config, name: str) -> str:
    known = settings.passwords.participants.get(name)
    if known is not None and known.absent:
        return ""
    password = os.environ.get(PASSWORD_VARIABLE) or (None if known is None else known.plain())
    if password is not None:
        return password
    if not sys.stdin.isatty():
        lacks = f"there is no participant {name} in the settings" if known is None else f"{name} has a hashed password"
        raise UserError(f"{lacks}: give its password in {PASSWORD_VARIABLE}")
    return str(typer.prompt(f"Password of {name}", hide_input=True, err=True))


def _summary(result: Result) -> str:
    volume = f"{result.volume:,}" if isinstance(result.volume, int) else result.volume
    return (
        f"Played {result.rows:,} rows as {result.requests:,} requests in {result.seconds:.1f} s.\n"
        f"{result.trades:,} trades, volume {volume}. "
        f"{result.same_maker:,} of {result.executions:,} executions were filled as the file says.\n"
        f"Skipped {result.skipped_other_types:,} rows of other types, and {result.skipped_unknown_orders:,} that name "
        f"an order never added. Cancels and replaces that came too late: {result.too_late:,}."
    )
