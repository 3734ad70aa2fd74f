"""Plain orders, cancels and replaces, straight into the engine. It is compiled.

This is a short cut past the API's routes, with their answers. It declines, with None, whatever they might treat
specially, and the caller then takes the long way.
"""

from decimal import Decimal
from typing import Any, Final, final

from precedence.client.decoding import decode
from precedence.client.errors import Refused
from precedence.exchange.base.codes import (
    API,
    DAY,
    DEFAULT,
    EITHER_SIDE,
    INTENTS,
    LIMIT,
    NO_PRICE,
    ORDER_TYPES,
    SELF_TRADE_MODES,
    SIDES,
    STATUSES,
    TIMES_IN_FORCE,
)
from precedence.exchange.book.order import Order
from precedence.exchange.matching.ahead import quantities_ahead
from precedence.exchange.messages.order_request import CANCEL, ENTER, REPLACE, OrderRequest
from precedence.exchange.state.account import Account
from precedence.exchange.state.market import Market
from precedence.exchange.state.report import NOT_QUEUED
from precedence.gateway.api.messages import orders as shown
from precedence.gateway.api.messages.numbers import to_decimal
from precedence.gateway.api.views.orders import order_view
from precedence.gateway.api.wire import encode, id_text
from precedence.sim.engine import Engine

_MAX_NUMBER_LENGTH: Final = 40
_ID_PREFIX: Final = b"sim-"
_ZERO: Final = 48
_NINE: Final = 57
_LARGEST: Final = 10**18
_PLAIN_TERMS: Final = frozenset(("type", "time_in_force"))
_PLAIN_CHANGES: Final = frozenset(("quantity", "price"))
_SIDES: Final = {word: code for code, word in enumerate(SIDES)}
_TYPES: Final = {word: code for code, word in enumerate(ORDER_TYPES)}
_TIMES_IN_FORCE: Final = {word: code for code, word in enumerate(TIMES_IN_FORCE)}
# The engine's words are plain text, where the message's fields are literals.
_ORDER: Final[Any] = shown.Order
# Compiled code reads a Final of its own without a look-up.
_SIDE_WORDS: Final[tuple[str, ...]] = SIDES
_TYPE_WORDS: Final[tuple[str, ...]] = ORDER_TYPES
_TIME_WORDS: Final[tuple[str, ...]] = TIMES_IN_FORCE
_STATUS_WORDS: Final[tuple[str, ...]] = STATUSES
_INTENT_WORDS: Final[tuple[str, ...]] = INTENTS
_SELF_TRADE_WORDS: Final[tuple[str, ...]] = SELF_TRADE_MODES


@final
class OrderPath:
    def __init__(self, engine: Engine, account: Account) -> None:
        self._engine = engine
        self._account = account
        self._ids = 0

    def new_id(self) -> bytes:
        while True:
            self._ids += 1
            client_id = _ID_PREFIX + str(self._ids).encode()
            if not self._account.is_used(client_id):
                return client_id

    def enter(self, symbol: object, side: object, quantity: object, price: object, terms: Any) -> shown.Order | None:
        market = self._market(symbol)
        if market is None:
            return None
        order_type, time_in_force = LIMIT, DAY
        if terms:
            if not terms.keys() <= _PLAIN_TERMS:
                return None
            order_type = _code(terms.get("type", "limit"), _TYPES)
            time_in_force = _code(terms.get("time_in_force", "day"), _TIMES_IN_FORCE)
        size, limit, side_code = _typed(quantity, market), _typed(price, market), _code(side, _SIDES)
        if size is None or limit is None or side_code < 0 or order_type < 0 or time_in_force < 0:
            return None
        if quantity is None or (price is None and order_type == LIMIT):
            return None
        request = OrderRequest(
            ENTER, self._account.name, API, self.new_id(), b"", market.symbol, side_code, size, limit
        )
        request.type, request.time_in_force = order_type, time_in_force
        return self._ask(request)

    def replace(self, named: object, changes: Any) -> shown.Order | None:
        order = self._find(named)
        if order is None or not changes.keys() <= _PLAIN_CHANGES:
            return None
        size, limit = _typed(changes.get("quantity"), order.market), _typed(changes.get("price"), order.market)
        if size is None or limit is None:
            return None
        name = self._account.name
        return self._ask(
            OrderRequest(REPLACE, name, API, self.new_id(), order.client_id, b"", EITHER_SIDE, size, limit)
        )

    def cancel(self, named: object) -> shown.Order | None:
        order = self._find(named)
        if order is None:
            return None
        return self._ask(
            OrderRequest(CANCEL, self._account.name, API, self.new_id(), order.client_id, b"", EITHER_SIDE)
        )

    def status(self, named: object) -> shown.Order | None:
        order = self._find(named)
        return None if order is None else view(order, quantities_ahead([order])[0])

    def _market(self, symbol: object) -> Market | None:
        if self._engine.is_closed or not isinstance(symbol, str) or not symbol.isascii():
            return None
        return self._engine.venue.markets.get(symbol.encode())

    def _find(self, named: Any) -> Order | None:
        """The order, if it still goes by that client id."""
        client_id = named.client_id if type(named) is _ORDER else named
        if self._engine.is_closed or not isinstance(client_id, str) or not client_id.isascii():
            return None
        typed = client_id.encode()
        order = self._account.find(typed)
        return order if order is not None and order.client_id == typed else None

    def _ask(self, request: OrderRequest) -> shown.Order:
        engine = self._engine
        engine.venue.advance(engine.now_ns)
        engine.answers.expect(self._account, request.client_id)
        engine.venue.execute(request, engine.now_ns)
        answer = engine.answers.take()
        if not isinstance(answer, Order):
            engine.count_command()
            raise Refused(answer.reason, answer.text)
        answered = view(answer, NOT_QUEUED)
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
        order.client_id.decode() if _is_made_here(order.client_id) else id_text(order.client_id),
        market.name,
        _SIDE_WORDS[order.side],
        _TYPE_WORDS[order.type],
        _TIME_WORDS[order.time_in_force],
        _STATUS_WORDS[order.status],
        None if order.price == NO_PRICE else prices.decimal(order.price),
        lots.decimal(order.quantity),
        lots.decimal(order.filled),
        lots.decimal(order.leaves),
        _average_price(order) if order.filled else None,
        _INTENT_WORDS[order.intent],
        _SELF_TRADE_WORDS[order.self_trade],
        "dynamic" if order.dynamic else 0,
        order.level,
        order.waiting,
        order.all_or_none,
        None if ahead == NOT_QUEUED else lots.decimal(ahead),
    )
    return plain


def _is_made_here(client_id: bytes) -> bool:
    """Such an id needs no escaping."""
    if not client_id.startswith(_ID_PREFIX):
        return False
    for at in range(len(_ID_PREFIX), len(client_id)):  # noqa: SIM110
        if not _ZERO <= client_id[at] <= _NINE:
            return False
    return True


def _average_price(order: Order) -> Decimal:
    prices, value, filled = order.market.prices, order.value, order.filled
    return Decimal(prices.average(value, filled)) if value % filled else prices.decimal(value // filled)


def _code(word: object, codes: dict[str, int]) -> int:
    return codes.get(word, DEFAULT) if isinstance(word, str) else DEFAULT


def _typed(value: object, market: Market) -> bytes | None:
    if value is None:
        return b""
    if type(value) is int and -_LARGEST < value < _LARGEST:
        return str(value).encode()
    if type(value) is Decimal and value.is_finite() and abs(value.adjusted()) < _MAX_NUMBER_LENGTH:
        text = format(value, "f")
    elif type(value) is float and abs(value) < _LARGEST:
        text = format(to_decimal(value, ""), "f")
    elif type(value) is str and market.instrument.price_format == "decimal":
        text = value
    else:
        return None
    return text.encode() if 0 < len(text) <= _MAX_NUMBER_LENGTH and text.isascii() else None
