"""The publisher and the consumer, with a queue and a clock that the test controls."""

import random

import pytest

from precedence.clearing.queue import publisher as publishing
from precedence.clearing.queue.consumer import Consumer
from precedence.clearing.queue.messages import encode
from precedence.clearing.queue.publisher import PART_BYTES, Publisher
from tests.clearing.conftest import write_facts
from tests.support.facts import listed, now, random_facts, trade
from tests.support.journal import MemoryJournal

TICK_NS = 400_000_000


class Pipeline:
    def __init__(self, ledger, part_bytes=600, **journal):
        self.ledger, self.part_bytes, self.now_ns = ledger, part_bytes, 0
        self.journal, self.records, self.consumer = MemoryJournal(**journal), [], Consumer("")
        self.restart_exchange()

    def restart_exchange(self):
        self.journal.reopen()
        self.publisher = Publisher(self.journal.channels, self.journal.history, now(), self.part_bytes)

    def write(self, *facts):
        self.records += write_facts(self.journal, *facts)

    def publish(self):
        messages = []
        while self.publisher.ready:
            messages += self.publisher.take(self.now_ns)
        return messages

    def consume(self, messages, consumer=None):
        self.now_ns += TICK_NS
        with self.ledger.books() as books:
            return encode((consumer or self.consumer).clear(messages, books))

    def settle(self):
        for _ in range(8):
            self.publisher.hear(self.consume(self.publish()), self.now_ns)
        return self.publisher.lag()

    def assert_cleared(self):
        lag = self.settle()
        assert (lag.facts, lag.problem, self.publisher.confirmed) == (0, "", len(self.records))
        self.ledger.journals[""] = self.records
        assert self.ledger.breaks() == []


def trades(count):
    return [trade("B", "S", 1, 100) for _ in range(count)]


@pytest.fixture
def pipeline(ledger):
    pipeline = Pipeline(ledger)
    pipeline.write(listed(), *trades(3))
    pipeline.assert_cleared()
    return pipeline


@pytest.mark.parametrize("seed", range(6))
def test_loss_duplication_delay_restarts_and_a_rival_change_nothing(ledger, seed, monkeypatch):
    monkeypatch.setattr(publishing, "RECENT_BYTES", 500)
    chance = random.Random(seed)
    pipeline, facts, down, up = Pipeline(ledger), random_facts(chance, 300), [], []
    rival = Consumer("")

    def arrivals(queue):
        arrived, late = [], []
        for message in queue:
            chance.choices([arrived, late, []], [85, 10, 5])[0].extend([message] * chance.choice([1, 1, 1, 2]))
        queue[:] = late
        return arrived

    while facts:
        size = chance.randint(0, 12)
        pipeline.write(*facts[:size])
        del facts[:size]
        down += pipeline.publish()
        messages = arrivals(down)
        up += [
            pipeline.consume(messages, each) for each in chance.sample([pipeline.consumer, rival], chance.randint(1, 2))
        ]
        for message in arrivals(up):
            pipeline.publisher.hear(message, pipeline.now_ns)
        match chance.randrange(25):
            case 0:
                pipeline.restart_exchange()
            case 1:
                pipeline.consumer = Consumer("")
            case 2:
                ledger.empty()
    pipeline.assert_cleared()


def test_a_redelivered_batch_posts_nothing(pipeline):
    pipeline.write(*trades(2))
    messages = pipeline.publish()
    pipeline.consume(messages)
    posted = pipeline.ledger.contents()
    pipeline.consume(messages + messages, Consumer(""))
    assert pipeline.ledger.contents() == posted


def test_the_last_batch_is_sent_again_though_nothing_follows_to_show_its_loss(pipeline):
    pipeline.write(*trades(2))
    assert pipeline.publish()
    pipeline.assert_cleared()


def test_nothing_is_sent_while_all_is_confirmed(pipeline):
    for _ in range(10):
        pipeline.publisher.hear(pipeline.consume([]), pipeline.now_ns)
        assert pipeline.publish() == []


def test_an_emptied_ledger_is_refilled_from_the_journal(pipeline):
    pipeline.ledger.empty()
    pipeline.publisher.hear(pipeline.consume([]), pipeline.now_ns)
    assert pipeline.publisher.confirmed == 0
    pipeline.assert_cleared()


def test_a_ledger_that_lost_confirmed_facts_gets_them_again_though_nothing_trades(pipeline):
    pipeline.ledger.empty()
    pipeline.restart_exchange()
    pipeline.publisher.hear(pipeline.consume([]), pipeline.now_ns)
    delayed = pipeline.publish()
    pipeline.write(*trades(2))
    pipeline.publisher.hear(pipeline.consume(delayed + pipeline.publish()), pipeline.now_ns)
    assert pipeline.publisher.confirmed == 6
    pipeline.ledger.empty()
    pipeline.publisher.hear(pipeline.consume(delayed), pipeline.now_ns)
    pipeline.assert_cleared()


def test_a_long_search_of_the_journal_is_not_begun_again_for_being_slow(pipeline):
    for fact in trades(1500):
        pipeline.write(fact)
    pipeline.restart_exchange()
    pipeline.ledger.empty()
    for _ in range(200):
        pipeline.publisher.hear(pipeline.consume(pipeline.publisher.take(pipeline.now_ns)), pipeline.now_ns)
        pipeline.now_ns += 10 * TICK_NS
        if pipeline.publisher.confirmed:
            return
    pytest.fail("the oldest fact was never reached")


def test_a_burst_of_any_size_fits_the_queues_messages(ledger):
    pipeline = Pipeline(ledger, PART_BYTES, file_bytes=1 << 22)
    pipeline.write(listed(), *trades(8000))
    messages = pipeline.publish()
    assert len(messages) > 1 and max(map(len, messages)) < PART_BYTES + 100
    pipeline.consume(messages)
    assert ledger["B"].positions == {"XYZ": "8000"}


def test_no_more_than_a_window_is_sent_to_a_silent_clearing(pipeline, monkeypatch):
    monkeypatch.setattr(publishing, "WINDOW_BYTES", 2000)
    monkeypatch.setattr(publishing, "RECENT_BYTES", 500)
    sent = []
    for _ in range(100):
        pipeline.write(*trades(2))
        sent += pipeline.publish()
    assert sum(map(len, sent)) < 3000
    assert pipeline.publisher.lag().facts == 200
    pipeline.assert_cleared()


@pytest.mark.parametrize(("count", "problem"), [(1, "is ahead of the journal"), (9, "belongs to another journal")])
def test_a_ledger_that_is_not_the_journals_takes_nothing_and_confirms_nothing(pipeline, count, problem):
    posted, other = pipeline.ledger.contents(), Pipeline(pipeline.ledger)
    other.write(listed(), *trades(count))
    assert problem in other.settle().problem
    assert (other.publisher.confirmed, pipeline.ledger.contents()) == (0, posted)
    pipeline.ledger.empty()
    other.assert_cleared()


def test_a_ledger_that_was_ahead_is_not_taken_for_sound_as_the_journal_passes_it(pipeline):
    other = Pipeline(pipeline.ledger)
    other.write(listed())
    other.settle()
    other.write(*trades(9))
    for _ in range(8):
        other.publisher.hear(other.consume([]), other.now_ns)
        assert other.publisher.lag().problem


def test_a_message_of_a_later_version_is_named(pipeline):
    pipeline.publisher.hear(pipeline.consume([b"\x03anything"]), pipeline.now_ns)
    assert "has version 3" in pipeline.publisher.lag().problem
    pipeline.assert_cleared()


def test_only_facts_that_the_ledger_lacks_need_their_journal_files(ledger):
    pipeline = Pipeline(ledger, file_bytes=4096)
    pipeline.write(listed(), *trades(100))
    pipeline.assert_cleared()
    pipeline.write(*trades(100))
    pipeline.journal.disk.remove(min(pipeline.journal.disk.files))
    pipeline.journal.history.files.bases.pop(0)
    pipeline.publish()
    pipeline.assert_cleared()
    ledger.empty()
    assert "needs fact 1, but the journal now starts at 102" in pipeline.settle().problem


def test_a_damaged_journal_file_holds_up_clearing_until_it_is_mended(pipeline):
    pipeline.write(*trades(50))
    pipeline.assert_cleared()
    file = pipeline.journal.disk.files[min(pipeline.journal.disk.files)]
    offset = file.data.index(pipeline.records[0])
    file.flip(offset)
    pipeline.ledger.empty()
    assert "The journal cannot be read back" in pipeline.settle().problem
    file.flip(offset)
    pipeline.assert_cleared()
