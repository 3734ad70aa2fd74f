"""A participant's open orders, by client id.

A dict would do, but orders come and go so fast that it is mostly tombstones, and each look-up misses the cache several
times. Here a search reads one line of plain numbers, and touches an order only when its hash matches.
"""

from collections.abc import Iterator
from typing import Final, final

from librt.vecs import append, pop, vec
from mypy_extensions import i64

from precedence.exchange.book.order import Order
from precedence.exchange.state.id_hash import IdHasher

_EMPTY: Final = -1
_FEWEST_SLOTS: Final = 16
_SEAT_BITS: Final = 32
_SEAT_MASK: Final = 2**32 - 1


@final
class OpenOrders:
    """Each order has a seat in a list. A hash table, a sixteenth to half full, says which."""

    def __init__(self, id_hasher: IdHasher) -> None:
        self._id_hasher = id_hasher
        self._count: i64 = 0
        self._seats: list[Order | None] = []
        self._free_seats = vec[i64]()
        # Each is a hash above a seat. It is in the slot that the hash names, or the next that was free.
        self._slots = vec[i64]([_EMPTY] * _FEWEST_SLOTS)

    def __len__(self) -> int:
        return int(self._count)

    def in_any_order(self) -> Iterator[Order]:
        """Others may come and go meanwhile: it still gives each order that is left alone."""
        seats = self._seats
        for seat in range(len(seats)):
            if (order := seats[seat]) is not None and not order.finished:
                yield order

    def get(self, client_id: bytes) -> Order | None:
        wanted, mask = self._id_hasher.of(client_id), len(self._slots) - 1
        slot = wanted & mask
        while (entry := self._slots[slot]) != _EMPTY:
            if entry >> _SEAT_BITS == wanted:
                order = self._seats[entry & _SEAT_MASK]
                if order is not None and order.client_id == client_id:
                    return order
            slot = slot + 1 & mask
        return None

    def add(self, order: Order) -> None:
        """No other may have its client id, and that may not change until it is removed."""
        seat: i64 = len(self._seats)
        if len(self._free_seats):
            self._free_seats, seat = pop(self._free_seats)
            self._seats[seat] = order
        else:
            self._seats.append(order)
        self._put(self._id_hasher.of(order.client_id) << _SEAT_BITS | seat)
        self._count += 1
        if self._count * 2 > len(self._slots):
            self._grow()

    def remove(self, order: Order) -> None:
        wanted, mask = self._id_hasher.of(order.client_id), len(self._slots) - 1
        slot = wanted & mask
        while (entry := self._slots[slot]) >> _SEAT_BITS != wanted or self._seats[entry & _SEAT_MASK] is not order:
            assert entry != _EMPTY, "the order is not open"
            slot = slot + 1 & mask
        self._seats[entry & _SEAT_MASK] = None
        self._free_seats = append(self._free_seats, entry & _SEAT_MASK)
        self._vacate(slot)
        self._count -= 1
        if self._count * 16 < mask and mask >= _FEWEST_SLOTS:
            self._shrink()

    def _put(self, entry: i64) -> None:
        slots, mask = self._slots, len(self._slots) - 1
        slot = entry >> _SEAT_BITS & mask
        while slots[slot] != _EMPTY:
            slot = slot + 1 & mask
        slots[slot] = entry

    def _vacate(self, gap: i64) -> None:
        """Whatever had to pass this slot to find a free one moves back, so that no search ends too soon."""
        slots, mask = self._slots, len(self._slots) - 1
        slot = gap + 1 & mask
        while (entry := slots[slot]) != _EMPTY:
            if (slot - (entry >> _SEAT_BITS)) & mask >= (slot - gap) & mask:
                slots[gap] = entry
                gap = slot
            slot = slot + 1 & mask
        slots[gap] = _EMPTY

    def _grow(self) -> None:
        old, self._slots = self._slots, vec[i64]([_EMPTY] * (len(self._slots) * 2))
        for entry in old:
            if entry != _EMPTY:
                self._put(entry)

    def _shrink(self) -> None:
        """The old list is left as it is, for a snapshot may be walking it."""
        old, self._seats, self._count = self._seats, [], 0
        self._free_seats = vec[i64]()
        self._slots = vec[i64]([_EMPTY] * (len(self._slots) // 2))
        for order in old:
            if order is not None:
                self.add(order)
