"""Marks of futures, and the end of a day, at which each participant's obligations are netted."""

from collections.abc import Iterator, Mapping
from decimal import Decimal

from precedence.clearing.money.balances import (
    CASH,
    CONTRACTS,
    EXPIRED,
    UNITS,
    Account,
    Balances,
    by_symbol,
    rebates_carried,
    total,
)
from precedence.exchange.messages.funds_facts import Expired, Marked, SettlementCorrected
from precedence.exchange.money.amounts import ZERO, negated, plus, product, text
from precedence.exchange.money.fees import FeeSchedule
from precedence.exchange.money.postings import (
    CLEARING_HOUSE,
    DELIVERY,
    EXPIRY,
    HOUSE_ACCOUNTS,
    NOTIONAL,
    SETTLEMENT,
    VARIATION_MARGIN,
    Posting,
)

Schedules = Mapping[str, FeeSchedule]


def close_day(opening: Balances, balances: Balances, prices: Mapping[str, str], schedules: Schedules) -> list[Posting]:
    postings: list[Posting] = []
    for name, account in _participants(balances):
        cash = total(account, *CASH) - rebates_carried(opening.get(name, {}), account)
        for margin in _variation_margins(name, account, prices, schedules):
            postings.append(margin)
            cash += Decimal(margin.amount) if margin.payee == name else -Decimal(margin.amount)
        for symbol, units in by_symbol(account, UNITS).items():
            postings += _transfer(DELIVERY, name, units - account.get((DELIVERY, symbol), ZERO), symbol)
        postings += _transfer(SETTLEMENT, name, -cash, "")
    return postings


def mark(balances: Balances, marked: Marked, schedules: Schedules) -> list[Posting]:
    return [
        margin
        for name, account in _participants(balances)
        if marked.participant in ("", name)
        for margin in _variation_margins(name, account, marked.prices, schedules)
    ]


def expire(balances: Balances, expired: Expired, schedules: Schedules) -> list[Posting]:
    """Each position is marked, and then traded with the clearing house at that price."""
    symbol, price = expired.symbol, expired.price
    postings: list[Posting] = []
    for name, account in _participants(balances):
        postings += _variation_margins(name, account, {symbol: price}, schedules)
        if contracts := account.get((CONTRACTS, symbol)):
            buyer, seller = (CLEARING_HOUSE, name) if contracts > 0 else (name, CLEARING_HOUSE)
            quantity = text(abs(contracts))
            value = product(quantity, product(price, schedules[symbol].multiplier))
            postings.append(Posting(EXPIRY, buyer, seller, value, symbol, quantity, price))
    return postings


def correct_settlement(
    opening: Balances, balances: Balances, corrected: SettlementCorrected, schedules: Schedules
) -> list[Posting]:
    """Pays the difference on the positions that were settled at the wrong price."""
    symbol, price = corrected.symbol, corrected.price
    rise = Decimal(product(plus(price, negated(corrected.old_price)), schedules[symbol].multiplier))
    postings: list[Posting] = []
    for name, account in _participants(balances if corrected.is_final else opening):
        contracts = (
            -account.get((EXPIRED, symbol), ZERO) if corrected.is_final else account.get((CONTRACTS, symbol), ZERO)
        )
        postings += _transfer(VARIATION_MARGIN, name, contracts * rise, symbol, text(contracts), price)
        if corrected.is_final:
            postings += _transfer(EXPIRY, name, contracts * rise, symbol, "0", price)
    return postings


def _participants(balances: Balances) -> Iterator[tuple[str, Account]]:
    return ((name, balances[name]) for name in sorted(balances.keys() - HOUSE_ACCOUNTS))


def _variation_margins(name: str, account: Account, prices: Mapping[str, str], schedules: Schedules) -> list[Posting]:
    """Gains count from the first trade on, so that the next mark puts right a bust or correction of any day's trade."""
    postings: list[Posting] = []
    for symbol, contracts in by_symbol(account, CONTRACTS).items():
        if symbol in prices:
            value = contracts * Decimal(product(prices[symbol], schedules[symbol].multiplier))
            gain = value + account[NOTIONAL, symbol] + account.get((EXPIRY, symbol), ZERO)
            unpaid = gain - account.get((VARIATION_MARGIN, symbol), ZERO)
            postings += _transfer(VARIATION_MARGIN, name, unpaid, symbol, text(contracts), prices[symbol])
    return postings


def _transfer(
    kind: str, name: str, received: Decimal, symbol: str, quantity: str = "", rate: str = ""
) -> list[Posting]:
    payer, payee = (CLEARING_HOUSE, name) if received > 0 else (name, CLEARING_HOUSE)
    return [Posting(kind, payer, payee, text(abs(received)), symbol, quantity, rate)] if received else []
