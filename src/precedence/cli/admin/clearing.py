"""Busts, breaks and the end of the day."""

from typing import Annotated, Any

import typer

from precedence.cli.admin.options import Id, Operator, Reason, Symbol, Yes, link_to, pairs_of
from precedence.cli.admin.printing import confirm
from precedence.cli.admin.views import TRADE_COLUMNS, as_quoted
from precedence.cli.options import DEFAULT_CONFIG, ConfigFile, Segments, SymbolSegment


def bust(
    trade: Id, reason: Reason, yes: Yes = False, config: ConfigFile = DEFAULT_CONFIG, operator: Operator = ""
) -> None:
    """Reverse a trade, and tell both sides."""
    link = link_to(config, operator)
    segment = link.segment_that_gave(trade)
    confirm("Trade to bust", as_quoted(link, [link.call(segment, "GET", f"trades/{trade}")]), TRADE_COLUMNS, yes)
    link.call(segment, "POST", f"trades/{trade}/bust", {"reason": reason})
    print(f"Trade {trade}: busted")


def bust_swap(
    swap: Id, reason: Reason, yes: Yes = False, config: ConfigFile = DEFAULT_CONFIG, operator: Operator = ""
) -> None:
    """Reverse the fee of a swap of places, and tell both sides."""
    link = link_to(config, operator)
    segment = link.segment_that_gave(swap)
    confirm("Swap to bust", [link.call(segment, "GET", f"swaps/{swap}")], (), yes)
    link.call(segment, "POST", f"swaps/{swap}/bust", {"reason": reason})
    print(f"Swap {swap}: busted")


def resolve(
    number: Id, reason: Reason, yes: Yes = False, config: ConfigFile = DEFAULT_CONFIG, operator: Operator = ""
) -> None:
    """Close a break."""
    link = link_to(config, operator)
    segment = link.segment_that_gave(number)
    if found := [row for row in link.call(segment, "GET", "breaks") if row["break_id"] == str(number)]:
        confirm("Break to close", found, (), yes)
    link.call(segment, "POST", f"breaks/{number}/resolve", {"reason": reason})
    print(f"Break {number}: resolved")


def stage_settlement(
    symbol: Symbol,
    price: Annotated[str | None, typer.Argument(metavar="PRICE", help="Leave it out to withdraw one.")] = None,
    segment: SymbolSegment = None,
    config: ConfigFile = DEFAULT_CONFIG,
    operator: Operator = "",
) -> None:
    """Give the price at which the next end of day settles an instrument."""
    link_to(config, operator).call_for(symbol, segment, "POST", "settlement-price", {"symbol": symbol, "price": price})
    print(f"{symbol}: settles at {price or 'the price that the venue finds'}")


def end_of_day(
    prices: Annotated[
        list[str] | None, typer.Argument(metavar="SYMBOL=PRICE", show_default="the staged price, or the venue's own")
    ] = None,
    date: Annotated[
        str | None, typer.Option(metavar="YYYY-MM-DD", help="The day to close.", show_default="today")
    ] = None,
    yes: Yes = False,
    segment: Segments = None,
    config: ConfigFile = DEFAULT_CONFIG,
    operator: Operator = "",
) -> None:
    """Expire day orders, and settle the day at these prices."""
    given, link = pairs_of(prices), link_to(config, operator)

    def close(name: str) -> Any:
        own = {symbol: price for symbol, price in given.items() if segment or link.config.segment_of(symbol) == name}
        markets = as_quoted(link, link.call(name, "GET", "status")["markets"])
        rows = [market | {"given": own.get(market["symbol"])} for market in markets]
        confirm("Markets to close", rows, ("symbol", "open_orders", "last", "staged_settlement", "given"), yes)
        return link.call(name, "POST", "end-of-day", {"date": date, "settlement_prices": own})["date"]

    print(f"{', '.join(sorted(set(link.call_each(segment, close).values())))}: closed")
