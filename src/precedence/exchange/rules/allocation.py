"""Allocation within a price, by a list of steps. Each takes from what the earlier ones left; time gets the rest."""

from fractions import Fraction
from math import ceil
from typing import final

from precedence.exchange.book.allocation_round import AllocationRound
from precedence.exchange.book.book import Allocator
from precedence.exchange.book.order import Order
from precedence.exchange.book.price_levels import PriceLevel
from precedence.exchange.messages import settings
from precedence.exchange.rules import custom_steps, shares
from precedence.exchange.rules.shares import Pool, Share
from precedence.exchange.state.market import Market


@final
class StepAllocator(Allocator):
    def __init__(self, market: Market) -> None:
        self._market = market
        self._steps = market.instrument.allocation
        self._lot: Fraction = market.instrument.lot
        tops = [step for step in self._steps if isinstance(step, settings.TopStep)]
        # The least that an order must show to become the top order; 0 if there is no such step.
        self._top_minimum = min([self._at_least(step.min) for step in tops]) if tops else 0

    def allot(self, allotted: AllocationRound, level: PriceLevel) -> None:
        """Self-trade prevention comes first, because any order at the price could get a share."""
        everyone: list[Share] = []
        displayed: list[Share] = []
        # A long queue does not fit the processor's cache, so this is the only pass that reads its orders.
        place = level.first
        while place is not None:
            if not allotted.is_own(place.order):
                share = Share(place)
                everyone.append(share)
                if not share.all_or_none:
                    displayed.append(share)
            elif not allotted.offer(place):
                return
            place = place.behind
        pool = Pool(displayed, allotted.wanted)
        for index, step in enumerate(self._steps):
            if index:
                pool.next_step()
            if not self._take(step, pool, allotted):
                break
        for share in everyone:
            if pool.left and (not share.all_or_none or allotted.can_fill_whole(share.size, pool.left)):
                pool.give(share, pool.left)
            if share.given:
                allotted.allot(share.place, share.given)

    def _take(self, step: settings.AnyStep, pool: Pool, allotted: AllocationRound) -> bool:
        """Returns whether the later steps are to follow."""
        if isinstance(step, settings.CustomerStep):
            customers = [share for share in pool.shares if share.owner.settings.role == "customer"]
            pool.by_time(customers, pool.left)
        elif isinstance(step, settings.TopStep):
            top = self._market.record.tops[1 - allotted.incoming.side]
            at_most = pool.left if step.max is None else step.max // self._lot - top.given - allotted.to_top
            stamp: int = top.stamp if top.size is None or top.size >= self._at_least(step.min) else 0
            allotted.to_top += pool.by_time([share for share in pool.shares if share.place.stamp == stamp], at_most)
        elif isinstance(step, settings.LeadStep):
            pool.by_time(pool.shares_of(step.participant), pool.percent(step.percent))
        elif isinstance(step, settings.SpecialistStep):
            is_small = allotted.incoming.quantity * self._lot < step.small_order
            shares.specialist(pool, step.participant, is_small, list(step.percents))
        elif isinstance(step, settings.TimeStep):
            pool.by_time(pool.shares, pool.percent(step.percent))
        elif isinstance(step, settings.ProRataStep):
            shares.pro_rata(pool, self._at_least(step.min))
        elif isinstance(step, settings.LevelingStep):
            shares.leveling(pool)
        elif isinstance(step, settings.VolumeTimeStep):
            shares.volume_time(pool, step.volume_weight, step.time_weight, step.time_offset)
        else:
            return custom_steps.take(step, pool, self._market)
        return True

    def _at_least(self, quantity: Fraction | None) -> int:
        return 1 if quantity is None else ceil(quantity / self._lot)

    def commit(self, allotted: AllocationRound) -> None:
        if allotted.to_top:
            self._market.record.tops[1 - allotted.incoming.side].given += allotted.to_top
            self._market.save()

    def before_rest(self, order: Order) -> None:
        if self._top_minimum == 0 or order.all_or_none:
            return
        best = self._market.book.side(order.side).best_shown()
        if best is None or (order.price != best.price and order.reaches(best.price)):
            top = self._market.record.tops[order.side]
            top.stamp = order.stamp if order.displayable() >= self._top_minimum else 0
            top.given, top.size = 0, order.displayable()
            self._market.save()

    def after_requeue(self, order: Order) -> None:
        """An order that rejoins its own price has not set a new one."""
        top = self._market.record.tops[order.side]
        if top.stamp == order.stamp:
            top.stamp = 0
            self._market.save()
