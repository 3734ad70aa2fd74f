"""Where the processor time of a request goes at full load."""

import os
from functools import partial
from itertools import islice
from pathlib import Path

from benchmarks.bare import Engine
from benchmarks.harness import Bench, Figures, check
from benchmarks.load import fix_load, running_venue, verify, wait_for_clearing
from benchmarks.mixes import opening_book, requests_of, steady_mix
from benchmarks.results import Bar, Result, Table
from precedence.exchange.journal.reader import JournalReader

PARTS = {
    "engine": "Exchange: the bare engine",
    "gateway": "Exchange: FIX, the journal and publishing",
    "kernel": "Exchange: in the kernel",
    "queue": "NATS",
    "clearing": "Clearing",
}
_RESTING, _PRICES = 2000, 400


def measure(bench: Bench) -> Result:
    found = bench.in_turns({"us": partial(_run, bench, bench.size(500_000, 5000))})
    rows = [
        (title, found.median("us", part), 100 * found.ratio("us", "us", part, "total")) for part, title in PARTS.items()
    ]
    stored = [(name, found.median("us", name)) for name in ("Journal", "SQLite ledger")]
    tables = [Table(("Part", "CPU µs per request", "Share, %"), rows), Table(("Stored", "Bytes per request"), stored)]
    return Result(tables, [Bar("Bytes of journal per request", found.median("us", "Journal"), "at most", 300)])


def _run(bench: Bench, requests: int) -> Figures:
    with running_venue(bench) as venue:
        pids = [venue.pid(child) for child in ("exchange", "queue", "clearing")]
        before = [_cpu_seconds(pid) for pid in pids]
        fix_load(bench, venue.fix_port, requests, resting=_RESTING)
        wait_for_clearing(venue)
        after = [_cpu_seconds(pid) for pid in pids]
        verify(venue)
        venue.stop()
        stored = {
            "Journal": JournalReader(venue.data_dir).catch_up().position / (_RESTING + requests),
            "SQLite ledger": (venue.data_dir / "ledger.sqlite").stat().st_size / requests,
        }
    exchange, queue, clearing = (
        (end[0] - start[0], end[1] - start[1]) for start, end in zip(before, after, strict=True)
    )
    engine = _bare_seconds(requests)
    seconds = dict(zip(PARTS, (engine, exchange[0] - engine, exchange[1], sum(queue), sum(clearing)), strict=True))
    seconds["total"] = sum(seconds.values())
    return stored | {part: spent / requests * 1e6 for part, spent in seconds.items()}


def _bare_seconds(requests: int) -> float:
    engine = Engine()
    engine.run(requests_of(opening_book(_RESTING, _PRICES)))
    seconds = engine.time(list(requests_of(islice(steady_mix(_RESTING, _PRICES), requests))))
    check(engine.trades(), "the bare engine made no trade")
    return seconds


def _cpu_seconds(pid: int) -> tuple[float, float]:
    """In user code and in the kernel, over all its threads."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    ticks = os.sysconf("SC_CLK_TCK")
    return int(fields[11]) / ticks, int(fields[12]) / ticks
