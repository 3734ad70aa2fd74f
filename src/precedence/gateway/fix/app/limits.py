"""The bounds on market data and other long answers. docs/fix.md states them."""

from typing import Final

# A request for some of the book, rather than all of it, is answered by reading that many prices after each change.
MAX_DEPTH: Final = 100
MAX_SYMBOLS_IN_REQUEST: Final = 100
# Each symbol of a request is one subscription.
MAX_SUBSCRIPTIONS: Final = 2000
MAX_SUBSCRIPTIONS_TO_SYMBOL: Final = 8
SECURITIES_IN_FRAGMENT: Final = 100
# A snapshot is one message, and so is made in one turn.
MAX_WHOLE_BOOK_PRICES: Final = 5000

# A session's allowance for snapshots, security lists and mass statuses, and another for trade capture.
ENTRIES_PER_SECOND: Final = 20_000
ENTRIES_PER_REQUEST: Final = 10
# What it costs to look for trades, whether or not any are found.
ENTRIES_PER_LEDGER_PAGE: Final = 500

# For one cue in a sandbox. A longer delay would make SendingTime(52) too old for a client to accept.
MAX_CUED_MESSAGES: Final = 1000
MAX_CUED_SECONDS: Final = 100
