"""A participant's own defaults for vending and improvement."""

from msgspec.structs import replace

from precedence.exchange.messages.commands import SetDefaults
from precedence.exchange.messages.notices import DefaultsSet
from precedence.exchange.state.account import Account


def set_defaults(account: Account, request: SetDefaults) -> None:
    """Its open orders stay as they are."""
    old, registry = account.settings, account.registry
    priority, improvement = request.priority or old.priority, request.improvement or old.improvement
    account.record.settings = replace(old, priority=priority, improvement=improvement)
    account.save()
    answer = DefaultsSet(registry.now_ns, request.client_id, priority, improvement)
    registry.reporter.notify(account, answer, request.gateway)
