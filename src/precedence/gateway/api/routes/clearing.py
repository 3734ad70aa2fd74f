"""Trades, statements, postings and profit, from clearing."""

import datetime
from collections.abc import Awaitable
from typing import Annotated, Any, Literal, TypeVar

from fastapi import Query
from msgspec.structs import asdict
from pydantic import Field
from starlette.responses import Response

from precedence.exchange.base.codes import BUY, SELL
from precedence.exchange.base.errors import Refusal
from precedence.exchange.messages.clearing_queries import (
    MAX_PAGE,
    ExplainedPosting,
    TradeRecord,
    postings_csv,
    statements_csv,
)
from precedence.gateway.api.callers import Trader
from precedence.gateway.api.fields import Filter
from precedence.gateway.api.gateway import Gateway, TheGateway
from precedence.gateway.api.limits import MAX_WAIT_SECONDS
from precedence.gateway.api.messages.clearing import Page, Posting, Profit, Statement, Trade
from precedence.gateway.api.problems import Denied
from precedence.gateway.api.router import Router
from precedence.gateway.api.views.profit import profit_view
from precedence.gateway.api.wire import SIDES, exact, exact_or_none, time_of

T = TypeVar("T")

router = Router("clearing")
_OR_CSV: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {}}}}


class Waiting(Filter):
    wait: int = Field(0, ge=0, le=MAX_WAIT_SECONDS)


class Day(Waiting):
    date: datetime.date | None = None


class Paged(Day):
    newest_first: bool = False
    after: str = Field("", max_length=200)
    limit: int = Field(MAX_PAGE, ge=1, le=MAX_PAGE)


class StatementQuery(Day):
    format: Literal["json", "csv"] = "json"


class PostingsQuery(Paged, StatementQuery):
    pass


async def from_ledger(question: Awaitable[T]) -> T:
    try:
        return await question
    except Refusal as refusal:
        if refusal.reason == "invalid":
            raise
        raise Denied(503, refusal.reason, refusal.text) from None


async def wait_for_clearing(gateway: Gateway, query: Waiting) -> None:
    if query.wait:
        await gateway.durable()
        if not await from_ledger(gateway.clearing_queries.wait_cleared(query.wait)):
            cause = gateway.clearing_queries.lag().problem or "clearing is behind"
            raise Denied(503, "pending", f"the latest trades have not cleared yet: {cause}")


@router.get("/profit")
async def get_profit(gateway: TheGateway, account: Trader, query: Annotated[Waiting, Query()]) -> list[Profit]:
    """For each instrument that the caller has traded, after fees and rebates."""
    await wait_for_clearing(gateway, query)
    return await profit_of(gateway, account.name)


async def profit_of(gateway: Gateway, participant: str) -> list[Profit]:
    profits = await from_ledger(gateway.clearing_queries.profit(participant))
    return [profit_view(profit, gateway.venue.markets.get(profit.symbol.encode())) for profit in profits]


@router.get("/trades")
async def list_trades(gateway: TheGateway, account: Trader, query: Annotated[Paged, Query()]) -> Page[Trade]:
    """The caller's side of each of its trades, and how far it has cleared."""
    return await trades_of(gateway, account.name, query)


async def trades_of(gateway: Gateway, participant: str, query: Paged) -> Page[Trade]:
    await wait_for_clearing(gateway, query)
    page = await from_ledger(gateway.clearing_queries.trades(participant, **query.model_dump(exclude={"wait"})))
    sides = [
        _trade(record, side)
        for record in page.items
        for side, party in ((BUY, record.trade.buyer), (SELL, record.trade.seller))
        if party == participant
    ]
    return Page(sides, page.next)


def _trade(record: TradeRecord, side: int) -> Trade:
    trade = record.trade
    return Trade(
        trade_id=str(trade.id),
        time=time_of(trade.time_ns),
        symbol=trade.symbol,
        side=SIDES[side],
        price=exact(trade.price),
        quantity=exact(trade.quantity),
        order_id=str(trade.buy_order if side == BUY else trade.sell_order),
        maker=side == trade.maker_side,
        kind=trade.kind,
        status=record.status,
        settled_on=record.settled_on,
    )


@router.get("/statement", responses=_OR_CSV)
async def get_statement(
    gateway: TheGateway, account: Trader, query: Annotated[StatementQuery, Query()]
) -> Statement | Response:
    """Of a closed day, of today, or with no date of everything so far."""
    await wait_for_clearing(gateway, query)
    statement = await from_ledger(gateway.clearing_queries.statement(account.name, query.date))
    if query.format == "csv":
        return _csv("statement", statements_csv({account.name: statement}))
    return Statement(**asdict(statement))


@router.get("/postings", responses=_OR_CSV)
async def list_postings(
    gateway: TheGateway, account: Trader, query: Annotated[PostingsQuery, Query()]
) -> Page[Posting] | Response:
    """Each fee, rebate and payment, explained. In CSV, the header `Next-Page` has the `after` that asks for more."""
    await wait_for_clearing(gateway, query)
    selection = query.model_dump(exclude={"format", "wait"})
    page = await from_ledger(gateway.clearing_queries.postings(account.name, **selection))
    if query.format == "json":
        return Page(list(map(_posting, page.items)), page.next)
    response = _csv("postings", postings_csv(page.items, header=not query.after))
    if page.next is not None:
        response.headers["Next-Page"] = page.next
    return response


def _posting(line: ExplainedPosting) -> Posting:
    figures = exact(line.amount), exact_or_none(line.quantity), exact_or_none(line.rate)
    cause = line.cause, str(line.cause_id), line.explanation
    return Posting(time_of(line.time_ns), line.kind, line.symbol, *figures, *cause)


def _csv(name: str, text: str) -> Response:
    return Response(text, headers={"Content-Disposition": f'attachment; filename="{name}.csv"'}, media_type="text/csv")
