"""What an operator sees of everyone's orders, positions and trades."""

from heapq import nsmallest
from typing import Annotated

from fastapi import Depends, Query
from msgspec.structs import asdict
from pydantic import Field

from precedence.exchange.face import NOT_QUEUED, Account
from precedence.exchange.messages.clearing_queries import MAX_PAGE, TradeRecord
from precedence.gateway.api.callers import operator_name
from precedence.gateway.api.fields import Filter, Name, Serial
from precedence.gateway.api.gateway import Gateway, TheGateway
from precedence.gateway.api.messages.clearing import Page
from precedence.gateway.api.messages.oversight import OpenOrder, ParticipantProfit, Position, VenueSwap, VenueTrade
from precedence.gateway.api.router import Router
from precedence.gateway.api.routes.clearing import Waiting, from_ledger, profit_of, wait_for_clearing
from precedence.gateway.api.routes.operations import find_swap, find_trade
from precedence.gateway.api.views.orders import order_view, positions_view
from precedence.gateway.api.wire import exact, time_of

router = Router("oversight", "/v1/admin", dependencies=[Depends(operator_name)])


class Scope(Filter):
    participant: Name | None = None
    symbol: Name | None = None

    def accounts(self, gateway: Gateway) -> list[Account]:
        """Refuses a name or symbol that the venue lacks, which would otherwise look like one with nothing."""
        registry = gateway.venue.registry
        if self.symbol:
            registry.market(self.symbol.encode())
        return [registry.account(self.participant)] if self.participant else list(registry.accounts.values())

    def has(self, symbol: str) -> bool:
        return self.symbol in (None, symbol)


class OrdersScope(Scope):
    after: Serial | None = None
    limit: int = Field(MAX_PAGE, ge=1, le=MAX_PAGE)


class TradesScope(Scope):
    after: str = Field("", max_length=200)
    limit: int = Field(100, ge=1, le=MAX_PAGE)


class ProfitScope(Scope, Waiting):
    pass


@router.get("/orders")
async def list_all_orders(gateway: TheGateway, query: Annotated[OrdersScope, Query()]) -> Page[OpenOrder]:
    """Everyone's open orders, oldest first."""
    after = int(query.after or 0)
    async with gateway.pacer.turn():
        selected = (
            order
            for account in query.accounts(gateway)
            for order in account.orders.in_any_order()
            if order.id > after and query.has(order.market.name)
        )
        orders = nsmallest(query.limit + 1, selected, key=lambda order: order.id)
        items = [
            OpenOrder(**asdict(order_view(order, NOT_QUEUED)), participant=order.account.name)
            for order in orders[: query.limit]
        ]
        return Page(items, items[-1].order_id if len(orders) > query.limit else None)


@router.get("/positions")
async def list_all_positions(gateway: TheGateway, query: Annotated[Scope, Query()]) -> list[Position]:
    """Those that are not flat, as the engine has them."""
    async with gateway.pacer.turn():
        return [
            Position(account.name, symbol, position)
            for account in query.accounts(gateway)
            for symbol, position in positions_view(account).items()
            if query.has(symbol)
        ]


@router.get("/profit")
async def list_all_profit(gateway: TheGateway, query: Annotated[ProfitScope, Query()]) -> list[ParticipantProfit]:
    """For each participant and instrument that has traded."""
    accounts = query.accounts(gateway)
    await wait_for_clearing(gateway, query)
    return [
        ParticipantProfit(**asdict(profit), participant=account.name)
        for account in accounts
        for profit in await profit_of(gateway, account.name)
        if query.has(profit.symbol)
    ]


@router.get("/trades")
async def list_all_trades(gateway: TheGateway, query: Annotated[TradesScope, Query()]) -> Page[VenueTrade]:
    """Everyone's trades, newest first. With a filter, a page before the last may be short or empty."""
    query.accounts(gateway)
    ledger = gateway.clearing_queries
    page = await from_ledger(
        ledger.trades(query.participant, newest_first=True, after=query.after, limit=query.limit)
        if query.participant
        else ledger.tape(query.symbol or "", query.after, query.limit)
    )
    return Page([_trade(record) for record in page.items if query.has(record.trade.symbol)], page.next)


@router.get("/trades/{trade_id}")
async def get_trade(gateway: TheGateway, trade_id: Serial) -> VenueTrade:
    return _trade(await find_trade(gateway, trade_id))


@router.get("/swaps/{swap_id}")
async def get_swap(gateway: TheGateway, swap_id: Serial) -> VenueSwap:
    swap = await find_swap(gateway, swap_id)
    terms = exact(swap.quantity), exact(swap.ask)
    return VenueSwap(str(swap.id), time_of(swap.time_ns), swap.symbol, swap.buyer, swap.seller, *terms)


def _trade(record: TradeRecord) -> VenueTrade:
    trade = record.trade
    terms = trade.symbol, exact(trade.price), exact(trade.quantity)
    return VenueTrade(
        str(trade.id), time_of(trade.time_ns), *terms, trade.buyer, trade.seller, trade.kind, record.status
    )
