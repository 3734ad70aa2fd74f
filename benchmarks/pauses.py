"""The longest pause for a snapshot or a collection, at half of full load with 100,000 resting orders."""

import json
import os
from itertools import groupby
from pathlib import Path
from unittest.mock import patch

from benchmarks.harness import Bench, check
from benchmarks.load import fresh_load, load_and_verify, running_venue
from benchmarks.results import Bar, Result, Table

_PROBE = Path(__file__).parent / "probe"


def measure(bench: Bench) -> Result:
    resting, requests = bench.size((100_000, 2_500_000), (1000, 20_000))
    rate = int(fresh_load(bench, requests // 10, resting=resting)["per_second"] / 2)
    path = os.pathsep.join(filter(None, (str(_PROBE), os.environ.get("PYTHONPATH"))))
    with (
        patch.dict(os.environ, PYTHONPATH=path),
        running_venue(bench, **bench.size({}, {"snapshot_every_mb": 1})) as venue,
    ):
        load = load_and_verify(bench, venue, requests, resting=resting, rate=rate, window=8192)
        venue.stop()
        recorded = json.loads((venue.folder / "pauses.json").read_text())
    pauses = [(kind, seconds * 1000) for kind, start, seconds in recorded if load["start"] <= start <= load["end"]]
    steps = [(kind, ms) for kind, ms in pauses if kind != "collection"]
    collections = [ms for kind, ms in pauses if kind == "collection"]
    # A snapshot is an unbroken run of slices.
    snapshots = sum(kind == "slice" for kind, _ in groupby(kind for kind, _ in steps))
    check(snapshots >= bench.size(2, 1), f"only {snapshots} snapshots were taken under the load")
    rows = [
        ("Step of a snapshot", f"{snapshots} snapshots", max(ms for _, ms in steps)),
        ("Collection", f"{len(collections)} collections", max(collections, default=0)),
        ("A client's wait, whatever its cause", f"{requests:,} requests at {rate:,}/s", load["max_us"] / 1000),
    ]
    longest = Bar("Longest snapshot or collection pause, ms", max(ms for _, ms in pauses), "at most", 50)
    return Result([Table(("Pause", "Out of", "Longest, ms"), rows)], [longest])
