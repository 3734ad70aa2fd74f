"""What an operator can look at."""

import json
from collections.abc import Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Annotated

import typer

from precedence.cli.admin.options import AsJson, Operator, link_to
from precedence.cli.admin.printing import Row, show
from precedence.cli.options import DEFAULT_CONFIG, ConfigFile, Segments
from precedence.exchange.base.thirty_seconds import from_decimal

if TYPE_CHECKING:
    from precedence.cli.operator_link import Link

Whose = Annotated[str | None, typer.Option("--participant", metavar="ID", help="Only this participant's.")]
Where = Annotated[str | None, typer.Option("--symbol", metavar="SYMBOL", help="Only in this instrument.")]

PRICE_COLUMNS = ("symbol", "phase", "bid", "offer", "last", "volume", "reference", "settlement", "staged_settlement")
ORDER_COLUMNS = ("order_id", "participant", "symbol", "side", "leaves", "price", "type", "time_in_force", "client_id")
TRADE_COLUMNS = ("trade_id", "time", "symbol", "buyer", "seller", "quantity", "price", "kind", "status")
_PRICES = ("price", "bid", "offer", "last", "reference", "settlement", "staged_settlement")


def status(
    as_json: AsJson = False,
    segment: Segments = None,
    config: ConfigFile = DEFAULT_CONFIG,
    operator: Operator = "",
) -> None:
    """Show sessions, phases, and how far clearing is behind."""
    answers = link_to(config, operator).call_all(segment, "GET", "status")
    for name, found in answers.items():
        if as_json:
            print(json.dumps({"segment": name} | found if len(answers) > 1 else found))
            continue
        of = f" of {name}" if len(answers) > 1 else ""
        show(f"Participants{of}", found["participants"])
        show(f"Markets{of}", found["markets"], ("symbol", "phase", "open_orders"))
        show(f"Clearing{of}, in facts", [found["clearing"]])


def prices(
    as_json: AsJson = False,
    segment: Segments = None,
    config: ConfigFile = DEFAULT_CONFIG,
    operator: Operator = "",
) -> None:
    """Show each instrument's best prices, volume, and reference and settlement prices."""
    link = link_to(config, operator)
    report(link, "Prices", markets_of(link, segment), PRICE_COLUMNS, as_json)


def orders(
    participant: Whose = None,
    symbol: Where = None,
    as_json: AsJson = False,
    segment: Segments = None,
    config: ConfigFile = DEFAULT_CONFIG,
    operator: Operator = "",
) -> None:
    """List the open orders."""
    link = link_to(config, operator)
    rows = link.rows(link.holding(symbol, segment), "orders", participant=participant, symbol=symbol)
    report(link, "Open orders", rows, ORDER_COLUMNS, as_json)


def positions(
    participant: Whose = None,
    symbol: Where = None,
    as_json: AsJson = False,
    segment: Segments = None,
    config: ConfigFile = DEFAULT_CONFIG,
    operator: Operator = "",
) -> None:
    """List the participants' positions."""
    link = link_to(config, operator)
    rows = link.rows(link.holding(symbol, segment), "positions", participant=participant, symbol=symbol)
    report(link, "Positions", rows, (), as_json)


def tape(
    participant: Whose = None,
    symbol: Where = None,
    limit: Annotated[int, typer.Option(min=1, metavar="N", help="How many.")] = 20,
    as_json: AsJson = False,
    segment: Segments = None,
    config: ConfigFile = DEFAULT_CONFIG,
    operator: Operator = "",
) -> None:
    """List the venue's latest trades, newest first, with both sides."""
    link = link_to(config, operator)
    rows = link.rows(link.holding(symbol, segment), "trades", limit, participant=participant, symbol=symbol)
    rows.sort(key=lambda row: datetime.fromisoformat(row["time"]), reverse=True)
    report(link, "Trades", rows[:limit], TRADE_COLUMNS, as_json)


def breaks(config: ConfigFile = DEFAULT_CONFIG, operator: Operator = "") -> None:
    """List the market centres' fills that the venue could not take."""
    show("Open breaks", link_to(config, operator).call("", "GET", "breaks"))


def markets_of(link: "Link", segment: str | None) -> list[Row]:
    return [market for found in link.call_all(segment, "GET", "status").values() for market in found["markets"]]


def report(link: "Link", title: str, rows: list[Row], columns: Sequence[str], as_json: bool) -> None:
    if as_json:
        print(json.dumps(rows))
    else:
        show(title, as_quoted(link, rows), columns)


def as_quoted(link: "Link", rows: list[Row]) -> list[Row]:
    """With prices in 32nds where the settings ask for them."""
    symbols = link.symbols_in_32nds()
    return [
        row | {name: from_decimal(row[name]) for name in _PRICES if row.get(name) and row.get("symbol") in symbols}
        for row in rows
    ]
