"""The end of the trading day, and the prices at which it settles."""

import datetime
from fractions import Fraction

from precedence.exchange.admin import expiry, phases, schedule
from precedence.exchange.admin.operations import end_workups, free_client_ids, reset_session
from precedence.exchange.base import timers
from precedence.exchange.base.codes import AT_CLOSE
from precedence.exchange.base.errors import Refusal, shown
from precedence.exchange.base.numbers import to_text
from precedence.exchange.matching import interruption, prices
from precedence.exchange.matching.auction import uncross, waiting_for
from precedence.exchange.matching.follow_up import follow_up
from precedence.exchange.messages.clearing_events import DayClosed
from precedence.exchange.messages.commands import EndOfDay, StageSettlement
from precedence.exchange.money.amounts import DECIMAL
from precedence.exchange.state.market import Market
from precedence.exchange.state.registry import Registry

# No earlier day can close afterwards, so a mistyped year must not get through.
MAX_DAYS_AHEAD = 7


def end_of_day(registry: Registry, command: EndOfDay) -> None:
    today = schedule.local_date(registry.now_ns, registry.record.policy.time_zone)
    closed = registry.record.closed_date
    date = command.date or _after_false_days(closed, today) or today
    if closed is not None and date <= closed:
        raise Refusal("duplicate", f"the day {closed} is already closed: give a later date")
    if (date - today).days > MAX_DAYS_AHEAD and date != _after_false_days(closed, today):
        raise Refusal("invalid", f"the date is at most {MAX_DAYS_AHEAD} days after today, {today}")
    traded_ns = max([0, *[market.statistics.traded_ns for market in registry.numbered_markets]])
    if traded_ns and date < (traded := schedule.local_date(traded_ns, registry.record.policy.time_zone)):
        raise Refusal("invalid", f"the open day has trades of {traded}, so it cannot close under an earlier date")
    given = {
        symbol: checked_price(registry.market(symbol.encode()), text)
        for symbol, text in command.settlement_prices.items()
    }
    _close_day(registry, date, given, registry.now_ns)


def _after_false_days(closed: datetime.date | None, today: datetime.date) -> datetime.date | None:
    """If a wrong clock has closed days far ahead, they cannot be opened again, so later closes count on from them."""
    return closed + datetime.timedelta(1) if closed is not None and (closed - today).days > MAX_DAYS_AHEAD else None


def open_date(registry: Registry) -> datetime.date:
    return schedule.open_date(registry.record.policy, registry.record.closed_date, registry.now_ns)


def stage_settlement(registry: Registry, command: StageSettlement) -> None:
    market = registry.market(command.symbol.encode())
    market.record.staged_settlement = checked_price(market, command.price) if command.price else ""
    market.save()


def checked_price(market: Market, text: str, what: str = "the settlement price") -> str:
    """It need not be on the tick."""
    field = f"{what} of {market.name}"
    if not DECIMAL.fullmatch(text):
        raise Refusal("invalid", f"{field} {shown(text.encode())} is not a number of at most 18 digits")
    price = Fraction(text)
    if price <= 0 and not market.allows_negative:
        raise Refusal("invalid", f"{field} must be above 0")
    if market.prices.clamp(count := market.in_grid(price)) != count:
        raise Refusal("invalid", f"{field} is larger than any price that can be typed")
    return to_text(price)


def _close_day(registry: Registry, date: datetime.date, given: dict[str, str], close_ns: int) -> None:
    settled: dict[str, str] = {}
    for market in registry.numbered_markets:
        _end_trading(market)
        record = market.record
        price = given.get(market.name) or record.staged_settlement or prices.settlement_price(market, close_ns)
        if (final := expiry.final_settlement(market)) is not None:
            _, price = final
        if price:
            settled[market.name] = price
        prices.end_day(market, price)
        expiry.at_close(market, date, price)
        if record.staged_settlement or record.auction_starters:
            record.staged_settlement, record.auction_starters = "", []
            market.save()
    registry.record.closed_date = date
    registry.saver.keep(registry.record)
    registry.facts.append(DayClosed(registry.now_ns, date, settled))
    for account in registry.numbered_accounts:
        if account.settings.reuse_client_ids != "never":
            free_client_ids(account)
        if registry.record.policy.sequence_reset == "end_of_day":
            reset_session(registry, account, "end of day")


def _end_trading(market: Market) -> None:
    end_workups(market)
    if market.takes_orders and waiting_for(market, AT_CLOSE):
        _hold_closing_auction(market)
    phases.expire_day_orders(market)
    follow_up(market)


def _hold_closing_auction(market: Market) -> None:
    """Continuous trading stops for it, as at a close, so it fires no stop and fills no market centre's order."""
    if market.continuous:
        market.continuous = False
        interruption.stop_continuous(market)
    uncross(market, waiting_for(market, AT_CLOSE))
    market.refresh_phase()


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
        today = schedule.local_date(due_ns, record.policy.time_zone)
        date = _after_false_days(record.closed_date, today) or today
        if record.closed_date is None or date > record.closed_date:
            _close_day(registry, date, {}, due_ns)
        plan_end_of_day(registry, due_ns)

    if due_ns:
        registry.timers.set(timers.END_OF_DAY, 0, due_ns, close)
    else:
        registry.timers.clear(timers.END_OF_DAY, 0)
