"""The time that a 1,000-lot order takes against a long queue at one price."""

from functools import partial
from itertools import pairwise
from random import Random
from statistics import median

from benchmarks.bare import Engine, Settings
from benchmarks.harness import Bench, Figures, check
from benchmarks.mixes import MIDDLE, Step, requests_of
from benchmarks.results import Bar, Result, Table
from precedence.exchange.base.codes import BUY, SELL

LOTS = 1000
# With the most that ten times the queue may multiply the time by: 1 is constant, 10 linear and 100 quadratic.
# The longest queue does not fit the processor's cache, so linear work grows by more than 10.
ALLOCATIONS: dict[str, tuple[list[Settings], int]] = {
    "Price-time": ([], 2),
    "Pro-rata": ([{"step": "pro_rata"}], 30),
    "Volume/time": ([{"step": "volume_time", "volume_weight": 1, "time_weight": 1}], 30),
}


def measure(bench: Bench) -> Result:
    lengths, repeats = bench.size((1000, 10_000, 100_000), (100, 1000)), bench.size(7, 1)
    rows, bars = [], []
    for name, (steps, most) in ALLOCATIONS.items():
        found = bench.in_turns({length: partial(_run, steps, length, repeats) for length in lengths})
        rows += [(name, length, int(found.median(length, "fills")), found.median(length, "us")) for length in lengths]
        growth = max(found.ratio(longer, shorter, "us") for shorter, longer in pairwise(lengths))
        bars.append(Bar(f"{name}: growth for ten times the queue", growth, "at most", most))
    return Result([Table(("Allocation", "Resting orders", "Fills", "µs"), rows)], bars)


def _run(allocation: list[Settings], length: int, repeats: int) -> Figures:
    engine, random = Engine({"allocation": allocation}), Random(1)
    engine.run(requests_of(Step("gtc", number, 0, BUY, MIDDLE, random.randint(1, 100)) for number in range(length)))
    orders = list(requests_of(Step("ioc", length + number, 0, SELL, MIDDLE, LOTS) for number in range(repeats)))
    seconds = median(engine.time([order]) for order in orders)
    trades = engine.trades()
    check(sum(int(trade.quantity) for trade in trades) == LOTS * repeats, "an order was not filled whole")
    return {"us": seconds * 1e6, "fills": len(trades) // repeats}
