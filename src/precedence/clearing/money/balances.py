"""Running totals of postings."""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal
from typing import Final

from precedence.exchange.money import postings as kinds
from precedence.exchange.money.amounts import ZERO, number, scaled, text, unscaled
from precedence.exchange.money.postings import Posting
from precedence.exchange.money.rebates import RebateTotals, carried

# What an account has received less what it has paid, since the venue began, by kind of posting and symbol.
Account = dict[tuple[str, str], Decimal]
Balances = dict[str, Account]

# More kinds of balance: the quantities that went against consideration, and against notional or expiry.
UNITS: Final = "units"
CONTRACTS: Final = "contracts"
# What expiry alone has added to the contracts. Its final price may yet be corrected.
EXPIRED: Final = "expired"
_QUANTITY_KINDS: Final = {
    kinds.CONSIDERATION: (UNITS,),
    kinds.NOTIONAL: (CONTRACTS,),
    kinds.EXPIRY: (CONTRACTS, EXPIRED),
}

REBATES: Final = frozenset({kinds.VENDOR_REBATE, kinds.IMPROVEMENT_REBATE})
FEES: Final = frozenset(
    {kinds.BROKERAGE, kinds.MAKER_REBATE, kinds.ACQUIRER_FEE, kinds.SWAP_FEE, kinds.SWAP_CREDIT, *REBATES}
)
ADJUSTMENTS: Final = frozenset({kinds.ADJUSTMENT, kinds.WRITE_OFF})
DEPOSITS: Final = frozenset({kinds.DEPOSIT, kinds.WITHDRAWAL})
# These are totalled over all symbols, which keeps a busy participant to a few balances.
_POOLED: Final = frozenset({kinds.CONSIDERATION, *FEES})
# What an end of day nets.
CASH: Final = frozenset({kinds.VARIATION_MARGIN, kinds.SETTLEMENT, *ADJUSTMENTS, *_POOLED})


def apply(balances: Balances, postings: Iterable[Posting]) -> set[tuple[str, str, str]]:
    """Returns the account, kind and symbol of each balance that was touched."""
    changes: defaultdict[tuple[str, str, str], Decimal] = defaultdict(Decimal)
    for kind, payer, payee, amount, symbol, quantity, _ in postings:
        for quantity_kind in _QUANTITY_KINDS.get(kind, ()):
            units = number(quantity)
            changes[payer, quantity_kind, symbol] += units
            changes[payee, quantity_kind, symbol] -= units
        money, symbol = number(amount), "" if kind in _POOLED else symbol
        changes[payer, kind, symbol] -= money
        changes[payee, kind, symbol] += money
    for (name, kind, symbol), change in changes.items():
        account = balances.setdefault(name, {})
        account[kind, symbol] = account.get((kind, symbol), ZERO) + change
    return set(changes)


def total(account: Account, *wanted: str) -> Decimal:
    return sum((amount for (kind, _), amount in account.items() if kind in wanted), ZERO)


def by_symbol(account: Account, *wanted: str) -> dict[str, Decimal]:
    totals: dict[str, Decimal] = {}
    for (kind, symbol), amount in sorted(account.items()):
        if kind in wanted:
            totals[symbol] = totals.get(symbol, ZERO) + amount
    return totals


def rebates_carried(opening: Account, now: Account) -> Decimal:
    """The rebates that brokerage has not used up. They are the only cash that a closed day leaves in an account."""

    def of(account: Account, *wanted: str) -> int:
        return scaled(text(total(account, *wanted)))

    at_close = RebateTotals(of(opening, *REBATES), -of(opening, kinds.BROKERAGE), of(opening, *CASH))
    return Decimal(unscaled(carried(at_close, of(now, *REBATES), -of(now, kinds.BROKERAGE))))


def funds(account: Account, carried_rebates: Decimal) -> Decimal:
    """A prefunded participant's cash. Settlement leaves it alone, since the clearing house already has the money."""
    return total(account, *DEPOSITS, *CASH) - total(account, kinds.SETTLEMENT) - carried_rebates


def holdings(account: Account) -> dict[str, Decimal]:
    return by_symbol(account, kinds.HOLDING, UNITS)
