"""Throughput with every participant prefunded, beside the same venue without funds."""

from functools import partial

from benchmarks.harness import Bench, Figures
from benchmarks.load import FEES, fix_load, verify
from benchmarks.results import Bar, Result, Table
from tests.support.venue import PASSWORD, RunningVenue

_SESSIONS = 4
_PLENTY = 10**12
_MARKETS: dict[str, dict[str, object]] = {"Cash": {}, "Future": {"settlement": "future", "initial_margin": 10}}


def measure(bench: Bench) -> Result:
    found = bench.in_turns(
        {(market, funded): partial(_load, bench, market, funded) for market in _MARKETS for funded in (False, True)}
    )
    rows, bars = [], []
    for market in _MARKETS:
        without, funded = (market, False), (market, True)
        found.agree("volume", without, funded)
        ratio = found.ratio(funded, without, "per_second")
        rows.append((market, found.median(without, "per_second"), found.median(funded, "per_second"), ratio))
        bars.append(Bar(f"{market}, prefunded", ratio, "at least", 0.85))
    return Result([Table(("Market", "Requests/s without funds", "With everyone prefunded", "Ratio"), rows)], bars)


def _load(bench: Bench, market: str, funded: bool) -> Figures:
    instrument = {"symbol": "S0", "tick": "0.01", **FEES, **_MARKETS[market]}
    holdings = {"S0": _PLENTY} if market == "Cash" else {}
    funds = {"prefunded": True, "opening_cash": _PLENTY, "opening_holdings": holdings} if funded else {}
    participants = [{"id": f"LOAD{number}", "password": PASSWORD, **funds} for number in range(_SESSIONS)]
    with bench.folder() as folder, RunningVenue(folder, [instrument], participants) as venue:
        verify(venue)
        figures = fix_load(bench, venue.fix_port, bench.size(300_000, 1000), sessions=_SESSIONS, window=64)
        verify(venue)
    return figures
