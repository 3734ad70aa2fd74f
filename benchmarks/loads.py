"""Throughput under the loads that real venues have, beside one busy session and beside QuickFIX/C++."""

from functools import partial
from typing import NamedTuple

from benchmarks.baseline import quickfix_load
from benchmarks.harness import Bench, Figures
from benchmarks.load import fix_load, running_venue, verify
from benchmarks.results import Bar, Result, Table


class Load(NamedTuple):
    title: str
    sessions: int = 1
    window: int = 256
    symbols: int = 1
    subscribers: int = 0
    # At least this share of one busy session's throughput.
    bar: float | None = None


LOADS = (
    Load("One session, 256 in flight"),
    Load("200 sessions, 256 in flight on each", sessions=200, bar=0.6),
    Load("200 sessions, 1 in flight on each", sessions=200, window=1, bar=0.35),
    Load("1,000 instruments", symbols=1000, bar=0.75),
    Load("20 market data subscribers", subscribers=20),
)


def measure(bench: Bench) -> Result:
    sides = {"ours": _ours, "theirs": _theirs}
    found = bench.in_turns({(side, load): partial(run, bench, load) for load in LOADS for side, run in sides.items()})
    rows, bars = [], []
    for load in LOADS:
        ours, theirs = ("ours", load), ("theirs", load)
        share = found.ratio(ours, ("ours", LOADS[0]), "per_second")
        rates = found.median(ours, "per_second"), share, found.median(theirs, "per_second")
        rows.append((load.title, *rates, found.ratio(ours, theirs, "per_second")))
        bars += [Bar(f"{load.title}, share", share, "at least", load.bar)] if load.bar else []
    return Result([Table(("Load", "Requests/s", "Share of the first", "QuickFIX/C++", "Ratio to it"), rows)], bars)


def _ours(bench: Bench, load: Load) -> Figures:
    requests = bench.size(100_000 if load.window == 1 else 300_000, 1000)
    with running_venue(bench, load.sessions + load.subscribers, load.symbols) as venue:
        figures = fix_load(bench, venue.fix_port, requests, **_options(load))
        verify(venue)
    return figures


def _theirs(bench: Bench, load: Load) -> Figures:
    return quickfix_load(bench, bench.size(3000 if load.subscribers else 30_000, 300), **_options(load))


def _options(load: Load) -> dict[str, int]:
    return {"sessions": load.sessions, "window": load.window, "symbols": load.symbols, "subscribers": load.subscribers}
