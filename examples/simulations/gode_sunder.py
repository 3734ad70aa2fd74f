"""Gode and Sunder (1993): traders who quote at random find nearly all the surplus, if only they never trade at a loss.

The paper only draws its schedules. These are a third party's reading of them, with 142 chosen to fit.

    python examples/simulations/gode_sunder.py [PERIODS]
"""

import sys
from statistics import fmean
from typing import NamedTuple

from precedence.sim import Simulation

BUYERS = [f"BUYER{number}" for number in range(6)]
SELLERS = [f"SELLER{number}" for number in range(6)]
QUOTES = 6000
LOWEST, HIGHEST = 1, 200


class Market(NamedTuple):
    """Every buyer has all the values, and every seller all the costs. The paper's efficiencies are per cent."""

    values: list[int]
    costs: list[int]
    unconstrained: float
    constrained: float


MARKETS = [
    Market([102, 97, 92, 87, 82, 77], [34, 46, 58, 70, 82, 94], 90.0, 99.9),
    Market([117, 105, 93, 81, 69, 57], [49, 54, 59, 64, 69, 74], 90.0, 99.2),
    Market([133, 95, 90], [90, 95, 100], 76.7, 99.0),
    Market([180, 175, 170, 165, 160], [90, 142, 170, 190, 198], 48.8, 98.2),
]


def efficiency(market: Market, is_constrained: bool, seed: int) -> float:
    """Of one period: the traders' profits, as a per cent of the most that they could have made."""
    tables = {"instrument": [{"symbol": "X", "tick": 1}], "participant": [{"id": name} for name in BUYERS + SELLERS]}
    sim = Simulation(tables, seed)
    clients, random = [sim.client(name) for name in BUYERS + SELLERS], sim.random("quotes")
    traded = dict.fromkeys(BUYERS + SELLERS, 0)
    for _ in range(QUOTES):
        active = [client for client in clients if traded[client.name] < len(market.values)]
        if not active:
            break
        client = random.choice(active)
        unit = traded[client.name]
        if client.name in BUYERS:
            order = client.buy("X", 1, random.randint(LOWEST, market.values[unit] if is_constrained else HIGHEST))
        else:
            order = client.sell("X", 1, random.randint(market.costs[unit] if is_constrained else LOWEST, HIGHEST))
        if order.filled:
            for each in clients:
                each.cancel_all()
                traded[each.name] = abs(int(each.account().positions.get("X", 0)))
    cash = sum(float(client.statement().net) for client in clients)
    values = sum(sum(market.values[: traded[name]]) for name in BUYERS)
    costs = sum(sum(market.costs[: traded[name]]) for name in SELLERS)
    most = len(BUYERS) * sum(max(value - cost, 0) for value, cost in zip(market.values, market.costs, strict=True))
    return 100 * (cash + values - costs) / most


def main(periods: int = 50) -> None:
    print("Efficiency, per cent. The paper's figure is in brackets.\nMarket  Unconstrained  Constrained")
    for number, market in enumerate(MARKETS, 1):
        free, bound = (fmean(efficiency(market, rule, seed) for seed in range(periods)) for rule in (False, True))
        print(f"{number:<6}  {free:5.1f} ({market.unconstrained})   {bound:5.1f} ({market.constrained})")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]))
