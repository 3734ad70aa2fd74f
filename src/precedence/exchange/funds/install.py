"""Gives a venue funds once it has a prefunded participant."""

from fractions import Fraction

from precedence.exchange.base.numbers import to_text
from precedence.exchange.funds import storage, transfers
from precedence.exchange.funds.supervision import Supervisor
from precedence.exchange.messages.clearing_events import Listed
from precedence.exchange.messages.funds import MoveFunds
from precedence.exchange.state.account import Account
from precedence.exchange.state.registry import Registry


def take_up_settings(registry: Registry, accounts: list[Account]) -> None:
    """After a start, a listing or an admission: opens and closes purses, and pays in opening balances once."""
    for account in accounts:
        if account.settings.prefunded:
            if account.credit is None:
                _supervisor_of(registry).purses.open(account)
            _pay_in_opening(account)
        elif account.credit is not None:
            _supervisor_of(registry).purses.close(account)


def restore_funds(registry: Registry) -> None:
    """Once the orders are back."""
    if not storage.stored(registry, "fact") and not any(each.settings.prefunded for each in registry.numbered_accounts):
        return
    supervisor, accounts = _install(registry), registry.numbered_accounts
    purses = {account.number: supervisor.purses.open(account) for account in accounts if account.settings.prefunded}
    for [account], data in storage.stored(registry, "purse"):
        if account in purses:
            storage.read_purse(purses[account], data)
            supervisor.arm(purses[account])
    for [account, market], data in storage.stored(registry, "stake"):
        if account in purses:
            stake = purses[account].stake_in(registry.numbered_markets[market])
            storage.read_stake(stake, data)
            purses[account].workup_fees += stake.workup_fees
    for purse in purses.values():
        for position in purse.account.positions.values():
            purse.stake_in(position.market)
        for order in purse.account.orders.in_any_order():
            purse.note_change(order)


def _install(registry: Registry) -> Supervisor:
    supervisor = registry.funds = Supervisor(registry)
    registry.facts.observer = supervisor.purses.follow
    return supervisor


def _supervisor_of(registry: Registry) -> Supervisor:
    if isinstance(registry.funds, Supervisor):
        return registry.funds
    supervisor = _install(registry)
    for market in registry.numbered_markets:
        supervisor.purses.follow(Listed(registry.now_ns, market.instrument))
    return supervisor


def _pay_in_opening(account: Account) -> None:
    registry, settings = account.registry, account.settings
    opening: dict[str, Fraction] = {
        symbol: quantity
        for symbol, quantity in settings.opening_holdings.items()
        if symbol.encode() in registry.markets
    }
    if settings.opening_segment == registry.record.policy.segment:
        opening[""] = settings.opening_cash
    for symbol, amount in sorted(opening.items()):
        command = MoveFunds("", "deposit", account.name, to_text(amount), symbol, f"(opening){symbol}")
        if amount and transfers.earlier(account, command.reference) is None:
            transfers.record(account, command, command.amount)
