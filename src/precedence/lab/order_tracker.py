"""Follows every order from its arrival to its end, for what queue places and fills were worth."""

from collections import Counter
from dataclasses import dataclass
from functools import partial

from precedence.exchange.base.codes import BUY, ON_ACCEPT, ON_FILL, ON_REPLACE
from precedence.exchange.base.timers import SECOND_NS
from precedence.exchange.face import Account, Listener, Order, Report
from precedence.exchange.messages.notices import AnyNotice, Rejected
from precedence.lab.book_sampler import BookSampler
from precedence.lab.measures import FILL_RATE, MARKET, MARKOUT, PLACE_MARKOUT, PLACES, WAIT, Mean, Measure, Readings


class _Place:
    def __init__(self) -> None:
        self.joined = 0
        # Weighted by the lots filled.
        self.wait = Mean()
        self.markout = Mean()


@dataclass(slots=True)
class _Arrival:
    time_ns: int
    side: int
    price: int
    quantity: int
    may_rest: bool
    is_taking: bool
    mid: float | None
    # None unless it came to rest at the best price or better, after the warm-up.
    place: _Place | None = None


class OrderTracker(Listener):
    """An order is judged by the displayed book as it arrives, which means the same under every rule."""

    def __init__(self, sampler: BookSampler, markout_seconds: tuple[int, ...], from_ns: int) -> None:
        self._sampler = sampler
        self._from_ns = from_ns
        self._open: dict[int, _Arrival] = {}
        # By side and price: how many orders stand there, or wait there for a batch.
        self._queues: Counter[tuple[int, int]] = Counter()
        self._places = {ahead: _Place() for ahead in PLACES}
        self._markouts = {seconds: Mean() for seconds in markout_seconds}
        self._longest = max(markout_seconds)
        self._cost = Mean()
        self._volume = 0
        # In ticks. It values positions in a market that has never had two sides.
        self.last_price = 0.0
        # The reasons for which requests were refused, but for those that merely came too late.
        self.refusals: Counter[str] = Counter()

    def on_report(self, account: Account, report: Report, gateways: int) -> None:
        order = report.order
        arrival = self._open.get(order.id)
        if arrival is None:
            if report.kind == ON_ACCEPT:
                self._arrive(order, report.time_ns)
            return
        if report.kind == ON_FILL:
            self.last_price = report.last_price * self._sampler.ticks_per_unit
            if report.time_ns >= self._from_ns:
                self._fill(arrival, report, self.last_price)
        if order.finished:
            self._leave(order)
        elif report.kind == ON_REPLACE and (order.price != arrival.price or order.quantity > arrival.quantity):
            self._leave(order)
            self._arrive(order, report.time_ns)
        else:
            arrival.quantity = order.quantity

    def on_notice(self, account: Account, notice: AnyNotice, gateways: int) -> None:
        if isinstance(notice, Rejected) and notice.reason not in ("too_late", "unknown_order"):
            self.refusals[notice.text] += 1

    def readings(self, seconds: float) -> Readings:
        readings: Readings = {
            Measure(MARKET, "Volume", "lots a second"): self._volume / seconds,
            Measure(MARKET, "Cost of taking", "ticks"): self._cost.value,
        }
        for ahead, place in self._places.items():
            readings[Measure(FILL_RATE, PLACES[ahead])] = (
                100 * place.wait.weight / place.joined if place.joined else None
            )
            readings[Measure(WAIT, PLACES[ahead])] = place.wait.value
            readings[Measure(PLACE_MARKOUT, PLACES[ahead])] = place.markout.value
        return readings | {Measure(MARKOUT, f"After {after} s"): mean.value for after, mean in self._markouts.items()}

    def _arrive(self, order: Order, now_ns: int) -> None:
        book = order.market.book
        own, facing = book.side(order.side).best_shown(), book.opposite(order.side).best_shown()
        is_taking = not order.may_rest or (facing is not None and order.reaches(facing.price))
        mid = self._sampler.mid() if is_taking else None
        arrival = _Arrival(now_ns, order.side, order.price, order.quantity, order.may_rest, is_taking, mid)
        self._open[order.id] = arrival
        if not is_taking and now_ns >= self._from_ns and (own is None or order.reaches(own.price)):
            ahead = self._queues[order.side, order.price]
            arrival.place = self._places[max(least for least in PLACES if least <= ahead)]
            arrival.place.joined += order.leaves
        if arrival.may_rest:
            self._queues[order.side, order.price] += 1

    def _leave(self, order: Order) -> None:
        arrival = self._open.pop(order.id)
        if arrival.may_rest:
            self._queues[arrival.side, arrival.price] -= 1

    def _fill(self, arrival: _Arrival, report: Report, price: float) -> None:
        lots, sign = report.last_quantity, 1 if arrival.side == BUY else -1
        if report.passive:
            self._volume += lots
        if arrival.is_taking:
            if arrival.mid is not None:
                self._cost.add(sign * (price - arrival.mid), lots)
            return
        for seconds, mean in self._markouts.items():
            self._sampler.after(seconds, partial(_mark_out, mean, sign, price, lots))
        if arrival.place is not None:
            arrival.place.wait.add((report.time_ns - arrival.time_ns) / SECOND_NS, lots)
            self._sampler.after(self._longest, partial(_mark_out, arrival.place.markout, sign, price, lots))


def _mark_out(mean: Mean, sign: int, price: float, lots: int, mid: float) -> None:
    mean.add(sign * (mid - price), lots)
