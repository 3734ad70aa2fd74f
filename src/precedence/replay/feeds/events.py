"""What happened to a recorded book, in the terms that every format shares."""

from enum import Enum, auto
from typing import Final, NamedTuple

from precedence.exchange.base.codes import BUY, SELL

PRICE_DECIMALS: Final = 9
# Nasdaq and LOBSTER count in ten-thousandths.
TEN_THOUSANDTH: Final = 100_000
# The time of an order in a snapshot, which was there before the recording began.
UNTIMED: Final = -1
NO_SIDE: Final = -1


class Kind(Enum):
    ADD = auto()
    # Takes `size` off the order.
    REDUCE = auto()
    # Leaves the order with `size`, at `price`.
    MODIFY = auto()
    DELETE = auto()
    TRADE = auto()
    # A record that does not touch the displayed book, such as a hidden execution.
    OTHER = auto()


class Fill(NamedTuple):
    order_id: int
    size: int


class Event(NamedTuple):
    time_ns: int
    kind: Kind
    order_id: int = 0
    # The resting order's, in a trade too.
    side: int = NO_SIDE
    size: int = 0
    price: int = 0
    # The resting orders that a trade filled.
    fills: tuple[Fill, ...] = ()


class Selection:
    """Picks one instrument from a file, and counts its rows as they are read."""

    def __init__(self, symbol: str) -> None:
        self.symbol = symbol
        self.rows = 0
        # The instruments that were passed over.
        self.others: set[str] = set()


def opposite(side: int) -> int:
    return SELL if side == BUY else BUY
