"""`precedence clock`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from precedence.cli.options import DEFAULT_CONFIG, ConfigFile, Segments
from precedence.exchange.base.errors import UserError

app = typer.Typer(help="See the venue's time, and decide about a step of the machine's clock.", no_args_is_help=True)

Operator = Annotated[str, typer.Option("--operator", metavar="ID", help="Who you are.", show_default="the only one")]


@app.command()
def show(segment: Segments = None, config: ConfigFile = DEFAULT_CONFIG, operator: Operator = "") -> None:
    """Show the venue's time, and any step that it holds back."""
    from precedence.cli.operator_link import Link

    _report(Link(config, operator).call_all(segment, "GET", "clock"))


@app.command()
def confirm(segment: Segments = None, config: ConfigFile = DEFAULT_CONFIG, operator: Operator = "") -> None:
    """Say that the machine's clock is right. Every close and expiry that a step skips then happens, for good."""
    from precedence.cli.operator_link import Link

    if _confirm_if_stopped(config, segment):
        print("The venue is not running. Its next start takes the machine's clock as it is.")
        return
    link = Link(config, operator)

    def confirm_in(name: str) -> Any:
        status = link.call(name, "GET", "clock")
        step = status["held_step_seconds"]
        return link.call(name, "POST", "clock/confirm", {"step_seconds": step}) if step else status

    _report(link.call_each(segment, confirm_in))


@app.command()
def rewind(segment: Segments = None, config: ConfigFile = DEFAULT_CONFIG, operator: Operator = "") -> None:
    """Set the journal's time back to the clock's, after it has run ahead. Orders, trades and closed days stand."""
    from precedence.cli.operator_link import Link

    _report(Link(config, operator).call_all(segment, "POST", "clock/rewind"))


def _confirm_if_stopped(path: Path, segment: str | None) -> bool:
    from precedence.exchange.config.load import load_config
    from precedence.exchange.journal.lock import journal_lock
    from precedence.server.host.clock_file import CLOCK_FILE

    for config in load_config(path).chosen(segment):
        # The venue may be on another machine.
        if not config.data_dir.is_dir():
            return False
        try:
            with journal_lock(config.data_dir):
                (config.data_dir / CLOCK_FILE).unlink(missing_ok=True)
        except UserError:
            return False
    return True


def _report(statuses: dict[str, Any]) -> None:
    for name, status in statuses.items():
        line = f"The time in {name} is {status['time']}." if len(statuses) > 1 else f"The time is {status['time']}."
        if step := status["held_step_seconds"]:
            line += f" The machine's clock is {abs(step):,} s {'ahead' if step > 0 else 'behind'}, which is held back."
        if ahead := status["journal_ahead_seconds"]:
            line += f" The journal is {ahead:,} s ahead, so timers stand still: see `precedence clock rewind`."
        print(line)
