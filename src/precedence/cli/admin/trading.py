"""Stopping and starting trading, in an instrument or by a participant."""

import sys
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated
from urllib.parse import quote

import typer

from precedence.cli.admin.options import AnySymbol, Name, Operator, Price, Symbol, Yes, link_to
from precedence.cli.admin.printing import confirm, show
from precedence.cli.admin.views import ORDER_COLUMNS, as_quoted
from precedence.cli.options import DEFAULT_CONFIG, ConfigFile, Segments, SymbolSegment
from precedence.exchange.base.errors import UserError

if TYPE_CHECKING:
    from precedence.cli.operator_link import Link

_PHASES = ("closed", "auction", "continuous", "halted")
_ORDERS_SHOWN = 20
_SESSION_COLUMNS = ("id", "fix_online", "fix_peer", "fix_next_in", "fix_next_out", "fix_owed")


def halt(
    symbol: AnySymbol = None, segment: Segments = None, config: ConfigFile = DEFAULT_CONFIG, operator: Operator = ""
) -> None:
    """Stop trading until `resume`. Orders can still be cancelled."""
    phase("halted", symbol, segment, config, operator)


def resume(
    symbol: AnySymbol = None, segment: Segments = None, config: ConfigFile = DEFAULT_CONFIG, operator: Operator = ""
) -> None:
    """End a halt."""
    _set_phase(link_to(config, operator), segment, symbol, "resume")
    print(f"{symbol or 'Every instrument'}: resumed")


def phase(
    name: Annotated[str, typer.Argument(metavar="PHASE", help="closed, auction, continuous or halted.")],
    symbol: AnySymbol = None,
    segment: Segments = None,
    config: ConfigFile = DEFAULT_CONFIG,
    operator: Operator = "",
) -> None:
    """Set the phase, until the schedule next changes it."""
    if name not in (*_PHASES, "resume"):
        raise UserError(f"`phase` is one of {', '.join(_PHASES)}, not {name!r}")
    _set_phase(link_to(config, operator), segment, symbol, name)
    print(f"{symbol or 'Every instrument'}: {name}")


def reference(
    symbol: Symbol,
    price: Price,
    segment: SymbolSegment = None,
    config: ConfigFile = DEFAULT_CONFIG,
    operator: Operator = "",
) -> None:
    """Set the reference price, from which bands, auctions and risk limits measure."""
    link_to(config, operator).call_for(symbol, segment, "POST", "reference", {"symbol": symbol, "price": price})
    print(f"{symbol}: reference price {price}")


def kill(
    name: Name,
    release: Annotated[bool, typer.Option("--release", help="Let it trade again.")] = False,
    segment: Segments = None,
    config: ConfigFile = DEFAULT_CONFIG,
    operator: Operator = "",
) -> None:
    """Cancel a participant's orders, and refuse new ones."""
    link = link_to(config, operator)

    def switch(each: str) -> None:
        if not release:
            _show_orders_to_cancel(link, each, name)
        link.call(each, "POST", f"participants/{quote(name)}/kill", {"engaged": not release})

    link.call_each(segment, switch)
    print(f"{name}: kill switch {'released' if release else 'engaged'}")


def reset(
    name: Name,
    yes: Yes = False,
    segment: Segments = None,
    config: ConfigFile = DEFAULT_CONFIG,
    operator: Operator = "",
) -> None:
    """Log out a FIX session, and start both its sequence numbers again at 1."""
    link = link_to(config, operator)

    def restart(each: str) -> None:
        if sessions := [row for row in link.call(each, "GET", "status")["participants"] if row["id"] == name]:
            confirm("Session to reset", sessions, _SESSION_COLUMNS, yes)
        link.call(each, "POST", f"participants/{quote(name)}/reset")

    link.call_each(segment, restart)
    print(f"{name}: session reset")


def _show_orders_to_cancel(link: "Link", segment: str, name: str) -> None:
    """The kill switch is for emergencies, so this asks nothing, and no failure here holds it up."""
    with suppress(UserError):
        page = link.call(segment, "GET", "orders", {"participant": name, "limit": _ORDERS_SHOWN})
        title = f"The first {_ORDERS_SHOWN} orders to cancel" if page["next"] else "Orders to cancel"
        show(title, as_quoted(link, page["items"]), ORDER_COLUMNS, sys.stderr)


def _set_phase(link: "Link", segment: str | None, symbol: str | None, name: str) -> None:
    fields = {"symbol": symbol, "phase": name}
    if symbol is None:
        link.call_all(segment, "POST", "phase", fields)
    else:
        link.call_for(symbol, segment, "POST", "phase", fields)
