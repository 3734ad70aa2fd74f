"""A new order, a cancel or a replace: the requests that make up nearly all the traffic, in a compiled form."""

from typing import Final, final

from mypy_extensions import i64, mypyc_attr

from precedence.exchange.base.codes import DEFAULT
from precedence.exchange.messages.commands import Cancel, NewOrder, Replace, Terms

# They are stored.
ENTER: Final = 1
CANCEL: Final = 2
REPLACE: Final = 3


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class OrderRequest:
    """Its fields mean what those of NewOrder, Cancel and Replace do, but cost nothing to read.

    It is the only form that the engine works on. A gateway makes one itself, or gives the venue a struct to convert.
    """

    def __init__(
        self,
        action: i64,
        participant: str,
        gateway: i64,
        client_id: bytes,
        original_id: bytes,
        symbol: bytes,
        side: i64,
        quantity: bytes = b"",
        price: bytes = b"",
        order_type: i64 = DEFAULT,
        time_in_force: i64 = DEFAULT,
        terms: Terms | None = None,
    ) -> None:
        self.action = action
        self.participant = participant
        self.gateway = gateway
        self.client_id = client_id
        self.original_id = original_id
        self.symbol = symbol
        self.side = side
        self.quantity = quantity
        self.price = price
        self.type = order_type
        self.time_in_force = time_in_force
        self.terms = terms

    def command(self) -> NewOrder | Cancel | Replace:
        """As a struct, for a rejection or the audit trail."""
        head = self.participant, self.gateway, self.client_id
        tail = self.type, self.time_in_force, self.terms
        if self.action == ENTER:
            return NewOrder(*head, self.symbol, self.side, self.quantity, self.price, *tail)
        if self.action == CANCEL:
            return Cancel(*head, self.original_id, self.symbol, self.side)
        return Replace(*head, self.original_id, self.quantity, self.price, self.symbol, self.side, *tail)


def order_request_for(command: NewOrder | Cancel | Replace) -> OrderRequest:
    action = ENTER if isinstance(command, NewOrder) else CANCEL if isinstance(command, Cancel) else REPLACE
    original_id = b"" if isinstance(command, NewOrder) else command.original_id
    request = OrderRequest(
        action, command.participant, command.gateway, command.client_id, original_id, command.symbol, command.side
    )
    if not isinstance(command, Cancel):
        request.quantity, request.price, request.terms = command.quantity, command.price, command.terms
        request.type, request.time_in_force = command.type, command.time_in_force
    return request
