"""The ledger's tables as they are today. Amounts are decimal text, the one exact type that both databases have."""

from typing import Any, Final

from sqlalchemy import BigInteger, Column, Index, Integer, LargeBinary, MetaData, Table, Text
from sqlalchemy.types import TypeEngine

# The newest script in migrations/versions.
VERSION: Final = "2"

metadata = MetaData()


def _table(name: str, key: int, **types: type[TypeEngine[Any]]) -> Table:
    """The first `key` columns are the primary key."""
    columns = [Column(*column, primary_key=at < key, nullable=False) for at, column in enumerate(types.items())]
    return Table(name, metadata, *columns, sqlite_with_rowid=False)


segments = _table("segments", 1, segment=Text, cleared=BigInteger)

# `record` is the fact as the journal has it, so that a posting can be explained without the journal.
facts = _table(
    "facts", 2, segment=Text, fact=BigInteger, kind=Text, id=BigInteger, time_ns=BigInteger, record=LargeBinary
)
Index("facts_by_id", facts.c.kind, facts.c.id)

postings = _table(
    "postings",
    3,
    segment=Text,
    fact=BigInteger,
    line=Integer,
    kind=Text,
    payer=Text,
    payee=Text,
    amount=Text,
    symbol=Text,
    quantity=Text,
    rate=Text,
)

balances = _table("balances", 5, segment=Text, day=BigInteger, account=Text, kind=Text, symbol=Text, amount=Text)

# Which pages of facts have a posting of which participant. Indexes on payer and payee would take six entries a trade.
pages = _table("pages", 3, segment=Text, account=Text, page=BigInteger)

# `seconds` is 60 or 3600, and `start` is in seconds since the epoch. Busted trades are left out.
candles = _table(
    "candles",
    4,
    segment=Text,
    symbol=Text,
    seconds=BigInteger,
    start=BigInteger,
    open=Text,
    high=Text,
    low=Text,
    close=Text,
    volume=Text,
    trades=BigInteger,
    first_fact=BigInteger,
    last_fact=BigInteger,
)
