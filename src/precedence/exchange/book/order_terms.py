"""The terms that few orders have, checked and in the engine's units."""

from msgspec import Struct, field

from precedence.exchange.base.numbers import Wide, unpacker


class Conditions(Struct, frozen=True, omit_defaults=True, gc=False):
    trigger: int | None = None
    display: int = 0
    minimum: int = 0
    expire_ns: int = 0
    post_only: bool = False
    # The fixed level that it asked for.
    improvement: int = 0
    # In the MONEY grid.
    swap_bid: int | None = None
    swap_ask: int | None = None
    label: bytes = b""
    # The client id of the Quote that this order is a side of.
    quote_id: bytes = b""
    # The request that it answers, or whose requester it trades for.
    rfq_id: int = 0
    # The client id of a cancel that waits for routes in flight, and the gateway that it came by.
    cancel_id: bytes = b""
    cancel_gateway: int = field(default=0, name="cancel_door")
    # Why the venue is cancelling it, while that waits for routes in flight.
    cancel_reason: str = ""
    # The highest level that a dynamic order may reach, or 0.
    max_level: int = 0
    # What it has paid for swaps so far: the sum of ask x lots.
    swap_fees: Wide = 0
    # When it joined the queue. Only a market with a custom allocation step keeps this.
    queued_ns: int = 0
    echo: bytes = b""
    # What the suppress policy left of that level when the order came to rest, or 0.
    allowed_level: int = 0


PLAIN = Conditions()

conditions_decoder = unpacker(Conditions)
