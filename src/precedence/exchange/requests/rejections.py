"""The answer to a request that was refused."""

from precedence.exchange.base.errors import Refusal
from precedence.exchange.messages.commands import (
    MAX_ID_BYTES,
    AnyRequest,
    Cancel,
    MassCancel,
    OtherRequest,
    PriorityKey,
    Replace,
    RequestQuotes,
)
from precedence.exchange.messages.notices import Rejected
from precedence.exchange.messages.order_request import OrderRequest
from precedence.exchange.state.account import Account


def reject(account: Account, request: OrderRequest | OtherRequest, refusal: Refusal, admitted: bool) -> None:
    """Most requests use up their client id even so. One that the rate limit kept out may be sent again."""
    registry, client_id = account.registry, request.client_id
    spends = admitted and isinstance(request, (OrderRequest, MassCancel, PriorityKey, RequestQuotes))
    if spends and 0 < len(client_id) <= MAX_ID_BYTES and not account.is_used(client_id):
        registry.saver.retire(account, client_id)
    command = request.command() if isinstance(request, OrderRequest) else request
    notice = rejection(account, command, refusal, registry.now_ns, registry.counters.next_exec_id())
    registry.reporter.notify(account, notice, request.gateway)


def rejection(account: Account, request: AnyRequest, refusal: Refusal, now_ns: int, exec_id: int) -> Rejected:
    """That of a cancel or replace says how the order stands."""
    order = account.find(request.original_id) if isinstance(request, Cancel | Replace) else None
    standing = (0, 0, False) if order is None else (order.id, order.status, order.filled > 0)
    return Rejected(now_ns, request, refusal.reason, refusal.text, exec_id, *standing)
