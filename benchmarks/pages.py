"""Puts a result into the page of the manual that has markers for it, with the machine that gave it."""

import datetime
import os
import platform
import re
from pathlib import Path

from benchmarks.harness import Failed
from benchmarks.results import Result

DOCS = Path(__file__).parent.parent / "docs"


def describe_machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    kernel = ".".join(platform.release().split(".")[:2])
    return (
        f"{len(os.sched_getaffinity(0))} cores of {model[1] if model else platform.machine()}, {memory:.0f} GiB, "
        f"Linux {kernel}, Python {platform.python_version()}"
    )


def pages(docs: Path = DOCS) -> list[Path]:
    return [*sorted(docs.glob("*.md")), *docs.parent.glob("README.md")]


def write_result(name: str, result: Result, docs: Path = DOCS, rounds: int = 3) -> None:
    opening, closing = f"<!-- benchmark {name} -->", f"<!-- end {name} -->"
    for page in pages(docs):
        before, _, rest = page.read_text().partition(opening)
        _, found, after = rest.partition(closing)
        if found:
            options = "" if rounds == 3 else f" --rounds {rounds}"
            origin = f"`python -m benchmarks {name}{options}`, {datetime.date.today()}: {describe_machine()}."
            page.write_text(before + "\n\n".join([opening, result.markdown(), origin, closing]) + after)
            return
    raise Failed(f"no page of {docs} has the markers {opening} and {closing}")
