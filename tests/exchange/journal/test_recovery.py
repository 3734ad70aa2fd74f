import random

import pytest

from precedence.exchange.base.errors import UserError
from precedence.exchange.journal.channels import STATE, split_records
from precedence.exchange.journal.files import JournalDamaged, file_header, file_path
from tests.support.journal import MemoryJournal, SlowSyncer

HEADER = len(file_header(0))


def store(journal, *records):
    for record in records:
        journal.channels.open(STATE).append(record)
        journal.commit()


def state(journal):
    return [record for payload in journal.state for record in split_records(payload)]


@pytest.mark.parametrize("seed", range(60))
def test_a_power_cut_keeps_all_that_was_released_and_is_never_taken_for_damage(seed):
    chance = random.Random(seed)
    journal = MemoryJournal(file_bytes=chance.choice([2000, 30_000]), syncer=SlowSyncer())
    written = []
    for _ in range(4):
        released = list(written)
        journal.channels.open(STATE).followers.append(lambda b, to=released: to.extend(split_records(b.payload)))
        readiness = chance.choice([0.005, 0.3])
        for _ in range(chance.randrange(300)):
            written.append(chance.randbytes(chance.randrange(40)))
            journal.syncer.ready = chance.random() < readiness
            store(journal, written[-1])
        journal.disk.lose_power(chance)
        journal.reopen()
        kept = state(journal)
        assert len(kept) >= len(released)
        assert kept == written[: len(kept)]
        written = kept


def test_a_sound_frame_behind_a_lost_one_is_trimmed_too_and_never_comes_back():
    journal = MemoryJournal(fsync=False)
    store(journal, b"lost", b"orphan")
    journal.disk.open(file_path(0)).write(HEADER, bytes(8))
    journal.reopen()
    assert state(journal) == []
    assert journal.recovered.trimmed_bytes > 0
    store(journal, b"same")
    journal.reopen()
    assert state(journal) == [b"same"]


def test_any_flipped_byte_of_a_settled_journal_stops_start_up_with_the_file_and_offset():
    journal = MemoryJournal(file_bytes=1024)
    store(journal, b"first")
    second = HEADER + journal.writer.end
    store(journal, b"second")
    end = HEADER + journal.writer.end
    journal.committer.checkpoint()
    file = journal.disk.open(file_path(0))
    for offset in range(HEADER, end):
        file.flip(offset)
        with pytest.raises(JournalDamaged, match=f"{file_path(0)} at offset {HEADER if offset < second else second};"):
            journal.reopen()
        file.flip(offset)
    journal.reopen()
    assert state(journal) == [b"first", b"second"]


@pytest.mark.parametrize("index", [0, 1, -1])
def test_a_missing_file_stops_start_up(index):
    journal = MemoryJournal(file_bytes=256)
    store(journal, *[bytes(100)] * 6)
    journal.disk.remove(file_path(journal.history.files.bases[index]))
    with pytest.raises(JournalDamaged):
        journal.reopen()


def test_what_recovery_read_after_a_failed_sync_is_on_the_disk_before_it_is_acted_on():
    journal = MemoryJournal()
    journal.disk.failing = True
    with pytest.raises(OSError):
        store(journal, b"only in the cache")
    journal.disk.failing = False
    journal.reopen()
    assert state(journal) == [b"only in the cache"]
    journal.disk.lose_power()
    journal.reopen()
    assert state(journal) == [b"only in the cache"]


def test_numbers_and_marks_go_on_where_they_were():
    journal = MemoryJournal()
    store(journal, b"a", b"b")
    journal.channels.open(STATE).set_mark(7)
    journal.commit()
    journal.reopen()
    assert (journal.channels.open(STATE).next, journal.channels.open(STATE).mark) == (3, 7)


def test_a_journal_from_a_later_release_is_refused_by_name():
    journal = MemoryJournal()
    journal.disk.open(file_path(0)).write(16, b"\x03")
    with pytest.raises(UserError, match="is in format 3, and this release reads up to 2"):
        journal.reopen()


def test_a_file_of_the_first_format_is_marked_as_the_second_before_it_takes_a_new_frame():
    journal = MemoryJournal()
    store(journal, b"old")
    file = journal.disk.open(file_path(0))
    file.write(16, b"\x01")
    file.sync()
    journal.reopen()
    assert state(journal) == [b"old"]
    assert file.stored[:HEADER] == file_header(0)
