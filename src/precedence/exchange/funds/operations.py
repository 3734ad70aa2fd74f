"""What operators do about money. Marks, expiry and corrections need no prefunded participant."""

from typing import assert_never

from precedence.exchange.admin import busts, day, expiry
from precedence.exchange.admin.busts import check_reason
from precedence.exchange.base.codes import API, BUY, FIX, SELL
from precedence.exchange.base.errors import Refusal
from precedence.exchange.funds import transfers
from precedence.exchange.funds.purse import Purse
from precedence.exchange.funds.supervision import Supervisor
from precedence.exchange.messages.clearing_events import TradeCorrected
from precedence.exchange.messages.funds import (
    CorrectSettlement,
    CorrectTrade,
    Expire,
    FundsOperation,
    Liquidate,
    Mark,
    MoveFunds,
    Repriced,
)
from precedence.exchange.messages.funds_facts import Marked, SettlementCorrected
from precedence.exchange.state.market import Market
from precedence.exchange.state.records import BustRecord, FundsRecord
from precedence.exchange.state.registry import Registry


def operate(registry: Registry, command: FundsOperation) -> None:
    if isinstance(command, MoveFunds):
        transfers.move(registry, command)
    elif isinstance(command, Mark):
        _mark(registry, command)
    elif isinstance(command, Liquidate):
        _liquidate(registry, command)
    elif isinstance(command, Expire):
        market = _live_future(registry, command.symbol)
        expiry.expire(market, day.open_date(registry), day.checked_price(market, command.price))
    elif isinstance(command, CorrectTrade):
        _correct_trade(registry, command)
    elif isinstance(command, CorrectSettlement):
        _correct_settlement(registry, command)
    else:
        assert_never(command)


def _live_future(registry: Registry, symbol: str) -> Market:
    market = registry.market(symbol.encode())
    if market.instrument.settlement != "future":
        raise Refusal("invalid", f"{symbol} is not a future")
    if expiry.final_settlement(market) is not None:
        raise Refusal("too_late", f"{symbol} has expired")
    return market


def _mark(registry: Registry, command: Mark) -> None:
    prices = {
        symbol: day.checked_price(_live_future(registry, symbol), text) for symbol, text in command.prices.items()
    }
    for market in [] if prices else registry.numbered_markets:
        is_live = market.instrument.settlement == "future" and expiry.final_settlement(market) is None
        if is_live and (price := market.reference.price()) is not None:
            is_unmoved = market.reference.is_settlement()
            prices[market.name] = market.statistics.settlement_price if is_unmoved else market.prices.text(price)
    if not prices:
        raise Refusal("invalid", "no future has a price to be marked at")
    for symbol in prices:
        registry.saver.keep(_mark_record(registry.markets[symbol.encode()]))
    registry.facts.append(Marked(registry.now_ns, registry.counters.next_serial(), prices))


def _mark_record(market: Market) -> FundsRecord:
    """Says which close came before the market's latest mark."""
    return FundsRecord(f"marked/{market.number}", str(market.registry.record.closed_date).encode())


def _liquidate(registry: Registry, command: Liquidate) -> None:
    purse, supervisor = registry.account(command.participant).credit, registry.funds
    if not isinstance(purse, Purse) or not isinstance(supervisor, Supervisor) or not purse.call:
        raise Refusal("invalid", f"{command.participant} has no margin call")
    supervisor.liquidate(purse)


def _correct_trade(registry: Registry, command: CorrectTrade) -> None:
    """The orders keep the trade as it was."""
    trade = command.trade
    check_reason(command.reason)
    market = registry.market(trade.symbol.encode())
    price = day.checked_price(market, command.price, "the price")
    parties = [
        (registry.account(trade.buyer), BUY, trade.buy_order),
        (registry.account(trade.seller), SELL, trade.sell_order),
    ]
    if BustRecord(trade.id).key() in registry.saver.records:
        raise Refusal("too_late", f"trade {trade.id} is busted")
    if price == (busts.corrected_price(market, trade) or trade.price):
        raise Refusal("duplicate", f"the price of trade {trade.id} is {price} already")
    registry.facts.append(TradeCorrected(registry.now_ns, trade, price, command.operator, command.reason))
    for account, side, order_id in parties:
        order = account.order_with(order_id)
        notice = Repriced(
            time_ns=registry.now_ns,
            exec_id=registry.counters.next_exec_id(),
            trade_id=trade.id,
            order_id=order_id,
            symbol=trade.symbol,
            side=side,
            price=price,
            quantity=trade.quantity,
            reason=command.reason,
            fill_exec_id=trade.exec_id + (side != trade.maker_side),
            client_id=b"" if order is None else order.client_id,
        )
        registry.reporter.notify(account, notice, FIX | API if order is None else order.gateway)
    busts.reprice(market, trade, price)


def _correct_settlement(registry: Registry, command: CorrectSettlement) -> None:
    """Each mark pays all that is owed since the first trade, so only the latest can still be wrong."""
    check_reason(command.reason)
    market = registry.market(command.symbol.encode())
    price, final = day.checked_price(market, command.price), expiry.final_settlement(market)
    date, old_price = final or (registry.record.closed_date, market.statistics.settlement_price)
    if date is None or not old_price or command.date > date:
        raise Refusal("invalid", f"{market.name} has no settlement price for {command.date}")
    was_marked = final is None and registry.saver.records.get(_mark_record(market).key()) == _mark_record(market)
    if command.date < date or was_marked:
        raise Refusal("too_late", f"{market.name} has been marked since {command.date}, which has put that price right")
    if price == old_price:
        raise Refusal("duplicate", f"{market.name} settled at {price} already")
    expiry.restate_settlement(market, price)
    registry.facts.append(
        SettlementCorrected(
            time_ns=registry.now_ns,
            id=registry.counters.next_serial(),
            symbol=market.name,
            date=date,
            old_price=old_price,
            price=price,
            is_final=final is not None,
            operator=command.operator,
            reason=command.reason,
        )
    )
