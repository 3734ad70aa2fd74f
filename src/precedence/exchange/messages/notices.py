"""What the venue tells a participant, other than the reports on its orders.

Prices and quantities are decimal text. A notice is stored as an array, so a new field goes last and has a default.
"""

from typing import Literal

from msgspec import Struct

from precedence.exchange.base.errors import Reason
from precedence.exchange.base.numbers import unpacker
from precedence.exchange.messages.commands import AnyRequest
from precedence.exchange.messages.funds import FundsNotice


class Notice(Struct, frozen=True, array_like=True, gc=False):
    time_ns: int


class Rejected(Notice, frozen=True, tag=1):
    """The answer to any request that was refused. The order is the one that it named, if that is known."""

    request: AnyRequest
    reason: Reason
    text: str
    exec_id: int
    order_id: int = 0
    order_status: int = 0
    order_has_fills: bool = False


class MassCancelled(Notice, frozen=True, tag=2):
    client_id: bytes
    id: int
    orders: int


class StatusFollows(Notice, frozen=True, tag=3):
    client_id: bytes
    orders: int


class Quoted(Notice, frozen=True, tag=4):
    """The answer to a Quote. `refused` holds (index of the entry, reason, text); the other entries stand."""

    client_id: bytes
    refused: tuple[tuple[int, Reason, str], ...] = ()


class QuotesCancelled(Notice, frozen=True, tag=5):
    client_id: bytes
    orders: int


class KeyPressed(Notice, frozen=True, tag=6):
    client_id: bytes
    exec_id: int
    symbol: str
    side: int
    action: Literal["vend", "done"]


class Busted(Notice, frozen=True, tag=7):
    exec_id: int
    trade_id: int
    order_id: int
    symbol: str
    side: int
    price: str
    quantity: str
    reason: str
    fill_exec_id: int = 0
    # Empty if the order has left the window of used ids.
    client_id: bytes = b""


class Routed(Notice, frozen=True, tag=8):
    """An IOC order for a market centre, against its order `centre_id`. `side` is the incoming order's."""

    route_id: bytes
    centre_id: bytes
    symbol: str
    side: int
    price: str
    quantity: str


class RfqOpened(Notice, frozen=True, tag=9):
    """The requester's answer, and each responder's invitation, in which `client_id` is empty.

    Responders see the limit only if the request is guaranteed, because it is then one of the terms.
    """

    rfq_id: int
    client_id: bytes
    symbol: str
    side: int
    quantity: str
    expire_ns: int
    min_size: str
    min_quotes: int
    max_spread: str
    guaranteed: bool
    limit: str
    all_or_none: bool = False


class RfqQuote(Notice, frozen=True, tag=10):
    """One responder's quote, for the requester. It keeps its `quote_id`; with no sizes it is withdrawn."""

    rfq_id: int
    client_id: bytes
    quote_id: int
    symbol: str
    bid_price: str = ""
    bid_size: str = ""
    offer_price: str = ""
    offer_size: str = ""
    bid_improved: bool = False
    offer_improved: bool = False


class RfqClosed(Notice, frozen=True, tag=11):
    """For the requester, and with an empty `client_id` for responders. It also answers a pass."""

    rfq_id: int
    client_id: bytes
    symbol: str
    outcome: Literal["traded", "passed", "expired", "cancelled"]
    text: str = ""


class SessionReset(Notice, frozen=True, tag=12):
    """The FIX session is logged out, and both its sequence numbers start again at 1."""

    reason: str


class SwapBusted(Notice, frozen=True, tag=13):
    """The swap's fee goes back. `client_id` is empty if the order has left the window of used ids."""

    exec_id: int
    swap_id: int
    order_id: int
    client_id: bytes
    symbol: str
    quantity: str
    ask: str
    reason: str


class DefaultsSet(Notice, frozen=True, tag=14):
    client_id: bytes
    priority: Literal["none", "vend", "acquire"]
    improvement: Literal["none", "dynamic"]


AnyNotice = (
    Rejected
    | MassCancelled
    | StatusFollows
    | Quoted
    | QuotesCancelled
    | KeyPressed
    | Busted
    | Routed
    | RfqOpened
    | RfqQuote
    | RfqClosed
    | SessionReset
    | SwapBusted
    | DefaultsSet
    | FundsNotice
)

_decoder = unpacker(AnyNotice)


def decode_notice(data: bytes) -> AnyNotice:
    notice: AnyNotice = _decoder.decode(data)
    return notice
