"""Orders, read from well-formed requests. Prices and quantities are Fractions."""

from dataclasses import dataclass
from fractions import Fraction

from precedence.exchange.base.codes import (
    BUY,
    DEFAULT,
    DYNAMIC,
    INTENTS,
    ORDER_TYPES,
    SELF_TRADE_MODES,
    TIMES_IN_FORCE,
)
from precedence.exchange.messages.commands import Terms


class Refused(Exception):
    pass


def refuse_if(*faults):
    if any(faults):
        raise Refused


def number(text, otherwise=None):
    return Fraction(text.decode()) if text else otherwise


@dataclass(eq=False)
class Order:
    owner: str
    client_id: bytes
    side: int
    quantity: Fraction
    price: Fraction | None
    type: str
    time_in_force: str
    self_trade: str
    waiting: bool
    firm: str
    id: int = 0
    time: int = 0
    filled: Fraction = Fraction(0)
    open: bool = True
    trigger: Fraction | None = None
    display: Fraction | None = None
    minimum: Fraction = Fraction(0)
    expire_ns: int = 0
    post_only: bool = False
    all_or_none: bool = False
    intent: str = "none"
    improvement: int = 0
    level: int = 0
    # The level that a fixed order has when there is room.
    entitled: int = 0
    max_level: int = 0
    swap_bid: Fraction | None = None
    swap_ask: Fraction | None = None

    @property
    def leaves(self):
        return self.quantity - self.filled if self.open else 0

    @property
    def shows(self):
        return min(self.leaves, self.display or self.leaves)

    @property
    def sign(self):
        return 1 if self.side == BUY else -1

    @property
    def dynamic(self):
        return self.improvement == DYNAMIC

    @property
    def may_rest(self):
        return self.type in ("limit", "stop_limit") and self.time_in_force in ("day", "gtc", "gtd")

    @property
    def for_auction(self):
        return self.time_in_force in ("at_open", "at_close")

    def reaches(self, price):
        return self.price is None or (self.price - price) * self.sign >= 0

    def usual_intent(self, participant, instrument):
        if not instrument.vending:
            return "none"
        by_role = instrument.market_makers_acquire and participant.role == "market_maker"
        return "acquire" if participant.priority == "none" and (self.improvement or by_role) else participant.priority

    def take_terms(self, terms, participant, instrument):
        self.trigger = number(terms.trigger, self.trigger)
        self.display = number(terms.display, self.display)
        self.expire_ns = terms.expire_ns or self.expire_ns
        self.post_only |= terms.post_only
        self.all_or_none |= terms.all_or_none
        self.swap_bid = None if terms.swap_bid == b"-1" else number(terms.swap_bid, self.swap_bid)
        self.swap_ask = None if terms.swap_ask == b"-1" else number(terms.swap_ask, self.swap_ask)
        if self.waiting or not self.id:
            self.minimum = number(terms.minimum, self.minimum)
        if terms.max_level != DEFAULT:
            self.max_level = terms.max_level
        if terms.self_trade != DEFAULT:
            self.self_trade = SELF_TRADE_MODES[terms.self_trade]
        if terms.improvement not in (DEFAULT, self.improvement):
            by_default = self.intent == self.usual_intent(participant, instrument)
            self.improvement, self.level = terms.improvement, max(terms.improvement, 0)
            self.entitled = self.level
            if by_default:
                self.intent = self.usual_intent(participant, instrument)
        if terms.intent != DEFAULT:
            self.intent = INTENTS[terms.intent]

    def check(self, phase, batches, may_open):
        minimum = 0 if self.filled else self.minimum
        refuse_if(
            phase in ("closed", "halted"),
            phase == "auction" and not self.waiting and not self.for_auction and (minimum or not self.may_rest),
            (batches or self.for_auction)
            and (self.time_in_force == "fok" or self.all_or_none or self.minimum or self.post_only),
            self.for_auction and (self.waiting or self.display),
            self.time_in_force == "at_open" and not may_open,
            minimum > self.quantity,
            self.improvement and self.price is None,
            self.display and self.all_or_none,
            (self.swap_bid, self.swap_ask) != (None, None) and (self.display or self.all_or_none),
            self.post_only and (minimum or not self.may_rest),
        )


@dataclass(eq=False)
class Run:
    """Some of an order's quantity, in one place in a queue."""

    order: Order
    size: Fraction
    # Where a market order stands in an auction.
    stands_at: Fraction | None = None
    # When its place joined the queue, whoever holds it now.
    since: int = 0

    def __post_init__(self):
        self.since = self.since or self.order.time

    @property
    def price(self):
        return self.order.price or self.stands_at

    def reaches(self, price):
        return (self.price - price) * self.order.sign >= 0


def read_order(request, participant, instrument):
    kind = ORDER_TYPES[request.type]
    order = Order(
        participant.id,
        request.client_id,
        request.side,
        number(request.quantity),
        number(request.price),
        kind,
        TIMES_IN_FORCE[request.time_in_force],
        participant.self_trade,
        waiting=kind not in ("limit", "market"),
        firm=participant.firm or participant.id,
    )
    if participant.improvement == "dynamic" and instrument.improvement_levels and order.price is not None:
        order.improvement = DYNAMIC
    order.intent = order.usual_intent(participant, instrument)
    order.take_terms(request.terms or Terms(), participant, instrument)
    return order
