"""Real processes under load. Each test ends with the whole audit: nothing is lost, doubled or left uncleared."""

import os
import resource
import shutil
import signal
import sys

import pytest

from precedence.exchange.journal.reader import JournalReader
from tests.faults.ordeal import Ordeal
from tests.support.venue import frozen


@pytest.fixture
def ordeal(tmp_path):
    with Ordeal(tmp_path) as ordeal:
        ordeal.await_clearing()
        yield ordeal


def flip(file, offset):
    with file.open("r+b") as opened:
        (byte,) = os.pread(opened.fileno(), 1, offset)
        os.pwrite(opened.fileno(), bytes([byte ^ 1]), offset)


def test_each_process_is_killed_and_then_all_three(ordeal):
    for victim in ("exchange", "clearing", "queue", "all three"):
        ordeal.kill(victim)
    ordeal.check()
    assert len(ordeal.venue.events("died")) == 6


def test_the_queues_store_and_then_the_ledger_are_deleted(ordeal):
    venue = ordeal.venue
    ordeal.load.surge()
    with frozen(queue := venue.pid("queue")):
        shutil.rmtree(venue.data_dir / "queue" / "jetstream")
        os.kill(queue, signal.SIGKILL)
    ordeal.await_clearing()
    ordeal.load.surge()
    # Or clearing could start a new ledger between two of the files, and lose a part of that.
    with frozen(venue.pid("clearing")):
        for file in list(venue.data_dir.glob("ledger.sqlite*")):
            file.unlink(missing_ok=True)
    ordeal.check()


@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
def test_a_second_exchange_is_turned_away_and_full_disks_lose_nothing(ordeal):
    venue = ordeal.venue
    ordeal.load.surge()
    second = venue.run("exchange")
    assert second.returncode == 2 and "is in use by another" in second.stderr

    before = resource.prlimit(clearing := venue.pid("clearing"), resource.RLIMIT_FSIZE)
    resource.prlimit(clearing, resource.RLIMIT_FSIZE, (len(venue.log()) + 20_000, before[1]))
    ordeal.load.run(until=lambda: venue.events("nothing is being cleared"))
    ordeal.load.catch_up()
    resource.prlimit(clearing, resource.RLIMIT_FSIZE, before)

    history = JournalReader(venue.data_dir).catch_up()
    # A limit near the size of a whole file might never be reached.
    room = min(history.position - history.files.bases[-1] + 5000, 900_000)
    resource.prlimit(venue.pid("exchange"), resource.RLIMIT_FSIZE, (room, room))
    ordeal.load.surge()
    ordeal.load.run(until=lambda: venue.events("died"))
    ordeal.check()
    assert [event["child"] for event in venue.events("died")] == ["exchange"]


def test_a_flipped_byte_is_passed_over_in_a_snapshot_and_stops_start_up_in_the_journal(ordeal):
    venue = ordeal.venue
    while not (snapshots := sorted(venue.data_dir.glob("snapshots/*.snapshot"))):
        ordeal.load.surge()
        ordeal.load.catch_up()
    ordeal.load.close()
    assert venue.stop() == 0
    for snapshot in venue.data_dir.glob("snapshots/*.snapshot"):
        flip(snapshot, snapshot.stat().st_size // 2)
    first = next(venue.data_dir.glob(f"*/{0:020}.journal"))
    flip(first, 50_000)
    refused = venue.run("exchange")
    assert refused.returncode == 2 and f"the journal is damaged in {first} at offset " in refused.stderr
    flip(first, 50_000)
    venue.start()
    ordeal.check()
    assert str(snapshots[-1]) in [event["file"] for event in venue.events("passed over a damaged snapshot")]
