"""What it costs to commit to three NATS nodes, with a standby following, beside fsync on one machine."""

from contextlib import ExitStack
from functools import partial

from benchmarks.harness import Bench, Figures
from benchmarks.load import fresh_load, load_and_verify, running_venue
from benchmarks.results import Bar, Result, Table
from tests.support.cluster import Cluster, Member


def measure(bench: Bench) -> Result:
    flood, trips = bench.size(150_000, 3000), bench.size(1500, 200)
    requests = {256: flood, 2048: flood, 1: trips}
    setups = {"replicated": _replicated, "fsync": fresh_load}
    found = bench.in_turns(
        {
            (name, window): partial(run, bench, requests[window], window=window)
            for window in requests
            for name, run in setups.items()
        }
    )

    def row(title: str, window: int, key: str) -> tuple[str, float, float, float]:
        replicated, fsync = ("replicated", window), ("fsync", window)
        found.agree("volume", replicated, fsync)
        return title, found.median(replicated, key), found.median(fsync, key), found.ratio(replicated, fsync, key)

    rows = [
        row("Requests/s, 256 in flight", 256, "per_second"),
        row("Requests/s, 2,048 in flight", 2048, "per_second"),
        row("Round trip p50, µs", 1, "p50_us"),
        row("Round trip p99, µs", 1, "p99_us"),
    ]
    share = found.ratio(("replicated", 256), ("fsync", 256), "per_second")
    bar = Bar("Share of one machine's throughput, with 256 in flight", share, "at least", 0.35)
    return Result([Table(("", "Replicated", "One machine, `fsync`", "Ratio"), rows)], [bar])


def _replicated(bench: Bench, requests: int, window: int) -> Figures:
    with ExitStack() as running:
        folder = running.enter_context(bench.folder())
        cluster = running.enter_context(Cluster(folder))
        venue = running.enter_context(running_venue(bench, durability="replicated", queue_url=cluster.url))
        keys = {"instruments": venue.instruments, "participants": venue.participants}
        running.enter_context(Member(folder / "standby", cluster, **keys)).await_role("standby")
        return load_and_verify(bench, venue, requests, window=window)
