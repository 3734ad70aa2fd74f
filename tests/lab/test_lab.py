"""The lab's figures on a flow small enough to work out, and its command on the shipped study."""

import csv
import os
import random
import re
import subprocess
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest

from precedence.exchange.base.errors import UserError
from precedence.lab.findings import summarise
from precedence.lab.intervals import critical_t, estimate
from precedence.lab.measures import NET, PRIORITY, Measure
from precedence.lab.runs import Run, run_all
from precedence.lab.study import SHIPPED, load_study

# Bids of 10 and 30 at 100.00, and an offer at 100.02. A sale of 8 after 5 s, and 3 s later the offer moves to 100.06.
DAY = """\
100,1,1,10,1000000,1
100,1,2,10,1000200,-1
101,1,3,30,1000000,1
105,4,1,8,1000000,1
108,3,2,10,1000200,-1
108,1,4,20,1000600,-1
120,5,0,1,1000000,1
"""
RECORDED = """\
[study]
markout_seconds = [1, 5]
[instrument]
symbol = "XYZ"
tick = "0.01"
maker_fee = "-0.1"
taker_fee = "0.3"
[recording]
file = "day.csv"
[[rules]]
name = "price-time"
[[rules]]
name = "pro-rata"
allocation = [{ step = "pro_rata" }]
"""
PLUG_INS = """\
import os, signal, threading

def youngest(quantity, resting, options):
    return [0] * (len(resting) - 1) + [quantity]

def broken(quantity, resting, options):
    raise RuntimeError

def crashing(quantity, resting, options):
    os._exit(1)

def killing(quantity, resting, options):
    os.kill(os.getppid(), signal.SIGKILL)
    threading.Event().wait()
"""


def study_file(folder, text=RECORDED):
    (folder / "day.csv").write_text(DAY)
    (folder / "study.toml").write_text(text)
    return folder / "study.toml"


def means(study):
    findings = summarise(study, run_all(study, 1))
    rows = [row for rows in findings.sections.values() for row in rows]
    return {
        (row.measure.section.title, row.measure.name): [c.level and c.level.mean for c in row.cells] for row in rows
    }


def lab(folder, *arguments):
    path = os.pathsep.join([str(folder), *map(os.path.abspath, sys.path)])
    command = [sys.executable, "-m", "precedence", "lab", *arguments]
    return subprocess.run(command, cwd=folder, env=os.environ | {"PYTHONPATH": path}, capture_output=True, text=True)


def test_each_measure_is_what_it_works_out_to(tmp_path):
    batches = '[[rules]]\nname = "batches"\nbatch_seconds = "0.4"\n'
    found = means(load_study(study_file(tmp_path, RECORDED + batches)))
    exact = {
        ("Fill rate by queue place", "1st"): [100 * 8 / 40, 100 * 2 / 40],
        ("Fill rate by queue place", "2nd or 3rd"): [0, 100 * 6 / 30],
        ("Fill rate by queue place", "8th or later"): [None, None],
        ("Wait by queue place", "1st"): [5, 5],
        ("Wait by queue place", "2nd or 3rd"): [None, 4],
        ("Mark-out of resting orders", "After 1 s"): [1, 1],
        ("Mark-out of resting orders", "After 5 s"): [3, 3],
        ("Mark-out by queue place", "2nd or 3rd"): [None, 3],
        ("Market", "Cost of taking"): [1, 1],
        ("Market", "Volume"): [8 / 20, 8 / 20],
        ("Net gain", "Recorded flow"): [-1.6, -1.6],
        ("Of which fees", "The venue"): [1.6, 1.6],
    }
    for measure, expected in exact.items():
        assert found[measure][:2] == pytest.approx(expected), measure
    assert found["Market", "Spread"][0] == pytest.approx((8 * 2 + 12 * 6) / 20, rel=0.01)
    assert found["Market", "Depth at the best"][0] == pytest.approx((10 + 160 + 15 * 32 + 80 + 240) / 40, rel=0.01)
    # Eight of the ten seconds' worth of windows span the mid-price's one move, of two ticks.
    assert found["Market", "Volatility"][0] == pytest.approx((0.8 * 2**2 / 10) ** 0.5, rel=0.02)
    assert found["Wait by queue place", "1st"][2] == pytest.approx(5.2)


def test_a_title_may_hold_any_text_but_a_control_character(tmp_path):
    titled = RECORDED.replace("[study]", '[study]\ntitle = "Ticks\\u00a0compared"')
    assert load_study(study_file(tmp_path, titled)).title == "Ticks\u00a0compared"
    with pytest.raises(UserError, match="`title` is one line"):
        load_study(study_file(tmp_path, titled.replace("u00a0", "u001b")))


def test_the_warm_up_is_not_measured(tmp_path):
    found = means(load_study(study_file(tmp_path, RECORDED.replace("[study]", "[study]\nwarm_up_seconds = 9"))))
    assert (found["Market", "Spread"], found["Market", "Volume"]) == (pytest.approx([6, 6]), [0, 0])
    assert ("Net gain", "The venue") not in found


def test_the_shipped_study_uses_each_rule_and_its_gains_add_up_to_nothing():
    study = replace(load_study(SHIPPED), seeds=1, warm_up_seconds=5, seconds=20)
    runs = {run.rules: run for run in run_all(study, 1)}
    assert list(runs) == ["price-time", "pro-rata", "volume/time", "vending", "swaps", "batches"]
    assert len({tuple(run.readings.values()) for run in runs.values()}) == len(runs)
    for rules, run in runs.items():
        assert not run.refusals
        assert sum(gain for measure, gain in run.readings.items() if measure.section == NET) == pytest.approx(
            0, abs=1e-4
        )
        assert (run.readings[Measure(PRIORITY, "The venue")] > 0) == (rules in ("vending", "swaps"))


def test_the_manuals_commands_write_the_same_results_on_any_number_of_cores(tmp_path):
    text = re.sub(r"(?m)^(\w*seconds) = \d\d+", r"\1 = 2", lab(tmp_path, "--show").stdout)
    text = text.replace('"swaps"', '"=1+<b>&"').replace("One market", "</title><script>")
    (tmp_path / "study.toml").write_text(text)
    one = lab(tmp_path, "study.toml", "--seeds", "2", "--processes", "1", "--csv", "one.csv")
    two = lab(tmp_path, "study.toml", "--seeds", "2", "--csv", "lab.csv", "--html", "lab.html", "--plots", "plots")
    assert (one.returncode, one.stdout) == (0, two.stdout)
    assert re.search(r"Spread, ticks( +[\d.]+ ±[\d.]+\*?){6}", one.stdout)
    assert (tmp_path / "one.csv").read_bytes() == (tmp_path / "lab.csv").read_bytes()
    rows = list(csv.DictReader((tmp_path / "lab.csv").read_text("utf-8-sig").splitlines()))
    first, second, _, _, hostile, _ = (row for row in rows if row["measure"] == "Volume")
    assert float(second["difference"]) == pytest.approx(float(second["mean"]) - float(first["mean"]))
    assert hostile["rules"] == "'=1+<b>&"
    page = (tmp_path / "lab.html").read_text()
    assert not re.search(r'<script|<b>|(src|href)="(?!data:)', page)
    assert page.count("<svg") == len([ElementTree.parse(each) for each in (tmp_path / "plots").iterdir()]) >= 7


def lab_with_plug_ins(folder, names, *arguments):
    (folder / "acme.py").write_text(PLUG_INS)
    (folder / "acme-1.dist-info").mkdir()
    (folder / "acme-1.dist-info/METADATA").write_text("Name: acme\nVersion: 1\n")
    points = "".join(f"{name} = acme:{name}\n" for name in names)
    (folder / "acme-1.dist-info/entry_points.txt").write_text(f"[precedence.allocation]\n{points}")
    rules = '[[rules]]\nname = "{0}"\nallocation = [{{ step = "custom", name = "{0}" }}]\n'
    study_file(folder, RECORDED + "".join(map(rules.format, names)))
    return lab(folder, "study.toml", "--processes", "2", *arguments)


def test_a_worker_that_dies_is_reported_in_one_line(tmp_path):
    finished = lab_with_plug_ins(tmp_path, ["crashing"])
    assert (finished.returncode, finished.stderr.count("\n"), "process died" in finished.stderr) == (2, 1, True)


def test_a_lab_that_is_killed_leaves_no_run_going(tmp_path):
    """The run would never end, and its process holds the pipe that is read here."""
    assert lab_with_plug_ins(tmp_path, ["killing"]).returncode == -9


def test_plug_ins_are_compared_and_the_limits_of_a_recording_are_stated(tmp_path):
    finished = lab_with_plug_ins(tmp_path, ["youngest", "broken"], "--html", "lab.html")
    printed = " ".join(finished.stdout.split())
    assert printed.startswith("Market rules compared") and "RuntimeError" in finished.stderr
    assert "2nd or 3rd 0.0 20.0 26.7 0.0" in printed
    for told in (printed, (tmp_path / "lab.html").read_text()):
        assert "Recorded flow does not react to a change of rule" in told
        assert "Under broken, a plug-in failed" in told


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("[study]", "[studies]", "unknown table `studies`"),
        ("[study]", "", r"`markout_seconds` belongs under \[study\]"),
        ("[study]", "[study]\nseconds = 21", "the recording lasts 20.0 s"),
        ("[instrument]", "[[instrument]]", "single brackets"),
        ('[recording]\nfile = "day.csv"', "", "needs a flow"),
        ("day.csv", "night.csv", "night.csv: No such file"),
        ('"pro-rata"', '"price-time"', "an earlier table has the same `name`"),
        ('name = "pro-rata"', "", "number 2: needs a `name`"),
        ("allocation", "lot = 2\nallocation", r"`lot` belongs under \[instrument\]"),
        ("allocation", "alocation", "'pro-rata': unknown key `alocation`"),
        ('"pro_rata"', '"custom", name = "absent"', "under the rules 'pro-rata'.*is not installed"),
        ("[recording]", '[[trader]]\nkind = "value"\n[recording]', "needs a `reference_price`"),
    ],
)
def test_a_mistake_in_a_study_is_named_before_anything_runs(tmp_path, old, new, cause):
    with pytest.raises(UserError, match=f"study.toml: .*{cause}"):
        load_study(study_file(tmp_path, RECORDED.replace(old, new)))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["--csv", "day.csv"], "already an input"), (["--seeds", "3"], "the same run with every seed")],
)
def test_a_slip_on_the_command_line_gets_one_line_and_harms_nothing(tmp_path, arguments, cause):
    finished = lab(tmp_path, study_file(tmp_path), *arguments)
    assert (finished.returncode, finished.stderr.count("\n"), cause in finished.stderr) == (2, 1, True)
    assert (tmp_path / "day.csv").read_text() == DAY


def test_the_manuals_studies_load(tmp_path):
    whole, recording = re.findall(
        r"```toml\n(.*?)```", (Path(__file__).parents[2] / "docs/lab.md").read_text(), re.DOTALL
    )
    assert len(load_study(study_file(tmp_path, whole)).venues) == 3
    (tmp_path / "AAPL_message.csv.gz").write_text(DAY + "9000,5,0,1,1000000,1\n")
    assert load_study(study_file(tmp_path, whole + recording)).feed.rows == 8


def test_intervals_are_students_and_cover_the_mean_as_often_as_they_say():
    assert [round(critical_t(n), 3) for n in (1, 2, 3, 10, 19, 1000)] == [12.706, 4.303, 3.182, 2.228, 2.093, 1.962]
    chance = random.Random(1)
    misses = sum(estimate([chance.gauss(0, 1) for _ in range(4)]).excludes_zero for _ in range(2000))
    assert 70 < misses < 130


def test_rules_are_compared_seed_by_seed_in_whatever_order_runs_end(tmp_path):
    study, gain = replace(load_study(study_file(tmp_path)), seeds=3), Measure(NET, "Anyone")
    figures = {"price-time": [(1, 100), (2, 0), (3, -100)], "pro-rata": [(3, -95), (1, 104), (2, 6)]}
    runs = [Run(rules, seed, {gain: value}, Counter(), 0, None) for rules in figures for seed, value in figures[rules]]
    first, second = summarise(study, runs).sections[NET][0].cells
    assert second.level.low < first.level.mean and (second.difference.mean, second.differs) == (5, True)
