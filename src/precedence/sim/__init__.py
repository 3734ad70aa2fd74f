"""The venue in process, on a virtual clock. See docs/simulation.md.

with Simulation("venue.toml", seed=1) as sim:
    alice = sim.client("ALICE")
    order = alice.buy("XYZ", 10, "100.25")
    sim.advance(seconds=2)
    print(alice.status(order).filled, alice.statement().net)
"""

from precedence.sim.client import SimulatedClient
from precedence.sim.recording import BookRow, TradeRow
from precedence.sim.simulation import Simulation
from precedence.sim.times import Latency

__all__ = ["BookRow", "Latency", "SimulatedClient", "Simulation", "TradeRow"]
