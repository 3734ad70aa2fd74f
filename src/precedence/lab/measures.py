"""The names of what the lab measures, and the running mean that most of them are."""

from typing import Final, NamedTuple


class Section(NamedTuple):
    title: str
    # What all its measures count in, so that they can share a scale. Otherwise each names its own.
    unit: str
    meaning: str


MARKET: Final = Section(
    "Market",
    "",
    "Spread and depth are means over time. Volatility is that of the mid-price over ten seconds. The cost of taking is "
    "how far past the mid-price an order that crosses the spread is filled.",
)
FILL_RATE: Final = Section(
    "Fill rate by queue place",
    "%",
    "Of the lots that joined the best price or bettered it, the share that was filled. An order's place is by arrival: "
    "1st means that no other order stood at its price.",
)
WAIT: Final = Section(
    "Wait by queue place", "seconds", "For those lots that were filled, the mean time from joining the queue."
)
MARKOUT: Final = Section(
    "Mark-out of resting orders",
    "ticks",
    "What a resting order's fill was worth for each lot, against the mid-price some time later and before fees.",
)
PLACE_MARKOUT: Final = Section(
    "Mark-out by queue place", "ticks", "The longest of those mark-outs, by the place at which the order joined."
)
NET: Final = Section(
    "Net gain",
    "money",
    "What all the traders of a kind gained in a run, with their positions marked to the mid-price, after fees and "
    "payments for priority. With the venue's, the gains add up to nothing.",
)
FEES: Final = Section("Of which fees", "money", "Maker and taker fees. What is paid is below zero.")
PRIORITY: Final = Section(
    "Of which priority", "money", "Fees and rebates for vending and improvement, and the prices of swaps."
)
SECTIONS: Final = (MARKET, FILL_RATE, WAIT, MARKOUT, PLACE_MARKOUT, NET, FEES, PRIORITY)

# Each place's name, by the least number of orders ahead.
PLACES: Final = {0: "1st", 1: "2nd or 3rd", 3: "4th to 7th", 7: "8th or later"}


class Measure(NamedTuple):
    section: Section
    name: str
    unit: str = ""

    @property
    def label(self) -> str:
        return f"{self.name}, {self.unit}" if self.unit else self.name


# One run's results. A measure is None if the run had nothing to measure it by.
Readings = dict[Measure, float | None]


class Mean:
    def __init__(self) -> None:
        self.total = 0.0
        self.weight = 0.0

    def add(self, value: float, weight: float = 1) -> None:
        self.total += value * weight
        self.weight += weight

    @property
    def value(self) -> float | None:
        return self.total / self.weight if self.weight else None
