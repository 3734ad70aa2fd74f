"""With this folder on its PYTHONPATH, an exchange times each collection and each step of a snapshot.

When it stops, it writes them to pauses.json beside its settings file, as (kind, start, seconds).
"""

import atexit
import gc
import json
import sys
import time
from pathlib import Path


def install(report: Path) -> None:
    from precedence.exchange.journal.snapshotter import Snapshotter

    pauses: list[tuple[str, float, float]] = []
    step, collecting_since = Snapshotter.step, 0.0

    def timed_step(snapshotter: Snapshotter) -> bool:
        start = time.monotonic()
        more = step(snapshotter)
        pauses.append(("slice" if more else "other step", start, time.monotonic() - start))
        return more

    def note_collection(phase: str, _: object) -> None:
        nonlocal collecting_since
        if phase == "start":
            collecting_since = time.monotonic()
        else:
            pauses.append(("collection", collecting_since, time.monotonic() - collecting_since))

    Snapshotter.step = timed_step  # type: ignore[method-assign, assignment]
    gc.callbacks.append(note_collection)
    atexit.register(lambda: report.write_text(json.dumps(pauses)))


if "exchange" in sys.orig_argv:
    install(Path(sys.orig_argv[sys.orig_argv.index("--config") + 1]).with_name("pauses.json"))
