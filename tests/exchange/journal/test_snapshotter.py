import pytest

from precedence.exchange.base.worker import InlineWorker
from precedence.exchange.journal.channels import FACTS, STATE, split_records
from precedence.exchange.journal.files import ARCHIVE, JournalDamaged, file_bases, file_path
from precedence.exchange.journal.snapshot import load_snapshot, slice_chunk, snapshot_path, snapshot_positions
from precedence.exchange.journal.snapshotter import Snapshotter
from tests.support.journal import MemoryJournal, SlowSyncer


class Counters:
    """A tiny venue, whose after-images are a counter's index and value."""

    def __init__(self, **options):
        self.journal = journal = MemoryJournal(file_bytes=1024, **options)
        self.disk = journal.disk
        self.values = [0, 0, 0]
        self.snapshotter = Snapshotter(journal.recovered, journal.writer, self.slices, InlineWorker(), every_bytes=3000)

    def slices(self):
        return (b"%d=%d" % (index, self.values[index]) for index in range(3))

    def trade(self, times):
        for _ in range(times):
            index = sum(self.values) % 3
            self.values[index] += 1
            channel = self.journal.channels.open(STATE)
            channel.out.write(b"%d=%d" % (index, self.values[index]))
            channel.advance()
            self.journal.channels.open(FACTS).append(b"fact")
            self.journal.commit()
            self.snapshotter.step()

    def recovered(self):
        self.journal.reopen()
        images = dict(payload.split(b"=") for payload in self.journal.state)
        return [int(images[b"%d" % index]) for index in range(3)]


@pytest.fixture
def venue():
    venue = Counters()
    venue.trade(300)
    return venue


def test_a_snapshot_taken_while_trading_goes_on_shortens_recovery_and_loses_nothing(venue):
    assert venue.recovered() == [100, 100, 100]
    assert len(venue.journal.state) < 50
    assert venue.journal.channels.open(FACTS).next == 301
    assert len(snapshot_positions(venue.disk)) == 2


@pytest.mark.parametrize("damaged", [1, 2])
def test_a_damaged_snapshot_falls_back_to_the_one_before_or_to_the_journal(venue, damaged):
    positions = snapshot_positions(venue.disk)[-damaged:]
    for position in positions:
        venue.disk.open(snapshot_path(position)).flip(30)
    assert venue.recovered() == [100, 100, 100]
    assert venue.journal.recovered.damaged_snapshots == positions


def test_no_flipped_byte_or_cut_in_a_snapshot_goes_unnoticed(venue):
    newest = snapshot_positions(venue.disk)[-1]
    file = venue.disk.open(snapshot_path(newest))
    sound = bytes(file.data)
    for at in range(len(sound)):
        for file.data in (sound[:at], sound[:at] + bytes([sound[at] ^ 1]) + sound[at + 1 :]):
            venue.journal.reopen()
            assert venue.journal.recovered.damaged_snapshots == [newest]


def test_a_flipped_bit_in_a_chunks_kind_cannot_cancel_one_in_its_payload(venue):
    newest = snapshot_positions(venue.disk)[-1]
    file = venue.disk.open(snapshot_path(newest))
    kind = file.data.index(slice_chunk(load_snapshot(venue.disk, newest).slices[0]))
    file.flip(kind)
    file.flip(kind + len(slice_chunk(b"")))
    assert load_snapshot(venue.disk, newest) is None


def test_a_snapshot_does_not_count_until_all_that_it_saw_is_on_the_disk():
    venue = Counters(syncer=SlowSyncer(), fsync=False)
    while not venue.disk.names("snapshots"):
        venue.trade(1)
    venue.trade(1)
    for _ in range(10):
        venue.snapshotter.step()
        venue.journal.commit()
    assert snapshot_positions(venue.disk) == []
    venue.journal.committer.flush()
    venue.snapshotter.step()
    assert len(snapshot_positions(venue.disk)) == 1
    venue.disk.lose_power()
    assert venue.recovered() == venue.values


def test_a_journal_that_ends_before_its_snapshot_is_refused(venue):
    for base in file_bases(venue.disk)[5:]:
        venue.disk.remove(file_path(base))
    with pytest.raises(JournalDamaged):
        venue.recovered()


def test_only_what_clearing_has_confirmed_and_no_snapshot_needs_is_archived(venue):
    venue.snapshotter.archive({FACTS: 100}, keep_bytes=0)
    assert file_bases(venue.disk, ARCHIVE) == []
    venue.snapshotter.archive({FACTS: 300}, keep_bytes=1 << 20)
    assert file_bases(venue.disk, ARCHIVE) == []

    venue.snapshotter.archive({FACTS: 300}, keep_bytes=0)
    assert file_bases(venue.disk, ARCHIVE)
    blocks = filter(None, venue.journal.history.read(FACTS, 1))
    assert sum(len(split_records(block.payload)) for block in blocks) == 300

    for base in file_bases(venue.disk, ARCHIVE):
        venue.disk.remove(file_path(base, ARCHIVE))
    venue.disk.open(snapshot_path(snapshot_positions(venue.disk)[-1])).flip(30)
    assert venue.recovered() == [100, 100, 100]
