"""What the venue tells a participant about one of its orders."""

from typing import Final, final

from mypy_extensions import mypyc_attr

from precedence.exchange.book.order import Order

NOT_QUEUED: Final = -1


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Report:
    """A listener sees `order` as it stands at that moment, and must not keep it for later."""

    def __init__(self, kind: int, order: Order, exec_id: int, time_ns: int) -> None:
        self.kind = kind
        self.order = order
        self.exec_id = exec_id
        self.time_ns = time_ns
        # The client id of the request that this answers, else the order's.
        self.client_id = order.client_id
        # On a cancel or replace that was asked for: the order's client id until then.
        self.original_id = b""
        # A fill's trade, or a swap.
        self.trade_id = 0
        # What was filled, swapped or decremented.
        self.last_quantity = 0
        # A fill's price. For a swap, the ask in the MONEY grid.
        self.last_price = 0
        # True for a fill's maker, and for the seller in a swap.
        self.passive = False
        # On status and swap reports: the displayed lots ahead of the order's first place.
        self.ahead = NOT_QUEUED
        self.text = ""

    def answer_to(self, client_id: bytes) -> None:
        """Makes it the answer to a cancel, which has a client id of its own."""
        self.original_id = self.order.client_id
        self.client_id = client_id
