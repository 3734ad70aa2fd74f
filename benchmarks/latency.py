"""The time from when a request was due to be sent until its answer, at fixed offered rates, beside the disk's own."""

import time
from collections.abc import Callable
from contextlib import closing
from functools import partial

from benchmarks.harness import Bench, Figures
from benchmarks.load import repeated_load
from benchmarks.results import Bar, Result, Row, Table
from precedence.exchange.journal.disk import LocalDisk

PERCENTILES = {"p50_us": 50, "p90_us": 90, "p99_us": 99, "p999_us": 99.9}
_DISK = "Append and sync, alone", "one at a time"
# Wide enough that the generator waits for the clock, and not for the venue, unless that is far behind.
_WINDOW = 8192
_APPEND_BYTES = 1024


def measure(bench: Bench) -> Result:
    rates, seconds = bench.size((10_000, 50_000, 100_000), (500,)), bench.size(3, 0.25)
    with (
        repeated_load(bench, len(rates), durability="fsync") as synced,
        repeated_load(bench, len(rates), durability="os") as unsynced,
    ):
        runs: dict[tuple[str, str], Callable[[], Figures]] = {_DISK: partial(_append_and_sync, bench, seconds)}
        for title, load in (("FIX, `fsync`", synced), ("FIX, `os`", unsynced)):
            for rate in rates:
                runs[title, f"{rate:,}"] = partial(load, int(rate * seconds), rate=rate, window=_WINDOW)
        found = bench.in_turns(runs)
    rows: list[Row] = [(*run, *(found.median(run, key) for key in ("per_second", *PERCENTILES))) for run in runs]
    columns = ("", "Offered, a second", "Answered", *(f"p{percent:g}, µs" for percent in PERCENTILES.values()))
    ratio = found.ratio(("FIX, `fsync`", f"{rates[0]:,}"), _DISK, "p99_us")
    bar = Bar(f"p99 with fsync at {rates[0]:,} a second, ratio to the disk's", ratio, "at most", 3)
    return Result([Table(columns, rows)], [bar])


def _append_and_sync(bench: Bench, seconds: float) -> Figures:
    taken: list[float] = []
    with bench.folder() as folder, closing(LocalDisk(folder).create("appended")) as file:
        end = time.monotonic() + seconds
        while (start := time.monotonic()) < end:
            file.write(len(taken) * _APPEND_BYTES, b"x" * _APPEND_BYTES)
            file.sync()
            taken.append(time.monotonic() - start)
    taken.sort()
    figures = {key: taken[int(len(taken) * percent / 100)] * 1e6 for key, percent in PERCENTILES.items()}
    return {"per_second": len(taken) / seconds, **figures}
