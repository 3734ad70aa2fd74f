import itertools
from contextlib import ExitStack, closing, contextmanager

import pytest
from sqlalchemy import select

from precedence.clearing.ledger.books import SqlBooks
from precedence.clearing.ledger.database import Database
from precedence.clearing.ledger.schema import metadata
from precedence.clearing.posting.engine import PostingEngine
from precedence.clearing.reconcile.verify import reconcile
from precedence.clearing.reporting.queries import Question, all_explained_postings
from precedence.clearing.reporting.statements import read_statements
from precedence.exchange.base.numbers import pack
from precedence.exchange.journal.channels import FACTS
from tests.support.facts import day
from tests.support.services import Postgres, postgres_programs

TODAY = day(1000)


class Ledger:
    """A real ledger, and the journals that it should equal."""

    def __init__(self, url):
        self.url = url
        self.database = Database(url, writable=True)
        self.journals = {}

    @contextmanager
    def books(self):
        with self.database.transaction() as connection:
            yield SqlBooks(connection)

    def clear(self, *facts, segment=""):
        """With a new posting engine each time, as after a restart."""
        records = [pack(fact) for fact in facts]
        self.journals.setdefault(segment, []).extend(records)
        with self.books() as books:
            assert books.post(PostingEngine(segment, books, books.cleared(segment)).enter(records, books))

    def statements(self, date=None):
        with self.books() as books:
            return read_statements(books, date, TODAY)

    def __getitem__(self, participant):
        return self.statements()[participant]

    def postings(self, participant, date=None):
        with self.books() as books:
            return [line for page in all_explained_postings(books, Question(participant, date, TODAY)) for line in page]

    def breaks(self):
        with self.books() as books:
            return reconcile(books, {name: enumerate(records, 1) for name, records in self.journals.items()}).breaks

    def execute(self, sql):
        with self.books() as books:
            books.connection.exec_driver_sql(sql)

    def contents(self):
        with self.books() as books:
            return {table.name: sorted(books.rows(select(table))) for table in metadata.sorted_tables}

    def empty(self):
        for table in metadata.tables:
            self.execute(f"DELETE FROM {table}")

    def close(self):
        self.database.close()


def write_facts(journal, *facts):
    """Commits them as one batch, and returns their records."""
    records = [pack(fact) for fact in facts]
    for record in records:
        journal.channels.open(FACTS).append(record)
    journal.commit()
    return records


@pytest.fixture(scope="package")
def postgres():
    if postgres_programs() is None:
        pytest.skip("PostgreSQL's server is not installed")
    with Postgres() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def new_ledger(request, tmp_path):
    numbers = itertools.count()

    def sqlite_url():
        return f"sqlite:///{tmp_path}/ledger{next(numbers)}.sqlite"

    new_url = sqlite_url if request.param == "sqlite" else request.getfixturevalue("postgres").new_ledger
    with ExitStack() as stack:
        yield lambda: stack.enter_context(closing(Ledger(new_url())))


@pytest.fixture
def ledger(new_ledger):
    return new_ledger()
