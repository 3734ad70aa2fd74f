"""A participant's orders, requests for quote and routes, as they stand."""

from datetime import date, datetime
from decimal import Decimal
from typing import Any, Literal

from msgspec import Struct

Side = Literal["buy", "sell"]
OrderType = Literal["limit", "market", "stop", "stop_limit", "market_if_touched"]
TimeInForce = Literal["day", "gtc", "gtd", "ioc", "fok", "at_open", "at_close"]
Intent = Literal["none", "vend", "acquire"]
SelfTrade = Literal["allow", "cancel_incoming", "cancel_resting", "cancel_both", "decrement"]
Status = Literal["open", "pending_cancel", "filled", "cancelled", "expired"]

_EMPTY: tuple[object, ...] = (None, "", [], {})


class Message(Struct, frozen=True, gc=False):
    def __repr__(self) -> str:
        """It leaves out what is None, false or empty."""
        values = ((name, getattr(self, name)) for name in self.__struct_fields__)
        shown = (f"{name}={_readable(value)}" for name, value in values if value is not False and value not in _EMPTY)
        return f"{type(self).__name__}({', '.join(shown)})"


def _readable(value: object) -> str:
    if isinstance(value, Decimal):
        return format(value, "f")
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key!r}: {_readable(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_readable, value)) + "]"
    return repr(value)


class Order(Message, frozen=True):
    """`level` is the improvement that it has now. `ahead` is the displayed quantity before it, where that is told."""

    order_id: str
    client_id: str
    symbol: str
    side: Side
    type: OrderType
    time_in_force: TimeInForce
    status: Status
    price: Decimal | None
    quantity: Decimal
    filled: Decimal
    leaves: Decimal
    average_price: Decimal | None
    intent: Intent
    self_trade: SelfTrade
    improvement: int | Literal["dynamic"]
    level: int
    waiting: bool
    all_or_none: bool
    ahead: Decimal | None
    trigger: Decimal | None = None
    display: Decimal | None = None
    minimum: Decimal | None = None
    expire_time: datetime | None = None
    post_only: bool = False
    swap_bid: Decimal | None = None
    swap_ask: Decimal | None = None
    label: str | None = None
    quote_id: str | None = None
    rfq_id: str | None = None
    max_level: int | None = None

    @property
    def is_open(self) -> bool:
        return self.status in ("open", "pending_cancel")

    def __repr__(self) -> str:
        price = self.type.replace("_", " ") if self.price is None else _readable(self.price)
        terms = f"{self.side} {_readable(self.quantity)} {self.symbol} at {price}"
        filled = f", {_readable(self.filled)} filled at {_readable(self.average_price)}" if self.filled else ""
        return f"<Order {self.client_id!r}: {terms}, {self.status}{filled}>"


class FinishedOrder(Order, frozen=True, kw_only=True):
    """An order as it ended."""

    time: datetime
    """When it ended."""
    text: str
    """Why, if the venue ended it."""


class Rfq(Message, frozen=True):
    """A request for quote. With no side it is two-way; with no client id it is someone else's."""

    rfq_id: str
    client_id: str | None
    symbol: str
    side: Side | None
    quantity: Decimal
    expire_time: datetime
    min_size: Decimal | None
    min_quotes: int
    max_spread: Decimal | None
    guaranteed: bool
    limit: Decimal | None
    all_or_none: bool = False


class RfqQuote(Message, frozen=True):
    """One responder's answer. With no sizes it is withdrawn."""

    quote_id: str
    bid_price: Decimal | None
    bid_size: Decimal | None
    offer_price: Decimal | None
    offer_size: Decimal | None
    bid_improved: bool
    offer_improved: bool


class OwnRfq(Rfq, frozen=True, kw_only=True):
    """`bids` and `offers` list quote ids in the order in which they would trade."""

    quotes: list[RfqQuote]
    bids: list[str]
    offers: list[str]


class Hold(Message, frozen=True):
    """A side of a workup that the participant holds."""

    symbol: str
    side: Side
    vending: bool


class Route(Message, frozen=True):
    """What a market centre has yet to answer of a route."""

    route_id: str
    centre_id: str
    symbol: str
    side: Side
    price: Decimal
    quantity: Decimal


class Account(Message, frozen=True, tag="account"):
    """A participant as it stood after its event number `seq`."""

    participant: str
    seq: int
    role: str
    killed: bool
    settings: dict[str, Any]
    orders: list[Order]
    orders_omitted: int
    positions: dict[str, Decimal]
    holds: list[Hold]
    rfqs: list[OwnRfq]
    invitations: list[Rfq]
    routes: list[Route]
