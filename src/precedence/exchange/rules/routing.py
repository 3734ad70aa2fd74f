"""Routing to market centres, those that have disclosed a real reserve first. Only a centre's own fill makes a trade."""

from __future__ import annotations

from typing import final

from precedence.exchange.base import timers
from precedence.exchange.base.codes import ALLOW, BUY, CANCELLED, FIX, FOK, ON_CANCEL, OPEN, PENDING_CANCEL
from precedence.exchange.base.errors import Refusal, shown
from precedence.exchange.base.timers import SECOND_NS
from precedence.exchange.book.book import Router
from precedence.exchange.book.order import Order, Place
from precedence.exchange.matching import self_trade
from precedence.exchange.matching.continuous import can_match
from precedence.exchange.matching.fills import Fill, trade
from precedence.exchange.matching.incoming import NOTHING_MORE, dispose, reenter
from precedence.exchange.matching.lifecycle import finish, show, withdraw
from precedence.exchange.messages.clearing_events import Break
from precedence.exchange.messages.commands import Cancel, RouteAnswer
from precedence.exchange.messages.notices import Rejected, Routed
from precedence.exchange.pretrade import bands
from precedence.exchange.pretrade.validation import parse_price, parse_quantity
from precedence.exchange.state.account import Account
from precedence.exchange.state.market import Market
from precedence.exchange.state.records import BreakRecord, RouteRecord


@final
class RoutedOrder:
    def __init__(self, routing: Routing, record: RouteRecord, incoming: Order, centre: Order) -> None:
        self.routing = routing
        self.record = record
        self.incoming = incoming
        self.centre = centre
        self.client_id = b"R%d" % record.id


@final
class Routing(Router):
    def __init__(self, market: Market) -> None:
        self._market = market
        self.by_client_id: dict[bytes, RoutedOrder] = {}
        # By the id of either order.
        self._routes: dict[int, list[RoutedOrder]] = {}

    def route(self, order: Order, price: int) -> None:
        """Sends on what the local orders at `price` have left."""
        level = self._market.book.opposite(order.side).levels.get(price)
        if level is None or order.time_in_force == FOK or order.all_or_none:
            return
        for centre in [place.order for place in self.turns(level.queue()) if place.order.account.is_centre]:
            if not can_match(order):
                return
            if order.self_trade != ALLOW and centre.account.firm == order.account.firm:
                self_trade.prevent(order, centre, min(order.free, centre.free))
            elif centre.gateway == FIX and not centre.account.online:
                withdraw(centre, CANCELLED, "a route found the market centre disconnected")
            else:
                self._send(order, centre, min(order.free, centre.free))

    def turns(self, places: list[Place]) -> list[Place]:
        """Local orders, then the centres that have more than they display, then the others."""
        return sorted(places, key=lambda place: (place.order.account.is_centre, _has_no_reserve(place.order)))

    def _send(self, order: Order, centre: Order, quantity: int) -> None:
        market = self._market
        deadline_ns = market.now_ns + int(market.instrument.route_timeout_seconds * SECOND_NS)
        record = RouteRecord(market.counters.next_serial(), order.id, centre.id, quantity, deadline_ns)
        record.best_price = bands.edge(market, centre.side)
        route = self.track(record, order, centre)
        self._reserve(route, quantity)
        centre.dequeue()
        if centre.displayable():
            show(market.book.side(centre.side), centre)
        price, size = market.prices.text(centre.price), market.lots.text(quantity)
        notice = Routed(market.now_ns, route.client_id, centre.client_id, market.name, order.side, price, size)
        market.reporter.notify(centre.account, notice, centre.gateway)

    def track(self, record: RouteRecord, incoming: Order, centre: Order) -> RoutedOrder:
        route = RoutedOrder(self, record, incoming, centre)
        centre.account.routes[route.client_id] = self._market
        self.by_client_id[route.client_id] = route
        for order in (incoming, centre):
            self._routes.setdefault(order.id, []).append(route)
        self._market.timers.set(
            timers.ROUTE, record.id, record.deadline_ns, lambda: self.fail(route, "its route timed out")
        )
        return route

    def _reserve(self, route: RoutedOrder, quantity: int) -> None:
        saver = self._market.saver
        saver.keep(route.record)
        for order in (route.incoming, route.centre):
            order.reserved += quantity
            order.save()

    def take_fill(self, route: RoutedOrder, request: RouteAnswer) -> None:
        market, record, centre = self._market, route.record, route.centre
        quantity = parse_quantity(market, request.quantity, "the fill's quantity")
        price = parse_price(market, request.price, "the fill's price")
        if quantity > record.quantity:
            raise Refusal("limit", f"only {market.lots.text(record.quantity)} of the route is open")
        if price > centre.price if route.incoming.side == BUY else price < centre.price:
            raise Refusal("invalid", "the fill's price is worse than the route's")
        best = record.best_price
        if best is not None and price != centre.price and (price > best if centre.side == BUY else price < best):
            raise Refusal("limit", "the fill's price is outside the price band")
        record.quantity -= quantity
        self._reserve(route, -quantity)
        trade(Fill(centre, route.incoming, quantity, price, "route"))
        if record.quantity == 0:
            self._complete(route)
            self._conclude(centre)
            self._conclude(route.incoming)

    def fail(self, route: RoutedOrder, why: str) -> None:
        """The centre's order is cancelled, and the quantity that it did not fill goes on to the next."""
        market, order = self._market, route.incoming
        self._reserve(route, -route.record.quantity)
        self._complete(route)
        withdraw(route.centre, CANCELLED, why)
        self._conclude(route.centre)
        if can_match(order):
            # It keeps its stamp, so whatever comes back to rest has lost no place by being routed.
            order.dequeue()
            if market.continuous:
                reenter(market.book, order)
            else:
                dispose(market.book, order)
        self._conclude(order)

    def _complete(self, route: RoutedOrder) -> None:
        market = self._market
        del route.centre.account.routes[route.client_id], self.by_client_id[route.client_id]
        market.timers.clear(timers.ROUTE, route.record.id)
        market.saver.forget(route.record)
        for order in (route.incoming, route.centre):
            self._routes[order.id].remove(route)
            if not self._routes[order.id]:
                del self._routes[order.id]

    def _conclude(self, order: Order) -> None:
        """Once an order's last route is back, carries out the cancel that waited for it."""
        if order.id in self._routes:
            return
        market, waiting = self._market, order.conditions
        order.reserved = 0
        if order.status == PENDING_CANCEL or (order.status == OPEN and not order.may_rest):
            finish(order, CANCELLED)
            report = market.reporter.draft(ON_CANCEL, order)
            if waiting.cancel_id:
                report.answer_to(waiting.cancel_id)
            else:
                report.text = waiting.cancel_reason or NOTHING_MORE
            market.reporter.send(report, order.gateway | waiting.cancel_gateway)
        elif waiting.cancel_id:
            account = order.account
            request = Cancel(account.name, waiting.cancel_gateway, waiting.cancel_id, order.client_id)
            text, exec_id = "the order filled while the cancel waited", market.counters.next_exec_id()
            notice = Rejected(market.now_ns, request, "too_late", text, exec_id, order.id, order.status, True)
            market.reporter.notify(account, notice, waiting.cancel_gateway)

    def orders(self) -> list[Order]:
        return [order for routes in self._routes.values() for f in routes for order in (f.incoming, f.centre)]


def _has_no_reserve(order: Order) -> bool:
    return order.account.is_centre and order.free <= order.displayable()


def answer(centre: Account, request: RouteAnswer) -> None:
    """A fill that cannot be taken did happen at the centre, so clearing is told of the break."""
    if not centre.is_centre:
        raise Refusal("forbidden", "only a market centre answers routes")
    market = centre.routes.get(request.client_id)
    route = None if market is None else routing_of(market).by_client_id[request.client_id]
    fill_id = b"\x01".join((request.client_id, request.exec_id))
    if request.quantity and not centre.is_used(fill_id):
        try:
            if route is None:
                raise Refusal("too_late", f"route {shown(request.client_id)} is not in flight")
            route.routing.take_fill(route, request)
        except Refusal as refusal:
            _raise_break(centre, request, refusal.text)
            raise
        finally:
            # The same fill may be sent again, and is then neither a second trade nor a second break.
            centre.registry.saver.retire(centre, fill_id)
    if request.done and route is not None and request.client_id in centre.routes:
        route.routing.fail(route, "it declined a route")


def _raise_break(centre: Account, request: RouteAnswer, why: str) -> None:
    registry = centre.registry
    break_id = registry.counters.next_serial()
    fill = f"fill {shown(request.exec_id)} of {shown(request.quantity)} at {shown(request.price)}"
    registry.saver.keep(BreakRecord(break_id))
    registry.facts.append(Break(registry.now_ns, break_id, centre.name, shown(request.symbol)[1:-1], f"{fill}: {why}"))


def fail_all(centre: Account, why: str, gateways: int) -> None:
    """Gives up the routes to its orders that came by those gateways."""
    for route in sorted(routes_of(centre).values(), key=lambda route: route.record.id):
        if route.centre.gateway & gateways:
            route.routing.fail(route, why)


def routing_of(market: Market) -> Routing:
    routing = market.book.routing
    assert isinstance(routing, Routing)
    return routing


def routes_of(centre: Account) -> dict[bytes, RoutedOrder]:
    """The routes that a market centre has yet to answer, by their client id."""
    return {client_id: routing_of(market).by_client_id[client_id] for client_id, market in centre.routes.items()}
