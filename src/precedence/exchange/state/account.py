"""A participant as the engine sees it: its orders, the client ids it has used, and its positions."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING, Final, final

from mypy_extensions import i64

from precedence.exchange.base.codes import BUY, INTENTS, SELF_TRADE_MODES
from precedence.exchange.book.order import Order
from precedence.exchange.journal.channels import Channel
from precedence.exchange.messages.settings import Participant
from precedence.exchange.state.open_orders import OpenOrders
from precedence.exchange.state.records import AccountRecord, RateRecord, RfqRecord
from precedence.exchange.state.slots import CreditRule
from precedence.exchange.state.used_client_ids import UsedClientIds, order_id_in, order_in, successor_in

if TYPE_CHECKING:
    from precedence.exchange.state.market import Market
    from precedence.exchange.state.registry import Registry

# An old client id still finds its order, through at most this many replaces.
MAX_REPLACES_TRACED: Final = 100
UNLIMITED: Final = -1


@final
class Account:
    def __init__(self, record: AccountRecord, events: Channel, registry: Registry) -> None:
        self.record = record
        self.number: i64 = record.number
        self.name: str = record.settings.id
        self.events = events
        self.rate = RateRecord(record.number)
        self.rate_key: str = self.rate.key()
        # Its open orders and open requests for quote, by client id.
        self.orders = OpenOrders(registry.id_hasher)
        self.rfqs: dict[bytes, RfqRecord] = {}
        # For a market centre: the market of each route that it has yet to answer, by the route's client id.
        self.routes: dict[bytes, Market] = {}
        # By symbol.
        self.positions: dict[bytes, Position] = {}
        self.used_ids = UsedClientIds(record.number, registry.id_hasher, registry.client_id_window)
        self.registry = registry
        self.credit: CreditRule | None = None
        # What the order path needs of the settings, in a form that it reads without a look-up.
        self.intent = self.self_trade = self.max_messages = 0
        self.dynamic = self.is_centre = self.is_restricted = self.is_replay = self.is_market_maker = False
        self.firm = ""
        self.refresh()

    @property
    def settings(self) -> Participant:
        return self.record.settings

    @property
    def online(self) -> bool:
        return self.record.online

    @property
    def password_hash(self) -> str:
        """Empty unless an operator set it."""
        return self.record.password_hash

    def refresh(self) -> None:
        """Takes up a change in the record."""
        settings = self.settings
        self.intent = INTENTS.index(settings.priority)
        self.self_trade = SELF_TRADE_MODES.index(settings.self_trade)
        self.dynamic = settings.improvement == "dynamic"
        self.is_centre = settings.role == "market_center"
        self.is_replay = settings.role == "replay"
        self.is_market_maker = settings.role == "market_maker"
        self.firm = settings.firm or settings.id
        self.used_ids.first = self.record.first_used_id
        self.max_messages = settings.max_messages_per_second or 0
        limits = (
            settings.max_order_quantity,
            settings.max_order_value,
            settings.max_open_orders,
            settings.max_position,
        )
        self.is_restricted = self.record.killed or settings.role == "drop_copy" or any(limits)
        for position in self.positions.values():
            position.refresh()

    def is_one_with(self, other: Account) -> bool:
        """Whether a trade between the two would be a trade with oneself. A replay stands for a whole market."""
        return self.firm == other.firm and not (self.is_replay and other.is_replay)

    def save(self) -> None:
        self.refresh()
        self.registry.saver.keep(self.record)

    def position_in(self, market: Market) -> Position:
        position = self.positions.get(market.symbol)
        if position is None:
            position = self.positions[market.symbol] = Position(self, market)
        return position

    def find(self, client_id: bytes) -> Order | None:
        """The order that has or had this id, or whose cancel had it. A finished one is a copy."""
        for _ in range(MAX_REPLACES_TRACED + 1):
            if (order := self.orders.get(client_id)) is not None:
                return order
            if (record := self.used_ids.get(client_id)) is None:
                return None
            if order_id_in(record):
                return order_in(record, self.registry)
            client_id = successor_in(record)
        return None

    def order_with(self, order_id: int) -> Order | None:
        """A slow search, for rare occasions."""
        for order in self.orders.in_any_order():
            if order.id == order_id:
                return order
        for record in self.used_ids.records():
            if order_id_in(record) == order_id:
                return order_in(record, self.registry)
        return None

    def is_used(self, client_id: bytes) -> bool:
        if self.orders.get(client_id) is not None or (len(self.rfqs) > 0 and client_id in self.rfqs):
            return True
        return self.used_ids.get(client_id) is not None

    def open_orders(self) -> list[Order]:
        """Oldest first."""
        return sorted(self.orders.in_any_order(), key=lambda order: order.id)


@final
class Position:
    """One participant in one market. Everything is in lots."""

    __deletable__ = ["account", "market"]

    def __init__(self, account: Account, market: Market) -> None:
        self.account = account
        self.market = market
        self.net = 0
        self.buying = 0
        self.selling = 0
        # The sides of its quote in the book.
        self.quotes: list[Order] = []
        self.unsaved = False
        self.max_quantity = self.max_value = self.max_held = UNLIMITED
        self.refresh()

    def refresh(self) -> None:
        """Turns the participant's limits into this market's units."""
        settings, instrument = self.account.settings, self.market.instrument
        unit_value = instrument.lot * self.market.prices.unit() * instrument.multiplier
        self.max_quantity = _in_units(settings.max_order_quantity, instrument.lot)
        self.max_value = _in_units(settings.max_order_value, unit_value)
        self.max_held = _in_units(settings.max_position, instrument.lot)

    def detach(self) -> None:
        """So that an order which is still held somewhere keeps nothing else alive."""
        del self.account, self.market
        self.quotes.clear()

    def add_working(self, side: i64, quantity: int) -> None:
        if side == BUY:
            self.buying += quantity
        else:
            self.selling += quantity

    def worst_case(self, side: i64) -> int:
        """How long or short it would be if all its orders on one side filled."""
        return self.net + self.buying if side == BUY else self.selling - self.net


def _in_units(limit: Fraction | None, unit: Fraction) -> int:
    return UNLIMITED if limit is None else limit // unit
