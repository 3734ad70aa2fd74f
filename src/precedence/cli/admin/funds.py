"""Funds, margin and corrections."""

import uuid
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from urllib.parse import quote

import typer

from precedence.cli.admin.options import AsJson, Id, Name, Operator, Price, Reason, Symbol, Yes, link_to, pairs_of
from precedence.cli.admin.printing import Row, confirm, show
from precedence.cli.admin.views import TRADE_COLUMNS, Whose, as_quoted, report
from precedence.cli.options import DEFAULT_CONFIG, ConfigFile, Segments, SymbolSegment, segment_option
from precedence.exchange.base.errors import UserError

if TYPE_CHECKING:
    from precedence.cli.operator_link import Link

Amount = Annotated[str, typer.Argument(metavar="AMOUNT")]
Holding = Annotated[str | None, typer.Option("--symbol", metavar="SYMBOL", help="Move a holding, and not cash.")]
Reference = Annotated[
    str | None,
    typer.Option(metavar="TEXT", help="A repeat with the same one moves nothing.", show_default="a new one"),
]
FundsSegment = Annotated[str | None, segment_option("the symbol's, or main")]

_BALANCE_COLUMNS = ("participant", "cash", "held", "margin", "available", "margin_call", "liquidating")


def balances(
    participant: Whose = None,
    as_json: AsJson = False,
    segment: Segments = None,
    config: ConfigFile = DEFAULT_CONFIG,
    operator: Operator = "",
) -> None:
    """Show the funds and holdings of prefunded participants."""
    link = link_to(config, operator)
    answers = link.call_all(segment, "GET", "balances")
    rows = [row | {"segment": name} for name, found in answers.items() for row in found]
    rows = [row for row in rows if participant in (None, row["participant"])]
    if participant is not None and not rows:
        raise UserError(f"there is no prefunded participant {participant[:40]!r}")
    report(link, "Funds", rows, (*_BALANCE_COLUMNS, "segment") if len(answers) > 1 else _BALANCE_COLUMNS, as_json)
    if not as_json:
        show("Holdings", [holding for row in rows for holding in _holdings_of(row)])


def _holdings_of(row: Row) -> list[Row]:
    return [{"participant": row["participant"], "symbol": name} | held for name, held in row["holdings"].items()]


def deposit(
    name: Name,
    amount: Amount,
    symbol: Holding = None,
    reference: Reference = None,
    segment: FundsSegment = None,
    config: ConfigFile = DEFAULT_CONFIG,
    operator: Operator = "",
) -> None:
    """Pay in cash or a holding."""
    _move(config, operator, segment, name, "deposits", {"amount": amount, "symbol": symbol, "reference": reference})


def withdraw(
    name: Name,
    amount: Amount,
    symbol: Holding = None,
    reference: Reference = None,
    segment: FundsSegment = None,
    config: ConfigFile = DEFAULT_CONFIG,
    operator: Operator = "",
) -> None:
    """Pay out cash or a holding that is available."""
    _move(config, operator, segment, name, "withdrawals", {"amount": amount, "symbol": symbol, "reference": reference})


def adjust(
    name: Name,
    amount: Annotated[str, typer.Option(metavar="NUMBER", help="Negative to take away.")],
    reason: Reason,
    symbol: Holding = None,
    reference: Reference = None,
    segment: FundsSegment = None,
    config: ConfigFile = DEFAULT_CONFIG,
    operator: Operator = "",
) -> None:
    """Correct a participant's cash or holding."""
    fields = {"amount": amount, "symbol": symbol, "reference": reference, "reason": reason}
    _move(config, operator, segment, name, "adjustments", fields)


def _move(config: Path, operator: str, segment: str | None, name: str, kind: str, fields: Row) -> None:
    link = link_to(config, operator)
    fields["reference"] = fields["reference"] or uuid.uuid4().hex
    # It is printed first, so that a command whose answer is lost can be repeated safely.
    print(f"Reference {fields['reference']}", flush=True)
    route = f"participants/{quote(name)}/{kind}"
    after = link.call(link.holding(fields["symbol"], segment) or "", "POST", route, fields)
    after |= {"participant": name}
    if fields["symbol"]:
        show("Holdings", _holdings_of(after))
    else:
        show("Funds", [after], _BALANCE_COLUMNS)


def mark(
    prices: Annotated[
        list[str] | None, typer.Argument(metavar="SYMBOL=PRICE", show_default="every future, at its reference price")
    ] = None,
    yes: Yes = False,
    segment: Segments = None,
    config: ConfigFile = DEFAULT_CONFIG,
    operator: Operator = "",
) -> None:
    """Pay variation margin on futures now."""
    given, link = pairs_of(prices), link_to(config, operator)

    def pay(name: str) -> None:
        own = {symbol: price for symbol, price in given.items() if segment or link.config.segment_of(symbol) == name}
        if own or not given:
            held = [row for row in _futures_held(link, name) if not own or row["symbol"] in own]
            confirm("Positions to mark", held, (), yes)
            link.call(name, "POST", "mark", {"prices": own})

    link.call_each(segment, pay)
    print(f"{', '.join(given) or 'Every future'}: marked")


def liquidate(
    name: Name,
    yes: Yes = False,
    segment: Annotated[str, segment_option("main")] = "",
    config: ConfigFile = DEFAULT_CONFIG,
    operator: Operator = "",
) -> None:
    """Close the futures of a participant that has a margin call, through the book."""
    link = link_to(config, operator)
    confirm("Positions to close", [row for row in _futures_held(link, segment) if row["participant"] == name], (), yes)
    link.call(segment, "POST", f"participants/{quote(name)}/liquidate")
    print(f"{name}: liquidation started")


def _futures_held(link: "Link", segment: str) -> list[Row]:
    futures = {each["symbol"] for each in link.instruments(segment) if each["settlement"] == "future"}
    return [row for row in link.call(segment, "GET", "positions") if row["symbol"] in futures]


def expire(
    symbol: Symbol,
    price: Price,
    yes: Yes = False,
    segment: SymbolSegment = None,
    config: ConfigFile = DEFAULT_CONFIG,
    operator: Operator = "",
) -> None:
    """Settle a future for good, at its final price."""
    link = link_to(config, operator)
    confirm("Positions to settle", link.call_for(symbol, segment, "GET", "positions", {"symbol": symbol}), (), yes)
    link.call_for(symbol, segment, "POST", "expire", {"symbol": symbol, "price": price})
    print(f"{symbol}: expired at {price}")


def correct_trade(
    trade: Id,
    price: Price,
    reason: Reason,
    yes: Yes = False,
    config: ConfigFile = DEFAULT_CONFIG,
    operator: Operator = "",
) -> None:
    """Change a trade's price, and tell both sides."""
    link = link_to(config, operator)
    segment = link.segment_that_gave(trade)
    confirm("Trade to correct", as_quoted(link, [link.call(segment, "GET", f"trades/{trade}")]), TRADE_COLUMNS, yes)
    link.call(segment, "POST", f"trades/{trade}/correct", {"price": price, "reason": reason})
    print(f"Trade {trade}: now at {price}")


def correct_settlement(
    symbol: Symbol,
    date: Annotated[str, typer.Argument(metavar="YYYY-MM-DD")],
    price: Price,
    reason: Reason,
    segment: SymbolSegment = None,
    config: ConfigFile = DEFAULT_CONFIG,
    operator: Operator = "",
) -> None:
    """Change a closed day's settlement price."""
    fields = {"symbol": symbol, "date": date, "price": price, "reason": reason}
    link_to(config, operator).call_for(symbol, segment, "POST", "settlement-correction", fields)
    print(f"{symbol}: settled at {price} on {date}")
