import pytest

from precedence.exchange.journal.channels import split_records
from precedence.exchange.journal.files import JournalDamaged, file_path
from tests.support.journal import MemoryJournal, SlowSyncer


def write(journal, batches):
    """Two items a batch, each holding its own number, among another channel's frames."""
    channel = journal.channels.open("mine")
    for _ in range(batches):
        channel.append(b"%d" % channel.next)
        channel.append(b"%d" % channel.next)
        journal.commit()
        journal.channels.open("other").append(b"noise")
        journal.commit()


def numbers(blocks):
    return [int(record) for block in blocks if block for record in split_records(block.payload)]


@pytest.fixture
def journal():
    journal = MemoryJournal(file_bytes=1024)
    write(journal, 100)
    return journal


@pytest.mark.parametrize(("first", "start"), [(1, 1), (2, 1), (77, 77), (200, 199), (201, 201)])
def test_a_channel_is_read_from_the_block_that_holds_the_number(journal, first, start):
    journal.reopen()
    assert numbers(journal.history.read("mine", first)) == list(range(start, 201))


def test_a_long_read_offers_a_pause_before_it_has_found_its_start(journal):
    assert next(journal.history.read("mine", 1)) is None


def test_a_reader_takes_in_what_becomes_durable_meanwhile(journal):
    reading = journal.history.read("mine", 199)
    first = next(reading)
    write(journal, 20)
    assert numbers([first, *reading]) == list(range(199, 241))


def test_what_is_not_yet_durable_is_not_read():
    journal = MemoryJournal(syncer=SlowSyncer())
    write(journal, 1)
    assert numbers(journal.history.read("mine", 1)) == []


def test_a_restart_ends_a_read_and_hides_what_came_before(journal):
    reading = journal.history.read("mine", 199)
    next(reading)
    journal.channels.open("mine").append(b"201")
    journal.channels.open("mine").restart()
    write(journal, 2)
    assert numbers(reading) == []
    journal.reopen()
    assert numbers(journal.history.read("mine", 1)) == [1, 2, 3, 4]


def test_after_old_files_are_deleted_a_read_starts_at_the_oldest_that_is_left(journal):
    journal.disk.remove(file_path(0))
    found = numbers(journal.history.read("mine", 1))
    assert found[0] > 1
    assert found == list(range(found[0], 201))


def test_a_damaged_block_is_never_handed_out(journal):
    file = journal.disk.open(file_path(0))
    file.flip(file.data.index(b"\x01\x00\x00\x002") + 4)
    with pytest.raises(JournalDamaged, match=file_path(0)):
        list(journal.history.read("mine", 1))
