"""The arithmetic of the allocation steps, in whole lots. Shares are exact, and then rounded down."""

from fractions import Fraction
from math import lcm
from typing import final

from mypy_extensions import mypyc_attr

from precedence.exchange.book.order import Place
from precedence.exchange.state.account import Account


@final
@mypyc_attr(acyclic=True)
class Share:
    def __init__(self, place: Place) -> None:
        self.place = place
        self.all_or_none = place.order.all_or_none
        # What it can still take, and what it has been given: in all, and by the latest step.
        self.size = place.quantity
        self.given = 0
        self.lately = 0
        # The step before gave it nothing.
        self.passed_over = True
        self.factor = 0

    @property
    def owner(self) -> Account:
        return self.place.order.account


@final
class Pool:
    """What is left of the incoming order, and the resting orders that can still take some, oldest first."""

    def __init__(self, shares: list[Share], left: int) -> None:
        self.shares = shares
        self.left = left

    def next_step(self) -> None:
        self.shares = [share for share in self.shares if share.size > 0]
        for share in self.shares:
            share.passed_over = share.lately == 0
            share.lately = 0

    def give(self, share: Share, at_most: int) -> int:
        quantity = max(0, min(at_most, min(share.size, self.left)))
        share.size -= quantity
        share.given += quantity
        share.lately += quantity
        self.left -= quantity
        return quantity

    def by_time(self, shares: list[Share], at_most: int) -> int:
        given = 0
        for share in shares:
            given += self.give(share, at_most - given)
        return given

    def percent(self, percent: Fraction) -> int:
        return self.left * percent // 100

    def shares_of(self, participant: str) -> list[Share]:
        return [share for share in self.shares if share.owner.name == participant]


def _size_of(shares: list[Share]) -> int:
    total = 0
    for share in shares:
        total += share.size
    return total


def specialist(pool: Pool, participant: str, is_small: bool, percents: list[Fraction]) -> None:
    own = pool.shares_of(participant)
    others = [share for share in pool.shares if share.owner.name != participant]
    entitled = pool.left
    if own and others and not is_small:
        by_size = pool.left * _size_of(own) // _size_of(pool.shares)
        entitled = max(by_size, pool.percent(percents[min(len(others), len(percents)) - 1]))
    pool.by_time(own, entitled)
    pool.shares = others


def pro_rata(pool: Pool, minimum: int) -> None:
    left, total = pool.left, _size_of(pool.shares)
    for share in pool.shares:
        quantity = min(left * share.size // total, share.size)
        if quantity >= minimum:
            pool.give(share, quantity)


def leveling(pool: Pool) -> None:
    for share in sorted((share for share in pool.shares if share.passed_over), key=lambda share: -share.size):
        pool.give(share, 1)


def volume_time(pool: Pool, volume_weight: Fraction, time_weight: Fraction, time_offset: Fraction) -> None:
    _set_factors(pool.shares, volume_weight, time_weight, time_offset)
    sharing = [share for share in pool.shares if share.factor > 0]
    while sharing:
        left, total = pool.left, 0
        for share in sharing:
            total += share.factor
        full = [share for share in sharing if left * share.factor >= share.size * total]
        if not full:
            for share in sharing:
                pool.give(share, left * share.factor // total)
            return
        pool.by_time(full, left)
        sharing = [share for share in sharing if share.size > 0]


def _set_factors(shares: list[Share], volume_weight: Fraction, time_weight: Fraction, time_offset: Fraction) -> None:
    """Only the factors' proportions matter, so they are scaled to whole numbers."""
    count = len(shares)
    per_lot = volume_weight * (count * (count + 1) // 2)
    per_rank = time_weight * _size_of(shares)
    base = per_rank * time_offset
    scale = lcm(per_lot.denominator, per_rank.denominator, base.denominator)
    lot_factor, rank_factor, base_factor = int(per_lot * scale), int(per_rank * scale), int(base * scale)
    for share in shares:
        count -= 1
        share.factor = lot_factor * share.size + rank_factor * count + base_factor
