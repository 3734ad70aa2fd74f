"""Names for the columns of the ledger's rows, which are written and compared as plain tuples."""

from typing import NamedTuple


class StoredFact(NamedTuple):
    segment: str
    fact: int
    kind: str
    id: int
    time_ns: int
    record: bytes

    def __str__(self) -> str:
        return f"{self.kind.replace('_', ' ')}{f' {self.id}' if self.id else ''} (fact {self.fact})"


class StoredPosting(NamedTuple):
    segment: str
    fact: int
    line: int
    kind: str
    payer: str
    payee: str
    amount: str
    symbol: str
    quantity: str
    rate: str

    def __str__(self) -> str:
        basis = f"{self.quantity} {self.symbol} at {self.rate}" if self.quantity else self.symbol
        return f"{self.kind} {self.amount} from {self.payer} to {self.payee}" + (f" for {basis}" if basis else "")


class StoredBalance(NamedTuple):
    segment: str
    day: int
    account: str
    kind: str
    symbol: str
    amount: str
