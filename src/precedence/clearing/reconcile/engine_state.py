"""Compares what the engine holds, which its limits and checks rely on, with the ledger's balances."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from precedence.clearing.money.balances import CONTRACTS, UNITS, Balances, by_symbol
from precedence.clearing.posting.engine import PostingEngine
from precedence.clearing.posting.funds import funds_breaks
from precedence.exchange.base.numbers import to_text
from precedence.exchange.money.amounts import exactly
from precedence.exchange.money.postings import HOUSE_ACCOUNTS
from precedence.exchange.state.registry import Registry


class EngineState(NamedTuple):
    """The engine as a restart would find it, just after the fact with this number."""

    fact: int
    registry: Registry


def engine_breaks(registry: Registry, posting_engine: PostingEngine) -> Iterator[str]:
    yield from _position_breaks(registry, posting_engine.balances)
    yield from funds_breaks(registry, posting_engine.balances, posting_engine.opening)


def _position_breaks(registry: Registry, balances: Balances) -> Iterator[str]:
    in_engine = {
        (account.name, position.market.name): position.net * position.market.instrument.lot
        for account in registry.numbered_accounts
        for position in account.positions.values()
    }
    with exactly():
        in_ledger = {
            (name, symbol): Fraction(quantity)
            for name in balances.keys() - HOUSE_ACCOUNTS
            for symbol, quantity in by_symbol(balances[name], UNITS, CONTRACTS).items()
        }
    for name, symbol in sorted(in_engine.keys() | in_ledger.keys()):
        held, posted = (to_text(each.get((name, symbol), Fraction(0))) for each in (in_engine, in_ledger))
        if held != posted:
            yield f"Wrong position of {name} in {symbol}: the engine has {held}, and the ledger {posted}"
