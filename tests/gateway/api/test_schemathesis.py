"""schemathesis against /openapi.json. SCHEMATHESIS_EXAMPLES=50 makes a longer run, with every phase."""

import os
import re
import subprocess
import sys

import pytest

from precedence.testing import Venue
from tests.support.api import stranger

EXAMPLES = os.environ.get("SCHEMATHESIS_EXAMPLES")
# That check wants every request that fits the schema to be accepted. But whether a price is on the tick, or a day
# has closed, depends on the venue and not on the request's form, and /v1 answers 400 for those.
LEFT_OUT = "positive_data_acceptance"


@pytest.mark.parametrize("caller", ["participant", "operator"])
def test_it_finds_nothing(tmp_path, caller):
    with Venue({"XYZ": {"rfq": True}}, {"ALICE": {"role": "market_maker"}, "BOB": {}}, sandbox=True) as venue:
        venue.client("BOB").buy("XYZ", 5, 10)
        venue.client("ALICE").sell("XYZ", 2, 10)
        claim, routes = {"name": "ALICE"}, ["--exclude-path-regex", "^/v1/(admin|logout)"]
        if caller == "operator":
            claim = {"name": "ADMIN", "password": venue.operator_password, "operator": True}
            routes = ["--include-path-regex", "^/v1/admin"]
        with stranger(venue) as http:
            token = http.post("/v1/login", json=claim).json()["token"]
        depth = ["-n", EXAMPLES] if EXAMPLES else ["-n", "2", "--phases", "fuzzing", "--no-shrink"]
        options = ["-H", f"Authorization: Bearer {token}", "--seed", "1", "--exclude-checks", LEFT_OUT]
        line = [sys.executable, "-m", "schemathesis.cli", "run", f"{venue.url}/openapi.json", *options, *routes, *depth]
        result = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0 and re.search(r"Tested: \d\d", result.stdout), result.stdout + result.stderr
