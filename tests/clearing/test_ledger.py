import random
import threading
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from precedence.clearing.ledger.database import Database, LedgerUnavailable
from precedence.clearing.ledger.schema import metadata
from precedence.clearing.posting.engine import PostingEngine
from precedence.clearing.posting.journals import RUN_FACTS
from precedence.clearing.reconcile import rebuild
from precedence.clearing.reconcile.read_ahead import ReadAhead
from precedence.exchange.base.errors import UserError
from precedence.exchange.base.numbers import pack
from tests.clearing.conftest import Ledger
from tests.support.facts import listed, random_facts, trade
from tests.support.venue import PATIENCE_SECONDS, free_port


def test_the_migrations_build_the_schema_that_the_code_uses(ledger):
    with ledger.books() as books:
        assert compare_metadata(MigrationContext.configure(books.connection), metadata) == []


def test_a_ledger_of_a_later_release_is_left_alone(ledger):
    ledger.execute("UPDATE alembic_version SET version_num = '99'")
    ledger.close()
    with pytest.raises(UserError, match="has schema '99'"):
        ledger.contents()


def test_a_reader_cannot_write(ledger):
    ledger.clear(listed())
    reader = Database(ledger.url, writable=False)
    with pytest.raises(LedgerUnavailable, match=r"read-?only"), reader.transaction() as connection:
        connection.exec_driver_sql("DELETE FROM facts")


@pytest.mark.parametrize("before", [[], [listed()]], ids=["empty", "begun"])
def test_of_processes_that_race_to_post_the_same_facts_one_wins(ledger, before):
    ledger.clear(*before)
    records, start, won = [pack(listed()), pack(trade("B", "S", 1, 100))], threading.Barrier(4), []
    with ledger.books() as books:
        entries = PostingEngine("", books, len(before)).enter(records, books)

    def race():
        with closing(Ledger(ledger.url)) as rival:
            start.wait()
            with rival.books() as books:
                won.append(books.post(entries))

    threads = [threading.Thread(target=race) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert sorted(won) == [False, False, False, True]
    assert ledger["B"].positions == {"XYZ": "1"}


def test_the_position_is_never_stored_without_its_postings(ledger):
    ledger.execute("INSERT INTO postings VALUES ('', 2, 0, 'in the way', '', '', '', '', '', '')")
    with pytest.raises(LedgerUnavailable):
        ledger.clear(listed(), trade("B", "S", 1, 100))
    assert {table for table, rows in ledger.contents().items() if rows} == {"postings"}


def test_a_copy_has_every_row_and_goes_only_into_an_empty_ledger(ledger, tmp_path):
    with closing(Ledger(f"sqlite:///{tmp_path}/old?%.sqlite")) as old:
        old.clear(*random_facts(random.Random(0), 300))
        source = Database(old.url, writable=False)
        assert rebuild.copy(source, ledger.database) == len(old.journals[""])
        assert ledger.contents() == old.contents()
        with pytest.raises(UserError, match="is not empty"):
            rebuild.copy(source, ledger.database)


@pytest.mark.parametrize(
    "change",
    [
        "",
        "UPDATE postings SET rate = '0.10' WHERE fact = :fact AND line = 1",
        "UPDATE postings SET rate = CAST(rate AS BLOB) WHERE fact = :fact",
        "UPDATE postings SET line = 7 WHERE fact = :fact AND line = 1",
        "DELETE FROM postings WHERE fact = :fact AND line = 0",
        "UPDATE facts SET time_ns = time_ns + 1 WHERE fact = :fact",
        "UPDATE facts SET record = CAST(record AS TEXT) WHERE fact = :fact",
        "UPDATE facts SET record = x'00' WHERE fact = :fact",
    ],
)
def test_a_run_is_vouched_for_only_if_every_value_and_type_is_the_same(tmp_path, change):
    with closing(Ledger(f"sqlite:///{tmp_path}/ledger.sqlite")) as ledger:
        ledger.clear(listed(maker_fee="0.1"), *(trade("B", "S", 1, 100) for _ in range(RUN_FACTS + 5)))
        ledger.execute(change.replace(":fact", str(RUN_FACTS + 1)))
        records = ledger.journals[""]
        with ledger.books() as books, closing(ReadAhead(books.connection, "", 1, len(records))) as ahead:
            engine = PostingEngine("", books, 0)
            verdicts = [
                ahead.vouches_for(engine.enter(run, books)) for run in (records[:RUN_FACTS], records[RUN_FACTS:])
            ]
    # A value that JSON cannot hold ends the reading, perhaps a run early.
    assert verdicts[0] or "BLOB" in change
    assert verdicts[1] == (not change)


def test_a_fact_whose_key_is_damaged_where_it_lies_is_not_vouched_for(tmp_path):
    file = tmp_path / "ledger.sqlite"
    with closing(Ledger(f"sqlite:///{file}")) as ledger:
        ledger.clear(listed(), *(trade("B", "S", 1, 100) for _ in range(9)), segment="west")
    # SQLite does not look at the start of each key in a range, so it still returns the row.
    file.write_bytes(file.read_bytes().replace(b"west\x08trade", b"wess\x08trade"))
    with closing(ledger):
        [found] = ledger.breaks()
    assert found.startswith("Segment west: Altered fact: trade")


def test_reading_ahead_can_be_given_up(tmp_path):
    with closing(Ledger(f"sqlite:///{tmp_path}/ledger.sqlite")) as ledger, ledger.books() as books:
        before = set(threading.enumerate())
        ahead = ReadAhead(books.connection, "", 1, 10**15)
        [reader] = set(threading.enumerate()) - before
        ahead.close()
        reader.join(PATIENCE_SECONDS)
        assert not reader.is_alive()


def test_only_its_owner_can_read_a_sqlite_ledger_in_a_folder_that_anyone_can(tmp_path):
    def modes_in_use():
        with closing(Ledger(f"sqlite:///{tmp_path}/ledger.sqlite")) as ledger:
            ledger.clear(listed())
            return [file.stat().st_mode & 0o777 for file in tmp_path.iterdir()]

    assert modes_in_use() == [0o600] * 3
    (tmp_path / "ledger.sqlite").chmod(0o644)
    assert modes_in_use() == [0o600] * 3


def test_no_error_shows_a_password():
    database = Database(f"postgresql://user:s3cret@127.0.0.1:{free_port()}/books?password=s3cret", writable=True)
    with pytest.raises(LedgerUnavailable, match="/books cannot be used") as raised, database.transaction():
        pass
    assert "s3cret" not in str(raised.value)


@pytest.mark.parametrize("url", ["mysql://user:s3cret@127.0.0.1/x", "sqlite:///relative", "postgresql://127.0.0.1:x/"])
def test_any_other_url_is_refused_with_the_forms_that_work(url):
    with pytest.raises(UserError, match="A ledger's URL is sqlite"):
        Database(url, writable=True)
