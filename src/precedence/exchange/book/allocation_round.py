"""Who would get how much of an incoming order at one price. Working that out changes nothing."""

from __future__ import annotations

from typing import final

from mypy_extensions import mypyc_attr

from precedence.exchange.base.codes import ALLOW, CANCEL_RESTING, DECREMENT
from precedence.exchange.book.order import Order, Place


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Allocation:
    def __init__(self, place: Place, quantity: int) -> None:
        self.place = place
        self.quantity = quantity
        # The order is of the incoming one's firm, and self-trade prevention takes the place of a trade.
        self.own = False
        # The place that was allotted this quantity and handed it over.
        self.vendor: Place | None = None
        # The improvement levels that the acquirer pays for that, above its own.
        self.premium = 0


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class AllocationRound:
    """One pass over the displayed quantity. Icebergs that it uses up come back in the next."""

    def __init__(self, incoming: Order, wanted: int) -> None:
        self.incoming = incoming
        self.wanted = wanted
        self.allocations: list[Allocation] = []
        # Self-trade prevention will cancel the incoming order.
        self.stopped = False
        # What the top step allotted.
        self.to_top = 0
        # It asks what a stranger's order would do to the displayed book.
        self.is_trial = False

    def offer(self, place: Place) -> bool:
        """Gives a place all it can take. Returns whether there is more to give."""
        resting = place.order
        if resting.account.is_centre or (resting.all_or_none and not self.can_fill_whole(place.quantity, self.wanted)):
            return True
        if self.is_own(resting):
            self._meet_own(place)
        else:
            self.allot(place, min(place.quantity, self.wanted))
        return self.wanted > 0 and not self.stopped

    def offer_each(self, places: list[Place]) -> None:
        for place in places:
            if not self.offer(place):
                return

    def allot(self, place: Place, quantity: int) -> None:
        self.allocations.append(Allocation(place, quantity))
        self.wanted -= quantity

    def can_fill_whole(self, quantity: int, available: int) -> bool:
        return not self.is_trial and quantity <= available

    def is_incoming_firm(self, resting: Order) -> bool:
        return not self.is_trial and resting.account.is_one_with(self.incoming.account)

    def is_own(self, resting: Order) -> bool:
        return self.incoming.self_trade != ALLOW and resting.account.firm == self.incoming.account.firm

    def count_with_reserves(self) -> int:
        """What this round and the later ones at its price would trade. `wanted` becomes what they would leave."""
        traded = reserves = 0
        for allocation in self.allocations:
            if not allocation.own:
                traded += allocation.quantity
                order = allocation.place.order
                if allocation.place is order.place:
                    reserves += order.free - order.standing()
        # Anything still wanted means that every displayed part was allotted, so only reserves can follow.
        later = 0 if self.stopped else min(reserves, self.wanted)
        self.wanted -= later
        return traded + later

    def _meet_own(self, place: Place) -> None:
        resting = place.order
        if place is not resting.place:
            return
        mode = self.incoming.self_trade
        self.allot(place, min(resting.free, self.wanted) if mode == DECREMENT else 0)
        self.allocations[-1].own = True
        self.stopped = mode != DECREMENT and mode != CANCEL_RESTING
