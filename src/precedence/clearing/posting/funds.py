"""Compares the funds that the engine has with the ledger's."""

from collections.abc import Iterator
from decimal import Decimal

from precedence.clearing.money.balances import Balances, funds, holdings, rebates_carried
from precedence.exchange.face import balances_of
from precedence.exchange.money.amounts import exactly, text
from precedence.exchange.state.registry import Registry


def funds_breaks(registry: Registry, balances: Balances, opening: Balances) -> Iterator[str]:
    """A sentence for each difference. `opening` is the ledger's balances at the last close."""
    for account in registry.numbered_accounts:
        name, kept = account.name, balances_of(account)
        if not kept.prefunded:
            continue
        posted = balances.get(name, {})
        with exactly():
            cash, quantities = funds(posted, rebates_carried(opening.get(name, {}), posted)), holdings(posted)
        if kept.cash != text(cash):
            yield f"Wrong cash of {name}: the engine has {kept.cash}, and the ledger {text(cash)}"
        for symbol in sorted(kept.holdings.keys() | quantities.keys()):
            in_engine = kept.holdings[symbol].quantity if symbol in kept.holdings else "0"
            if in_engine != (in_ledger := text(quantities.get(symbol, Decimal(0)))):
                yield f"Wrong holding of {name} in {symbol}: the engine has {in_engine}, and the ledger {in_ledger}"
