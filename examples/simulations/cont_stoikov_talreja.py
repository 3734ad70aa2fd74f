"""Cont, Stoikov and Talreja (2010): the chance that the mid-price next moves up, given the two best queues.

With a spread of one tick only the best prices matter. The price moves up when the offers there run out first.

    python examples/simulations/cont_stoikov_talreja.py [TRIALS PER CELL]
"""

import sys
from collections import Counter
from itertools import product

from precedence.client import Order, Side
from precedence.sim import Simulation

# Each side's rates of limit and market orders, and each order's rate of cancellation.
LIMIT, MARKET, CANCEL = 1.85, 0.94, 0.71
PRICES: dict[Side, int] = {"buy": 100, "sell": 101}
SIDES: tuple[Side, Side] = ("buy", "sell")
# By the size of the bid, and then of the offer.
PAPER = [
    [0.500, 0.336, 0.259, 0.216, 0.188],
    [0.664, 0.500, 0.407, 0.348, 0.307],
    [0.741, 0.593, 0.500, 0.437, 0.391],
    [0.784, 0.652, 0.563, 0.500, 0.452],
    [0.812, 0.693, 0.609, 0.548, 0.500],
]
CELLS = list(product(range(1, 6), repeat=2))


def chances(trials: int, seed: int = 1) -> dict[tuple[int, int], float]:
    sim = Simulation({"instrument": [{"symbol": "X", "tick": 1}], "participant": [{"id": "A"}, {"id": "B"}]}, seed)
    maker, taker, random = sim.client("A"), sim.client("B"), sim.random("flow")
    book = maker.watch("X")
    seen: Counter[tuple[int, int]] = Counter()
    rises: Counter[tuple[int, int]] = Counter()
    while seen[start := min(CELLS, key=seen.__getitem__)] < trials:
        orders: list[Order] = [
            maker.enter("X", side, 1, PRICES[side])
            for side, size in zip(SIDES, start, strict=True)
            for _ in range(size)
        ]
        # The model has no memory, so a run is a trial for every pair of sizes that it passes through.
        passed = set()
        while book.bids and book.offers:
            passed.add((int(book.bids[0].quantity), int(book.offers[0].quantity)))
            side, event = random.choice(SIDES), random.uniform(0, 2 * (LIMIT + MARKET) + CANCEL * len(orders))
            if event < 2 * LIMIT:
                orders.append(maker.enter("X", side, 1, PRICES[side]))
            elif event < 2 * (LIMIT + MARKET):
                taker.enter("X", side, 1, type="market")
            elif maker.status(order := orders.pop(random.randrange(len(orders)))).is_open:
                maker.cancel(order)
        seen.update(passed)
        rises.update(passed if book.bids else ())
        for order in orders:
            if maker.status(order).is_open:
                maker.cancel(order)
    return {cell: rises[cell] / seen[cell] for cell in CELLS}


def main(trials: int = 20_000) -> None:
    found = chances(trials)
    print("Bid size down, offer size across. The paper's figure is in brackets.")
    for bids, row in enumerate(PAPER, 1):
        print(bids, *(f"{found[bids, offers]:.3f} ({paper:.3f})" for offers, paper in enumerate(row, 1)), sep="  ")
    largest = max(abs(found[bids, offers] - PAPER[bids - 1][offers - 1]) for bids, offers in CELLS)
    print(f"Largest difference: {largest:.4f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]))
