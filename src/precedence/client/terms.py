"""The keyword arguments of requests. Each is the API's field of the same name."""

from datetime import datetime
from typing import Literal, NamedTuple, NotRequired, TypedDict

from precedence.gateway.api.messages.numbers import Number as Number
from precedence.gateway.api.messages.orders import Intent, OrderType, SelfTrade, Side, TimeInForce


class Terms(TypedDict, total=False):
    client_id: str
    trigger: Number
    display: Number
    minimum: Number
    expire_time: datetime
    post_only: bool
    all_or_none: bool
    self_trade: SelfTrade
    intent: Intent
    improvement: int | Literal["dynamic"]
    max_level: int
    swap_bid: Number
    swap_ask: Number
    label: str


class OrderTerms(Terms, total=False):
    type: OrderType
    time_in_force: TimeInForce


class NewOrder(OrderTerms):
    """The arguments of `enter`, for `enter_all`."""

    symbol: str
    side: Side
    quantity: Number
    price: NotRequired[Number | None]


class Changes(Terms, total=False):
    quantity: Number
    price: Number
    time_in_force: TimeInForce


class RfqTerms(TypedDict, total=False):
    client_id: str
    min_size: Number
    min_quotes: int
    max_spread: Number
    limit: Number
    auto_execute: bool
    guaranteed: bool
    secret_side: Side
    all_or_none: bool


class Acceptance(TypedDict, total=False):
    client_id: str
    side: Side
    price: Number
    quantity: Number
    quote_id: str


class Quote(NamedTuple):
    """A side with no size is not quoted."""

    symbol: str
    bid_price: Number | None = None
    bid_size: Number | None = None
    offer_price: Number | None = None
    offer_size: Number | None = None
