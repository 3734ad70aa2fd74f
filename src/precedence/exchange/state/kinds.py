"""The first byte of each record in the STATE channel."""

from typing import Final

# Covers these records, those in `records`, and the commands and events that are stored with them.
STATE_VERSION: Final = 2

COUNTERS: Final = 1
OPEN_ORDER: Final = 2
FINISHED_ORDER: Final = 3
USED_ID: Final = 4
POSITION: Final = 5
KEYED: Final = 6
# Version 1 wrote this in place of the next two.
STATISTICS_V1: Final = 7
PRICES: Final = 8
DAY_TRADES: Final = 9
