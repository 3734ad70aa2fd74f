"""A real venue, and FIX load on it from native/fixload.c."""

import json
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any

from benchmarks.harness import Bench, Failed, Figures, check
from precedence.clearing.ledger.books import SqlBooks
from precedence.clearing.ledger.database import Database, LedgerUnavailable
from precedence.exchange.config.load import load_config
from precedence.exchange.journal.channels import FACTS
from precedence.exchange.journal.reader import JournalReader
from tests.support.venue import PASSWORD, PATIENCE_SECONDS, RunningVenue

FEES = {"maker_fee": "0.001", "taker_fee": "0.003"}
_PATIENCE_SECONDS = 600
_POLL_SECONDS = 0.01


@contextmanager
def running_venue(bench: Bench, sessions: int = 1, symbols: int = 1, **keys: Any) -> Iterator[RunningVenue]:
    """Has what the load generator expects. Unless `keys` say otherwise it syncs, and clearing is ready."""
    instruments = [{"symbol": f"S{number}", "tick": "0.01", **FEES} for number in range(symbols)]
    participants = [{"id": f"LOAD{number}", "password": PASSWORD} for number in range(sessions)]
    with bench.folder() as folder, RunningVenue(folder, instruments, participants, **keys) as venue:
        if venue.clearing:
            verify(venue)
        yield venue


def verify(venue: RunningVenue) -> None:
    done = venue.run("verify", "--timeout", PATIENCE_SECONDS)
    check(done.returncode == 0, f"`precedence verify` failed: {done.stdout}{done.stderr}")


def wait_for_clearing(venue: RunningVenue) -> dict[int, float]:
    """Returns when each count of cleared facts was first seen. The last is all that the journal has."""
    journalled = JournalReader(venue.data_dir).last_number(FACTS)
    seen: dict[int, float] = {}
    deadline = time.monotonic() + _PATIENCE_SECONDS
    with closing(Database(load_config(venue.config).ledger_url, writable=False)) as ledger:
        while time.monotonic() < deadline:
            cleared = 0
            # It may not have been made yet.
            with suppress(LedgerUnavailable), ledger.transaction() as connection:
                cleared = sum(SqlBooks(connection).segments().values())
            seen.setdefault(cleared, time.monotonic())
            if cleared >= journalled:
                return seen
            time.sleep(_POLL_SECONDS)
    raise Failed(f"clearing has reached only fact {max(seen)} of {journalled}")


def fix_load(bench: Bench, port: int, requests: int, **options: int) -> Figures:
    """The options and figures are fixload.c's, with `per_second`. The books that it uses must be empty."""
    settings = {"port": port, "password": PASSWORD, "requests": requests, **options}
    line = [str(bench.build("fixload.c")), *(f"{key}={value}" for key, value in settings.items())]
    done = subprocess.run(line, capture_output=True, text=True)
    check(done.returncode == 0, done.stderr.strip())
    figures: dict[str, float] = json.loads(done.stdout)
    return figures | {"per_second": requests / (figures["end"] - figures["start"])}


def load_and_verify(bench: Bench, venue: RunningVenue, requests: int, **options: int) -> Figures:
    """Uses every session and symbol. Adds `cleared_per_second`, whose clock stops when `verify` has returned."""
    sizes = {"sessions": len(venue.participants), "symbols": len(venue.instruments)}
    figures = fix_load(bench, venue.fix_port, requests, **sizes, **options)
    start = time.monotonic()
    verify(venue)
    seconds = figures["end"] - figures["start"] + time.monotonic() - start
    return {**figures, "cleared_per_second": requests / seconds}


def fresh_load(
    bench: Bench, requests: int, sessions: int = 1, symbols: int = 1, durability: str = "fsync", **options: int
) -> Figures:
    """One verified run on a venue of its own."""
    with running_venue(bench, sessions, symbols, durability=durability) as venue:
        return load_and_verify(bench, venue, requests, **options)


@contextmanager
def repeated_load(bench: Bench, runs: int, sessions: int = 1, **keys: Any) -> Iterator[Callable[..., Figures]]:
    """One venue for so many runs a round, each on an instrument of its own. It is verified at the end."""
    unused = iter(range(runs * bench.rounds))
    with running_venue(bench, sessions, runs * bench.rounds, **keys) as venue:

        def run(requests: int, **options: int) -> Figures:
            figures = fix_load(bench, venue.fix_port, requests, first_symbol=next(unused), **options)
            wait_for_clearing(venue)
            return figures

        yield run
        verify(venue)
