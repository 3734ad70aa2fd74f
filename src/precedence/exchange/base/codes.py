"""The small integers that orders and reports carry. They are stored, so a number never changes its meaning."""

from typing import Final

BUY: Final = 0
SELL: Final = 1
EITHER_SIDE: Final = -1
SIDES: Final = ("buy", "sell")

LIMIT: Final = 0
MARKET: Final = 1
STOP: Final = 2
STOP_LIMIT: Final = 3
MARKET_IF_TOUCHED: Final = 4
ORDER_TYPES: Final = ("limit", "market", "stop", "stop_limit", "market_if_touched")

DAY: Final = 0
GTC: Final = 1
GTD: Final = 2
IOC: Final = 3
FOK: Final = 4
# These wait unseen for the opening or the closing auction.
AT_OPEN: Final = 5
AT_CLOSE: Final = 6
TIMES_IN_FORCE: Final = ("day", "gtc", "gtd", "ioc", "fok", "at_open", "at_close")

# An order's status. From FILLED on, it is finished.
OPEN: Final = 0
PENDING_CANCEL: Final = 1
FILLED: Final = 2
CANCELLED: Final = 3
EXPIRED: Final = 4
STATUSES: Final = ("open", "pending_cancel", "filled", "cancelled", "expired")

# What a report is about.
ON_ACCEPT: Final = 0
ON_FILL: Final = 1
ON_CANCEL: Final = 2
ON_REPLACE: Final = 3
ON_EXPIRY: Final = 4
ON_STATUS: Final = 5
ON_TRIGGER: Final = 6
ON_PENDING_CANCEL: Final = 7
ON_LEVEL: Final = 8
ON_SWAP: Final = 9
ON_DECREMENT: Final = 10
REPORT_KINDS: Final = (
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
)

# Left unsaid by an order, so that its participant's default applies.
DEFAULT: Final = -1

NEITHER: Final = 0
VEND: Final = 1
ACQUIRE: Final = 2
INTENTS: Final = ("none", "vend", "acquire")

ALLOW: Final = 0
CANCEL_INCOMING: Final = 1
CANCEL_RESTING: Final = 2
CANCEL_BOTH: Final = 3
DECREMENT: Final = 4
SELF_TRADE_MODES: Final = ("allow", "cancel_incoming", "cancel_resting", "cancel_both", "decrement")

# An order's improvement is DYNAMIC, 0 for none, or a fixed level.
DYNAMIC: Final = -2

# Gateways are bits, because an event may be meant for both.
FIX: Final = 1
API: Final = 2

# The price of an order that has none. Zero is a real price.
NO_PRICE: Final = -(2**61)
