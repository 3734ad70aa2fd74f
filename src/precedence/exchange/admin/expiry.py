"""The end of a future: it stops trading, and its positions are settled at a final price."""

import datetime
from fractions import Fraction

from precedence.exchange.admin import phases
from precedence.exchange.admin.operations import end_workups
from precedence.exchange.base.codes import API, EXPIRED, FIX
from precedence.exchange.matching.lifecycle import withdraw
from precedence.exchange.messages.funds import PositionExpired
from precedence.exchange.messages.funds_facts import Expired
from precedence.exchange.state.account import Position
from precedence.exchange.state.market import Market
from precedence.exchange.state.records import FundsRecord


def final_settlement(market: Market) -> tuple[datetime.date, str] | None:
    """The date and price at which it expired, if it has."""
    record = market.saver.records.get(_record(market, "").key())
    if not isinstance(record, FundsRecord):
        return None
    date, price = record.data.decode().split()
    return datetime.date.fromisoformat(date), price


def at_close(market: Market, date: datetime.date, price: str) -> None:
    if market.instrument.settlement != "future":
        return
    if (final := final_settlement(market)) is not None:
        # A bust, or a centre's late fill, has opened a position again.
        if _open_positions(market):
            _, final_price = final
            _settle(market, final_price)
    elif market.instrument.expiry is not None and market.instrument.expiry <= date:
        expire(market, date, price or "0")


def expire(market: Market, date: datetime.date, price: str) -> None:
    end_workups(market)
    for order in market.orders():
        withdraw(order, EXPIRED, f"{market.name} has expired")
    phases.delist(market)
    market.saver.keep(_record(market, f"{date} {price}"))
    market.reference.set(None, market.counters.serial, is_settlement=True)
    restate_settlement(market, price)
    _settle(market, price)


def restate_settlement(market: Market, price: str) -> None:
    statistics = market.statistics
    statistics.settlement_price = price
    statistics.settlement = round(Fraction(price) / market.instrument.tick) * market.prices.step
    if market.reference.is_settlement():
        market.reference.set(statistics.settlement, market.counters.serial, is_settlement=True)
    market.save_prices()
    if (final := final_settlement(market)) is not None:
        date, _ = final
        market.saver.keep(_record(market, f"{date} {price}"))


def _settle(market: Market, price: str) -> None:
    market.facts.append(Expired(market.now_ns, market.counters.next_serial(), market.name, price))
    for position in _open_positions(market):
        closed, position.net = market.lots.text(position.net), 0
        market.saver.position(position)
        notice = PositionExpired(market.now_ns, market.counters.next_exec_id(), market.name, closed, price)
        market.reporter.notify(position.account, notice, FIX | API)


def _open_positions(market: Market) -> list[Position]:
    positions = [account.positions.get(market.symbol) for account in market.registry.numbered_accounts]
    return [position for position in positions if position is not None and position.net]


def _record(market: Market, settlement: str) -> FundsRecord:
    return FundsRecord(f"expired/{market.number}", settlement.encode())
