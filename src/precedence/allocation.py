"""For packages that add an allocation step. docs/architecture.md shows how.

A step is a function, named in the entry-point group `precedence.allocation`:

    def step(quantity: int, resting: Sequence[Resting], options: Mapping[str, str]) -> Sequence[int]
"""

from precedence.exchange.messages.allocation import Resting, Step

__all__ = ["Resting", "Step"]
