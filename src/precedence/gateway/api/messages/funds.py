"""A prefunded participant's money."""

from decimal import Decimal

from precedence.gateway.api.messages.orders import Message


class Holding(Message, frozen=True):
    quantity: Decimal
    """What has been deposited and bought, less what has been withdrawn and sold."""
    held: Decimal
    """What its open offers would sell."""
    available: Decimal
    """What it may still offer or withdraw."""


class Balances(Message, frozen=True):
    """A participant's funds in this segment. They are all 0 unless it is prefunded."""

    participant: str
    """Whose they are."""
    prefunded: bool
    """Whether its orders need funds."""
    cash: Decimal
    """Deposits less withdrawals, plus the net of its statement."""
    held: Decimal
    """Kept for the value of its bids, and for the most that its orders could pay in fees."""
    margin: Decimal
    """Initial margin on its futures, with their working orders."""
    maintenance_margin: Decimal
    """It gets a margin call if its cash, less `unpaid_loss`, is below this."""
    unpaid_loss: Decimal
    """What its own trades in futures have lost since their last mark."""
    available: Decimal
    """What it may still trade with or withdraw: cash - held - margin - unpaid_loss."""
    margin_call: Decimal
    """What it must pay in to end a margin call, or 0."""
    liquidating: bool
    """Whether the venue is closing its positions."""
    holdings: dict[str, Holding]
    """By symbol, for instruments that settle in cash."""
