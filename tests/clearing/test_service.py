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


class Centre:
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
async def open_centre(tmp_path, monkeypatch):
    monkeypatch.setattr(publisher, "RESEND_AFTER_NS", 200_000_000)
    monkeypatch.setattr(process, "PROGRESS_SECONDS", 0.02)
    monkeypatch.setattr(process, "_TIDY_SECONDS", 0.1)
    async with AsyncExitStack() as stack:

        def open_centre(url=f"sqlite:///{tmp_path}/ledger.sqlite"):
            centre = Centre(stack.enter_context(Nats(tmp_path / "queue")), url, tmp_path, stack)
            centre.start_exchange()
            return centre

        yield open_centre


@pytest.fixture
async def centre(open_centre):
    centre = open_centre()
    centre.clearing = centre.start_clearing()
    centre.trade()
    await centre.assert_cleared()
    return centre


@pytest.fixture
async def jetstream(centre):
    async with await nats.connect(centre.queue.url) as client:
        yield client.jetstream(timeout=PATIENCE_SECONDS)


async def test_the_stream_keeps_nothing_that_is_in_the_ledger(centre, jetstream):
    async with asyncio.timeout(PATIENCE_SECONDS):
        while (state := (await jetstream.stream_info(STREAM)).state).messages:
            await asyncio.sleep(0.02)
    assert state.last_seq > 0


async def test_a_deleted_stream_is_made_again_and_refilled(centre, jetstream):
    await jetstream.delete_stream(STREAM)
    centre.trade()
    await centre.assert_cleared()


async def test_trading_goes_on_while_nats_is_down_and_loses_its_store(centre):
    centre.queue.stop()
    shutil.rmtree(centre.queue.folder)
    await until(lambda: "queue cannot be reached" in centre.publishers[""].lag().problem)
    centre.trade()
    assert centre.publishers[""].lag().facts == 3
    centre.queue.start()
    await centre.assert_cleared()
    assert centre.publishers[""].lag().problem == ""


async def test_a_stream_emptied_while_clearing_was_down_is_refilled(centre, jetstream):
    await centre.stop(centre.clearing)
    centre.trade()
    await asyncio.sleep(0.2)
    await jetstream.purge_stream(STREAM)
    centre.start_clearing()
    await centre.assert_cleared()


async def test_a_ledger_deleted_under_a_running_clearing_is_rebuilt(centre, tmp_path):
    centre.ledger.close()
    for file in tmp_path.glob("ledger.sqlite*"):
        file.unlink()
    centre.trade()
    await centre.assert_cleared()


@pytest.mark.parametrize("endings", [["-wal"], ["-shm"], ["-wal", "-shm"]])
async def test_a_write_ahead_log_deleted_under_a_running_clearing_loses_nothing(centre, tmp_path, endings):
    centre.ledger.close()
    for ending in endings:
        (tmp_path / f"ledger.sqlite{ending}").unlink()
    centre.trade()
    assert await centre.publishers[""].wait_cleared(PATIENCE_SECONDS)
    assert (await centre.publishers[""].clearing_queries.statement("B")).positions == {"XYZ": "6"}
    await centre.assert_cleared()


async def test_a_caller_can_wait_for_its_trades_to_clear_or_learn_that_they_have_not(centre, monkeypatch):
    monkeypatch.setattr("precedence.clearing.service.publisher.COALESCE_SECONDS", 10 * PATIENCE_SECONDS)
    queries = centre.publishers[""].clearing_queries
    for held in ("6", "9"):
        centre.trade()
        assert await queries.wait_cleared(PATIENCE_SECONDS)
        assert (await queries.statement("B")).positions == {"XYZ": held}
    await centre.stop(centre.clearing)
    centre.trade()
    assert not await queries.wait_cleared(0.05)


async def test_damage_that_a_question_meets_shows_in_clearings_health(centre):
    centre.ledger.execute("UPDATE balances SET amount = '1x'")
    with pytest.raises(Refusal):
        await centre.publishers[""].clearing_queries.statement("B")
    assert "is damaged" in centre.publishers[""].lag().problem


async def test_two_segments_and_two_clearing_processes_outlast_a_restart_of_postgresql(open_centre, postgres):
    centre = open_centre(postgres.new_ledger())
    centre.start_exchange("far.east")
    for _ in range(2):
        centre.start_clearing()
    for round_number in range(6):
        centre.trade(50)
        centre.trade(50, "far.east")
        if round_number == 2:
            await centre.assert_cleared()
            postgres.stop()
        await asyncio.sleep(0.05)
    centre.ledger.close()
    postgres.start()
    await centre.assert_cleared()
