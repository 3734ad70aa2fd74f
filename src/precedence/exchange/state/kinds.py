"""The first byte of each record in the STATE channel."""

from typing import Final

# Covers these records, those in `records`, and the commands and events that are stored with them.
STATE_VERSION: Final = 1

COUNTERS: Final = 1
OPEN_ORDER: Final = 2
FINISHED_ORDER: Final = 3
USED_ID: Final = 4
POSITION: Final = 5
KEYED: Final = 6
STATISTICS: Final = 7
