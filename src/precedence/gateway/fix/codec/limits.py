"""Every bound on what a FIX client can make the venue hold or do. docs/fix.md states them."""

from typing import Final

from precedence.exchange.base.timers import SECOND_NS

MAX_BODY_BYTES: Final = 65_536
MAX_LOGON_BYTES: Final = 4096
# A data field is bounded only by the body.
MAX_FIELD_BYTES: Final = 1024
MAX_WHOLE_DIGITS: Final = 18
MAX_DECIMAL_BYTES: Final = 40
MAX_GROUP_ENTRIES: Final = 1000

MAX_AWAITING_LOGON: Final = 512
LOGON_TIMEOUT_NS: Final = 10 * SECOND_NS
LOGOUT_TIMEOUT_NS: Final = 2 * SECOND_NS
MAX_HEARTBEAT_SECONDS: Final = 3600
MAX_CLOCK_SKEW_SECONDS: Final = 120

MAX_EARLY_MESSAGES: Final = 10_000
MAX_EARLY_BYTES: Final = 8 << 20
GAP_RETRY_NS: Final = 10 * SECOND_NS
MAX_WAITING_RESENDS: Final = 64

MAX_PENDING_BYTES: Final = 64 << 20
STALL_TIMEOUT_NS: Final = 10 * SECOND_NS
# Above this much unread output, a resend or the delivery of owed reports waits.
CONGESTED_BYTES: Final = 256 << 10

# What one connection may read, or resend, before the others have a turn.
TURN_BYTES: Final = 16 << 10
TURN_MESSAGES: Final = 256
