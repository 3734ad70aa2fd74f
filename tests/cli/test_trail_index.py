"""With its index, the audit trail finds just what reading everything would, and reads little."""

import json
import random
from functools import partial

import pytest

from precedence.exchange.journal.channels import FACTS, split_records
from precedence.exchange.journal.files import JournalFiles
from precedence.exchange.messages.clearing_events import Trade, decode_fact
from precedence.exchange.messages.commands import BustTrade
from precedence.exchange.state.trail_index import TrailIndexer
from precedence.server.core import store
from precedence.server.tools import audit
from precedence.server.tools.audit import Selection, audit_trail
from tests.faults.old_folder import save_disk
from tests.support.fix import MONDAY_NOON, SECOND, Harness

STEPS = 150


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Orders are filled, cancelled, asked after and busted long after they were entered, and across a restart."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(store, "TrailIndexer", partial(TrailIndexer, stretch_events=20))
        harness, chance = Harness(), random.Random(1)
        alice = harness.log_on("ALICE", heartbeat=0)
        for step in range(STEPS):
            harness.wait(1, step=1)
            old = f"41=o{chance.randrange(step + 1)}|55=XYZ|54=1|60=<NOW>"
            if step == STEPS // 2:
                harness.restart()
                alice = harness.log_on("ALICE", "141=Y", heartbeat=0)
            elif step % 40 == 39:
                blocks = filter(None, harness.exchange.history.read(FACTS, 1))
                facts = [decode_fact(record) for block in blocks for record in split_records(block.payload)]
                harness.execute(BustTrade("OPS", [f for f in facts if isinstance(f, Trade)][step // 40], "in error"))
            elif chance.random() < 0.3:
                alice.ask(f"35=F|11=c{step}|{old}")
            elif chance.random() < 0.3:
                alice.sell(3, "90", "59=3")
            else:
                alice.buy(2, str(chance.randrange(95, 99)), "59=1", id=f"o{step}")
    save_disk(harness.disk, folder := tmp_path_factory.mktemp("data"))
    return folder


def by_reading_everything(folder, selection, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Selection, "rules_out", lambda *_: False)
        patch.setattr(audit, "_may_match", lambda *_: True)
        return list(audit_trail(folder, selection, json=True))


def test_an_order_is_found_wherever_it_is_mentioned(folder, monkeypatch):
    events = set()
    for order in range(1, 100, 4):
        found = list(audit_trail(folder, Selection(order=order), json=True))
        assert found == by_reading_everything(folder, Selection(order=order), monkeypatch)
        events |= {json.loads(line)["event"] for line in found}
    assert events >= {"NewOrder", "fill", "Cancel", "Rejected", "BustTrade", "Busted"}


def test_a_period_is_found_whole(folder, monkeypatch):
    for second in range(0, STEPS, 13):
        period = Selection(since_ns=MONDAY_NOON + second * SECOND, until_ns=MONDAY_NOON + (second + 5) * SECOND)
        assert list(audit_trail(folder, period, json=True)) == by_reading_everything(folder, period, monkeypatch) != []


@pytest.mark.parametrize("selection", [Selection(order=30), Selection(until_ns=MONDAY_NOON + 3 * SECOND)])
def test_most_of_the_journal_is_not_searched(folder, monkeypatch, selection):
    sizes, batches = [], JournalFiles.batches

    def noting(files, start, end, wanted):
        sizes.append(end - start)
        return batches(files, start, end, wanted)

    monkeypatch.setattr(JournalFiles, "batches", noting)
    assert list(audit_trail(folder, selection))
    searched = sum(sizes)
    list(audit_trail(folder, Selection()))
    assert searched < sizes[-1] / 4
