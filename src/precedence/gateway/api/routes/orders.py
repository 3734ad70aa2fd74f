"""Orders, one at a time and in bulk, and the account that holds them."""

from contextlib import suppress
from decimal import Decimal
from itertools import islice
from typing import Annotated

from fastapi import Query
from pydantic import ConfigDict, Field

from precedence.exchange.base.codes import API, DECREMENT, EITHER_SIDE, OPEN, ORDER_TYPES, TIMES_IN_FORCE
from precedence.exchange.base.errors import Refusal, shown
from precedence.exchange.face import Account, Order, Report
from precedence.exchange.journal.paging import newest_records
from precedence.exchange.messages import commands
from precedence.exchange.messages.clearing_queries import MAX_PAGE
from precedence.gateway.api.callers import Trader
from precedence.gateway.api.constraints import absent, all_of, given, has, may_have, when
from precedence.gateway.api.fields import (
    Filter,
    Id,
    Name,
    Price,
    Quantity,
    QuantityOrZero,
    Serial,
    id_or_new,
    side_code,
    typed,
    typed_price,
)
from precedence.gateway.api.gateway import TheGateway
from precedence.gateway.api.messages import orders as messages
from precedence.gateway.api.messages.clearing import Page
from precedence.gateway.api.messages.events import Answer
from precedence.gateway.api.router import Router
from precedence.gateway.api.routes.requests import TERM_RULES, WithTerms, ask, code_of, repeat
from precedence.gateway.api.views.orders import account_view, finished_view, orders_in_queue, positions_view
from precedence.gateway.api.wire import id_bytes

router = Router("orders")

_PRICED = may_have("type", "limit", "stop_limit")
_ORDER_RULES = all_of(
    *TERM_RULES,
    when(_PRICED, given("price"), all_of(absent("price"), may_have("improvement", None, 0))),
    when(has("type", "stop", "stop_limit", "market_if_touched"), given("trigger"), absent("trigger")),
    when(has("time_in_force", "gtd"), given("expire_time"), absent("expire_time")),
    when(has("post_only", True), all_of(_PRICED, may_have("time_in_force", "day", "gtc", "gtd"), absent("minimum"))),
    when(
        has("time_in_force", "at_open", "at_close"),
        all_of(absent("trigger", "display", "minimum"), may_have("all_or_none", False)),
    ),
)


class NewOrder(WithTerms):
    model_config = ConfigDict(
        json_schema_extra=_ORDER_RULES
        | {"examples": [{"symbol": "XYZ", "side": "buy", "quantity": "10", "price": "100.25"}]}
    )

    symbol: Name
    side: messages.Side
    quantity: Quantity
    price: Price | None = None
    type: messages.OrderType = "limit"
    time_in_force: messages.TimeInForce = "day"


class Replacement(WithTerms):
    """What it leaves out stays as it was. The order takes its `client_id`."""

    model_config = ConfigDict(json_schema_extra=all_of(*TERM_RULES))

    quantity: QuantityOrZero | None = None
    price: Price | None = None
    time_in_force: messages.TimeInForce | None = None


class Selection(Filter):
    symbol: Name | None = None
    side: messages.Side | None = None


class OrdersPage(Selection):
    after: Serial | None = None
    limit: int = Field(MAX_PAGE, ge=1, le=MAX_PAGE)


class FinishedPage(Filter):
    symbol: Name | None = None
    after: str = Field("", max_length=200)
    limit: int = Field(200, ge=1, le=MAX_PAGE)


class MassCancellation(Selection):
    request_id: Id | None = None


class Cancellation(Filter):
    request_id: Id | None = None


@router.post("/orders")
async def enter_order(gateway: TheGateway, account: Trader, body: NewOrder) -> Answer:
    """Sent again under the same client id, it enters nothing, and answers with the order as it stands."""
    market = gateway.venue.markets.get(typed(body.symbol))
    request = commands.NewOrder(
        account.name,
        API,
        id_or_new(body.client_id),
        symbol=typed(body.symbol),
        side=side_code(body.side),
        quantity=typed(body.quantity),
        price=typed_price(market, body.price),
        type=ORDER_TYPES.index(body.type),
        time_in_force=TIMES_IN_FORCE.index(body.time_in_force),
        terms=body.terms(market),
    )
    known = account.find(request.client_id)
    if known is not None and known.market is market and known.side == request.side and _fits(known, request):
        return repeat(account, known)
    return ask(gateway, request)


@router.patch("/orders/{client_id:path}")
async def replace_order(gateway: TheGateway, account: Trader, client_id: str, body: Replacement) -> Answer:
    order = account.find(id_bytes(client_id))
    market = None if order is None else order.market
    request = commands.Replace(
        account.name,
        API,
        id_or_new(body.client_id),
        original_id=id_bytes(client_id),
        quantity=typed(body.quantity),
        price=typed_price(market, body.price),
        time_in_force=code_of(body.time_in_force, TIMES_IN_FORCE),
        terms=body.terms(market),
    )
    if order is not None and _was_applied(account, request, order) and _fits(order, request):
        return repeat(account, order)
    return ask(gateway, request)


@router.delete("/orders/{client_id:path}")
async def cancel_order(
    gateway: TheGateway, account: Trader, client_id: str, query: Annotated[Cancellation, Query()]
) -> Answer:
    request = commands.Cancel(account.name, API, id_or_new(query.request_id), id_bytes(client_id))
    order = account.find(request.original_id)
    if order is not None and _was_applied(account, request, order) and order.client_id == request.original_id:
        return repeat(account, order)
    return ask(gateway, request)


def _was_applied(account: Account, request: commands.Cancel | commands.Replace, order: Order) -> bool:
    """Both ids name one order, and the request's is not merely one that the order had before."""
    named = account.find(request.client_id)
    if request.client_id == request.original_id or named is None or named.id != order.id:
        return False
    return order.client_id != request.original_id or order.status != OPEN


def _fits(order: Order, request: commands.NewOrder | commands.Replace) -> bool:
    """Tells a retry from another request under a used id, unless the order has been changed since."""
    if order.client_id != request.client_id:
        return True
    market = order.market
    with suppress(Refusal):
        same_price = not request.price or market.prices.parse(request.price, "price") == order.price
        same_size = not request.quantity or market.lots.parse(request.quantity, "quantity") == order.quantity
        return same_price and (same_size or order.self_trade == DECREMENT)
    return False


@router.delete("/orders")
async def cancel_orders(gateway: TheGateway, account: Trader, query: Annotated[MassCancellation, Query()]) -> Answer:
    client_id = id_or_new(query.request_id)
    return ask(gateway, commands.MassCancel(account.name, API, client_id, typed(query.symbol), side_code(query.side)))


@router.get("/orders")
async def list_orders(
    gateway: TheGateway, account: Trader, query: Annotated[OrdersPage, Query()]
) -> Page[messages.Order]:
    """The open orders, oldest first, each with the quantity ahead of it."""
    market = gateway.venue.registry.market(typed(query.symbol)) if query.symbol else None
    side, after = side_code(query.side), int(query.after or 0)
    async with gateway.pacer.turn():
        selected = (
            order
            for order in account.open_orders()
            if order.id > after and market in (None, order.market) and side in (EITHER_SIDE, order.side)
        )
        orders = list(islice(selected, query.limit))
        return Page(orders_in_queue(orders), str(orders[-1].id) if any(selected) else None)


@router.get("/orders/{client_id:path}")
async def get_order(gateway: TheGateway, account: Trader, client_id: str) -> messages.Order:
    """An order, open or lately finished, by any client id that it has had."""
    order = account.find(id_bytes(client_id))
    if order is None:
        raise Refusal("unknown_order", f"no order has the client id {shown(id_bytes(client_id))}")
    async with gateway.pacer.turn():
        return orders_in_queue([order])[0]


@router.get("/finished-orders")
async def list_finished_orders(
    gateway: TheGateway, account: Trader, query: Annotated[FinishedPage, Query()]
) -> Page[messages.FinishedOrder]:
    """Newest first, as far back as the journal is kept. A page before the last may be short, or empty."""
    venue = gateway.venue
    market = venue.registry.market(typed(query.symbol)) if query.symbol else None

    def keep(record: bytes) -> messages.FinishedOrder | None:
        event = venue.read_event(record)
        return finished_view(event) if isinstance(event, Report) and market in (None, event.order.market) else None

    await gateway.durable()
    reading = newest_records(gateway.history, account.events.name, query.after, keep, query.limit)
    return Page(*await gateway.pacer.pace(reading))


@router.get("/account")
async def get_account(gateway: TheGateway, account: Trader) -> messages.Account:
    """All that the caller has open, and the number from which its stream follows on."""
    async with gateway.pacer.turn():
        return account_view(account)


@router.get("/positions")
async def get_positions(account: Trader) -> dict[str, Decimal]:
    """As the engine has them, which may be ahead of clearing."""
    return positions_view(account)
