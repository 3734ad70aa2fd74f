"""Cancels the orders of a socket that asked for it, when it closes or the venue dies under it."""

import secrets
from collections import Counter
from collections.abc import Iterable

from precedence.exchange.base.codes import API
from precedence.exchange.face import Account, Order
from precedence.exchange.messages.commands import Cancel
from precedence.gateway.api.gateway import Gateway
from precedence.gateway.api.messages.events import Answer, Report

_SPARE_IDS = 1000


def _channel_of(account: Account) -> str:
    """It has no records. While the participant has such a socket, its mark is the least id that their orders have."""
    return f"cancel-on-disconnect/{account.name}"


def cancel_after_restart(gateway: Gateway) -> None:
    """Which socket entered an order is not stored, so all that came by the API since the first opened are cancelled."""
    for account in gateway.venue.accounts.values():
        channel = gateway.venue.channels.by_name.get(_channel_of(account))
        if channel is not None and (first := channel.mark):
            _cancel(
                gateway, account, (each for each in account.open_orders() if each.gateway == API and each.id >= first)
            )
            channel.set_mark(0)


class SocketOrders:
    def __init__(self, gateway: Gateway, account: Account, sockets: Counter[str]) -> None:
        """`sockets` counts each participant's that cancel on disconnect."""
        self._gateway, self._account, self._sockets = gateway, account, sockets
        self._ids: set[int] = set()
        self._channel = gateway.venue.channels.open(_channel_of(account))
        if not sockets[account.name]:
            self._channel.set_mark(gateway.venue.counters.order_id + 1)
        sockets[account.name] += 1

    def note_answer(self, answer: Answer) -> None:
        for event in answer.events:
            if isinstance(event, Report) and event.kind == "accepted":
                self._ids.add(int(event.order.order_id))
        if len(self._ids) > 2 * len(self._account.orders) + _SPARE_IDS:
            self._ids.intersection_update(order.id for order in self._account.orders.in_any_order())

    def close(self) -> None:
        _cancel(self._gateway, self._account, (each for each in self._account.open_orders() if each.id in self._ids))
        self._sockets[self._account.name] -= 1
        if not self._sockets[self._account.name]:
            self._channel.set_mark(0)


def _cancel(gateway: Gateway, account: Account, orders: Iterable[Order]) -> None:
    """The id of each cancel says why it was made."""
    prefix = f"disconnected-{secrets.token_hex(4)}"
    for order_id, client_id in [(each.id, each.client_id) for each in orders]:
        gateway.venue.execute(Cancel(account.name, API, f"{prefix}-{order_id}".encode(), client_id), gateway.clock())
