"""A real venue under load, things that can be done to it, and the check that it has kept its promises."""

import os
import random
import signal
import sqlite3
import time
from collections import Counter
from contextlib import closing, suppress

from precedence.exchange.journal.channels import FACTS, Channels
from precedence.exchange.journal.disk import LocalDisk
from precedence.exchange.journal.reader import JournalReader
from precedence.exchange.recovery.image import Image
from precedence.exchange.recovery.restore import restore
from tests.faults.load import Load
from tests.simulator.audit import Audit
from tests.support.invariants import describe
from tests.support.venue import PASSWORD, XYZ, RunningVenue

NAMES = ("ALICE", "BOB", "CAROL", "DAVE")
_CHILDREN = ("queue", "exchange", "clearing")
_SMALL_FILES = {"journal_file_mb": 1, "snapshot_every_mb": 1, "archive_after_mb": 0}


class Ordeal:
    def __init__(self, folder, seed=0):
        self.tally, self._chance = Counter(), random.Random(seed)
        participants = [{"id": name, "password": PASSWORD, "cancel_on_disconnect": name == "DAVE"} for name in NAMES]
        instrument = XYZ | {"maker_fee": "0.001", "taker_fee": "0.003"}
        self.venue = RunningVenue(folder, [instrument], participants, **_SMALL_FILES)
        self.load = Load(self.venue.fix_port, NAMES, self._chance, self.tally)

    def __enter__(self):
        self.venue.start()
        return self

    def __exit__(self, *_):
        self.load.close()
        self.venue.kill()

    def kill(self, victim):
        """A child of `precedence run`, "all three", or "everything", in the middle of a surge of orders."""
        self.await_clearing()
        pids = [self.venue.pid(child) for child in _CHILDREN if victim in (child, "all three")]
        self.load.surge()
        time.sleep(self._chance.uniform(0, 0.02 if victim == "exchange" else 0.1) * self._chance.random())
        for pid in pids:
            os.kill(pid, signal.SIGKILL)
        if victim == "everything":
            self.venue.kill()
            self.venue.start()
        self.tally[f"kill of {victim}"] += 1
        self.load.run(until=lambda: not set(pids) & {self.venue.pid(child) for child in _CHILDREN})

    def await_clearing(self):
        """Trades until the ledger has all that is in the journal now, so that every process is known to be at work."""
        self.load.catch_up(trading=True)
        goal = JournalReader(self.venue.data_dir).last_number(FACTS)
        self.load.run(until=lambda: self._cleared() >= goal)

    def check(self):
        """Holds the journal to what the dealers sent and saw, and the ledger to both. It stops the venue."""
        # The second round collects the fills that the first one's last orders caused.
        self.load.catch_up()
        self.load.catch_up()
        statement = self.venue.statement()
        for dealer in self.load.dealers:
            fills = [message for message in dealer.delivered if message.get(150) == b"F"]
            position = sum(int(fill.get(32)) * (1 if fill.get(54) == b"1" else -1) for fill in fills)
            assert int(statement[dealer.name]["positions"].get("XYZ", 0)) == position
            self.tally.update(requests=dealer.requests.total(), fills=len(fills))
        self.venue.kill()
        audit, image = Audit(LocalDisk(self.venue.data_dir)), Image()
        JournalReader(self.venue.data_dir, image.apply).catch_up()
        audit.check_state(describe(restore(image, Channels())))
        for dealer in self.load.dealers:
            audit.check_trader(dealer)
        assert "Traceback" not in self.venue.log()

    def _cleared(self):
        uri = f"{(self.venue.data_dir / 'ledger.sqlite').as_uri()}?mode=ro"
        with suppress(sqlite3.Error), closing(sqlite3.connect(uri, uri=True)) as ledger:
            return ledger.execute("SELECT coalesce(max(cleared), 0) FROM segments").fetchone()[0]
        return -1
