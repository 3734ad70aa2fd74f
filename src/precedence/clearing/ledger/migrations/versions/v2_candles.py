"""Candles, drawn from the trades that the ledger already has."""

from typing import Any

from alembic import op
from sqlalchemy import BigInteger, Column, PrimaryKeyConstraint, Text

from precedence.clearing.ledger.candles import draw_all

revision = "2"
down_revision = "1"


def upgrade() -> None:
    key: dict[str, Any] = {"segment": Text, "symbol": Text, "seconds": BigInteger, "start": BigInteger}
    figures = dict.fromkeys(("open", "high", "low", "close", "volume"), Text)
    counts = dict.fromkeys(("trades", "first_fact", "last_fact"), BigInteger)
    columns = [Column(name, kind, nullable=False) for name, kind in (key | figures | counts).items()]
    op.create_table("candles", *columns, PrimaryKeyConstraint(*key), sqlite_with_rowid=False)
    draw_all(op.get_bind())
