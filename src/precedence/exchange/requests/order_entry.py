"""The requests about orders: enter, cancel and status, one at a time or in bulk."""

from msgspec.structs import replace

from precedence.exchange.base.codes import (
    BUY,
    CANCELLED,
    EITHER_SIDE,
    MARKET,
    ON_STATUS,
    OPEN,
    PENDING_CANCEL,
    SELL,
    STATUSES,
)
from precedence.exchange.base.errors import Refusal, shown
from precedence.exchange.book.order import Order
from precedence.exchange.matching.ahead import quantities_ahead
from precedence.exchange.matching.incoming import must_not_take, protect, work, would_take
from precedence.exchange.matching.lifecycle import accept, end, withdraw_telling
from precedence.exchange.messages.commands import CancelQuotes, MassCancel, MassStatus, OtherRequest, PassQuotes, Status
from precedence.exchange.messages.notices import MassCancelled, StatusFollows
from precedence.exchange.messages.order_request import CANCEL, OrderRequest
from precedence.exchange.pretrade import risk, validation
from precedence.exchange.state.account import Account
from precedence.exchange.state.registry import Registry


def enter(registry: Registry, account: Account, request: OrderRequest) -> None:
    validation.check_client_id(account, request.client_id)
    position = registry.position(account, request.symbol)
    market = position.market
    validation.check_open(market)
    order = validation.draft(position, request.client_id, request.gateway, request.side, request.type)
    order.time_in_force = request.time_in_force
    order.quantity = validation.parse_quantity(market, request.quantity, "quantity")
    validation.set_price(order, request.price)
    if request.terms is not None:
        validation.set_terms(order, request.terms)
    validation.check_whole(order)
    check_passive(order)
    risk.check(order, 0, 1)
    if order.type == MARKET:
        protect(order)
    risk.check_funds(order, None)
    accept(order, order.gateway)
    work(order)


def check_passive(order: Order) -> None:
    if must_not_take(order) and not order.waiting and would_take(order):
        kind = "a market centre's" if order.account.is_centre else "a post-only"
        raise Refusal("invalid", f"{kind} order may not cross the book")


def cancel(account: Account, request: OrderRequest) -> None:
    validation.check_client_id(account, request.client_id)
    cancel_for(named(account, request), request.client_id, request.gateway)


def cancel_for(order: Order, client_id: bytes, gateway: int) -> None:
    market = order.market
    market.saver.retire(order.account, client_id, order.client_id)
    if order.reserved:
        order.conditions = replace(order.conditions, cancel_id=client_id, cancel_gateway=gateway)
    report = market.reporter.draft(end(order, CANCELLED), order)
    report.answer_to(client_id)
    market.reporter.send(report, order.gateway | gateway)


def named(account: Account, request: OrderRequest) -> Order:
    """The open order that a cancel or replace names."""
    client_id, symbol, side = request.original_id, request.symbol, request.side
    order = account.orders.get(client_id)
    if order is None:
        order = account.find(client_id)
        if order is None:
            raise Refusal("unknown_order", f"no order has the client id {shown(client_id)}")
        if order.finished:
            raise Refusal("too_late", f"the order is already {STATUSES[order.status]}")
        raise Refusal("invalid", f"the order's client id is now {shown(order.client_id)}")
    if (len(symbol) and symbol != order.market.symbol) or (side != EITHER_SIDE and side != order.side):
        raise Refusal("invalid", "the symbol and side must be those of the order")
    if order.status == PENDING_CANCEL:
        raise Refusal("pending", "the order is being cancelled")
    return order


def status(account: Account, request: Status) -> None:
    order = account.find(request.client_id)
    if order is None:
        raise Refusal("unknown_order", f"no order has the client id {shown(request.client_id)}")
    _report_status([order], request.gateway)


def mass_status(registry: Registry, account: Account, request: MassStatus) -> None:
    orders = _selected(registry, account, request.symbol, request.side)
    registry.reporter.notify(account, StatusFollows(registry.now_ns, request.client_id, len(orders)), request.gateway)
    _report_status(orders, request.gateway)


def _report_status(orders: list[Order], gateway: int) -> None:
    for order, ahead in zip(orders, quantities_ahead(orders), strict=True):
        market = order.market
        report = market.reporter.draft(ON_STATUS, order)
        report.ahead = ahead
        market.reporter.send(report, gateway)


def mass_cancel(registry: Registry, account: Account, request: MassCancel) -> None:
    validation.check_client_id(account, request.client_id)
    selected = _selected(registry, account, request.symbol, request.side)
    orders = [order for order in selected if order.status != PENDING_CANCEL]
    registry.saver.retire(account, request.client_id)
    answer = MassCancelled(registry.now_ns, request.client_id, registry.counters.next_exec_id(), len(orders))
    registry.reporter.notify(account, answer, request.gateway)
    cancel_all(orders, "a mass cancel", request.gateway)


def cancel_all(orders: list[Order], why: str, gateway: int) -> None:
    """No order can trade, or change its level, on the way out: their markets are followed up only afterwards."""
    for order in orders:
        withdraw_telling(order, CANCELLED, why, order.gateway | gateway)


def _selected(registry: Registry, account: Account, symbol: bytes, side: int) -> list[Order]:
    position = registry.position(account, symbol) if symbol else None
    return [
        order
        for order in account.open_orders()
        if (position is None or order.position is position) and side in (EITHER_SIDE, order.side)
    ]


def pulls_orders(account: Account, request: OrderRequest | OtherRequest) -> bool:
    """Whether the request would take an order out of the market, which no rate may prevent."""
    if isinstance(request, OrderRequest):
        order = account.orders.get(request.original_id) if request.action == CANCEL else None
        return order is not None and order.status == OPEN
    if isinstance(request, MassCancel):
        symbols = [request.symbol] if request.symbol else list(account.positions)
        positions = [account.positions[symbol] for symbol in symbols if symbol in account.positions]
        return any(
            (request.side != SELL and each.buying > 0) or (request.side != BUY and each.selling > 0)
            for each in positions
        )
    if isinstance(request, CancelQuotes):
        return any(len(order.conditions.quote_id) > 0 for order in account.orders.in_any_order())
    return isinstance(request, PassQuotes) and len(account.rfqs) > 0
