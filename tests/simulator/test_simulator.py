import dataclasses
import os
import subprocess
import sys
from collections import Counter
from itertools import pairwise
from pathlib import Path
from typing import get_args

import pytest

from precedence.clearing.queue.consumer import Consumer
from precedence.clearing.queue.messages import Batch, decode
from precedence.exchange.base.codes import REPORT_KINDS
from precedence.exchange.journal import channels
from precedence.exchange.messages import clearing_events, commands, notices
from tests.simulator.clearing import Clearing
from tests.simulator.process import Process
from tests.simulator.simulation import Simulation
from tests.simulator.trader import Broken
from tests.support.fix import VERSIONS
from tests.support.invariants import levels_of
from tests.support.traffic import MARKETS

SEEDS = range(100 if channels.__file__.endswith(".py") else 200)
FAULTS = [
    *("disconnect", "split frame", "garbled frame", "message lost by a client", "stalled client dropped"),
    *("resend asked by a client", "resend asked by the venue", "recovery by 789", "sequence reset"),
    *("kill", "power cut", "death at a disk operation", "death in recovery", "death in a snapshot"),
    *("lost write", "torn write", "reordered write", "torn tail trimmed", "full disk", "failed sync"),
    *("start from a snapshot", "damaged snapshot passed over", "archived file", "archived file deleted"),
    *("queue loss", "queue duplication", "queue delay", "queue emptied"),
    *("kill of clearing", "failed ledger commit", "ledger deleted", "clock set back", "clock set forward"),
    *("clock leap held back", "clock leap undone", "clock leap confirmed", "ledger damaged", "backup restored"),
    *(f"logon in {version}" for version in VERSIONS),
    *("restored journal behind the ledger", "restored journal past the ledger"),
]
RULES = [
    *(f"trade in {symbol}" for symbol in MARKETS),
    *(f"{kind} trade" for kind in (*get_args(clearing_events.TradeKind), "vended", "improved")),
    *(f"report {kind}" for kind in REPORT_KINDS),
    *(f"rfq {outcome}" for outcome in ("traded", "passed", "expired", "cancelled")),
    *(f"{kind.__name__} by FIX" for kind in get_args(commands.AnyRequest)),
    *(kind.__name__ for kind in get_args(commands.AnyOperation | clearing_events.Fact | notices.AnyNotice)),
    "vended workup",
]


@pytest.fixture(scope="module")
def tally():
    total = Counter()
    for seed in SEEDS:
        simulation = Simulation(seed)
        try:
            simulation.run()
        except BaseException as error:
            error.add_note(f"to replay it: python -m tests.soak --first {seed} --seeds 1 --kills 0")
            raise
        total += simulation.tally
    return total


def test_every_promise_is_kept_through_every_kind_of_fault(tally):
    assert [fault for fault in FAULTS if not tally[fault]] == []


def test_every_market_rule_is_at_work_meanwhile(tally):
    assert [rule for rule in RULES if not tally[rule]] == []


def test_a_seed_gives_the_same_run_in_any_process():
    script = "from tests.simulator.simulation import Simulation; print(*(Simulation(seed).run() for seed in (3, 4)))"
    elsewhere = subprocess.check_output(
        [sys.executable, "-c", script], cwd=Path(__file__).parents[2], env=os.environ | {"PYTHONHASHSEED": "1"}
    )
    assert elsewhere.decode().split() == [Simulation(3).run(), Simulation(4).run()]
    assert len(set(elsewhere.split())) == 2


class RepliesBeforeTheSync(Process):
    """Releases each batch as soon as it is written, though the simulation will cut the power."""

    def __init__(self, config, disk, clock):
        super().__init__(dataclasses.replace(config, durability="os"), disk, clock)


class ForgetfulConsumer(Consumer):
    """Repeats the postings of any batch that reaches it twice."""

    def __init__(self):
        super().__init__("")
        self._seen = set()

    def clear(self, messages, books):
        progress = super().clear(messages, books)
        for message in messages:
            if message in self._seen:
                batch = decode(message, Batch)
                books.connection.exec_driver_sql(
                    "INSERT OR IGNORE INTO postings SELECT segment, fact, line + 1000, kind, payer, payee, amount, "
                    "symbol, quantity, rate FROM postings WHERE fact >= ? AND fact < ? AND line < 1000",
                    (batch.first, batch.first + batch.count),
                )
            self._seen.add(message)
        return progress


class PostsARedeliveredBatchTwice(Clearing):
    def make_consumer(self):
        return ForgetfulConsumer()


class ReordersAQueueInItsSnapshots(Process):
    def slice_venue(self):
        books = [market.book for market in self.venue.registry.numbered_markets]
        levels = [level for book in books for side in (book.bids, book.offers) for level in levels_of(side)]
        neighbours = [pair for level in levels for pair in pairwise(level.queue())][:1]
        self._trade_places(neighbours)
        slices = list(super().slice_venue())
        self._trade_places(neighbours)
        return slices

    def _trade_places(self, pairs):
        for one, other in pairs:
            one.stamp, other.stamp = other.stamp, one.stamp


class BelievesTheWallClock:
    def __init__(self, wall, elapsed):
        self._wall = wall

    def __call__(self):
        return self._wall()

    def held_step_ns(self):
        return 1

    def confirm(self):
        pass


def complaints(**bug):
    for seed in SEEDS:
        try:
            Simulation(seed, **bug).run()
        except Broken as broken:
            yield str(broken)


def test_it_catches_a_reply_before_the_sync():
    assert any("was sent a number twice" in text or "789" in text for text in complaints(process=RepliesBeforeTheSync))


def test_it_catches_a_redelivered_batch_that_is_posted_twice():
    assert "Doubled posting" in next(complaints(clearing=PostsARedeliveredBatchTwice))


def test_it_catches_a_snapshot_that_reorders_a_queue():
    assert "differs from one that never stopped" in next(complaints(process=ReordersAQueueInItsSnapshots))


def test_it_catches_a_clock_that_follows_a_leap():
    assert any("our time" in text or "run ahead" in text for text in complaints(clock=BelievesTheWallClock))
