"""The end of a day: futures are marked, and each participant's obligations are netted."""

from collections.abc import Mapping
from decimal import Decimal

from precedence.clearing.money.amounts import ZERO, product, text
from precedence.clearing.money.balances import (
    CASH,
    CONTRACTS,
    UNITS,
    Account,
    Balances,
    by_symbol,
    rebates_carried,
    total,
)
from precedence.clearing.money.fees import FeeSchedule
from precedence.clearing.money.postings import (
    CLEARING_HOUSE,
    DELIVERY,
    HOUSE_ACCOUNTS,
    NOTIONAL,
    SETTLEMENT,
    VARIATION_MARGIN,
    Posting,
)


def close_day(
    opening: Balances, balances: Balances, prices: Mapping[str, str], fee_schedules: Mapping[str, FeeSchedule]
) -> list[Posting]:
    postings: list[Posting] = []
    for name in sorted(balances.keys() - HOUSE_ACCOUNTS):
        account = balances[name]
        cash = total(account, *CASH) - rebates_carried(opening.get(name, {}), account)
        for symbol, contracts in by_symbol(account, CONTRACTS).items():
            if symbol in prices:
                margin = _unpaid_gain(account, symbol, product(prices[symbol], fee_schedules[symbol].multiplier))
                postings += _transfer(VARIATION_MARGIN, name, margin, symbol, text(contracts), prices[symbol])
                cash += margin
        for symbol, units in by_symbol(account, UNITS).items():
            postings += _transfer(DELIVERY, name, units - account.get((DELIVERY, symbol), ZERO), symbol)
        postings += _transfer(SETTLEMENT, name, -cash, "")
    return postings


def _unpaid_gain(account: Account, symbol: str, contract_value: str) -> Decimal:
    """Counted from the first trade on, so that a bust of any day's trade is put right by the next mark."""
    gain = account[CONTRACTS, symbol] * Decimal(contract_value) + account[NOTIONAL, symbol]
    return gain - account.get((VARIATION_MARGIN, symbol), ZERO)


def _transfer(
    kind: str, name: str, received: Decimal, symbol: str, quantity: str = "", rate: str = ""
) -> list[Posting]:
    payer, payee = (CLEARING_HOUSE, name) if received > 0 else (name, CLEARING_HOUSE)
    return [(kind, payer, payee, text(abs(received)), symbol, quantity, rate)] if received else []
