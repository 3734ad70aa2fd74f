"""The benchmarks run and check their results. No test here looks at how fast anything was."""

import json
import shutil
import subprocess
import sys

import pytest

from benchmarks.__main__ import COMPILED, NAMES
from benchmarks.harness import Bench, Failed, Rounds
from benchmarks.load import fix_load, running_venue
from benchmarks.pages import DOCS, pages, write_result
from benchmarks.results import Bar, Result, Table

needs_compiler = pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")


def benchmarks(*arguments):
    line = [sys.executable, "-m", "benchmarks", *map(str, arguments)]
    return subprocess.run(line, capture_output=True, text=True, cwd=DOCS.parent)


@needs_compiler
def test_a_quick_run_prints_and_saves_tables_and_leaves_nothing_behind(tmp_path):
    names = ["subscribers", "rules", "depth", "queues"]
    saved = tmp_path / "results.json"
    done = benchmarks("--quick", "--uncompiled", "--json", saved, "--scratch", tmp_path, *names)
    assert done.returncode == 0, done.stderr
    assert "| Workups, with vending |" in done.stdout
    assert list(json.loads(saved.read_text())["results"]) == names
    assert list(tmp_path.iterdir()) == [saved]


@needs_compiler
def test_the_load_generator_counts_what_trades_and_fails_on_a_reject(tmp_path):
    bench = Bench(quick=True, rounds=1, scratch=tmp_path)
    with running_venue(bench, sessions=3, symbols=5, clearing=False) as venue:
        flat_out = fix_load(bench, venue.fix_port, 500, resting=30, sessions=3, symbols=2)
        paced = fix_load(bench, venue.fix_port, 500, resting=30, sessions=3, symbols=2, first_symbol=2, rate=5000)
        assert flat_out["volume"] > 0 < paced["volume"]
        assert fix_load(bench, venue.fix_port, 200, resting=30, subscribers=2, first_symbol=4)["fills"] > 0
        with pytest.raises(Failed, match="there is no symbol"):
            fix_load(bench, venue.fix_port, 10, resting=1, first_symbol=5)


def test_ratios_are_taken_within_a_round_and_results_that_differ_fail():
    speeds = [(10, 5), (100, 25), (30, 10)]
    found = Rounds([{"a": {"speed": a, "fills": 7}, "b": {"speed": b, "fills": 7}} for a, b in speeds])
    assert found.ratio("a", "b", "speed") == 3
    found.agree("fills")
    with pytest.raises(Failed, match="`speed` should be the same"):
        found.agree("speed")


def test_a_result_replaces_only_what_is_between_its_own_markers(tmp_path):
    page = tmp_path / "page.md"
    other = "<!-- benchmark two -->\nkept\n<!-- end two -->\n"
    page.write_text(f"Method.\n<!-- benchmark one -->\nstale\n<!-- end one -->\n{other}")
    table = Table(("Orders", "Requests/s", "Ratio"), [(12_345, 123_456.7, 0.99999)])
    write_result("one", Result([table], [Bar("Speed", 3.5, "at least", 4)]), tmp_path)
    text = page.read_text()
    assert text.startswith("Method.\n") and text.endswith(other) and "stale" not in text
    assert "| 12,345 | 123,000 | 1.00 |" in text and "Speed" not in text


def test_a_bar_says_whether_it_was_met():
    assert str(Bar("Speed", 3.5, "at least", 4)) == "MISSED: Speed: 3.50, at least 4"
    assert str(Bar("Size", 3.5, "at most", 4)) == "Met: Size: 3.50, at most 4"


def test_every_benchmark_has_one_place_in_the_docs():
    docs = "".join(page.read_text() for page in pages())
    assert [name for name in NAMES if docs.count(f"<!-- benchmark {name} -->") != 1] == []


def test_a_quick_run_is_kept_out_of_the_docs():
    assert "only a full-size run of a compiled build" in benchmarks("--quick", "--write-docs").stderr


@pytest.mark.skipif(COMPILED, reason="needs an uncompiled build")
def test_an_uncompiled_build_is_not_measured_unless_that_is_asked_for():
    done = benchmarks("rules")
    assert (done.returncode, done.stdout) == (2, "") and "--uncompiled" in done.stderr


def test_a_missing_compiler_is_named_with_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(Failed, match=r"no `cc`.*apt-get install build-essential"):
        Bench(quick=True, rounds=1, scratch=tmp_path).build("fixload.c")
