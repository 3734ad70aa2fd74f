"""Runs benchmarks, and prints what each found as Markdown. Exits 1 if one cannot run or gives a wrong result."""

import argparse
import json
import signal
import sys
import tempfile
import time
from dataclasses import asdict
from importlib import import_module
from pathlib import Path

from benchmarks.harness import Bench, Failed
from benchmarks.pages import describe_machine, write_result
from benchmarks.results import Result
from precedence.exchange.journal import channels

NAMES = [
    "baseline",
    "costs",
    "latency",
    "loads",
    "api",
    "subscribers",
    "funds",
    "clearing",
    "pauses",
    "history",
    "rules",
    "depth",
    "queues",
    "simulators",
    "replication",
]
COMPILED = not channels.__file__.endswith(".py")


def read_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{', '.join(NAMES)} (default: all)")
    parser.add_argument("--quick", action="store_true", help="one tiny round, which only shows that it runs")
    parser.add_argument("--rounds", type=int, metavar="N", help="take medians of so many (default: 3)")
    parser.add_argument("--json", type=Path, metavar="FILE", help="save the results")
    parser.add_argument("--write-docs", action="store_true", help="put the results into docs/")
    parser.add_argument("--scratch", type=Path, metavar="FOLDER", help="for journals: on the disk to be measured")
    parser.add_argument("--uncompiled", action="store_true", help="measure even a build that is not compiled")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in NAMES]:
        parser.error(f"there is no benchmark {unknown[0]!r}; choose from {', '.join(NAMES)}")
    if arguments.rounds is not None and arguments.rounds < 1:
        parser.error("--rounds is at least 1")
    for folder in (arguments.scratch, arguments.json and arguments.json.parent):
        if folder and not folder.is_dir():
            parser.error(f"there is no folder {folder}")
    if arguments.write_docs and (arguments.quick or not COMPILED):
        parser.error("--write-docs takes only a full-size run of a compiled build")
    if not COMPILED and not arguments.uncompiled:
        parser.error("this build is uncompiled, and many times slower: run `make bench`, or pass --uncompiled")
    return arguments


def run(name: str, bench: Bench) -> Result | None:
    start = time.monotonic()
    try:
        module = import_module(f"benchmarks.{name}")
        print(f"\n## {name}\n\n{module.__doc__}\n", flush=True)
        result: Result = module.measure(bench)
    # The venue's runner is shared with the tests, so it asserts.
    except (Failed, AssertionError) as error:
        print(f"{name} failed: {error}", file=sys.stderr)
        return None
    print(result.markdown(), "", *result.bars, f"Took {time.monotonic() - start:.0f} s.", sep="\n", flush=True)
    return result


def main() -> int:
    arguments = read_arguments()
    # The venues are in process groups of their own, so they must be stopped on the way out.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    rounds = arguments.rounds or (1 if arguments.quick else 3)
    setting = {"machine": describe_machine(), "compiled": COMPILED, "quick": arguments.quick, "rounds": rounds}
    print("; ".join(f"{key}: {value}" for key, value in setting.items()))
    names, results = arguments.names or NAMES, {}
    with tempfile.TemporaryDirectory(prefix="precedence-bench-", dir=arguments.scratch) as scratch:
        bench = Bench(arguments.quick, rounds, Path(scratch).resolve())
        for name in names:
            if (result := run(name, bench)) is not None:
                results[name] = {"tables": [*map(asdict, result.tables)], "bars": [*map(asdict, result.bars)]}
                if arguments.json:
                    arguments.json.write_text(json.dumps({"version": 1, **setting, "results": results}, indent=1))
                if arguments.write_docs:
                    write_result(name, result, rounds=rounds)
    return 0 if results.keys() == set(names) else 1


if __name__ == "__main__":
    sys.exit(main())
