"""What must not grow with the journal, after half a million and after five million requests with a steady book."""

import asyncio
import shutil
import time
from statistics import median

from benchmarks.harness import Bench, Figures, check, resident_bytes
from benchmarks.load import fix_load, running_venue, verify
from benchmarks.rest import Connection
from benchmarks.results import Bar, Result, Table
from tests.support.venue import RunningVenue, free_port

# A generous guess, for the journal and the ledger together.
_BYTES_PER_REQUEST = 600
# With the most that ten times the history may multiply each by.
_FIGURES = {
    "memory": ("Resident memory, MB", 1.5),
    "restart": ("Restart, s", 1.5),
    "order": ("`journal --order`, s", 2),
    "incremental": ("`verify --incremental`, s", 2),
    "verify": ("`verify`, s", None),
    "journal": ("Journal, MB", None),
}


def measure(bench: Bench) -> Result:
    sizes = bench.size((500_000, 5_000_000), (500, 5000))
    needed = sizes[1] * _BYTES_PER_REQUEST
    check(shutil.disk_usage(bench.scratch).free > needed, f"it needs {needed / 1e9:.0f} GB of disk: see --scratch")
    short, long = (_run(bench, requests) for requests in sizes)
    rows = [(title, short[key], long[key], long[key] / short[key]) for key, (title, _) in _FIGURES.items()]
    bars = [
        Bar(f"{title}, ratio", long[k] / short[k], "at most", most) for k, (title, most) in _FIGURES.items() if most
    ]
    bars.append(Bar("Restart, s", long["restart"], "at most", 5))
    return Result([Table(("", *(f"After {requests:,}" for requests in sizes), "Ratio"), rows)], bars)


def _run(bench: Bench, requests: int) -> Figures:
    with running_venue(bench) as venue:
        load = fix_load(bench, venue.fix_port, requests)
        figures = {"memory": resident_bytes(venue.pid("exchange")) / 1e6}
        start = time.monotonic()
        verify(venue)
        figures["verify"] = time.monotonic() - start
        figures["incremental"] = median(_timed(venue, "verify", "--incremental") for _ in range(bench.rounds))
        figures["order"] = median(_timed(venue, "journal", "--order", requests // 4) for _ in range(bench.rounds))
        venue.clearing = False
        figures["restart"] = median(_restart(venue) for _ in range(bench.rounds))
        _check_recovered(venue, load)
        return figures | {"journal": venue.events("listening")[-1]["journal_bytes"] / 1e6}


def _timed(venue: RunningVenue, *arguments: object) -> float:
    start = time.monotonic()
    check(venue.command(*arguments), f"`precedence {arguments[0]}` printed nothing")
    return time.monotonic() - start


def _restart(venue: RunningVenue) -> float:
    venue.kill()
    start = time.monotonic()
    venue.start()
    return time.monotonic() - start


def _check_recovered(venue: RunningVenue, load: Figures) -> None:
    async def read_state() -> tuple[int, int]:
        async with Connection(venue, "LOAD0") as api:
            account = await api.get("/v1/account")
            return len(account["orders"]) + account["orders_omitted"], await api.volume("S0")

    venue.http_port = free_port()
    venue.settings["http_listen"] = f"127.0.0.1:{venue.http_port}"
    _restart(venue)
    found, expected = asyncio.run(read_state()), (load["open_orders"], load["volume"] // 2)
    check(found == expected, f"after the restart, the open orders and the volume are {found}, not {expected}")
