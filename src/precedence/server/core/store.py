"""A data folder that is open for writing, and the state that it holds."""

from collections.abc import Iterator

from precedence.exchange.base.worker import Worker
from precedence.exchange.config.load import JournalSizes
from precedence.exchange.journal.channels import FACTS, Channels
from precedence.exchange.journal.disk import Disk
from precedence.exchange.journal.history import History
from precedence.exchange.journal.recovery import recover
from precedence.exchange.journal.snapshotter import Snapshotter
from precedence.exchange.journal.writer import Writer
from precedence.exchange.recovery.dismantle import dismantle
from precedence.exchange.recovery.image import Image
from precedence.exchange.recovery.restore import restore
from precedence.exchange.recovery.snapshot import snapshot_slices
from precedence.exchange.state.trail_index import TrailIndexer
from precedence.exchange.venue import Venue

_OWED_PREFIX = "fix-owed/"


class Store:
    """Building it recovers the journal. A standby then keeps its image up to date, until it opens the venue."""

    def __init__(self, disk: Disk, sizes: JournalSizes, worker: Worker) -> None:
        self.image = Image()
        self._venue: Venue | None = None
        self.recovered = recover(disk, self.apply_state, sizes.file_bytes)
        self.channels, self.history = self.recovered.channels, self.recovered.history
        self.writer = Writer(self.history.files, self.history.position, sizes.file_bytes, worker)
        self.snapshotter = Snapshotter(self.recovered, self.writer, self._slices, worker, sizes.snapshot_bytes)

    def apply_state(self, payload: bytes) -> None:
        self.image.apply(payload)

    def open_venue(self) -> Venue:
        for name, tip in self.history.tips.items():
            self.channels.open(name).resume(*tip)
        self._venue, self.image = restore(self.image, self.channels), Image()
        TrailIndexer(self.channels, self._venue.counters)
        return self._venue

    def _slices(self) -> Iterator[bytes]:
        return slices_of(self.image) if self._venue is None else snapshot_slices(self._venue)


def slices_of(image: Image) -> Iterator[bytes]:
    venue = restore(image, Channels())
    try:
        yield from snapshot_slices(venue)
    finally:
        dismantle(venue)


def archive(snapshotter: Snapshotter, history: History, sizes: JournalSizes, facts_cleared: int) -> None:
    """Holds back whatever clearing has not confirmed, or an offline FIX session has not been sent."""
    if sizes.keep_bytes is not None:
        tips = history.tips.items()
        sent = {name: mark for name, (stop, mark, _) in tips if name.startswith(_OWED_PREFIX) and mark < stop - 1}
        snapshotter.archive({FACTS: facts_cleared, **sent}, sizes.keep_bytes)
