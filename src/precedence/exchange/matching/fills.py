"""A trade between two orders, and everyone who must hear of it."""

from typing import final

from mypy_extensions import mypyc_attr

from precedence.exchange.base.codes import BUY, FILLED, ON_FILL
from precedence.exchange.book.order import Order
from precedence.exchange.matching import prices
from precedence.exchange.matching.lifecycle import finish
from precedence.exchange.messages.clearing_events import Trade, TradeKind
from precedence.exchange.messages.market_data import Print
from precedence.exchange.pretrade import bands


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Fill:
    """`price` is in whole ticks, and is all that the public sees."""

    def __init__(self, maker: Order, taker: Order, quantity: int, price: int, kind: TradeKind) -> None:
        self.maker = maker
        self.taker = taker
        self.quantity = quantity
        self.price = price
        self.kind: TradeKind = kind
        self.improvement = 0
        # The maker's level, if the taker earns a rebate for it.
        self.level: int | None = None
        self.vendor = ""

    def charge(self, order: Order, levels: int) -> None:
        """Moves the price against one of the two."""
        improver = order.market.book.improvement
        if improver is not None:
            self.improvement += improver.amount(order.side, levels)

    def charge_maker(self, level: int) -> None:
        if level or self.maker.dynamic:
            self.level = level
            self.charge(self.maker, level)


def trade(fill: Fill) -> None:
    """The caller has already taken the quantity out of the queue."""
    maker, taker, quantity, price, kind = fill.maker, fill.taker, fill.quantity, fill.price, fill.kind
    market = maker.market
    trade_id = market.counters.next_serial()
    paid = price + fill.improvement
    if fill.improvement and market.is_banded:
        paid = _within_band(fill)
    is_self_trade = maker.account.is_one_with(taker.account)
    _fill(maker, trade_id, quantity, paid, True)
    _fill(taker, trade_id, quantity, paid, False)
    workup_id = 0 if market.workups is None else market.workups.note(trade_id, maker, taker, quantity, price, kind)
    buy, sell = (maker, taker) if maker.side == BUY else (taker, maker)
    fact = Trade(
        market.now_ns,
        trade_id,
        market.name,
        market.prices.text(paid),
        market.lots.text(quantity),
        buy.account.name,
        sell.account.name,
        buy.id,
        sell.id,
        maker.side,
        kind,
        None if is_self_trade else fill.level,
        fill.vendor,
        workup_id,
        market.counters.exec_id - 1,
        is_self_trade,
        "" if paid == price else market.prices.text(price),
    )
    market.facts.append_trade(fact)
    if (funds := market.registry.funds) is not None:
        is_plain = not fill.vendor and fill.level is None and not workup_id and paid == price
        funds.note_trade(fact, maker, taker, price, quantity, is_plain)
    prices.note_trade(market, trade_id, price, quantity, prices.is_sound(market, kind, is_self_trade))
    if market.feed.watched:
        market.feed.prints.append(Print(trade_id, market.now_ns, price, quantity, taker.side, kind))
    if market.stops is not None and market.continuous and kind != "rfq" and not is_self_trade:
        market.stops.note_trade(price)


def _within_band(fill: Fill) -> int:
    """At the very edge of the band an improvement is not paid."""
    band = bands.band_of(fill.maker.market)
    paid = fill.price + fill.improvement
    return paid if band.holds(paid) or not band.holds(fill.price) else fill.price


def _fill(order: Order, trade_id: int, quantity: int, price: int, passive: bool) -> None:
    position = order.position
    market = position.market
    order.filled += quantity
    order.value += quantity * price
    position.add_working(order.side, -quantity)
    position.net += quantity if order.side == BUY else -quantity
    market.saver.position(position)
    if order.filled == order.quantity:
        finish(order, FILLED)
    report = market.reporter.draft(ON_FILL, order)
    report.trade_id = trade_id
    report.last_quantity = quantity
    report.last_price = price
    report.passive = passive
    market.reporter.send(report, order.gateway)
