"""An order, and the places where its quantity stands in a queue."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final, final

from mypy_extensions import i64, mypyc_attr

from precedence.exchange.base.codes import (
    ALLOW,
    AT_OPEN,
    BUY,
    DAY,
    FILLED,
    IOC,
    LIMIT,
    NEITHER,
    NO_PRICE,
    OPEN,
    STOP_LIMIT,
)
from precedence.exchange.book.order_terms import PLAIN, Conditions

if TYPE_CHECKING:
    from precedence.exchange.book.price_levels import PriceLevel
    from precedence.exchange.state.account import Account, Position
    from precedence.exchange.state.market import Market

# Compiled code reads a Final of its own without a look-up.
_PLAIN: Final = PLAIN


# The classes marked acyclic do form cycles, but the engine breaks each as it lets go. That keeps a
# million resting orders out of the garbage collector's sight. A venue that is dropped whole needs `dismantle`.
@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Order:
    """Prices count in the market's `prices` grid, and quantities in lots."""

    def __init__(self, position: Position, client_id: bytes, gateway: i64, side: i64) -> None:
        self.id: i64 = 0
        self.position = position
        self.client_id = client_id
        self.gateway = gateway
        self.side = side
        self.type: i64 = LIMIT
        self.time_in_force: i64 = DAY
        self.status: i64 = OPEN
        self.price = NO_PRICE
        self.quantity = 0
        self.filled = 0
        # The sum of price x quantity over its fills.
        self.value = 0
        # Quantity that may not match for now, because of a route in flight.
        self.reserved = 0
        # When it last joined the back of a queue. Of two orders, the lower stamp is the older.
        self.stamp: i64 = 0
        self.intent: i64 = NEITHER
        self.self_trade: i64 = ALLOW
        self.dynamic = False
        self.level = 0
        self.all_or_none = False
        # A stop that has not fired.
        self.waiting = False
        self.conditions: Conditions = _PLAIN
        # Its frontmost place.
        self.place: Place | None = None
        self.unsaved = False

    @property
    def account(self) -> Account:
        return self.position.account

    @property
    def market(self) -> Market:
        return self.position.market

    @property
    def finished(self) -> bool:
        return self.status >= FILLED

    @property
    def has_conditions(self) -> bool:
        """Far cheaper to ask than any one of them."""
        return self.conditions is not _PLAIN

    @property
    def leaves(self) -> int:
        return 0 if self.status >= FILLED else self.quantity - self.filled

    @property
    def free(self) -> int:
        """What could match now, reserve included."""
        return self.leaves - self.reserved

    @property
    def may_rest(self) -> bool:
        return self.time_in_force < IOC and (self.type == LIMIT or self.type == STOP_LIMIT)

    @property
    def is_for_auction(self) -> bool:
        return self.time_in_force >= AT_OPEN

    @property
    def minimum(self) -> int:
        """The least that it must fill on entry. It holds until the first fill."""
        return self.conditions.minimum if self.has_conditions and self.filled == 0 else 0

    @property
    def fixed_level(self) -> int:
        """The improvement level that it has while the other side leaves room, unless it is dynamic."""
        return (self.conditions.allowed_level or self.conditions.improvement) if self.has_conditions else 0

    def reaches(self, price: int) -> bool:
        """Whether its limit allows a trade at `price`."""
        if self.price == NO_PRICE:
            return True
        return self.price >= price if self.side == BUY else self.price <= price

    def displayable(self) -> int:
        if self.has_conditions and self.conditions.display:
            return min(self.conditions.display, self.free)
        return self.free

    def save(self) -> None:
        """Has it stored as it will stand at the end of the batch, and has its market followed up."""
        self.position.market.note_change(self)

    def dequeue(self) -> None:
        """Takes the order out of every place where it stands."""
        while (place := self.place) is not None:
            place.level.book_side.trim(place, place.quantity)

    def copy_as(self, client_id: bytes) -> Order:
        """The same order, standing nowhere, on which a replace can be tried out."""
        copy = Order(self.position, client_id, self.gateway, self.side)
        copy.id = self.id
        copy.type = self.type
        copy.time_in_force = self.time_in_force
        copy.price = self.price
        copy.quantity = self.quantity
        copy.filled = self.filled
        copy.intent = self.intent
        copy.self_trade = self.self_trade
        copy.dynamic = self.dynamic
        copy.level = self.level
        copy.all_or_none = self.all_or_none
        copy.waiting = self.waiting
        copy.conditions = self.conditions
        return copy

    def places(self) -> list[Place]:
        """Front to back."""
        found = []
        place = self.place
        while place is not None:
            found.append(place)
            place = place.sibling
        return found

    def standing(self) -> int:
        """Its quantity in the queue, which leaves out an iceberg's reserve."""
        total = 0
        place = self.place
        while place is not None:
            total += place.quantity
            place = place.sibling
        return total

    def add_place(self, place: Place) -> None:
        before = self.place
        if before is None or place.precedes(before):
            place.sibling = before
            self.place = place
            return
        while (after := before.sibling) is not None and after.precedes(place):
            before = after
        place.sibling = before.sibling
        before.sibling = place

    def drop_place(self, place: Place) -> None:
        if self.place is place:
            self.place = place.sibling
        else:
            places = self.places()
            places[places.index(place) - 1].sibling = place.sibling
        place.sibling = None


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Place:
    """A run of lots in a queue. Queues are in order of (stamp, offset).

    Lots are numbered from 0 within the stamp under which they joined. A swap or hand-over gives a run of
    those numbers to another order, so it cannot move anyone else, and the queue can be rebuilt by sorting.
    """

    def __init__(self, order: Order, level: PriceLevel, stamp: i64, offset: int, quantity: int) -> None:
        self.order = order
        self.level = level
        self.stamp = stamp
        self.offset = offset
        self.quantity = quantity
        self.ahead: Place | None = None
        self.behind: Place | None = None
        # The same order's next place.
        self.sibling: Place | None = None

    def precedes(self, other: Place) -> bool:
        return self.stamp < other.stamp or (self.stamp == other.stamp and self.offset < other.offset)
