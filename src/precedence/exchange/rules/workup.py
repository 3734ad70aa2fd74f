"""Hit/lift workups: for a while after a price is cleared, its two holders have it to themselves."""

from typing import Final, final

from precedence.exchange.base import timers
from precedence.exchange.base.codes import ACQUIRE, BUY, SELL, VEND
from precedence.exchange.base.timers import SECOND_NS
from precedence.exchange.book.allocation_round import Allocation, AllocationRound
from precedence.exchange.book.book import displayed
from precedence.exchange.book.order import Order, Place
from precedence.exchange.matching import incoming
from precedence.exchange.matching.continuous import can_match, execute
from precedence.exchange.matching.fills import Fill
from precedence.exchange.matching.uncross import cancel_outside, cross
from precedence.exchange.messages.clearing_events import Tally, TradeKind, WorkupEnded
from precedence.exchange.messages.market_data import WorkupView
from precedence.exchange.pretrade import bands
from precedence.exchange.rules import holds
from precedence.exchange.state.market import Market
from precedence.exchange.state.records import Hold, TallyRecord, WorkupRecord
from precedence.exchange.state.slots import WorkupRule

# A workup ends once its tallies have this many entries, so that the fact which lists them stays small.
MAX_TALLIED: Final = 20_000
_DEFAULT_PERIODS: Final = 10


@final
class Workups(WorkupRule):
    def __init__(self, market: Market) -> None:
        super().__init__()
        self.tallied: list[TallyRecord] = []
        self._market = market
        # While an order enters outside a workup: its last price, and its (trade, maker, quantity) there.
        self._opening_price = 0
        self._opening: list[tuple[int, Order, int]] | None = None

    def enter(self, order: Order) -> None:
        if self.record is not None:
            self._join(self.record, order)
        else:
            opening: list[tuple[int, Order, int]] = []
            self._opening = opening
            incoming.enter(self._market.book, order)
            self._opening = None
            left = self._market.book.opposite(order.side).levels.get(self._opening_price)
            if opening and (left is None or left.shown == 0) and self._market.continuous:
                self._start(order, opening)
        self.proceed()

    def _start(self, aggressor: Order, opening: list[tuple[int, Order, int]]) -> None:
        market = self._market
        first = opening[0][1]
        buyer, seller = (aggressor, first) if aggressor.side == BUY else (first, aggressor)
        won = (holds.won_by(buyer), holds.won_by(seller))
        at_most = self._market.instrument.workup_max_seconds
        latest_ns = market.now_ns + (
            _DEFAULT_PERIODS * self._period_ns() if at_most is None else int(at_most * SECOND_NS)
        )
        record = WorkupRecord(
            self._market.number, opening[0][0], self._opening_price, aggressor.side, 0, 0, latest_ns, won
        )
        market.saver.keep(record)
        self._extend(record)
        for trade_id, maker, quantity in opening:
            self._count(record, trade_id, maker, aggressor, quantity)

    def _join(self, record: WorkupRecord, order: Order) -> None:
        book, hold = self._market.book, record.holds[order.side]
        name = order.account.name
        reaches = order.reaches(record.price)
        is_holder = reaches and holds.is_held_by(hold, name)
        acquires = reaches and holds.can_acquire(hold, order)
        queue = self._queue(1 - order.side) if is_holder or acquires or (reaches and hold.open) else []
        if incoming.is_tested(order) and not incoming.passes_test(order, _offered(order, queue).count_with_reserves()):
            incoming.fail_test(book, order)
            return
        is_done = is_holder and not record.holds[1 - order.side].open and order.free < _unfilled(queue)
        if acquires:
            holds.pass_to(hold, order, self._queue(order.side))
        elif is_holder and order.intent == VEND:
            hold.for_sale = True
        while queue and can_match(order):
            allocations = _offered(order, queue).allocations
            replenished = [self._execute(record, allocation, order) for allocation in allocations]
            queue = self._queue(1 - order.side) if any(replenished) else []
        incoming.dispose(book, order)
        self._find_acquirer(record, order.side)
        if is_done and holds.is_held_by(hold, name):
            hold.open = True

    def _execute(self, record: WorkupRecord, allocation: Allocation, order: Order) -> bool:
        fill = Fill(allocation.place.order, order, allocation.quantity, record.price, "workup")
        if self._market.book.improvement is not None:
            fill.charge(fill.maker, _premium(record, fill.maker, allocation.place))
            fill.charge(order, _premium(record, order, None))
        return execute(self._market.book, allocation, fill)

    def _charge(self, fill: Fill, maker: Place, taker: Place) -> None:
        improver = self._market.book.improvement
        if improver is None:
            return
        if fill.kind == "book":
            fill.charge_maker(improver.level_against(fill.maker, fill.taker))
        else:
            fill.charge(maker.order, _premium(self.record, maker.order, maker))
        fill.charge(taker.order, _premium(self.record, taker.order, taker))

    def turns(self, side: int) -> list[Place]:
        assert self.record is not None
        hold = self.record.holds[side]
        waiting = self._market.book.queue_to(side, self.record.price)
        return self._queue(side) + [place for place in waiting if holds.turn_of(hold, place.order) < 0]

    def release(self, name: str) -> None:
        for side in (BUY, SELL):
            if self.is_holder(name, side):
                self.done(side)

    def is_holder(self, name: str, side: int) -> bool:
        return self.record is not None and holds.is_held_by(self.record.holds[side], name)

    def vend(self, side: int) -> None:
        assert self.record is not None
        self.record.holds[side].for_sale = True
        self.proceed()

    def done(self, side: int) -> None:
        assert self.record is not None
        self.record.holds[side].open = True
        self.proceed()

    def forfeit(self, order: Order) -> None:
        if self.record is not None:
            self.record.holds[order.side].ahead.pop(order.id, None)

    def proceed(self) -> None:
        record = self.record
        if record is None:
            return
        if (record.holds[BUY].open and record.holds[SELL].open) or len(self.tallied) >= MAX_TALLIED:
            self.end()
            return
        self._find_acquirer(record, BUY)
        self._find_acquirer(record, SELL)
        cross(self._queue(BUY) + self._queue(SELL), self._rank, record.price, "workup", self._charge)
        self._market.saver.keep(record)
        self._market.feed.mark_dirty()

    def _find_acquirer(self, record: WorkupRecord, side: int) -> None:
        hold = record.holds[side]
        if holds.is_for_sale(hold):
            for place in self._market.book.queue_to(side, record.price):
                if holds.can_acquire(hold, place.order):
                    holds.pass_to(hold, place.order, self._queue(side))
                    return

    def _queue(self, side: int) -> list[Place]:
        """Who may trade on a side, in order."""
        assert self.record is not None
        hold = self.record.holds[side]
        queue = self._market.book.queue_to(side, self.record.price)
        entitled = [place for place in queue if holds.turn_of(hold, place.order) >= 0]
        return sorted(entitled, key=lambda place: holds.turn_of(hold, place.order))

    def _rank(self, place: Place) -> list[int]:
        assert self.record is not None
        return [holds.turn_of(self.record.holds[place.order.side], place.order), *_by_improved_price(place)]

    def note(self, trade_id: int, maker: Order, taker: Order, quantity: int, price: int, kind: TradeKind) -> int:
        record = self.record
        is_self_trade = maker.account.is_one_with(taker.account)
        if record is not None and kind == "workup":
            if is_self_trade:
                return record.id
            self._count(record, trade_id, maker, taker, quantity)
            if not record.holds[BUY].open and not record.holds[SELL].open:
                self._extend(record)
            return record.id
        if self._opening is not None:
            if price != self._opening_price:
                self._opening_price = price
                self._opening.clear()
            if not is_self_trade:
                self._opening.append((trade_id, maker, quantity))
                return self._opening[0][0]
        return 0

    def _count(self, record: WorkupRecord, trade_id: int, maker: Order, taker: Order, quantity: int) -> None:
        record.volume += quantity
        for order in (maker, taker):
            holder = holds.holder_for(record.holds[order.side], order)
            if holder >= 0:
                self.tallied.append(TallyRecord(record.market, trade_id, order.side, holder, quantity))
                self._market.saver.keep(self.tallied[-1])

    def _extend(self, record: WorkupRecord) -> None:
        record.deadline_ns = min(self._market.now_ns + self._period_ns(), record.latest_ns)
        self.track(record)

    def _period_ns(self) -> int:
        return int((self._market.instrument.workup_seconds or 0) * SECOND_NS)

    def track(self, record: WorkupRecord) -> None:
        self.record = record
        self._market.timers.set(timers.WORKUP, record.market, record.deadline_ns, self.end)

    def end(self) -> None:
        self._end(True)

    def abandon(self) -> None:
        self._end(False)

    def _end(self, at_its_price: bool) -> None:
        """If the market has stopped, waiting orders are left for it to uncross when it opens."""
        record, market = self.record, self._market
        if record is None:
            return
        price: int = record.price
        buyers, sellers = self._tallies(record, BUY), self._tallies(record, SELL)
        market.facts.append(
            WorkupEnded(market.now_ns, record.id, market.name, market.prices.text(price), buyers, sellers)
        )
        market.timers.clear(timers.WORKUP, record.market)
        market.saver.forget(record)
        for entry in self.tallied:
            market.saver.forget(entry)
        self.record, self.tallied = None, []
        market.feed.mark_dirty()
        market.mark_due()
        if market.continuous:
            self._release(price if at_its_price else None)

    def _release(self, price: int | None) -> None:
        """The orders that waited trade at the workup's price, and whatever still crosses at the older order's."""
        book = self._market.book
        if price is not None:
            cross(
                book.queue_to(BUY, price) + book.queue_to(SELL, price),
                _by_improved_price,
                price,
                "workup",
                self._charge,
            )
        if self._market.is_banded:
            cancel_outside(book.crossing(), bands.band_of(self._market))
        cross(book.crossing(), _by_improved_price, None, "book", self._charge)

    def _tallies(self, record: WorkupRecord, side: int) -> tuple[Tally, ...]:
        entries = [entry for entry in self.tallied if entry.side == side]
        return holds.tallies(record.holds[side], entries, self._market.lots)

    def is_reached_by(self, order: Order) -> bool:
        record = self.record
        if record is None or not order.reaches(record.price):
            return False
        best = self._market.book.opposite(order.side).best_shown()
        return best is not None and (best.price <= record.price if order.side == BUY else best.price >= record.price)

    def is_for_sale(self, side: int) -> bool:
        return self.record is not None and holds.is_for_sale(self.record.holds[side])

    def view(self) -> WorkupView | None:
        record = self.record
        if record is None:
            return None
        held = (not record.holds[BUY].open, not record.holds[SELL].open)
        return WorkupView(record.id, record.price, record.aggressor, record.volume, record.deadline_ns, held)


def _offered(order: Order, queue: list[Place]) -> AllocationRound:
    allotted = AllocationRound(order, order.free)
    allotted.offer_each(queue)
    return allotted


def _unfilled(queue: list[Place]) -> int:
    return sum([place.order.free for place in displayed(queue) if place is place.order.place])


def workups_of(market: Market) -> Workups | None:
    workups = market.workups
    return workups if isinstance(workups, Workups) else None


def _by_improved_price(place: Place) -> list[int]:
    return [place.level.rank, -place.order.level]


def _premium(record: WorkupRecord | None, order: Order, place: Place | None) -> int:
    """The levels that an order pays in a fill at the workup's price. `place` is None while it is incoming."""
    hold = None if record is None else record.holds[order.side]
    levels = order.level if place is not None and _passes_older(hold, place) else 0
    if hold is not None and order.market.instrument.acquirer_pays == "improvement":
        return max(levels, int(holds.holder_for(hold, order) > 0))
    return levels


def _passes_older(hold: Hold | None, place: Place) -> bool:
    """Whether only its level puts it before an older order at its price."""
    order, older = place.order, place.ahead
    turn = 0 if hold is None else holds.turn_of(hold, order)
    while older is not None and order.level > 0:
        rival = older.order
        rival_turn = 0 if hold is None else holds.turn_of(hold, rival)
        lost_the_hold = turn > 0 and rival_turn < 0 and rival.intent == ACQUIRE
        if rival.level < order.level and not rival.all_or_none and (rival_turn == turn or lost_the_hold):
            return True
        older = older.ahead
    return False
