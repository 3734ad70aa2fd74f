"""precedence admin misbehave"""

from typing import Annotated, Literal
from urllib.parse import quote

import typer

from precedence.cli.options import DEFAULT_CONFIG, ConfigFile, segment_option


def command(
    name: Annotated[str, typer.Argument(metavar="PARTICIPANT")],
    action: Annotated[Literal["drop", "gap", "delay", "repeat", "silence", "reject"], typer.Argument()],
    count: Annotated[
        int | None, typer.Option(metavar="N", help="How many messages or orders.", show_default="1")
    ] = None,
    seconds: Annotated[
        str | None, typer.Option(metavar="S", help="How long a delay or silence is.", show_default="5")
    ] = None,
    segment: Annotated[str, segment_option("main")] = "",
    config: ConfigFile = DEFAULT_CONFIG,
    operator: Annotated[str, typer.Option(metavar="ID", help="Who you are.", show_default="the only one")] = "",
) -> None:
    """In a sandbox, make a FIX session misbehave, so that its client can be tested."""
    from precedence.cli.operator_link import Link

    given = {key: value for key, value in {"count": count, "seconds": seconds}.items() if value is not None}
    Link(config, operator).call(segment, "POST", f"participants/{quote(name)}/misbehave", {"action": action, **given})
    print(f"{name}: {action} cued")
