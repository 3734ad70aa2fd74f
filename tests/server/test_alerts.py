import re
import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple

import pytest
import yaml

from precedence.server.failover.standby_responder import response
from tests.support.cluster import fetch
from tests.support.venue import RunningVenue

ROOT = Path(__file__).parents[2]
ALERTS = ROOT / "docker/alerts.yml"
RULES = yaml.safe_load(ALERTS.read_text())["groups"][0]["rules"]
needs_promtool = pytest.mark.skipif(not shutil.which("promtool"), reason="needs promtool, which comes with Prometheus")

HEALTHY = {
    "up": 1,
    "process_start_time_seconds": 1000,
    "precedence_journal_bytes_total": 4096,
    "precedence_clock_step_seconds": 0,
    "precedence_clock_behind_seconds": 0,
    "precedence_clearing_up": 1,
    "precedence_clearing_lag_facts": 20,
    "precedence_fix_owed_messages": 0,
}


class Case(NamedTuple):
    """Series are in promtool's notation, with a sample every 10 s: `1x5` is six ones, and `_` is no sample."""

    series: dict[str, str]
    firing: dict[str, list[str]]


def target(instance, segment="", **series):
    labels = f'job="precedence", instance="{instance}"' + (f', segment="{segment}"' if segment else "")
    return {f"{name}{{{labels}}}": values for name, values in series.items()}


def primary(instance="a", segment="", samples="{}x200", **changes):
    """`samples` says when it has its healthy values."""
    return target(instance, segment, **{name: samples.format(value) for name, value in HEALTHY.items()} | changes)


def dying(segment=""):
    """It answers for the last time at 50 s."""
    return primary("a", segment, "{}x5 stale", up="1x5 0x200")


def standby(ready="1x200"):
    return target("b", up="1x200", precedence_standby_ready=ready)


CASES = {
    "healthy": Case(primary() | standby(), {"0s": [], "1m": [], "30m": []}),
    "passing troubles": Case(
        primary(
            process_start_time_seconds="1000x5 1060x5 1120x200",
            precedence_clock_behind_seconds="0 60 50 40 30 20 10 0x200",
            precedence_clearing_up="1 0x4 1x200",
            precedence_clearing_lag_facts="20 500000x24 20x200",
            precedence_fix_owed_messages="5x200",
        )
        | standby("1 0x4 1x200"),
        {f"{seconds}s": [] for seconds in range(0, 600, 10)},
    ),
    "the only exchange dies": Case(dying(), {"70s": [], "80s": ["NotTrading"], "2m": ["NotTrading", "ExchangeDown"]}),
    "one segment dies": Case(dying("bonds") | primary("b", "main"), {"70s": [], "80s": ["NotTrading"]}),
    "the standby takes over": Case(
        dying() | primary("b", samples="_x7 {}x200", up="1x200") | standby("1x6 stale"),
        {"70s": [], "80s": [], "110s": [], "2m": ["ExchangeDown"]},
    ),
    "the standby answers but stays one": Case(dying() | standby(), {"80s": ["NotTrading"]}),
    "three restarts": Case(
        primary(process_start_time_seconds="1000x5 1060x5 1120x5 1180x200"),
        {"170s": [], "3m": ["Restarting"], "17m": []},
    ),
    "the standby is not ready": Case(primary() | standby("1x5 0x200"), {"110s": [], "2m": ["StandbyNotReady"]}),
    "the clock steps forward and then back": Case(
        primary(precedence_clock_step_seconds="0 86400 0 -86400 0"),
        {"0s": [], "10s": ["ClockStepHeld"], "20s": [], "30s": ["ClockStepHeld"]},
    ),
    "the journal is ahead": Case(
        primary(precedence_clock_behind_seconds="0 86400x200"), {"0s": [], "10s": ["ClockBehindJournal"]}
    ),
    "clearing is silent": Case(primary(precedence_clearing_up="1x5 0x200"), {"110s": [], "2m": ["ClearingDown"]}),
    "clearing is behind from the first sample": Case(
        primary(precedence_clearing_lag_facts="100001x200"), {"0s": [], "290s": [], "5m": ["ClearingBehind"]}
    ),
    "reports wait for a day": Case(
        primary(samples="{}x8700", precedence_fix_owed_messages="3x8700"), {"23h59m": [], "24h": ["ReportsWaiting"]}
    ),
}


def test_every_alert_watches_a_metric_that_exists_and_is_in_the_manual(tmp_path):
    with RunningVenue(tmp_path, http=True, clearing=False) as venue:
        served = fetch(f"http://127.0.0.1:{venue.http_port}/metrics").read()
    served += response(b"GET /metrics HTTP/1.1", "standby", "")
    watched = {name for rule in RULES for name in re.findall(r"(?:precedence|process)_\w+", rule["expr"])}
    assert watched <= set(re.findall(r"^\w+", served.decode(), re.MULTILINE))
    manual = (ROOT / "docs/operations.md").read_text()
    assert [rule["alert"] for rule in RULES if rule["alert"] not in manual] == []


@needs_promtool
def test_prometheus_accepts_the_alerts():
    subprocess.run(["promtool", "check", "rules", ALERTS], check=True)


def test_every_alert_has_a_case_that_fires_it():
    assert {name for case in CASES.values() for firing in case.firing.values() for name in firing} == {
        rule["alert"].removeprefix("Precedence") for rule in RULES
    }


@needs_promtool
@pytest.mark.parametrize("name", CASES)
def test_just_the_right_alerts_fire(tmp_path, name):
    case = CASES[name]
    checks = [
        {
            "expr": 'count by (alertname) (ALERTS{alertstate="firing"})',
            "eval_time": time,
            "exp_samples": [{"labels": f'{{alertname="Precedence{each}"}}', "value": 1} for each in firing],
        }
        for time, firing in case.firing.items()
    ]
    run_rules(tmp_path, case.series, promql_expr_test=checks)


@needs_promtool
def test_a_summary_gives_a_large_figure_in_full(tmp_path):
    summary = "The clock stepped by 31536000 s. Set it right, or run `precedence clock confirm`."
    labels = {"job": "precedence", "instance": "a", "severity": "critical"}
    alert = {"exp_labels": labels, "exp_annotations": {"summary": summary}}
    check = {"alertname": "PrecedenceClockStepHeld", "eval_time": "10s", "exp_alerts": [alert]}
    run_rules(tmp_path, primary(precedence_clock_step_seconds="31536000x9"), alert_rule_test=[check])


def run_rules(folder, series, **checks):
    inputs = [{"series": name, "values": values} for name, values in series.items()]
    test = {"interval": "10s", "input_series": inputs, **checks}
    file = folder / "test.yml"
    file.write_text(yaml.safe_dump({"rule_files": [str(ALERTS)], "evaluation_interval": "10s", "tests": [test]}))
    result = subprocess.run(["promtool", "test", "rules", file], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
