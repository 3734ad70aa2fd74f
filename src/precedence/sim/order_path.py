"""Plain orders, cancels and replaces, straight into the engine. It is compiled.

This is a short cut past the API's routes, with their answers. It declines, with None, whatever they might treat
specially, and the caller then takes the long way.
"""

from decimal import Decimal
from typing import Any, Final, final

from precedence.clearing.money.amounts import number
from precedence.client.decoding import decode
from precedence.client.errors import Refused
from precedence.exchange.base.codes import (
    API,
    DEFAULT,
    EITHER_SIDE,
    INTENTS,
    NO_PRICE,
    ORDER_TYPES,
    SELF_TRADE_MODES,
    SIDES,
    STATUSES,
    TIMES_IN_FORCE,
)
from precedence.exchange.book.order import Order
from precedence.exchange.journal.channels import record_at
from precedence.exchange.matching.ahead import quantities_ahead
from precedence.exchange.messages.notices import Rejected
from precedence.exchange.messages.order_request import CANCEL, ENTER, REPLACE, OrderRequest
from precedence.exchange.state.account import Account
from precedence.exchange.state.market import Market
from precedence.exchange.state.report import NOT_QUEUED
from precedence.gateway.api.messages import orders as shown
from precedence.gateway.api.views.orders import order_view
from precedence.gateway.api.wire import encode, id_text
from precedence.sim.engine import Engine

_MAX_NUMBER_LENGTH: Final = 40
_SIDES: Final = {word: code for code, word in enumerate(SIDES)}
_TYPES: Final = {word: code for code, word in enumerate(ORDER_TYPES)}
_TIMES_IN_FORCE: Final = {word: code for code, word in enumerate(TIMES_IN_FORCE)}
# The engine's words are plain text, where the message's fields are literals.
_ORDER: Final[Any] = shown.Order
_DECIMAL: Final = number


@final
class OrderPath:
    def __init__(self, engine: Engine, account: Account) -> None:
        self._engine = engine
        self._account = account
        self._ids = 0

    def new_id(self) -> bytes:
        while True:
            self._ids += 1
            client_id = b"sim-" + str(self._ids).encode()
            if not self._account.is_used(client_id):
                return client_id

    def enter(
        self, symbol: object, side: object, quantity: object, price: object, order_type: object, time_in_force: object
    ) -> shown.Order | None:
        if not isinstance(symbol, str) or not symbol.isascii():
            return None
        market = self._engine.venue.markets.get(symbol.encode())
        if market is None:
            return None
        size, limit = _typed(quantity, market), _typed(price, market)
        side_code, type_code = _code(side, _SIDES), _code(order_type, _TYPES)
        time_code = _code(time_in_force, _TIMES_IN_FORCE)
        if size is None or not size or limit is None or side_code < 0 or type_code < 0 or time_code < 0:
            return None
        name, client_id = self._account.name, self.new_id()
        return self._ask(
            OrderRequest(ENTER, name, API, client_id, b"", market.symbol, side_code, size, limit, type_code, time_code)
        )

    def replace(self, client_id: str, quantity: object, price: object) -> shown.Order | None:
        order = self._open(client_id)
        if order is None:
            return None
        size, limit = _typed(quantity, order.market), _typed(price, order.market)
        if size is None or limit is None:
            return None
        name, new_id = self._account.name, self.new_id()
        return self._ask(OrderRequest(REPLACE, name, API, new_id, order.client_id, b"", EITHER_SIDE, size, limit))

    def cancel(self, client_id: str) -> shown.Order | None:
        order = self._open(client_id)
        if order is None:
            return None
        name, new_id = self._account.name, self.new_id()
        return self._ask(OrderRequest(CANCEL, name, API, new_id, order.client_id, b"", EITHER_SIDE))

    def status(self, client_id: str) -> shown.Order | None:
        order = self._account.find(client_id.encode()) if client_id.isascii() else None
        return None if order is None else view(order, quantities_ahead([order])[0])

    def _open(self, client_id: str) -> Order | None:
        return self._account.orders.get(client_id.encode()) if client_id.isascii() else None

    def _ask(self, request: OrderRequest) -> shown.Order:
        engine, events = self._engine, self._account.events
        venue = engine.venue
        venue.advance(engine.now_ns)
        start = len(events.out)
        venue.execute(request, engine.now_ns)
        order = self._account.find(request.client_id)
        if order is None:
            answer = venue.read_event(record_at(events.out.getvalue(), start))
            engine.count_command()
            assert isinstance(answer, Rejected)
            raise Refused(answer.reason, answer.text)
        answered = view(order, NOT_QUEUED)
        engine.count_command()
        return answered


def view(order: Order, ahead: int) -> shown.Order:
    """What a client would decode from the API's view of it."""
    if order.has_conditions:
        decoded: shown.Order = decode(encode(order_view(order, ahead)), shown.Order)
        return decoded
    market = order.market
    prices, lots = market.prices, market.lots
    plain: shown.Order = _ORDER(
        str(order.id),
        id_text(order.client_id),
        market.name,
        SIDES[order.side],
        ORDER_TYPES[order.type],
        TIMES_IN_FORCE[order.time_in_force],
        STATUSES[order.status],
        None if order.price == NO_PRICE else _DECIMAL(prices.text(order.price)),
        _DECIMAL(lots.text(order.quantity)),
        _DECIMAL(lots.text(order.filled)),
        _DECIMAL(lots.text(order.leaves)),
        _DECIMAL(prices.average(order.value, order.filled)) if order.filled else None,
        INTENTS[order.intent],
        SELF_TRADE_MODES[order.self_trade],
        "dynamic" if order.dynamic else 0,
        order.level,
        order.waiting,
        order.all_or_none,
        None if ahead == NOT_QUEUED else _DECIMAL(lots.text(ahead)),
    )
    return plain


def _code(word: object, codes: dict[str, int]) -> int:
    return codes.get(word, DEFAULT) if isinstance(word, str) else DEFAULT


def _typed(value: object, market: Market) -> bytes | None:
    if value is None:
        return b""
    if type(value) is int:
        text = str(value)
    elif type(value) is Decimal:
        text = format(value, "f")
    elif isinstance(value, str) and market.instrument.price_format == "decimal":
        text = value
    else:
        return None
    return text.encode() if 0 < len(text) <= _MAX_NUMBER_LENGTH and text.isascii() else None
