"""`precedence journal`."""

import heapq
import os
from datetime import UTC, datetime, timedelta
from typing import Annotated
from zoneinfo import ZoneInfo

import typer

from precedence.cli.options import DEFAULT_CONFIG, ConfigFile, Segments
from precedence.exchange.base.errors import UserError

_TIME_HELP = "Such as 2030-01-31 or 2030-01-31T09:30, in the venue's time zone unless it ends in Z or an offset."


def command(
    order: Annotated[
        int | None, typer.Option(min=1, max=2**63 - 1, metavar="ID", help="One order, by the venue's id.")
    ] = None,
    client_id: Annotated[str | None, typer.Option(metavar="ID", help="One order, by any of its client ids.")] = None,
    participant: Annotated[str | None, typer.Option(metavar="ID", help="One participant.")] = None,
    symbol: Annotated[str | None, typer.Option("--symbol", metavar="SYMBOL", help="One instrument.")] = None,
    since: Annotated[str | None, typer.Option(metavar="TIME", help=_TIME_HELP)] = None,
    until: Annotated[str | None, typer.Option(metavar="TIME", help="The end of the period, not included.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object a line.")] = False,
    segment: Segments = None,
    config: ConfigFile = DEFAULT_CONFIG,
) -> None:
    """Print the audit trail: each command and event, with who and when. The venue may be running."""
    from precedence.exchange.config.load import load_config
    from precedence.server.tools.audit import Selection, audit_trail

    settings = load_config(config)
    zone = ZoneInfo(settings.policy.time_zone)
    selection = Selection(
        participant,
        order,
        os.fsencode(client_id) if client_id else None,
        _instant_ns("--since", since, zone) if since else Selection.since_ns,
        _instant_ns("--until", until, zone) if until else Selection.until_ns,
        symbol,
    )
    found = False
    trails = [audit_trail(each.data_dir, selection, as_json) for each in settings.chosen(segment)]
    # In either form, a line's time comes first, and ends at its first Z.
    for line in heapq.merge(*trails, key=lambda line: line.partition("Z")[0]):
        found = True
        print(line)
    if not found:
        hints = _in_another_case(participant, [each.id for each in settings.participants])
        hints += _in_another_case(symbol, [each.symbol for each in settings.instruments])
        typer.echo(f"Nothing in the journal matches.{hints}", err=True)


def _in_another_case(typed: str | None, names: list[str]) -> str:
    near = [name for name in names if typed and typed not in names and name.casefold() == typed.casefold()]
    return f" Did you mean {near[0]}?" if near else ""


def _instant_ns(option: str, text: str, zone: ZoneInfo) -> int:
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        raise UserError(f"{option} is a time such as 2030-01-31T09:30, not {text!r}") from None
    time = time if time.tzinfo else time.replace(tzinfo=zone)
    return (time - datetime.fromtimestamp(0, UTC)) // timedelta(microseconds=1) * 1000
