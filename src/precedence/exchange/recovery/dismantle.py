"""Frees a venue that its process outlives."""

from precedence.exchange.venue import Venue


def dismantle(venue: Venue) -> None:
    """The cycle collector cannot see orders, so the cycles through them are broken here. The venue is then unusable."""
    for account in venue.registry.numbered_accounts:
        for order in account.orders.in_any_order():
            order.dequeue()
        for position in account.positions.values():
            position.detach()
