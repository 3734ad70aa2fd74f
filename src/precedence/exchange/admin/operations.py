"""What operators, and the coming and going of sessions, do to a running venue."""

import datetime

from precedence.exchange.admin import phases, schedule
from precedence.exchange.base import timers
from precedence.exchange.base.codes import API, BUY, FIX, GTC, GTD, SELL
from precedence.exchange.base.errors import Refusal
from precedence.exchange.matching.follow_up import follow_up
from precedence.exchange.messages.clearing_events import BreakResolved, Bust, DayClosed
from precedence.exchange.messages.commands import BustTrade, EndOfDay, KillSwitch, ResolveBreak, SetPhase
from precedence.exchange.messages.notices import Busted, SessionReset
from precedence.exchange.pretrade.validation import parse_price
from precedence.exchange.requests.order_entry import cancel_all
from precedence.exchange.rules.rfq import desk_of, requests_of
from precedence.exchange.state.account import Account
from precedence.exchange.state.records import BreakRecord, BustRecord
from precedence.exchange.state.registry import Registry

MAX_REASON = 200
# No earlier day can close afterwards, so a mistyped year must not get through.
MAX_DAYS_AHEAD = 7


def go_online(registry: Registry, account: Account) -> None:
    account.record.online = True
    registry.saver.keep(account.record)


def go_offline(registry: Registry, account: Account) -> None:
    """Cancel on disconnect spares orders that are meant to outlast the day, and those that came by the API."""
    if not account.online:
        return
    account.record.online = False
    registry.saver.keep(account.record)
    if account.settings.cancel_on_disconnect:
        orders = [order for order in account.open_orders() if order.gateway == FIX]
        doomed = [order for order in orders if order.time_in_force not in (GTC, GTD) or order.conditions.quote_id]
        cancel_all(doomed, "cancel on disconnect", 0)


def set_phase(registry: Registry, command: SetPhase) -> None:
    markets = [registry.market(command.symbol.encode())] if command.symbol else registry.numbered_markets
    if command.symbol and markets[0].record.delisted:
        raise Refusal("closed", f"{command.symbol} is no longer listed")
    for market in markets:
        if market.record.delisted:
            continue
        if command.phase == "halted":
            phases.change(market, market.record.phase, True)
        elif command.phase == "resume":
            phases.change(market, "continuous" if market.record.phase == "halted" else market.record.phase, False)
        else:
            phases.change(market, command.phase, False)


def kill_switch(registry: Registry, command: KillSwitch) -> None:
    account = registry.account(command.participant)
    account.record.killed = command.engaged
    account.refresh()
    registry.saver.keep(account.record)
    if command.engaged:
        for rfq in requests_of(account):
            desk_of(rfq.market).close(rfq, "cancelled", "the kill switch is engaged", 0)
        cancel_all(account.open_orders(), "the kill switch is engaged", 0)


def reset_session(registry: Registry, account: Account, why: str) -> None:
    registry.reporter.notify(account, SessionReset(registry.now_ns, why), FIX)


def bust(registry: Registry, command: BustTrade) -> None:
    """Positions go back. The orders do not: their filled quantity is spent."""
    trade = command.trade
    _check_reason(command.reason)
    market = registry.market(trade.symbol.encode())
    parties = [
        (registry.account(trade.buyer), BUY, trade.buy_order),
        (registry.account(trade.seller), SELL, trade.sell_order),
    ]
    quantity = market.lots.parse(trade.quantity.encode(), "quantity")
    record = BustRecord(trade.id)
    if record.key() in registry.saver.records:
        raise Refusal("duplicate", f"trade {trade.id} is already busted")
    registry.saver.keep(record)
    registry.facts.append(Bust(registry.now_ns, trade, command.operator, command.reason))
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
            trade.price,
            trade.quantity,
            command.reason,
            fill_exec_id=trade.exec_id + (side != trade.maker_side),
            client_id=b"" if order is None else order.client_id,
        )
        registry.reporter.notify(account, notice, FIX | API if order is None else order.gateway)


def resolve_break(registry: Registry, command: ResolveBreak) -> None:
    _check_reason(command.reason)
    record = BreakRecord(command.id)
    if record.key() not in registry.saver.records:
        raise Refusal("invalid", f"no break {command.id} is open")
    registry.saver.forget(record)
    registry.facts.append(BreakResolved(registry.now_ns, command.id, command.operator, command.reason))


def _check_reason(reason: str) -> None:
    if not 0 < len(reason) <= MAX_REASON or not reason.isprintable():
        raise Refusal("invalid", f"the reason is one line of 1 to {MAX_REASON} characters")


def end_of_day(registry: Registry, command: EndOfDay) -> None:
    today = schedule.local_date(registry.now_ns, registry.record.policy.time_zone)
    date, closed = command.date or today, registry.record.closed_date
    if closed is not None and date <= closed:
        raise Refusal("duplicate", f"the day {closed} is already closed: give a later date")
    if (date - today).days > MAX_DAYS_AHEAD:
        raise Refusal("invalid", f"the date is at most {MAX_DAYS_AHEAD} days after today, {today}")
    prices = {
        symbol: parse_price(registry.market(symbol.encode()), text.encode(), f"the settlement price of {symbol}")
        for symbol, text in command.settlement_prices.items()
    }
    _close_day(registry, date, prices)


def _close_day(registry: Registry, date: datetime.date, prices: dict[str, int]) -> None:
    settled: dict[str, str] = {}
    for market in registry.numbered_markets:
        # Stops that the end of one workup fires may start another.
        while market.workups is not None and market.workups.record is not None:
            market.workups.end()
            follow_up(market)
        phases.expire_day_orders(market)
        follow_up(market)
        price = prices.get(market.name, market.reference_price())
        if price is not None:
            settled[market.name] = market.prices.text(price)
        market.statistics.end_day(price)
        market.save_statistics()
    registry.record.closed_date = date
    registry.saver.keep(registry.record)
    registry.facts.append(DayClosed(registry.now_ns, date, settled))
    if registry.record.policy.sequence_reset == "end_of_day":
        for account in registry.numbered_accounts:
            reset_session(registry, account, "end of day")


def plan_end_of_day(registry: Registry, after_ns: int) -> None:
    record = registry.record
    time_of_day = record.policy.end_of_day
    record.next_close_ns = schedule.next_time(time_of_day, record.policy.time_zone, after_ns) if time_of_day else 0
    registry.saver.keep(record)
    arm_end_of_day(registry)


def arm_end_of_day(registry: Registry) -> None:
    record = registry.record
    due_ns = record.next_close_ns

    def close() -> None:
        date = schedule.local_date(due_ns, record.policy.time_zone)
        if record.closed_date is None or date > record.closed_date:
            _close_day(registry, date, {})
        plan_end_of_day(registry, due_ns)

    if due_ns:
        registry.timers.set(timers.END_OF_DAY, 0, due_ns, close)
    else:
        registry.timers.clear(timers.END_OF_DAY, 0)
