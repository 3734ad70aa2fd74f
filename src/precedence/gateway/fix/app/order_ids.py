"""Finds an order by OrderID(37). The engine knows orders by ClOrdID, so this keeps an index for those who ask."""

from typing import Final

from precedence.exchange.face import Account, Listener, Report, Venue
from precedence.exchange.messages.notices import AnyNotice
from precedence.gateway.fix.codec.limits import MAX_WHOLE_DIGITS

# Beside the open orders, at least this many of the latest can be named.
_RECENT_ORDERS: Final = 10_000


class OrderIds(Listener):
    """It listens to the venue only once someone has asked."""

    def __init__(self, venue: Venue) -> None:
        self._venue = venue
        self._client_ids: dict[Account, dict[int, bytes]] = {}

    def client_id(self, account: Account, order_id: bytes) -> bytes:
        """The order's present ClOrdID, or b"" if it is not known."""
        if not order_id.isdigit() or len(order_id) > MAX_WHOLE_DIGITS:
            return b""
        if not self._client_ids:
            self._venue.listeners.append(self)
        if account not in self._client_ids:
            self._client_ids[account] = _open_orders(account)
        order = account.find(self._client_ids[account].get(int(order_id), b""))
        # A ClOrdID may have been used again since.
        return order.client_id if order is not None and order.id == int(order_id) else b""

    def on_report(self, account: Account, report: Report, gateways: int) -> None:
        index = self._client_ids.get(account)
        if index is not None:
            index[report.order.id] = report.order.client_id
            if len(index) > 2 * (len(account.orders) + _RECENT_ORDERS):
                self._client_ids[account] = _open_orders(account) | dict(list(index.items())[-_RECENT_ORDERS:])

    def on_notice(self, account: Account, notice: AnyNotice, gateways: int) -> None:
        pass


def _open_orders(account: Account) -> dict[int, bytes]:
    return {order.id: order.client_id for order in account.open_orders()}
