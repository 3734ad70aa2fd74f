"""One instrument's engine: its grids, its book, and a slot for each rule that it may switch on."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING, final

from mypy_extensions import i64

from precedence.exchange.base.codes import BUY
from precedence.exchange.base.errors import Refusal
from precedence.exchange.base.fixed_point import shared_grid
from precedence.exchange.base.timers import SECOND_NS, Timers
from precedence.exchange.book.book import Book
from precedence.exchange.book.order import Order
from precedence.exchange.book.stops import Stops
from precedence.exchange.messages.settings import CustomStep, Instrument, Phase
from precedence.exchange.state.counters import Counters
from precedence.exchange.state.fact_log import FactLog
from precedence.exchange.state.feed import Feed
from precedence.exchange.state.records import ClosingSecond, MarketRecord
from precedence.exchange.state.reference_price import ReferencePrice
from precedence.exchange.state.slots import RfqRule, WorkupRule
from precedence.exchange.state.statistics import DayStatistics

if TYPE_CHECKING:
    from precedence.exchange.state.registry import Registry
    from precedence.exchange.state.reporter import Reporter
    from precedence.exchange.state.saver import Saver


@final
class Market:
    def __init__(self, instrument: Instrument, record: MarketRecord, registry: Registry) -> None:
        self.instrument = instrument
        self.record = record
        self.registry = registry
        self.counters: Counters = registry.counters
        self.saver: Saver = registry.saver
        self.reporter: Reporter = registry.reporter
        self.facts: FactLog = registry.facts
        self.timers: Timers = registry.timers
        self.number: i64 = record.market
        self.name: str = instrument.symbol
        self.symbol = self.name.encode()
        self.is_future: bool = instrument.settlement == "future"
        # Prices count in parts of a tick, so that an improved price is a whole number too.
        self.prices = shared_grid("tick", instrument.tick, (instrument.improvement_step or Fraction(1)).denominator)
        self.lots = shared_grid("lot", instrument.lot, 1)
        self.book = Book("book")
        self.statistics = DayStatistics(self.prices)
        self.reference = ReferencePrice()
        # By second, if it settles on a closing window.
        self.closing: dict[int, ClosingSecond] = {}
        self.prices_unsaved = False
        # By id: the orders that wait unseen for the open, the close or the next batch.
        self.called: dict[int, Order] = {}
        self.stops: Stops | None = None
        self.workups: WorkupRule | None = None
        self.rfqs: RfqRule | None = None
        # What the order path needs of the phase and the settings, in a form that it reads without a look-up.
        self.continuous = self.takes_orders = self.is_banded = self.allows_negative = False
        self.is_due = self.keeps_ages = False
        self.batch_ns = self.closing_seconds = 0
        self.feed = Feed(self)
        self.configure(instrument)

    @property
    def phase(self) -> Phase:
        return "halted" if self.record.halted else self.record.phase

    def configure(self, instrument: Instrument) -> None:
        """Takes up new settings, but for their rules, which `rules.install` puts in the slots."""
        self.instrument = instrument
        self.allows_negative = instrument.allow_negative_prices
        limits = instrument.band_ticks, instrument.min_price, instrument.max_price, instrument.volatility_ticks
        self.is_banded = any(limit is not None for limit in limits)
        self.keeps_ages = any(isinstance(step, CustomStep) for step in instrument.allocation)
        self.batch_ns = int((instrument.batch_seconds or 0) * SECOND_NS)
        self.closing_seconds = instrument.settlement_window_seconds or 0
        initial = instrument.reference_price
        self.reference.initial = None if initial is None else self.prices.clamp(self.in_grid(initial))
        self.reference.window_ns = (
            int(instrument.volatility_window_seconds * SECOND_NS) if instrument.volatility_ticks else 0
        )
        self.refresh_phase()

    def refresh_phase(self) -> None:
        self.continuous = self.phase == "continuous"
        self.takes_orders = self.instrument.book and (self.continuous or self.phase == "auction")

    def save(self) -> None:
        self.saver.keep(self.record)
        self.mark_due()
        self.feed.mark_dirty()

    def save_prices(self) -> None:
        self.saver.prices(self)
        self.mark_due()
        self.feed.mark_dirty()

    @property
    def now_ns(self) -> int:
        return self.counters.now_ns

    def note_change(self, order: Order) -> None:
        self.saver.order(order)
        if (credit := order.account.credit) is not None:
            credit.note_change(order)
        self.mark_due()

    def mark_due(self) -> None:
        """Has the dispatcher follow up the command in hand here, if any rule might need that."""
        book = self.book
        has_rules = self.stops is not None or self.rfqs is not None or book.improvement is not None or book.has_hidden
        if has_rules and not self.is_due:
            self.is_due = True
            self.registry.due.append(self)

    def in_grid(self, price: Fraction) -> int:
        return price // self.prices.unit()

    def stop_book(self) -> Stops:
        if self.stops is None:
            self.stops = Stops()
        return self.stops

    def rfq_rule(self) -> RfqRule:
        if self.rfqs is None:
            raise Refusal("unsupported", f"{self.name} does not have requests for quote")
        return self.rfqs

    def book_of(self, order: Order) -> Book:
        rfq_id = order.conditions.rfq_id
        return self.rfq_rule().book_of(rfq_id) if rfq_id else self.book

    def orders(self) -> list[Order]:
        """Its open orders, oldest first, apart from answers to requests for quote."""
        found = {order.id: order for order in self.book.orders()} | self.called
        if self.stops is not None:
            found.update({order.id: order for order in self.stops.orders()})
        if self.book.routing is not None:
            found.update({order.id: order for order in self.book.routing.orders()})
        return [found[order_id] for order_id in sorted(found)]

    def beyond(self, side: int, price: int, ticks: int) -> int:
        """A limit that many ticks more generous than `price`."""
        distance = ticks * self.prices.step
        if side == BUY:
            return price + distance
        return price - distance if self.allows_negative else max(price - distance, self.prices.step)
