"""The exchange's publisher and the clearing service, through a real NATS."""

import asyncio
import shutil
from contextlib import AsyncExitStack, closing

import nats
import pytest

from precedence.clearing.ledger.database import Database
from precedence.clearing.queue import publisher
from precedence.clearing.service import process
from precedence.clearing.service.publisher import ClearingPublisher
from precedence.exchange.base.errors import Refusal
from precedence.exchange.config.load import parse_config
from tests.clearing.conftest import Ledger, write_facts
from tests.support.facts import listed, trade
from tests.support.journal import MemoryJournal
from tests.support.services import Nats
from tests.support.venue import PATIENCE_SECONDS

STREAM = "precedence-facts-EXCHANGE"
SETTINGS = """
[venue]
comp_id = "EXCHANGE"
fix_listen = "127.0.0.1:9878"
queue_url = "{queue}"
ledger_url = "{ledger}"
[[instrument]]
symbol = "XYZ"
tick = "0.01"
[[participant]]
id = "B"
"""


async def until(condition):
    async with asyncio.timeout(PATIENCE_SECONDS):
        while not condition():
            await asyncio.sleep(0.01)


class Venue:
    def __init__(self, queue, url, folder, stack):
        self.queue, self.stack, self.ledger = queue, stack, stack.enter_context(closing(Ledger(url)))
        self.config = parse_config(SETTINGS.format(queue=queue.url, ledger=url), folder)
        self.journals, self.publishers = {}, {}

    def run(self, work):
        task = asyncio.create_task(work)
        self.stack.push_async_callback(self.stop, task)
        return task

    async def stop(self, task):
        task.cancel()
        await asyncio.wait([task])
        assert task.cancelled(), task.exception()

    def start_exchange(self, segment=""):
        journal = self.journals[segment] = MemoryJournal()
        self.publishers[segment] = ClearingPublisher(self.config, journal.channels, journal.history, segment)
        self.run(self.publishers[segment].run())
        self.ledger.journals[segment] = write_facts(journal, listed())

    def start_clearing(self):
        database = self.stack.enter_context(closing(Database(self.ledger.url, writable=True)))
        return self.run(process.clear(database, self.config.find_queue, "EXCHANGE", list(self.journals)))

    def trade(self, count=3, segment=""):
        trades = [trade("B", "S", 1, 100) for _ in range(count)]
        self.ledger.journals[segment] += write_facts(self.journals[segment], *trades)

    async def assert_cleared(self):
        journals = self.ledger.journals
        await until(lambda: all(each.confirmed == len(journals[name]) for name, each in self.publishers.items()))
        assert self.ledger["B"].positions == {"XYZ": str(sum(len(records) - 1 for records in journals.values()))}
        assert self.ledger.breaks() == []


@pytest.fixture
async def open_venue(tmp_path, monkeypatch):
    monkeypatch.setattr(publisher, "RESEND_AFTER_NS", 200_000_000)
    monkeypatch.setattr(process, "PROGRESS_SECONDS", 0.02)
    monkeypatch.setattr(process, "_TIDY_SECONDS", 0.1)
    async with AsyncExitStack() as stack:

        def open_venue(url=f"sqlite:///{tmp_path}/ledger.sqlite"):
            venue = Venue(stack.enter_context(Nats(tmp_path / "queue")), url, tmp_path, stack)
            venue.start_exchange()
            return venue

        yield open_venue


@pytest.fixture
async def venue(open_venue):
    venue = open_venue()
    venue.clearing = venue.start_clearing()
    venue.trade()
    await venue.assert_cleared()
    return venue


@pytest.fixture
async def jetstream(venue):
    async with await nats.connect(venue.queue.url) as client:
        yield client.jetstream(timeout=PATIENCE_SECONDS)


async def test_the_stream_keeps_nothing_that_is_in_the_ledger(venue, jetstream):
    async with asyncio.timeout(PATIENCE_SECONDS):
        while (state := (await jetstream.stream_info(STREAM)).state).messages:
            await asyncio.sleep(0.02)
    assert state.last_seq > 0


async def test_a_deleted_stream_is_made_again_and_refilled(venue, jetstream):
    await jetstream.delete_stream(STREAM)
    venue.trade()
    await venue.assert_cleared()


async def test_trading_goes_on_while_nats_is_down_and_loses_its_store(venue):
    venue.queue.stop()
    shutil.rmtree(venue.queue.folder)
    await until(lambda: "queue cannot be reached" in venue.publishers[""].lag().problem)
    venue.trade()
    assert venue.publishers[""].lag().facts == 3
    venue.queue.start()
    await venue.assert_cleared()
    assert venue.publishers[""].lag().problem == ""


async def test_a_stream_emptied_while_clearing_was_down_is_refilled(venue, jetstream):
    await venue.stop(venue.clearing)
    venue.trade()
    await asyncio.sleep(0.2)
    await jetstream.purge_stream(STREAM)
    venue.start_clearing()
    await venue.assert_cleared()


async def test_a_ledger_deleted_under_a_running_clearing_is_rebuilt(venue, tmp_path):
    venue.ledger.close()
    for file in tmp_path.glob("ledger.sqlite*"):
        file.unlink()
    venue.trade()
    await venue.assert_cleared()


@pytest.mark.parametrize("endings", [["-wal"], ["-shm"], ["-wal", "-shm"]])
async def test_a_write_ahead_log_deleted_under_a_running_clearing_loses_nothing(venue, tmp_path, endings):
    venue.ledger.close()
    for ending in endings:
        (tmp_path / f"ledger.sqlite{ending}").unlink()
    venue.trade()
    assert await venue.publishers[""].wait_cleared(PATIENCE_SECONDS)
    assert (await venue.publishers[""].clearing_queries.statement("B")).positions == {"XYZ": "6"}
    await venue.assert_cleared()


async def test_a_caller_can_wait_for_its_trades_to_clear_or_learn_that_they_have_not(venue, monkeypatch):
    monkeypatch.setattr("precedence.clearing.service.publisher.COALESCE_SECONDS", 10 * PATIENCE_SECONDS)
    queries = venue.publishers[""].clearing_queries
    for held in ("6", "9"):
        venue.trade()
        assert await queries.wait_cleared(PATIENCE_SECONDS)
        assert (await queries.statement("B")).positions == {"XYZ": held}
    await venue.stop(venue.clearing)
    venue.trade()
    assert not await queries.wait_cleared(0.05)


async def test_damage_that_a_question_meets_shows_in_clearings_health(venue):
    venue.ledger.execute("UPDATE balances SET amount = '1x'")
    with pytest.raises(Refusal):
        await venue.publishers[""].clearing_queries.statement("B")
    assert "is damaged" in venue.publishers[""].lag().problem


@pytest.mark.parametrize(
    ("damage", "cause", "repair"),
    [
        ("INSERT INTO facts VALUES ('', 5, 'x', 0, 0, x'00')", "UNIQUE constraint", "DELETE FROM facts WHERE fact = 5"),
        ("UPDATE candles SET volume = 'x'", "is damaged", "UPDATE candles SET volume = '3'"),
    ],
)
async def test_a_ledger_that_can_be_read_but_not_posted_to_shows_in_clearings_health(venue, damage, cause, repair):
    venue.ledger.execute(damage)
    venue.trade()
    await until(lambda: cause in venue.publishers[""].lag().problem)
    venue.ledger.execute(repair)
    await venue.assert_cleared()
    assert venue.publishers[""].lag().problem == ""


async def test_two_segments_and_two_clearing_processes_outlast_a_restart_of_postgresql(open_venue, postgres):
    venue = open_venue(postgres.new_ledger())
    venue.start_exchange("far.east")
    for _ in range(2):
        venue.start_clearing()
    for round_number in range(6):
        venue.trade(50)
        venue.trade(50, "far.east")
        if round_number == 2:
            await venue.assert_cleared()
            postgres.stop()
        await asyncio.sleep(0.05)
    venue.ledger.close()
    postgres.start()
    await venue.assert_cleared()
