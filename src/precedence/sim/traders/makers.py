"""Traders who keep a ladder of orders on both sides."""

import math
from collections import Counter
from fractions import Fraction

from precedence.client import Event, Order, Quote, Rfq, RfqOpened, Routed, Side
from precedence.client.terms import Terms
from precedence.exchange.messages.settings import Instrument, ProRataStep, TimeStep, TopStep, VolumeTimeStep
from precedence.sim.traders.base import OPPOSITE, SIDES, SIGN, Draw, Trader

# What a resting order's fill is expected to lose, in ticks, because some who take it know better.
ADVERSE_SELECTION = 0.5


class Dealer(Trader):
    """Rests orders on terms of its own choosing, and answers requests for quote."""

    RFQ_TICKS_BACK = 3

    def terms(self, side: Side, price: int) -> Terms:
        return {}

    def limit(self, side: Side) -> int:
        """The best price at which a fill still gains something."""
        sign = SIGN[side]
        return sign * math.ceil(sign * self.valuation() - max(self.maker_fee, 0) - 1)

    def hear(self, event: Event) -> None:
        if isinstance(event, RfqOpened) and event.rfq.symbol == self.symbol and event.rfq.client_id is None:
            self._answer(event.rfq)

    def _answer(self, rfq: Rfq) -> None:
        """It quotes around the value itself, so that dealers tie and their priority terms decide."""
        back = self.RFQ_TICKS_BACK
        if rfq.max_spread is not None:
            back = max(0, min(back, (self.ticks(rfq.max_spread) - 1) // 2))
        bid = math.floor(self.value()) - back
        offer, size = bid + 1 + 2 * back, max(rfq.quantity, rfq.min_size or 0)
        terms = self.rfq_terms()
        self.client.quote(
            Quote(self.symbol, self.price(bid), size, self.price(offer), size), rfq_id=rfq.rfq_id, **terms
        )

    def rfq_terms(self) -> Terms:
        return {}


class MarketMaker(Dealer):
    """Keeps orders at several prices, so that it is early in the queue when the market comes to them."""

    LEVELS = 5
    # Where size wins fills, it shows up to this many times what it would like to trade.
    MAX_OVERSIZE = 5

    def move(self, draw: Draw) -> None:
        """Stale orders go before new ones come, so that it never trades with itself."""
        limits = {side: self.limit(side) for side in SIDES}
        standing: Counter[tuple[Side, int]] = Counter()
        for order in self.orders():
            price = self.ticks(order.price)
            # It keeps one price more than it quotes, or each flicker of the value would cost it a place.
            if 0 <= SIGN[order.side] * (limits[order.side] - price) <= self.LEVELS:
                standing[order.side, price] += self.lots(order.leaves)
                self.review(order)
            else:
                self.cancel(order)
        for back in range(self.LEVELS):
            for side in SIDES:
                self._top_up(side, limits[side] - SIGN[side] * back, standing)

    def review(self, order: Order) -> None:
        pass

    def size(self, others: int) -> int:
        """What to show beside others' lots. As far as fills go by size, it must match them to keep its share."""
        lots = self.settings.lots
        extra = share_by_size(self.instrument) * min(others, (self.MAX_OVERSIZE - 1) * lots)
        return max(lots + round(extra), top_order_lots(self.instrument))

    def _top_up(self, side: Side, price: int, standing: Counter[tuple[Side, int]]) -> None:
        """With a new order, because a larger one would lose its place."""
        own, facing = standing[side, price], self.best(OPPOSITE[side])
        wanted = self.size(max(self.shown(side, price) - own, 0))
        if 3 * own < 2 * wanted and (facing is None or SIGN[side] * (facing - price) > 0):
            self.enter(side, wanted - own, price, **self.terms(side, price))


class Vendor(MarketMaker):
    """Sells its priority wherever that brings more than the fill would."""

    # It asks at least this much for a place, in ticks.
    MIN_ASK = 0.05
    # The part of a fill's gain that it expects to lose by moving back.
    PLACE_SHARE = 0.25

    def terms(self, side: Side, price: int) -> Terms:
        terms: Terms = {}
        worth = self.gain(side, price) - ADVERSE_SELECTION
        if self.instrument.vending:
            terms["intent"] = "vend" if worth < self.in_ticks(self.instrument.vendor_rebate) else "none"
        if self.instrument.swaps:
            # A place further back matters only once its price is the best, where the gain is under a tick.
            kept = float(1 - self.instrument.swap_commission) or 1
            terms["swap_ask"] = self.swap_price(max(self.MIN_ASK, self.PLACE_SHARE * min(worth, 0.5) / kept))
        return terms

    def review(self, order: Order) -> None:
        """A change of intent keeps the order's place."""
        intent = self.terms(order.side, self.ticks(order.price)).get("intent", order.intent)
        if intent != order.intent:
            self.client.replace(order, intent=intent)

    def leave_hold(self, side: Side) -> None:
        if self.instrument.vendor_rebate:
            self.client.vend(self.symbol, side)
        else:
            super().leave_hold(side)

    def rfq_terms(self) -> Terms:
        return {"intent": "vend"} if self.instrument.vendor_rebate else {}


class MarketCentre(MarketMaker):
    """Another venue. It fills what is routed to it, though one time in five only half."""

    _routes = 0

    def wait(self, seconds: float) -> None:
        for event in self.client.events(timeout=seconds):
            self.hear(event)

    def hear(self, event: Event) -> None:
        if isinstance(event, Routed) and event.symbol == self.symbol:
            self._routes += 1
            lots = self.lots(event.quantity)
            filled = self.quantity(lots if self._routes % 5 else math.ceil(lots / 2))
            self.client.answer_route(event.route_id, f"fill-{event.route_id}", filled, event.price, done=True)


def share_by_size(instrument: Instrument) -> float:
    """How much of an incoming order is shared out by size, and not by time."""
    left = Fraction(1)
    for step in instrument.allocation:
        if isinstance(step, TimeStep):
            left *= 1 - step.percent / 100
        elif isinstance(step, ProRataStep):
            return float(left)
        elif isinstance(step, VolumeTimeStep):
            return float(left * step.volume_weight / (step.volume_weight + step.time_weight))
    return 0


def top_order_lots(instrument: Instrument) -> int:
    """The least that an order must show to be the top order."""
    sizes = (step.min for step in instrument.allocation if isinstance(step, TopStep) and step.min is not None)
    return math.ceil(max(sizes, default=0) / instrument.lot)
