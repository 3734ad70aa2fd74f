"""Budish, Cramton and Shim (2015): when the value jumps, a quoter races N - 1 equally fast snipers to its own quote.

In a continuous market it loses (N - 1)/N of the races. In batch auctions it loses none, and if it is slower by d it
loses d/T of them, where T is the length of a batch.

    python examples/simulations/budish_cramton_shim.py [JUMPS]
"""

import sys
from contextlib import suppress
from datetime import datetime, timedelta

from precedence.client import BlockingCalls, Refused
from precedence.sim import Latency, Simulation

BATCH_SECONDS = 0.1
# The jitter decides between firms that are equally fast.
SECONDS, JITTER = 0.001, 1e-7


def quoter(client: BlockingCalls, jumps: list[datetime]) -> None:
    for jump in jumps:
        offer = client.sell("X", 1, 101)
        client.sleep((jump - client.now).total_seconds())
        with suppress(Refused):
            client.cancel(offer)
        client.sleep(2 * BATCH_SECONDS)


def sniper(client: BlockingCalls, jumps: list[datetime]) -> None:
    for jump in jumps:
        client.sleep((jump - client.now).total_seconds())
        client.buy("X", 1, 101, time_in_force="ioc")


def sniped(firms: int, jumps: int, in_batches: bool = False, slower_by: float = 0, seed: int = 1) -> float:
    """The share of the jumps at which the stale quote was taken."""
    instrument = {"symbol": "X", "tick": 1} | ({"batch_seconds": BATCH_SECONDS} if in_batches else {})
    names = [f"FIRM{number}" for number in range(firms)]
    with Simulation({"instrument": [instrument], "participant": [{"id": name} for name in names]}, seed) as sim:
        random = sim.random("jumps")
        times = [sim.now + timedelta(seconds=2 * number + 1 + random.random()) for number in range(jumps)]
        sim.spawn(quoter, sim.client(names[0], Latency(SECONDS + slower_by, jitter=JITTER)), times)
        for name in names[1:]:
            sim.spawn(sniper, sim.client(name, Latency(SECONDS, jitter=JITTER)), times)
        sim.advance(until=times[-1] + timedelta(seconds=1))
        return abs(float(sim.statement(names[0]).positions.get("X", 0))) / jumps


def main(jumps: int = 5000) -> None:
    print("The share of races that the quoter loses. The paper's figure is in brackets.\nFirms  Continuous     Batches")
    for firms in (2, 3, 5, 10):
        continuous, batches = sniped(firms, jumps), sniped(firms, jumps, in_batches=True)
        print(f"{firms:<5}  {continuous:.3f} ({(firms - 1) / firms:.3f})  {batches:.3f} (0)")
    print(f"Slower by a fifth of a batch: {sniped(3, jumps, True, BATCH_SECONDS / 5):.3f} (0.200)")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]))
