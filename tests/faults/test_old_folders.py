"""Every release opens the data folder of every release before it."""

import json
import shutil

import pytest

from precedence import __version__
from precedence.exchange.journal.channels import FACTS, split_records
from tests.faults.old_folder import EXPECTED, FOLDERS, as_participants_find_it, open_folder
from tests.support.invariants import check_invariants
from tests.support.venue import precedence


@pytest.fixture
def folder(old_folder, tmp_path):
    return shutil.copytree(old_folder, tmp_path / "venue")


@pytest.fixture
def expected(old_folder):
    # Release 0.1.0 gave this order's quantity ahead by time alone, whatever the allocation.
    wrong = "126=20260105-13:01:20.000|20011=8"
    lines = (old_folder / EXPECTED).read_text().splitlines()
    return json.loads("".join(line.replace(wrong, f"{wrong[:-1]}3.5") if '"37=32|' in line else line for line in lines))


def command(folder, *arguments):
    return precedence(*arguments, "--config", folder / "venue.toml")


def test_this_release_has_left_a_folder():
    assert (FOLDERS / f"{__version__}.tar.xz").exists(), "run `python -m tests.faults.old_folder`"


@pytest.mark.parametrize("snapshots", ["kept", "deleted"])
def test_participants_find_their_numbers_messages_and_orders(folder, expected, snapshots):
    if snapshots == "deleted":
        shutil.rmtree(folder / "data" / "snapshots")
    harness = open_folder(folder, expected["now_ns"])
    assert bool(harness.exchange.recovered.snapshot.position) == (snapshots == "kept")
    assert as_participants_find_it(harness) == expected["participants"]


def test_what_was_in_mid_flight_runs_to_its_end(folder, expected):
    harness, facts = open_folder(folder, expected["now_ns"]), []
    harness.venue.channels.open(FACTS).followers.append(lambda block: facts.extend(split_records(block.payload)))
    plain, treasury = harness.log_on("PLAIN", "141=Y", heartbeat=0), harness.venue.markets[b"TREASURY"]
    assert treasury.workups.record is not None
    harness.wait(60, step=1)
    assert treasury.workups.record is None and facts
    assert "35=AI|55=RFQ|297=7" in plain.received()
    assert plain.sell(3, 90, symbol="SWAPS", id="after")[1] == "150=F|32=3"
    check_invariants(harness.venue)


def test_the_ledger_is_read_as_it_is_and_agrees_with_the_journal(folder, expected):
    statements = json.loads(command(folder, "statement", "--json").stdout)
    for name, figures in expected["statements"].items():
        assert figures.items() <= statements[name].items()
    verified = command(folder, "verify")
    (only_break,) = [line for line in verified.stdout.splitlines() if ": " in line]
    assert only_break.startswith("Open break")


def test_the_audit_trail_is_read(folder):
    trail = command(folder, "journal")
    assert trail.returncode == 0 and "RequestQuotes" in trail.stdout and "BustTrade" in trail.stdout
