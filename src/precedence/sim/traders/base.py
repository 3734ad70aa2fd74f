"""What every stock trader has: a pace, a view of its market, and a part in workups.

Traders reckon prices and money in ticks, and sizes in lots.
"""

from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from random import Random
from typing import NamedTuple, Unpack

from precedence.client import BlockingCalls, Event, EventsLost, Level, Order, Refused, Side, Unreachable
from precedence.client.terms import OrderTerms
from precedence.exchange.base.numbers import to_text
from precedence.exchange.messages.funds_settings import BASIS_POINTS
from precedence.exchange.messages.stock_traders import StockTrader
from precedence.gateway.api.messages.markets import Workup
from precedence.gateway.api.wire import nanoseconds_of
from precedence.sim.value import Value

SIDES: tuple[Side, Side] = ("buy", "sell")
SIGN: dict[Side, int] = {"buy": 1, "sell": -1}
OPPOSITE: dict[Side, Side] = {"buy": "sell", "sell": "buy"}
# A position of this many usual orders lowers a trader's valuation by a tick.
_ORDERS_PER_TICK = 10


class Draw(NamedTuple):
    """All the chance in one move. It is drawn whatever the market is like, so two sets of rules meet the same flow."""

    side: Side
    lots: int
    uniform: float
    normal: float


class Trader:
    def __init__(self, client: BlockingCalls, settings: StockTrader, seed: int, start_ns: int) -> None:
        self.client = client
        self.settings = settings
        self.instrument = instrument = settings.instrument
        self.symbol = instrument.symbol
        self.book = client.watch(self.symbol)
        self._tick, self._lot = Decimal(to_text(instrument.tick)), Decimal(to_text(instrument.lot))
        self._random = Random(f"{seed} trader {settings.participant} {self.symbol}")
        self._value = Value(settings, seed, start_ns)
        assert instrument.reference_price is not None
        self.reference = int(instrument.reference_price / instrument.tick)
        # What a tick is worth on one unit, which is what fees are charged on.
        self.tick_value = instrument.tick * instrument.multiplier
        self.maker_fee = self._fee_in_ticks(instrument.maker_fee, instrument.maker_fee_bps)
        self.taker_fee = self._fee_in_ticks(instrument.taker_fee, instrument.taker_fee_bps)

    def run(self, is_wanted: Callable[[], bool] = lambda: True) -> None:
        """A refusal ends only that move: an operator may have halted the market, or killed the trader for a while."""
        pause = 0.0
        while is_wanted():
            with suppress(Refused, Unreachable, EventsLost):
                self.wait(pause)
            draw, pause = self._draw(), self._random.expovariate(1 / self.settings.seconds)
            with suppress(Refused, Unreachable):
                self.act(draw)

    def act(self, draw: Draw) -> None:
        state = self.book.state
        if state.workup is not None:
            self.work_up(state.workup, draw)
        elif state.phase in ("continuous", "auction") and self.instrument.book:
            self.move(draw)

    def wait(self, seconds: float) -> None:
        self.client.sleep(seconds)
        for event in self.client.events(timeout=0):
            self.hear(event)

    def hear(self, event: Event) -> None:
        pass

    def move(self, draw: Draw) -> None:
        raise NotImplementedError

    def work_up(self, workup: Workup, draw: Draw) -> None:
        for hold in self.client.account().holds:
            if hold.symbol == self.symbol and not hold.vending:
                self.use_hold(hold.side, self.ticks(workup.price), draw)

    def use_hold(self, side: Side, price: int, draw: Draw) -> None:
        """It takes what waits opposite while that pays."""
        waiting = min(self.shown(OPPOSITE[side], price), draw.lots)
        if waiting and self.gain(side, price) > 0:
            self.enter(side, waiting, price, time_in_force="ioc")
        else:
            self.leave_hold(side)

    def leave_hold(self, side: Side) -> None:
        self.client.done(self.symbol, side)

    def valuation(self) -> float:
        """What one more lot is worth to it, given what it holds."""
        return self.value() - self.position() / (self.settings.lots * _ORDERS_PER_TICK)

    def value(self) -> float:
        return self._value.ticks(nanoseconds_of(self.client.now))

    def gain(self, side: Side, price: int) -> float:
        """From a resting order's fill."""
        return SIGN[side] * (self.valuation() - price) - self.maker_fee

    def position(self) -> int:
        return self.lots(self.client.positions.get(self.symbol, Decimal(0)))

    def orders(self) -> list[Order]:
        """Its open limit orders in the book, oldest first."""
        return [
            order
            for order in self.client.orders.values()
            if order.symbol == self.symbol and order.rfq_id is None and order.price is not None
        ]

    def best(self, side: Side) -> int | None:
        price = self.book.best_bid if side == "buy" else self.book.best_offer
        return None if price is None else self.ticks(price)

    def middle(self) -> float:
        """With a side empty, the last price."""
        bid, offer = self.best("buy"), self.best("sell")
        if bid is not None and offer is not None:
            return (bid + offer) / 2
        last = self.book.state.statistics.last
        return self.reference if last is None else self.ticks(last)

    def shown(self, side: Side, price: int) -> int:
        levels: list[Level] = self.book.bids if side == "buy" else self.book.offers
        wanted = self.price(price)
        return next((self.lots(level.quantity) for level in levels if level.price == wanted), 0)

    def enter(self, side: Side, lots: int, price: int, **terms: Unpack[OrderTerms]) -> None:
        if price > 0 or self.instrument.allow_negative_prices:
            self.client.enter(self.symbol, side, self.quantity(lots), self.price(price), **terms)

    def cancel(self, order: Order) -> None:
        """It may have filled on the way."""
        with suppress(Refused):
            self.client.cancel(order)

    def price(self, ticks: int) -> Decimal:
        return self._tick * ticks

    def ticks(self, price: Decimal | None) -> int:
        assert price is not None
        return int(price / self._tick)

    def quantity(self, lots: int) -> Decimal:
        return self._lot * lots

    def lots(self, quantity: Decimal) -> int:
        return int(quantity / self._lot)

    def in_ticks(self, money_per_unit: Fraction) -> float:
        return float(money_per_unit / self.tick_value)

    def swap_price(self, ticks: float) -> Decimal:
        """Money per unit, in whole hundredths of a tick, and within the instrument's cap."""
        money = round(ticks * 100) * self.tick_value / 100
        cap = self.instrument.max_swap_price
        return Decimal(int((money if cap is None else min(money, cap)) * 10**8)).scaleb(-8).normalize()

    def _fee_in_ticks(self, per_unit: Fraction, basis_points: Fraction) -> float:
        """The share of a trade's value is reckoned at the reference price."""
        return self.in_ticks(per_unit) + float(abs(self.reference) * basis_points / BASIS_POINTS)

    def _draw(self) -> Draw:
        random = self._random
        lots = random.randint(1, 2 * self.settings.lots - 1)
        return Draw(SIDES[random.random() < 0.5], lots, random.random(), random.gauss(0, 1))
