import random
from itertools import pairwise

import pytest

from precedence.exchange.journal.channels import STATE, split_records
from precedence.exchange.journal.committer import MAX_UNSYNCED_BYTES
from precedence.exchange.journal.spare import SPARE
from tests.support.journal import MemoryJournal, SlowSyncer


def follow(journal, name="orders"):
    channel, released = journal.channels.open(name), []
    channel.followers.append(lambda block: released.extend(split_records(block.payload)))
    return channel, released


def test_nothing_is_released_before_its_sync_has_finished():
    journal = MemoryJournal(syncer=SlowSyncer())
    channel, released = follow(journal)
    channel.append(b"first")
    journal.commit()
    journal.commit()
    assert released == []
    journal.syncer.ready = True
    journal.commit()
    assert released == [b"first"]


def test_what_arrives_during_a_sync_waits_for_the_next():
    journal = MemoryJournal(syncer=SlowSyncer())
    channel, released = follow(journal)
    for number in range(200):
        channel.append(b"%d" % number)
        journal.commit()
    journal.syncer.ready = True
    journal.commit()
    assert released == [b"0"]
    journal.syncer.ready = True
    journal.commit()
    assert released == [b"%d" % number for number in range(200)]


def test_an_answer_that_writes_nothing_still_waits_for_what_it_saw():
    journal, answered = MemoryJournal(syncer=SlowSyncer()), []
    journal.channels.open("orders").append(b"first")
    journal.commit()
    journal.channels.when_durable(lambda: answered.append(True))
    journal.commit()
    assert not answered
    journal.syncer.ready = True
    journal.commit()
    assert answered


def test_without_fsync_a_batch_is_released_once_written_and_survives_a_killed_process():
    journal = MemoryJournal(syncer=SlowSyncer(), fsync=False)
    channel, released = follow(journal, STATE)
    channel.append(b"first")
    journal.commit()
    assert released == [b"first"]
    assert journal.writer.synced == 0
    journal.reopen()
    assert journal.history.durable_next(STATE) == 2


def test_a_slow_disk_holds_the_venue_back():
    journal = MemoryJournal(syncer=SlowSyncer(), fsync=False, file_bytes=1 << 30)
    incompressible = random.Random(0).randbytes(2**20)
    for _ in range(MAX_UNSYNCED_BYTES // 2**20 + 24):
        journal.channels.open("orders").append(incompressible)
        journal.commit()
        assert journal.writer.end - journal.writer.synced <= MAX_UNSYNCED_BYTES + 2**21


@pytest.mark.parametrize("fault", ["full", "failing"])
def test_on_a_full_disk_or_a_failed_sync_nothing_unsaved_is_acknowledged(fault):
    journal = MemoryJournal()
    channel, released = follow(journal)
    setattr(journal.disk, fault, True)
    channel.append(b"lost")
    with pytest.raises(OSError):
        journal.commit()
    assert released == []


def test_a_half_done_command_is_never_committed():
    journal = MemoryJournal()
    journal.channels.open(STATE).append(b"half")
    journal.channels.abandon(AssertionError("broken"))
    with pytest.raises(AssertionError, match="broken"):
        journal.commit()
    journal.reopen()
    assert journal.state == []


def test_a_batch_larger_than_a_file_is_stored_whole():
    journal = MemoryJournal(file_bytes=1024)
    for record in (b"small", *map(random.Random(0).randbytes, [5000, 5000]), b"small"):
        journal.channels.open(STATE).append(record)
        journal.commit()
    journal.reopen()
    assert [len(split_records(payload)[0]) for payload in journal.state] == [5, 5000, 5000, 5]


def test_a_large_block_of_fix_messages_is_stored_compressed_and_read_back_as_it_was():
    journal, report = MemoryJournal(), b"8=FIX.4.4|35=8|39=0|" * 10
    for _ in range(100):
        journal.channels.open("fix/ALICE").append(report)
    journal.commit()
    assert journal.writer.end < 1000
    journal.reopen()
    assert [split_records(block.payload) for block in journal.history.read("fix/ALICE", 1)] == [[report] * 100]


def test_the_next_file_is_filled_in_small_pieces_and_is_ready_in_time():
    journal, sizes = MemoryJournal(file_bytes=1 << 20), [0]
    while len(journal.history.files.bases) == 1:
        sizes.append(journal.disk.files[SPARE].size() if SPARE in journal.disk.files else 0)
        journal.channels.open(STATE).append(bytes(500))
        journal.commit()
    assert max(later - earlier for earlier, later in pairwise(sizes)) == 128 << 10
    assert journal.writer.file.size() == 1 << 20
