"""What happens to a participant. Its events are numbered from 1, with no gap, for the life of the venue."""

from datetime import datetime
from decimal import Decimal
from typing import Literal

from precedence.gateway.api.messages.funds import Balances
from precedence.gateway.api.messages.orders import Intent, Message, Order, Rfq, RfqQuote, Side

ReportKind = Literal[
    "accepted",
    "fill",
    "cancelled",
    "replaced",
    "expired",
    "status",
    "triggered",
    "pending_cancel",
    "level",
    "swap",
    "decremented",
]


class Numbered(Message, frozen=True):
    seq: int
    time: datetime


class Report(Numbered, frozen=True, tag="report"):
    """For a swap, `trade_id` is the swap's and `last_price` the ask. `passive` marks a maker, or a swap's seller."""

    kind: ReportKind
    exec_id: str
    client_id: str
    original_id: str | None
    order: Order
    trade_id: str | None
    last_quantity: Decimal | None
    last_price: Decimal | None
    passive: bool
    text: str


class Rejected(Numbered, frozen=True, tag="rejected"):
    request: str
    client_id: str
    reason: str
    text: str


class MassCancelled(Numbered, frozen=True, tag="mass_cancelled"):
    client_id: str
    orders: int


class StatusFollows(Numbered, frozen=True, tag="status_follows"):
    client_id: str
    orders: int


class RefusedEntry(Message, frozen=True):
    index: int
    reason: str
    text: str


class Quoted(Numbered, frozen=True, tag="quoted"):
    client_id: str
    refused: list[RefusedEntry]


class QuotesCancelled(Numbered, frozen=True, tag="quotes_cancelled"):
    client_id: str
    orders: int


class KeyPressed(Numbered, frozen=True, tag="key_pressed"):
    client_id: str
    symbol: str
    side: Side
    action: Literal["vend", "done"]


class Busted(Numbered, frozen=True, tag="busted"):
    trade_id: str
    order_id: str
    client_id: str | None
    symbol: str
    side: Side
    price: Decimal
    quantity: Decimal
    reason: str


class Repriced(Numbered, frozen=True, tag="repriced"):
    """An operator has corrected a trade's price. The position is as it was."""

    trade_id: str
    order_id: str
    client_id: str | None
    symbol: str
    side: Side
    price: Decimal
    """The corrected price."""
    quantity: Decimal
    reason: str


class PositionExpired(Numbered, frozen=True, tag="position_expired"):
    """A future has expired, which closes the position in it."""

    symbol: str
    quantity: Decimal
    """The position that was closed. It is negative if it was short."""
    price: Decimal
    """The final settlement price."""


class FundsChanged(Numbered, frozen=True, tag="funds"):
    event: str
    """What happened, such as `deposit`, `variation_margin` or `margin_call`."""
    text: str
    balances: Balances
    """As they stood afterwards."""


class SwapBusted(Numbered, frozen=True, tag="swap_busted"):
    """The swap's fee goes back, and the places stay as they are."""

    swap_id: str
    order_id: str
    client_id: str | None
    symbol: str
    quantity: Decimal
    ask: Decimal
    """The fee for each unit."""
    reason: str
    """The operator's reason."""


class DefaultsSet(Numbered, frozen=True, tag="defaults_set"):
    client_id: str
    priority: Intent
    improvement: Literal["none", "dynamic"]


class Routed(Numbered, frozen=True, tag="routed"):
    """An IOC order for a market centre, against its own order `centre_id`."""

    route_id: str
    centre_id: str
    symbol: str
    side: Side
    price: Decimal
    quantity: Decimal


class RfqOpened(Numbered, frozen=True, tag="rfq_opened"):
    rfq: Rfq


class RfqQuoted(Numbered, frozen=True, tag="rfq_quote"):
    rfq_id: str
    symbol: str
    quote: RfqQuote


class RfqClosed(Numbered, frozen=True, tag="rfq_closed"):
    rfq_id: str
    client_id: str | None
    symbol: str
    outcome: Literal["traded", "passed", "expired", "cancelled"]
    text: str


class SessionReset(Numbered, frozen=True, tag="session_reset"):
    reason: str


Event = (
    Report
    | Rejected
    | MassCancelled
    | StatusFollows
    | Quoted
    | QuotesCancelled
    | KeyPressed
    | Busted
    | Repriced
    | FundsChanged
    | PositionExpired
    | SwapBusted
    | DefaultsSet
    | Routed
    | RfqOpened
    | RfqQuoted
    | RfqClosed
    | SessionReset
)


class Answer(Message, frozen=True):
    """The events that a request caused, up to number `seq`, and its order as it stands now.

    A request that is `repeated` had been carried out already, and causes none.
    """

    seq: int
    events: list[Event]
    order: Order | None
    repeated: bool = False


class Events(Message, frozen=True, tag="events"):
    """The next part of an account's stream, up to number `seq`."""

    participant: str
    seq: int
    events: list[Event]
