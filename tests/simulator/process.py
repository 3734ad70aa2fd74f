"""One life of the exchange process. The simulation plays the part of its event loop."""

from collections import deque

from precedence.clearing.queue.publisher import Publisher
from precedence.exchange.base.worker import InlineWorker
from precedence.exchange.journal.snapshotter import Snapshotter
from precedence.exchange.recovery.dismantle import dismantle
from precedence.exchange.recovery.snapshot import snapshot_slices
from precedence.server.core.assembly import Exchange
from tests.support.journal import SlowSyncer

# Small enough that a small book takes many slices, and a few facts several messages.
SLICE_BYTES = 300
PART_BYTES = 400


class LateWorker:
    """Other things happen before the work is done, and again before its result is heard of."""

    def __init__(self):
        self.steps = deque()

    def submit(self, work, done):
        def step():
            result = work()
            self.steps.appendleft(lambda: done(result))

        self.steps.append(step)


class Process:
    """Building it recovers the journal, and so may raise whatever the disk does."""

    def __init__(self, config, disk, clock):
        self._clock, self._ready = clock, deque()
        self._syncer, self._worker = SlowSyncer(), LateWorker()
        self.exchange = exchange = Exchange(config, disk, self._syncer, self._worker, InlineWorker(), clock)
        self.venue = exchange.venue
        self.snapshotting = False
        every = config.sizes.snapshot_bytes
        exchange.snapshotter = Snapshotter(exchange.recovered, exchange.writer, self._slices, self._worker, every)
        self.publisher = Publisher(exchange.channels, exchange.history, clock(), PART_BYTES)
        try:
            exchange.start()
        except BaseException:
            dismantle(self.venue)
            raise

    def slice_venue(self):
        return snapshot_slices(self.venue, SLICE_BYTES)

    def connect(self, transport):
        return self.exchange.fix.connect(transport, "127.0.0.1", self._ready.append)

    def turn(self, sync_finishes):
        """Says whether there is more to do at once."""
        for _ in range(len(self._ready)):
            self._ready.popleft()()
        self._syncer.ready = sync_finishes
        self.exchange.committer.commit()
        writer = self.exchange.writer
        awaits_sync = self.exchange.config.durability == "fsync" and writer.synced < writer.end
        return bool(self._ready) or self.exchange.channels.pending or awaits_sync

    def keep_time(self):
        self.venue.advance(self._clock())
        self.exchange.fix.tick()

    def keep_house(self, chance):
        exchange = self.exchange
        for _ in range(chance.randrange(8)):
            exchange.snapshotter.step()
        for _ in range(chance.randrange(4)):
            if self._worker.steps:
                self._worker.steps.popleft()()
        if chance.random() < 0.2:
            exchange.committer.checkpoint()
        if chance.random() < 0.1:
            exchange.archive(self.publisher.confirmed)

    def _slices(self):
        self.snapshotting = True
        yield from self.slice_venue()
        self.snapshotting = False
