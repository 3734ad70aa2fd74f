"""A participant's orders, and the snapshot of all that it has open."""

from decimal import Decimal
from typing import get_args

from msgspec.structs import asdict, replace

from precedence.exchange.base.codes import BUY, EITHER_SIDE, NO_PRICE, ON_STATUS, SELL
from precedence.exchange.base.fixed_point import MONEY
from precedence.exchange.face import (
    NOT_QUEUED,
    PLAIN,
    Account,
    Order,
    Report,
    Rfq,
    RoutedOrder,
    invitations_of,
    quantities_ahead,
    requests_of,
    routes_of,
)
from precedence.exchange.messages import notices
from precedence.gateway.api.limits import MAX_SNAPSHOT_ORDERS
from precedence.gateway.api.messages import orders as shown
from precedence.gateway.api.wire import SIDES, amount, amount_or_none, every_key, exact, exact_or_none, id_text, time_of

# Each lists its words in the order of the engine's codes.
_TYPES, _TIMES_IN_FORCE, _STATUSES, _INTENTS, _SELF_TRADE_MODES = map(
    get_args, (shown.OrderType, shown.TimeInForce, shown.Status, shown.Intent, shown.SelfTrade)
)


def order_view(order: Order, ahead: int) -> shown.Order:
    market, terms = order.market, order.conditions
    prices, lots = market.prices, market.lots
    view = shown.Order(
        order_id=str(order.id),
        client_id=id_text(order.client_id),
        symbol=market.name,
        side=SIDES[order.side],
        type=_TYPES[order.type],
        time_in_force=_TIMES_IN_FORCE[order.time_in_force],
        status=_STATUSES[order.status],
        price=None if order.price == NO_PRICE else amount(prices, order.price),
        quantity=amount(lots, order.quantity),
        filled=amount(lots, order.filled),
        leaves=amount(lots, order.leaves),
        average_price=exact(prices.average(order.value, order.filled)) if order.filled else None,
        intent=_INTENTS[order.intent],
        self_trade=_SELF_TRADE_MODES[order.self_trade],
        improvement="dynamic" if order.dynamic else terms.improvement,
        level=order.level,
        waiting=order.waiting,
        all_or_none=order.all_or_none,
        ahead=None if ahead == NOT_QUEUED else amount(lots, ahead),
    )
    if terms is PLAIN:
        return view
    return replace(
        view,
        trigger=amount_or_none(prices, terms.trigger),
        display=amount_or_none(lots, terms.display or None),
        minimum=amount_or_none(lots, terms.minimum or None),
        expire_time=time_of(terms.expire_ns) if terms.expire_ns else None,
        post_only=terms.post_only,
        swap_bid=amount_or_none(MONEY, terms.swap_bid),
        swap_ask=amount_or_none(MONEY, terms.swap_ask),
        label=id_text(terms.label) or None,
        quote_id=id_text(terms.quote_id) or None,
        rfq_id=str(terms.rfq_id) if terms.rfq_id else None,
        max_level=terms.max_level if terms.max_level > 0 else None,
    )


def finished_view(report: Report) -> shown.FinishedOrder | None:
    """None unless this is the report with which its order ended."""
    if report.kind == ON_STATUS or _STATUSES[report.order.status] in ("open", "pending_cancel"):
        return None
    order = asdict(order_view(report.order, NOT_QUEUED))
    return shown.FinishedOrder(**order, time=time_of(report.time_ns), text=report.text)


def orders_in_queue(orders: list[Order]) -> list[shown.Order]:
    return list(map(order_view, orders, quantities_ahead(orders)))


def rfq_view(opened: notices.RfqOpened) -> shown.Rfq:
    return shown.Rfq(
        rfq_id=str(opened.rfq_id),
        client_id=id_text(opened.client_id) or None,
        symbol=opened.symbol,
        side=None if opened.side == EITHER_SIDE else SIDES[opened.side],
        quantity=exact(opened.quantity),
        expire_time=time_of(opened.expire_ns),
        min_size=exact_or_none(opened.min_size),
        min_quotes=opened.min_quotes,
        max_spread=exact_or_none(opened.max_spread),
        guaranteed=opened.guaranteed,
        limit=exact_or_none(opened.limit),
        all_or_none=opened.all_or_none,
    )


def quote_view(quote: notices.RfqQuote) -> shown.RfqQuote:
    return shown.RfqQuote(
        quote_id=str(quote.quote_id),
        bid_price=exact_or_none(quote.bid_price),
        bid_size=exact_or_none(quote.bid_size),
        offer_price=exact_or_none(quote.offer_price),
        offer_size=exact_or_none(quote.offer_size),
        bid_improved=quote.bid_improved,
        offer_improved=quote.offer_improved,
    )


def positions_view(account: Account) -> dict[str, Decimal]:
    return {held.market.name: amount(held.market.lots, held.net) for held in account.positions.values() if held.net}


def account_view(account: Account) -> shown.Account:
    orders = account.open_orders()
    return shown.Account(
        participant=account.name,
        seq=account.events.next - 1,
        role=account.settings.role,
        killed=account.record.killed,
        settings=every_key(account.settings),
        orders=orders_in_queue(orders[:MAX_SNAPSHOT_ORDERS]),
        orders_omitted=max(len(orders) - MAX_SNAPSHOT_ORDERS, 0),
        positions=positions_view(account),
        holds=_holds(account),
        rfqs=[_own_rfq(rfq) for rfq in requests_of(account)],
        invitations=[rfq_view(rfq.announcement(False, 0)) for rfq in invitations_of(account)],
        routes=[_route(route) for route in routes_of(account).values()],
    )


def _holds(account: Account) -> list[shown.Hold]:
    return [
        shown.Hold(position.market.name, SIDES[side], workups.is_for_sale(side))
        for position in account.positions.values()
        if (workups := position.market.workups) is not None
        for side in (BUY, SELL)
        if workups.is_holder(account.name, side)
    ]


def _own_rfq(rfq: Rfq) -> shown.OwnRfq:
    quote_ids = rfq.record.quote_ids

    def ranked(side: int) -> list[str]:
        return list(dict.fromkeys(str(quote_ids[order.account.name]) for order in rfq.ranked(side)))

    quotes = [quote_view(rfq.view_of(responder, 0)) for responder in quote_ids if rfq.sides_of(responder)]
    terms = asdict(rfq_view(rfq.announcement(True, 0)))
    return shown.OwnRfq(**terms, quotes=quotes, bids=ranked(SELL), offers=ranked(BUY))


def _route(route: RoutedOrder) -> shown.Route:
    market = route.centre.market
    return shown.Route(
        route_id=id_text(route.client_id),
        centre_id=id_text(route.centre.client_id),
        symbol=market.name,
        side=SIDES[route.incoming.side],
        price=amount(market.prices, route.centre.price),
        quantity=amount(market.lots, route.record.quantity),
    )
