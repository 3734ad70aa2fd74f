"""schemathesis against /openapi.json. SCHEMATHESIS_EXAMPLES=50 makes a longer run, with every phase."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from precedence.testing import Venue
from tests.support.api import stranger

EXAMPLES = os.environ.get("SCHEMATHESIS_EXAMPLES")
HOOKS = Path(__file__).with_name("schemathesis_hooks.py")
# A request that fits the schema may get 400 from these, as for a price off the tick. The hooks check each cause.
MAY_ANSWER_400 = """
    enter_order replace_order quote press_key request_quotes accept_quotes answer_route
    list_finished_orders list_trades get_statement list_postings
    list_all_orders list_all_positions list_all_profit list_all_trades list_trades_of
    add_instrument change_instrument add_participant change_participant misbehave
    set_reference stage_settlement end_day resolve_break confirm_clock_step rewind_clock
    deposit withdraw adjust liquidate mark_futures expire_future correct_trade correct_settlement
"""
CONFIG = f"""
hooks = "{HOOKS}"

[[operations]]
include-operation-id = {MAY_ANSWER_400.split()}
checks.positive_data_acceptance.expected-statuses = ["2xx", "400", "403", "404", "409"]

# Too many entries can make a body or a URL too long, which is refused first.
[[operations]]
include-operation-id = ["add_participant", "change_participant", "cancel_quotes"]
checks.negative_data_rejection.expected-statuses = ["400", "404", "405", "409", "413", "415", "431"]
"""


@pytest.mark.parametrize("caller", ["participant", "operator"])
def test_it_finds_nothing(tmp_path, caller):
    (tmp_path / "schemathesis.toml").write_text(CONFIG)
    with Venue({"XYZ": {"rfq": True}}, {"ALICE": {"role": "market_maker"}, "BOB": {}}, sandbox=True) as venue:
        venue.client("BOB").buy("XYZ", 5, 10)
        venue.client("ALICE").sell("XYZ", 2, 10)
        claim, routes = {"name": "ALICE"}, ["--exclude-path-regex", "^/v1/(admin|logout)"]
        if caller == "operator":
            claim = {"name": "ADMIN", "password": venue.operator_password, "operator": True}
            routes = ["--include-path-regex", "^/v1/admin"]
        with stranger(venue) as http:
            token = http.post("/v1/login", json=claim).json()["token"]
        depth = ["-n", EXAMPLES] if EXAMPLES else ["-n", "5", "--phases", "fuzzing", "--no-shrink"]
        options = ["-H", f"Authorization: Bearer {token}", "--seed", "1", "--checks", "all"]
        line = [sys.executable, "-m", "schemathesis.cli", "run", f"{venue.url}/openapi.json", *options, *routes, *depth]
        result = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0 and re.search(r"Tested: \d\d", result.stdout), result.stdout + result.stderr
