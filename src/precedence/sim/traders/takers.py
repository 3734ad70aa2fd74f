"""Traders who bring the flow."""

import math

from precedence.client import Side
from precedence.exchange.messages.commands import MAX_RFQ_SECONDS
from precedence.gateway.api.messages.markets import Workup
from precedence.gateway.api.messages.orders import OwnRfq
from precedence.sim.traders.base import OPPOSITE, SIDES, SIGN, Draw, Trader


class ZeroIntelligence(Trader):
    """Knows nothing of value. It takes the best price, or rests up to five ticks from it, at random."""

    TAKES = 0.5
    MAX_TICKS_BACK = 5
    MAX_ORDERS = 3

    def move(self, draw: Draw) -> None:
        side, facing = draw.side, self.best(OPPOSITE[draw.side])
        if facing is not None and draw.uniform < self.TAKES:
            self.enter(side, draw.lots, facing, time_in_force="ioc")
            return
        orders = self.orders()
        if len(orders) >= self.MAX_ORDERS:
            self.cancel(orders[0])
        back = 1 + int(draw.uniform * 1000) % self.MAX_TICKS_BACK
        price = (round(self.middle()) if facing is None else facing) - SIGN[side] * back
        self.enter(side, draw.lots, price, self_trade="cancel_resting")

    def work_up(self, workup: Workup, draw: Draw) -> None:
        """It meets whoever waits at the workup's price, on a side that is open to it."""
        super().work_up(workup, draw)
        price = self.ticks(workup.price)
        for side in SIDES:
            if not workup.held[side] and self.shown(OPPOSITE[side], price):
                self.enter(side, draw.lots, price, time_in_force="ioc")


class ValueTrader(Trader):
    """Sees the value with some error, and takes any price that is better by more than the fee."""

    ERROR_TICKS = 0.5

    def move(self, draw: Draw) -> None:
        for order in self.orders():
            self.cancel(order)
        valuation = self.valuation() + self.ERROR_TICKS * draw.normal
        limits: dict[Side, int] = {
            "buy": math.floor(valuation - self.taker_fee),
            "sell": math.ceil(valuation + self.taker_fee),
        }
        for side, limit in limits.items():
            facing = self.best(OPPOSITE[side])
            if facing is not None and SIGN[side] * (limit - facing) >= 0:
                self.enter(side, draw.lots, limit, time_in_force="ioc")
                return
        self.enter(draw.side, draw.lots, limits[draw.side] - SIGN[draw.side])


class Momentum(Trader):
    """Buys while the price is above its moving average and sells while it is below, up to a limit on its position."""

    MOVES_AVERAGED = 10
    THRESHOLD_TICKS = 0.5
    MAX_ORDERS_HELD = 5
    _average: float | None = None

    def move(self, draw: Draw) -> None:
        middle = self.middle()
        average = middle if self._average is None else self._average
        self._average = average + (middle - average) / self.MOVES_AVERAGED
        side: Side = "buy" if middle > average else "sell"
        room = self.MAX_ORDERS_HELD * self.settings.lots - SIGN[side] * self.position()
        facing = self.best(OPPOSITE[side])
        if abs(middle - average) > self.THRESHOLD_TICKS and room > 0 and facing is not None:
            self.enter(side, min(draw.lots, room), facing, time_in_force="ioc")


class Requester(Trader):
    """Requests quotes. It accepts as soon as the dealers' first answers are beaten, or else when time is nearly up."""

    # In units of its `seconds`.
    FIRST_LOOK = 3
    LAST_LOOK = 18
    OPEN = 20

    def act(self, draw: Draw) -> None:
        client, seconds = self.client, self.settings.seconds
        if self.book.state.phase != "continuous":
            return
        open_seconds = min(math.ceil(self.OPEN * seconds), MAX_RFQ_SECONDS)
        rfq_id = client.request_quotes(self.symbol, draw.side, self.quantity(draw.lots), open_seconds).rfq_id
        first = None
        for look in range(1, self.LAST_LOOK + 1):
            self.wait(open_seconds / self.OPEN)
            best = next(
                (self._best_quote(rfq, draw.side) for rfq in client.account().rfqs if rfq.rfq_id == rfq_id), None
            )
            if look <= self.FIRST_LOOK or first is None:
                first = best
            elif best is not None and best > first:
                break
        if first is None:
            client.pass_quotes(rfq_id)
        else:
            client.accept_quotes(rfq_id)

    def _best_quote(self, rfq: OwnRfq, side: Side) -> int | None:
        """Higher is better for it."""
        prices = (quote.offer_price if side == "buy" else quote.bid_price for quote in rfq.quotes)
        return max((-SIGN[side] * self.ticks(price) for price in prices if price is not None), default=None)
