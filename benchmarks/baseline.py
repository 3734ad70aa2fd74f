"""Precedence beside the smallest venue that one would write on QuickFIX/C++."""

import subprocess
import sys
from functools import partial
from pathlib import Path

from benchmarks.harness import Bench, Failed, Figures, check
from benchmarks.load import fix_load, fresh_load
from benchmarks.results import Bar, Result, Table
from tests.support.venue import free_port, is_listening, wait_until


def measure(bench: Bench) -> Result:
    flood = {"requests": bench.size(300_000, 5000), "window": 256, "steady": 0}
    trips = {"requests": bench.size(10_000, 300), "window": 1, "steady": 0}
    found = bench.in_turns(
        {
            "their flood": partial(quickfix_load, bench, **flood),
            "our flood": partial(fresh_load, bench, durability="fsync", **flood),
            "their trips": partial(quickfix_load, bench, **trips),
            # The baseline never syncs.
            "our trips": partial(fresh_load, bench, durability="os", **trips),
        }
    )
    for key in ("fills", "volume", "open_orders"):
        found.agree(key, "their flood", "our flood")
        found.agree(key, "their trips", "our trips")

    def row(title: str, load: str, key: str, their_key: str) -> tuple[str, float, float, float]:
        ours, theirs = f"our {load}", f"their {load}"
        return (
            title,
            found.median(ours, key),
            found.median(theirs, their_key),
            found.ratio(ours, theirs, key, their_key),
        )

    rows = [
        row("Requests/s", "flood", "per_second", "per_second"),
        row("Requests/s, until cleared and verified", "flood", "cleared_per_second", "per_second"),
        row("Round trip p50, µs", "trips", "p50_us", "p50_us"),
        row("Round trip p99, µs", "trips", "p99_us", "p99_us"),
    ]
    throughput, cleared, p50, p99 = (ratio for *_, ratio in rows)
    bars = [
        Bar("Throughput ratio", throughput, "at least", 7),
        Bar("Cleared ratio", cleared, "at least", 5),
        Bar("p50 ratio", p50, "at most", 0.6),
        Bar("p99 ratio", p99, "at most", 1),
    ]
    return Result([Table(("", "Precedence", "QuickFIX/C++", "Ratio"), rows)], bars)


def quickfix_load(bench: Bench, requests: int, **options: int) -> Figures:
    flags = ("-std=c++14", "-w", "-lquickfix", "-pthread")
    program = bench.build("quickfix_venue.cpp", *flags, needs="build-essential libquickfix-dev")
    port, clients = free_port(), options.get("sessions", 1) + options.get("subscribers", 0)
    with bench.folder() as store, subprocess.Popen([program, str(port), store, _dictionary(), str(clients)]) as process:
        try:
            wait_until(lambda: process.poll() is not None or is_listening(port))
            check(process.poll() is None, "the QuickFIX venue did not start")
            return fix_load(bench, port, requests, **options)
        finally:
            process.kill()


def _dictionary() -> Path:
    for prefix in (sys.prefix, "/usr", "/usr/local"):
        if (path := Path(prefix, "share/quickfix/FIX44.xml")).exists():
            return path
    raise Failed("QuickFIX's FIX44.xml is missing: pip install quickfix-py")
