import re
import shutil
import subprocess
from pathlib import Path

import pytest
import yaml

from precedence.server.failover.standby_responder import response
from tests.support.cluster import fetch
from tests.support.venue import RunningVenue

ROOT = Path(__file__).parents[2]
ALERTS = ROOT / "docker/alerts.yml"
RULES = yaml.safe_load(ALERTS.read_text())["groups"][0]["rules"]


def test_every_alert_watches_a_metric_that_exists_and_is_in_the_manual(tmp_path):
    with RunningVenue(tmp_path, http=True, clearing=False) as venue:
        served = fetch(f"http://127.0.0.1:{venue.http_port}/metrics").read()
    served += response(b"GET /metrics HTTP/1.1", "standby", "")
    watched = {name for rule in RULES for name in re.findall(r"(?:precedence|process)_\w+", rule["expr"])}
    assert watched <= set(re.findall(r"^\w+", served.decode(), re.MULTILINE))
    manual = (ROOT / "docs/operations.md").read_text()
    assert [rule["alert"] for rule in RULES if rule["alert"] not in manual] == []


@pytest.mark.skipif(not shutil.which("promtool"), reason="needs promtool")
def test_prometheus_accepts_the_alerts():
    subprocess.run(["promtool", "check", "rules", ALERTS], check=True)
