"""Running totals of postings."""

from decimal import Decimal
from typing import Final, final

from precedence.exchange.money import postings as kinds
from precedence.exchange.money.amounts import ZERO, number, scaled, text, unscaled
from precedence.exchange.money.postings import PlainPosting
from precedence.exchange.money.rebates import RebateTotals, carried

# What an account has received less what it has paid, since the venue began, by kind of posting and symbol.
Account = dict[tuple[str, str], Decimal]
Balances = dict[str, Account]

# More kinds of balance: the quantities that went against consideration, and against notional or expiry.
UNITS: Final = "units"
CONTRACTS: Final = "contracts"
# What expiry alone has added to the contracts. Its final price may yet be corrected.
EXPIRED: Final = "expired"
_QUANTITY_KINDS: Final[dict[str, tuple[str, ...]]] = {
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


@final
class _Changes:
    """What each account has gained, of one kind in one symbol."""

    def __init__(self) -> None:
        self.by_name: dict[str, Decimal] = {}

    def move(self, amount: Decimal, payer: str, payee: str) -> None:
        by_name = self.by_name
        by_name[payer] = by_name.get(payer, ZERO) - amount
        by_name[payee] = by_name.get(payee, ZERO) + amount


def apply(balances: Balances, postings: list[PlainPosting]) -> list[tuple[str, str, str]]:
    """Returns the account, kind and symbol of each balance that was touched."""
    by_kind: dict[str, dict[str, _Changes]] = {}
    for kind, payer, payee, amount, symbol, quantity, _ in postings:
        _changes(by_kind, kind, "" if kind in _POOLED else symbol).move(number(amount), payer, payee)
        if quantity_kinds := _QUANTITY_KINDS.get(kind):
            for quantity_kind in quantity_kinds:
                _changes(by_kind, quantity_kind, symbol).move(number(quantity), payee, payer)
    touched = []
    for kind, of_kind in by_kind.items():
        for symbol, changes in of_kind.items():
            for name, change in changes.by_name.items():
                account = balances.setdefault(name, {})
                account[kind, symbol] = account.get((kind, symbol), ZERO) + change
                touched.append((name, kind, symbol))
    return touched


def _changes(by_kind: dict[str, dict[str, _Changes]], kind: str, symbol: str) -> _Changes:
    of_kind = by_kind.get(kind)
    if of_kind is None:
        of_kind = by_kind[kind] = {}
    changes = of_kind.get(symbol)
    if changes is None:
        changes = of_kind[symbol] = _Changes()
    return changes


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
