"""The rule that limits rebates for vending and improvement to brokerage."""

from typing import NamedTuple


class RebateTotals(NamedTuple):
    """One participant's since the venue began, scaled."""

    earned: int = 0
    brokerage: int = 0
    # What was left over at the last close.
    carried: int = 0


def carried(at_close: RebateTotals, earned: int, brokerage: int) -> int:
    """The rebates that brokerage has not used up."""
    usable = at_close.carried + earned - at_close.earned
    todays_brokerage = max(brokerage - at_close.brokerage, 0)
    # The last term matters when a bust refunds an earlier day's brokerage that a rebate had paid.
    return max(0, usable - todays_brokerage, earned - brokerage)
