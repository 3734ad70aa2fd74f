"""Nothing in the ledger stops an exchange, or has it show or bust a trade that its journal lacks."""

import random
import shutil
import sqlite3
from contextlib import closing, suppress

import psycopg
import pytest
from msgspec.structs import replace

from precedence.clearing.ledger.database import Database
from precedence.clearing.reconcile import rebuild
from precedence.clearing.reconcile.waiting import verify_when_cleared
from precedence.exchange.base.errors import Refusal
from precedence.exchange.base.numbers import pack
from precedence.exchange.journal.channels import FACTS, split_records
from precedence.exchange.messages.clearing_events import Trade, decode_fact
from precedence.exchange.messages.commands import BustTrade
from tests.clearing.conftest import Ledger, write_facts
from tests.clearing.test_queries import open_service
from tests.support.facts import bust, end_of_day, listed, trade
from tests.support.fix import FixClient, Harness
from tests.support.journal import MemoryJournal
from tests.support.venue import RunningVenue

TRADE = trade("ALICE", "BOB", 10, 100)
FACTS_OF_A_DAY = [listed(maker_fee="0.1"), TRADE, other := trade("ALICE", "BOB", 1, 7), bust(other), end_of_day(1)]


def questions(service):
    return [
        service.trades("ALICE"),
        service.tape(),
        service.find_trade(TRADE.id),
        service.statement("ALICE"),
        service.profit("ALICE"),
        service.postings("ALICE"),
        service.candles("XYZ", 300),
        service.open_breaks(),
    ]


@pytest.fixture
def journal():
    journal = MemoryJournal()
    write_facts(journal, *FACTS_OF_A_DAY)
    return journal


@pytest.fixture
def file(tmp_path):
    with closing(Ledger(f"sqlite:///{tmp_path}/ledger.sqlite")) as ledger:
        ledger.clear(*FACTS_OF_A_DAY)
    return tmp_path / "ledger.sqlite"


async def test_with_any_bit_of_the_file_flipped_a_question_is_answered_or_refused(journal, file):
    sound, chance, refused = file.read_bytes(), random.Random(0), 0
    in_use = [at for at, byte in enumerate(sound) if byte and at >= 4096]
    with open_service(f"sqlite:///{file}", journal) as service:
        for at in chance.sample(in_use, 40):
            file.write_bytes(sound[:at] + bytes([sound[at] ^ 1 << chance.randrange(8)]) + sound[at + 1 :])
            for question in questions(service):
                try:
                    await question
                except Refusal:
                    refused += 1
    assert refused


async def test_a_trade_with_a_damaged_record_is_never_given_other_parties_or_terms(journal, file):
    record, terms = pack(TRADE), ("id", "time_ns", "buyer", "seller", "symbol", "price", "quantity")
    with open_service(f"sqlite:///{file}", journal) as service, closing(sqlite3.connect(file)) as connection:
        for at in range(len(record)):
            with connection:
                damaged = record[:at] + bytes([record[at] ^ 2]) + record[at + 1 :]
                connection.execute("UPDATE facts SET record = ? WHERE fact = 2", (damaged,))
            with suppress(Refusal):
                found = (await service.find_trade(TRADE.id)).trade
                assert [getattr(found, name) for name in terms] == [getattr(TRADE, name) for name in terms]


def test_a_trade_capture_request_on_a_damaged_ledger_is_rejected_and_trading_goes_on(tmp_path):
    with RunningVenue(tmp_path) as venue, FixClient(venue.fix_port, "ALICE") as alice:
        alice.log_on()
        alice.buy(10, "100")
        alice.sell(1, "100")
        alice.sell(1, "100")
        venue.verify()
        with closing(sqlite3.connect(venue.data_dir / "ledger.sqlite")) as connection, connection:
            connection.execute("UPDATE facts SET record = x'c1' WHERE kind = 'trade' AND id = 1")
        alice.send("35=AD|568=all|569=0")
        assert alice.receive() == "35=AQ|750=2"
        assert alice.sell(1, "100")[-1] == "150=F|32=1"
        assert len(venue.events("listening")) == 1


async def test_a_sql_ascii_database_answers_as_any_other(postgres, journal, file):
    with psycopg.connect(postgres.url("postgres"), autocommit=True) as connection:
        connection.execute("CREATE DATABASE plain ENCODING 'SQL_ASCII' TEMPLATE template0")
    with closing(Ledger(postgres.url("plain"))) as ledger:
        ledger.clear(*FACTS_OF_A_DAY)
        assert ledger.breaks() == []
    with open_service(ledger.url, journal) as ascii_only, open_service(f"sqlite:///{file}", journal) as usual:
        assert [await each for each in questions(ascii_only)] == [await each for each in questions(usual)]


@pytest.mark.parametrize(("since", "cause"), [(0, "is ahead of the journal"), (9, "belongs to another journal")])
async def test_after_a_restore_behind_the_ledger_every_question_is_refused_until_it_is_rebuilt(file, since, cause):
    restored, facts = MemoryJournal(), [FACTS_OF_A_DAY[0], *(trade("ALICE", "CAROL", 1, 1) for _ in range(since))]
    write_facts(restored, *facts)
    with open_service(f"sqlite:///{file}", restored) as service:
        for question in questions(service):
            with pytest.raises(Refusal, match="cannot be read"):
                await question
        assert cause in service.ledger.problem
        with closing(Ledger(f"sqlite:///{file}")) as ledger:
            ledger.empty()
            ledger.clear(*facts)
        assert await service.find_trade(TRADE.id) is None
        assert service.ledger.problem == ""


def save(harness, folder):
    shutil.rmtree(folder / "journal", ignore_errors=True)
    for path, file in harness.disk.files.items():
        (folder / path).parent.mkdir(exist_ok=True)
        (folder / path).write_bytes(file.data)


def test_verify_compares_the_engines_positions_with_the_ledgers(tmp_path):
    harness, records = Harness(), []
    harness.venue.channels.open(FACTS).followers.append(lambda block: records.extend(split_records(block.payload)))
    alice, bob = harness.log_on("ALICE"), harness.log_on("BOB")
    alice.buy(8, "100")
    bob.sell(5, "100")
    folders = [("", tmp_path)]
    with closing(Database(f"sqlite:///{tmp_path}/ledger.sqlite", writable=True)) as ledger:
        save(harness, tmp_path)
        rebuild.rebuild(ledger, folders, discard=False)
        bob.sell(3, "100")
        save(harness, tmp_path)
        [behind] = verify_when_cleared(ledger, folders, 0).breaks
        assert behind.startswith("Not cleared")

        made = next(fact for fact in map(decode_fact, records) if isinstance(fact, Trade))
        harness.execute(BustTrade("OPS", replace(made, id=99, quantity="100"), "it vanished in a restore"))
        save(harness, tmp_path)
        rebuild.rebuild(ledger, folders, discard=True)
        assert verify_when_cleared(ledger, folders, 0).breaks[:2] == [
            "Wrong position of ALICE in XYZ: the engine has -92, and the ledger 8",
            "Wrong position of BOB in XYZ: the engine has 92, and the ledger -8",
        ]
