"""A venue as its data folder has it, for tools that run beside the exchange or without it."""

from pathlib import Path

from precedence.exchange.journal.channels import Channels
from precedence.exchange.journal.reader import JournalReader
from precedence.exchange.recovery.image import Image
from precedence.exchange.recovery.restore import restore
from precedence.exchange.venue import Venue


class OfflineVenue:
    def __init__(self, data_dir: Path) -> None:
        self._image = Image(keeps_used_ids=False)
        self.journal = JournalReader(data_dir, self._image.apply)

    def venue(self) -> Venue:
        """As far as `journal` has caught up. It is for reading: it has no used client ids, which are slow to index."""
        return restore(self._image, Channels())
