"""The facts of funds, margin and expiry. They follow the rules in `clearing_events`, whose union includes them."""

import datetime
from typing import Literal

from msgspec import Struct

TransferKind = Literal["deposit", "withdrawal", "adjustment", "write_off"]


class Record(Struct, frozen=True, array_like=True, gc=False):
    time_ns: int


class Transfer(Record, frozen=True, tag=20):
    """Cash that the participant receives, or with a symbol a holding. It is negative if the participant gives it."""

    id: int
    kind: TransferKind
    participant: str
    amount: str
    symbol: str = ""
    # The participant on the other side, or "" for the house account of that kind.
    counterparty: str = ""
    operator: str = ""
    reason: str = ""
    reference: str = ""


class Marked(Record, frozen=True, tag=21):
    """Variation margin is paid during the day: by everyone, or by the one participant that has been liquidated."""

    id: int
    prices: dict[str, str]
    participant: str = ""


class Expired(Record, frozen=True, tag=22):
    """Every position in the future is marked to its final price, and closed."""

    id: int
    symbol: str
    price: str


class SettlementCorrected(Record, frozen=True, tag=23):
    """A future's price at the last close, or its final price, should have been `price`."""

    id: int
    symbol: str
    date: datetime.date
    old_price: str
    price: str
    is_final: bool
    operator: str
    reason: str


class MarginCalled(Record, frozen=True, tag=24):
    """`amount` is what the participant must pay in. "0" ends the call. It posts nothing."""

    id: int
    participant: str
    amount: str


FundsFact = Transfer | Marked | Expired | SettlementCorrected | MarginCalled
