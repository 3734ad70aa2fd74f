"""The last client ids that a participant has finished with, and what became of each.

Each is kept as the record that the journal has of it, so a finished order's objects are freed at once. Records that are
saved together share one `bytes`, a run, for an object each would scatter the live orders through cold memory.

Every request asks whether its id is here. The index is a hash table of plain numbers, whose chains run from newest to
oldest and need no deleting: a search stops where the window does.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Final, final

from librt.strings import BytesWriter
from librt.vecs import append, vec
from mypy_extensions import i32, i64, u8

from precedence.exchange.base.varint import Reader, put, put_bytes, put_word
from precedence.exchange.book.order import Order
from precedence.exchange.journal.channels import begin_record, end_record, record_at
from precedence.exchange.state.codec import read_order, write_order
from precedence.exchange.state.id_hash import HASH_BITS, IdHasher
from precedence.exchange.state.kinds import FINISHED_ORDER, USED_ID

if TYPE_CHECKING:
    from precedence.exchange.state.registry import Registry

# A client id stays in use while its order is open, and until this many more of the participant's have retired.
CLIENT_ID_WINDOW: Final = 50_000
LONGEST_RUN: Final = 64
# A link is an id's hash and, in these low bits, how far back the next id of its chain is.
_DISTANCE_BITS: Final = 16
_DISTANCE_MASK: Final = 2**16 - 1
# A head is the number of its chain's newest id and, in these low bits, one that each id of the chain has set. So most
# searches for a new id end there.
_FILTER_BITS: Final = 16
_FILTER_MASK: Final = 2**16 - 1
_FIRST_CHAINS: Final = 16
_GROWTH: Final = 16
_MAX_CHAINS: Final = 2**16
_NO_HEAD: Final = -CLIENT_ID_WINDOW << _FILTER_BITS


@final
class UsedClientIds:
    def __init__(self, account: int, id_hasher: IdHasher, window: int = CLIENT_ID_WINDOW) -> None:
        # Ids are numbered from 0 as they retire. The nth is at n % window in `_runs`, `_starts` and `_links`.
        self.count: i64 = 0
        # Those below this number are free to be used again.
        self.first: i64 = 0
        # How many of the newest are still in `_out`, and not yet in a run.
        self.unsaved: i64 = 0
        self._account: i64 = account
        self._id_hasher = id_hasher
        self._window: i64 = window
        self._out = BytesWriter()
        self._runs: list[bytes] = []
        self._starts = vec[i32]()
        self._links = vec[i64]()
        self._heads = vec[i64]([_NO_HEAD] * _FIRST_CHAINS)

    def add_order(self, order: Order) -> None:
        """Retires the last client id of a finished order."""
        start = self._begin(FINISHED_ORDER)
        write_order(self._out, order)
        self._add(order.client_id, start)

    def add_id(self, client_id: bytes, successor: bytes) -> None:
        """Retires an id whose order goes by `successor`, which is empty if it had no order."""
        start = self._begin(USED_ID)
        put_bytes(self._out, client_id)
        put_bytes(self._out, successor)
        self._add(client_id, start)

    def close_run(self) -> bytes:
        """Returns the unsaved records, as a channel holds them, for the caller to save."""
        run = self._out.getvalue()
        self._out.truncate(0)
        for number in range(self.count - self.unsaved, self.count):
            self._runs[number % self._window] = run
        self.unsaved = 0
        return run

    def restore(self, count: int, records: list[bytes]) -> None:
        """`records` are the newest of `count`, oldest first."""
        self.count = count - len(records)
        if self.count:
            self._runs = [b""] * self._window
            self._starts = vec[i32]([0] * self._window)
            self._links = vec[i64]([0] * self._window)
            self._heads = vec[i64]([_NO_HEAD] * _MAX_CHAINS)
        for record in records:
            start = begin_record(self._out)
            self._out.write(record)
            self._add(client_id_in(record), start)
            if self.unsaved == LONGEST_RUN:
                self.close_run()
        self.close_run()

    def records(self) -> Iterator[bytes]:
        """Oldest first. More may retire meanwhile: those that leave the window are then left out."""
        for number in range(self.count - len(self._runs), self.count):
            if number >= self.count - self._window:
                yield self._record(number)

    def get(self, client_id: bytes) -> bytes | None:
        """The id's record."""
        wanted = self._id_hasher.of(client_id)
        head = self._heads[wanted & (len(self._heads) - 1)]
        if not head & _filter_bit(wanted):
            return None
        number = head >> _FILTER_BITS
        while number >= self.first and number >= self.count - self._window:
            link = self._links[number % self._window]
            if link >> _DISTANCE_BITS == wanted and client_id_in(record := self._record(number)) == client_id:
                return record
            number -= link & _DISTANCE_MASK
        return None

    def _record(self, number: i64) -> bytes:
        slot = number % self._window
        run = self._runs[slot] if number < self.count - self.unsaved else self._out.getvalue()
        return record_at(run, i64(self._starts[slot]))

    def _begin(self, kind: u8) -> i64:
        out = self._out
        start = begin_record(out)
        out.append(kind)
        put(out, self._account)
        put_word(out, self.count)
        return start

    def _add(self, client_id: bytes, start: i64) -> None:
        end_record(self._out, start)
        number = self.count
        self.count = number + 1
        self.unsaved += 1
        if len(self._links) < self._window:
            self._runs.append(b"")
            self._starts = append(self._starts, 0)
            self._links = append(self._links, 0)
        self._starts[number % self._window] = i32(start)
        self._links[number % self._window] = self._id_hasher.of(client_id) << _DISTANCE_BITS
        if len(self._heads) < len(self._links):
            self._grow()
        else:
            self._chain(number)

    def _grow(self) -> None:
        self._heads = vec[i64]([_NO_HEAD] * (len(self._heads) * _GROWTH))
        for number in range(self.count - len(self._links), self.count):
            self._chain(number)

    def _chain(self, number: i64) -> None:
        slot = number % self._window
        id_hash = self._links[slot] >> _DISTANCE_BITS
        chain = id_hash & (len(self._heads) - 1)
        head = self._heads[chain]
        distance = number - (head >> _FILTER_BITS)
        if distance >= self._window:
            distance, head = self._window, 0
        self._links[slot] = id_hash << _DISTANCE_BITS | distance
        self._heads[chain] = number << _FILTER_BITS | head & _FILTER_MASK | _filter_bit(id_hash)


def _filter_bit(id_hash: i64) -> i64:
    """Chosen by the top of the hash, as the chain is by the bottom."""
    return 1 << (id_hash >> HASH_BITS - 4)


def _open(record: bytes) -> Reader:
    """A reader just past the kind, the account and the number."""
    reader = Reader(record)
    reader.skip(2)
    reader.word()
    return reader


def client_id_in(record: bytes) -> bytes:
    reader = _open(record)
    if record[0] == FINISHED_ORDER:
        reader.word()
        reader.word()
    return reader.blob()


def order_id_in(record: bytes) -> int:
    """0 unless the record holds an order."""
    return _open(record).word() if record[0] == FINISHED_ORDER else 0


def order_in(record: bytes, registry: Registry) -> Order:
    return read_order(_open(record), registry)


def successor_in(record: bytes) -> bytes:
    reader = _open(record)
    reader.blob()
    return reader.blob()
