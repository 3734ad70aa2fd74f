"""Clearing alone, working off a backlog, beside the rate at which the exchange makes trades at full load."""

import time
from collections.abc import Callable
from functools import partial

from benchmarks.harness import Bench, Figures, check
from benchmarks.load import fix_load, running_venue, verify, wait_for_clearing
from benchmarks.results import Bar, Result, Table
from tests.support.services import Postgres, postgres_programs

# Participants and instruments: more of either make more balances to post to.
VENUES = ((1, 1), (10, 100))


def measure(bench: Bench) -> Result:
    check(postgres_programs(), "PostgreSQL's server is missing. On Debian or Ubuntu: apt-get install postgresql")
    requests = bench.size(400_000, 2000)
    with Postgres() as postgres:
        ledgers = {"SQLite": lambda: "sqlite:///ledger.sqlite", "PostgreSQL": postgres.new_ledger}
        runs = {
            (name, *sizes): partial(_run, bench, requests, new_url, *sizes)
            for name, new_url in ledgers.items()
            for sizes in VENUES
        }
        found = bench.in_turns(runs)
    ratios = {run: found.ratio(run, run, "posted", "made") for run in runs}
    rows = [(*run, found.median(run, "made"), found.median(run, "posted"), ratios[run]) for run in runs]
    table = Table(
        ("Ledger", "Participants", "Instruments", "Exchange makes, trades/s", "Clearing posts", "Ratio"), rows
    )
    return Result([table], [Bar("Posted to made, lowest ratio", min(ratios.values()), "at least", 1)])


def _run(bench: Bench, requests: int, new_url: Callable[[], str], sessions: int, symbols: int) -> Figures:
    with running_venue(bench, sessions, symbols, clearing=False, ledger_url=new_url()) as venue:
        load = fix_load(bench, venue.fix_port, requests, sessions=sessions, symbols=symbols)
        venue.stop()

        venue.clearing = True
        venue.start()
        started = time.monotonic()
        seen = wait_for_clearing(venue)
        verify(venue)
    # The clock starts at clearing's first commit, to leave out its start-up, unless that was also its last.
    before, *commits = (symbols, started), *((facts, at) for facts, at in seen.items() if facts > symbols)
    (first, start), (last, end) = commits[0] if len(commits) > 1 else before, commits[-1]
    return {"made": load["fills"] / 2 / (load["end"] - load["start"]), "posted": (last - first) / (end - start)}
