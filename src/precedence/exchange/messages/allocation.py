"""What a custom allocation step is given."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple


class Resting(NamedTuple):
    """Displayed quantity in one place in the queue."""

    # In lots: what the earlier steps have left of it.
    size: int
    participant: str
    role: str
    # Since it last joined the back of the queue.
    age_ns: int


# The lots left to allocate, the queue from its oldest order, and the step's `options`. It answers lots for each.
Step = Callable[[int, Sequence[Resting], Mapping[str, str]], Sequence[int]]
