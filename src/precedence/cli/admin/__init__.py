"""`precedence admin`: the operator's routes of the API, from the command line."""

from collections.abc import Callable

import typer

from precedence.cli import misbehave
from precedence.cli.admin import clearing, funds, listings, trading, views

_COMMANDS: list[Callable[..., None]] = [
    *(views.status, views.prices, views.orders, views.positions, funds.balances, views.tape, views.breaks),
    *(trading.halt, trading.resume, trading.phase, trading.reference, trading.kill, trading.reset),
    *(listings.add_instrument, listings.set_instrument, listings.add_participant, listings.set_participant),
    *(clearing.bust, clearing.bust_swap, clearing.resolve, clearing.stage_settlement, clearing.end_of_day),
    *(funds.deposit, funds.withdraw, funds.adjust, funds.mark, funds.liquidate, funds.expire),
    *(funds.correct_trade, funds.correct_settlement),
]
# A negative price looks like an option. A misspelt option is still refused, as an argument too many or a wrong price.
_WITH_PRICE = (
    trading.reference,
    clearing.stage_settlement,
    funds.expire,
    funds.correct_trade,
    funds.correct_settlement,
)

app = typer.Typer(
    help="Operate a running venue. Each change is journalled with the operator's name.", no_args_is_help=True
)
for _command in _COMMANDS:
    app.command(context_settings={"ignore_unknown_options": _command in _WITH_PRICE})(_command)
app.command("misbehave")(misbehave.command)
