"""Who gained and who paid, from clearing's own balances."""

from collections import defaultdict
from typing import Final

from precedence.clearing.money.balances import CONTRACTS, REBATES, UNITS, total
from precedence.exchange.money.postings import (
    ACQUIRER_FEE,
    BROKERAGE,
    CONSIDERATION,
    MAKER_REBATE,
    NOTIONAL,
    SWAP_CREDIT,
    SWAP_FEE,
    VENUE,
)
from precedence.lab.measures import FEES, NET, PRIORITY, Measure, Readings
from precedence.lab.study import TAPE
from precedence.sim import Simulation

_PRIORITY_KINDS: Final = (ACQUIRER_FEE, SWAP_FEE, SWAP_CREDIT, *REBATES)


def worth(sim: Simulation, unit_value: float) -> dict[Measure, float]:
    """What each kind of trader has gained so far, if a unit that it holds is worth that much."""
    kinds = {trader.participant: trader.kind.replace("_", " ").capitalize() for trader in sim.traders}
    if TAPE in sim.venue.accounts:
        kinds[TAPE] = "Recorded flow"
    kinds[VENUE] = "The venue"
    sums: dict[Measure, float] = defaultdict(float)
    for name, kind in kinds.items():
        account = sim.balances(name)
        fees, priority = float(total(account, BROKERAGE, MAKER_REBATE)), float(total(account, *_PRIORITY_KINDS))
        trading = float(total(account, CONSIDERATION, NOTIONAL)) + float(total(account, UNITS, CONTRACTS)) * unit_value
        sums[Measure(NET, kind)] += trading + fees + priority
        sums[Measure(FEES, kind)] += fees
        sums[Measure(PRIORITY, kind)] += priority
    return sums


def gains(before: dict[Measure, float], after: dict[Measure, float]) -> Readings:
    # Rounding keeps a float's noise from showing as a gain.
    return {measure: round(after[measure] - before[measure], 6) for measure in after}
