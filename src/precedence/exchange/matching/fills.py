"""A trade between two orders, and everyone who must hear of it."""

from precedence.exchange.base.codes import BUY, FILLED, ON_FILL
from precedence.exchange.book.order import Order
from precedence.exchange.matching.lifecycle import finish
from precedence.exchange.messages.clearing_events import Trade, TradeKind
from precedence.exchange.messages.market_data import Print


def trade(maker: Order, taker: Order, quantity: int, price: int, kind: TradeKind, improve: bool, vendor: str) -> None:
    """`price` is in whole ticks. With `improve`, the taker also gets the maker's improvement, unseen by the public.

    The caller has already taken the quantity out of the queue.
    """
    market = maker.market
    trade_id = market.counters.next_serial()
    paid = price
    level: int | None = None
    if improve and (maker.level or maker.dynamic) and market.book.improvement is not None:
        level = maker.level
        paid = market.book.improvement.improved(price, maker)
    _fill(maker, trade_id, quantity, paid, True)
    _fill(taker, trade_id, quantity, paid, False)
    workup_id = 0 if market.workups is None else market.workups.note(trade_id, maker, taker, quantity, price, kind)
    buy, sell = (maker, taker) if maker.side == BUY else (taker, maker)
    market.facts.append(
        Trade(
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
            level,
            vendor,
            workup_id,
            market.counters.exec_id - 1,
        )
    )
    market.statistics.note(price, quantity)
    market.save_statistics()
    if market.feed.watched:
        market.feed.prints.append(Print(trade_id, market.now_ns, price, quantity, taker.side, kind))
    if market.stops is not None and market.continuous and kind != "rfq":
        market.stops.note_trade(price)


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
