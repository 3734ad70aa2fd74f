"""Undoing a trade or a swap, and resolving a break."""

from fractions import Fraction
from math import ceil, floor

from precedence.exchange.base.codes import API, BUY, FIX, SELL
from precedence.exchange.base.errors import Refusal
from precedence.exchange.matching import prices
from precedence.exchange.messages.clearing_events import BreakResolved, Bust, SwapBust, Trade
from precedence.exchange.messages.commands import BustSwap, BustTrade, ResolveBreak
from precedence.exchange.messages.market_data import Print
from precedence.exchange.messages.notices import Busted, SwapBusted
from precedence.exchange.state.market import Market
from precedence.exchange.state.records import BreakRecord, BustRecord, FundsRecord
from precedence.exchange.state.registry import Registry

MAX_REASON = 200


def bust(registry: Registry, command: BustTrade) -> None:
    """Positions go back. The orders do not: their filled quantity is spent."""
    trade = command.trade
    check_reason(command.reason)
    market = registry.market(trade.symbol.encode())
    parties = [
        (registry.account(trade.buyer), BUY, trade.buy_order),
        (registry.account(trade.seller), SELL, trade.sell_order),
    ]
    quantity = market.lots.parse(trade.quantity.encode(), "quantity")
    _mark_busted(registry, "trade", trade.id)
    registry.facts.append(Bust(registry.now_ns, trade, command.operator, command.reason))
    _take_out_of_prices(market, trade, quantity)
    for account, side, order_id in parties:
        position = account.position_in(market)
        position.net -= quantity if side == BUY else -quantity
        registry.saver.position(position)
        order = account.order_with(order_id)
        notice = Busted(
            registry.now_ns,
            registry.counters.next_exec_id(),
            trade.id,
            order_id,
            trade.symbol,
            side,
            corrected_price(market, trade) or trade.price,
            trade.quantity,
            command.reason,
            fill_exec_id=trade.exec_id + (side != trade.maker_side),
            client_id=b"" if order is None else order.client_id,
        )
        registry.reporter.notify(account, notice, FIX | API if order is None else order.gateway)


def _take_out_of_prices(market: Market, trade: Trade, quantity: int) -> None:
    price = _public_price(market, trade)
    _restate(market, trade, price, None)
    if market.feed.watched:
        market.feed.busts.append(Print(trade.id, trade.time_ns, price, quantity, 1 - trade.maker_side, trade.kind))


def reprice(market: Market, trade: Trade, price: str) -> None:
    """Puts a corrected price, to the nearest tick, in the place of the trade's old one."""
    old = _public_price(market, trade)
    market.saver.keep(_correction(trade, price))
    _restate(market, trade, old, _public_price(market, trade))


def corrected_price(market: Market, trade: Trade) -> str:
    """Empty unless an operator has corrected it."""
    record = market.saver.records.get(_correction(trade, "").key())
    return record.data.decode() if isinstance(record, FundsRecord) else ""


def _correction(trade: Trade, price: str) -> FundsRecord:
    return FundsRecord(f"corrected/{trade.id}", price.encode())


def _public_price(market: Market, trade: Trade) -> int:
    if corrected := corrected_price(market, trade):
        return round(Fraction(corrected) / market.instrument.tick) * market.prices.step
    ticks = Fraction(trade.tick_price or trade.price) / market.instrument.tick
    # A fact of version 1 has only the improved price, which only its maker could have moved.
    return (floor(ticks) if trade.maker_side == BUY else ceil(ticks)) * market.prices.step


def _restate(market: Market, trade: Trade, old: int, new: int | None) -> None:
    prices.restate(market, trade, old, new)
    workups = market.workups
    if workups is not None and workups.record is not None and workups.record.price != market.reference.price():
        # No trade stands at the workup's price any more.
        workups.abandon()


def bust_swap(registry: Registry, command: BustSwap) -> None:
    """The fee goes back. The places do not, for others may have traded on them since."""
    swap = command.swap
    check_reason(command.reason)
    parties = [(registry.account(swap.buyer), swap.buyer_order), (registry.account(swap.seller), swap.seller_order)]
    _mark_busted(registry, "swap", swap.id)
    registry.facts.append(SwapBust(registry.now_ns, swap, command.operator, command.reason))
    for account, order_id in parties:
        order = account.order_with(order_id)
        ids = registry.counters.next_exec_id(), swap.id, order_id, b"" if order is None else order.client_id
        notice = SwapBusted(registry.now_ns, *ids, swap.symbol, swap.quantity, swap.ask, command.reason)
        registry.reporter.notify(account, notice, FIX | API if order is None else order.gateway)


def _mark_busted(registry: Registry, kind: str, serial: int) -> None:
    record = BustRecord(serial)
    if record.key() in registry.saver.records:
        raise Refusal("duplicate", f"{kind} {serial} is already busted")
    registry.saver.keep(record)


def resolve_break(registry: Registry, command: ResolveBreak) -> None:
    check_reason(command.reason)
    record = BreakRecord(command.id)
    if record.key() not in registry.saver.records:
        raise Refusal("invalid", f"no break {command.id} is open")
    registry.saver.forget(record)
    registry.facts.append(BreakResolved(registry.now_ns, command.id, command.operator, command.reason))


def check_reason(reason: str) -> None:
    if not 0 < len(reason) <= MAX_REASON or not reason.isprintable():
        raise Refusal("invalid", f"the reason is one line of 1 to {MAX_REASON} characters")
