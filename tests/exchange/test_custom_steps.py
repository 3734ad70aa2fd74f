"""Allocation steps from other packages."""

import os
import random
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from structlog.testing import capture_logs

from precedence.allocation import Resting
from precedence.exchange.base.codes import FOK
from precedence.exchange.base.errors import Refusal
from tests.support.fix import FixClient
from tests.support.market import Market, buy, sell
from tests.support.venue import PASSWORD, RunningVenue

EXAMPLE = Path(__file__).parents[2] / "examples/square_root"
STEPS = {}


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Makes a function an entry point, and returns the allocation that names it."""

    def install(step, **options):
        name = f"step{len(STEPS)}"
        STEPS[name] = step
        monkeypatch.setattr(sys.modules[__name__], name, step, raising=False)
        folder = tmp_path / f"{name}-1.dist-info"
        folder.mkdir()
        (folder / "METADATA").write_text(f"Name: {name}\nVersion: 1\n")
        (folder / "entry_points.txt").write_text(f"[precedence.allocation]\n{name} = {__name__}:{name}\n")
        monkeypatch.syspath_prepend(tmp_path)
        return [{"step": "custom", "name": name, "options": options}]

    return install


def test_a_step_sees_the_displayed_queue_with_ages_that_outlast_a_restart(install):
    calls = []
    allocation = install(lambda *given: calls.append(given) or [0, 3], cap="50")
    market = Market({"A": {"role": "customer"}}, allocation=allocation, lot="0.5")
    first = market.rest(buy(5, by="A"))
    market.wait(2)
    _, second = market.rest(buy(9, all_or_none=True), buy(8, by="B", display=4))
    market.wait(1)
    market.restart()
    assert market.enter(sell(2)).fills == {first: 0.5, second: 1.5}
    assert calls == [
        (4, (Resting(10, "A", "customer", 3 * 10**9), Resting(8, "B", "professional", 10**9)), {"cap": "50"})
    ]


@pytest.mark.parametrize(("answer", "fills"), [([99, 99], (5, 2)), ([-4, 99], (2, 5)), ((0, True), (5, 2))])
def test_an_answer_is_clamped_and_the_rest_goes_by_time(install, answer, fills):
    market = Market(allocation=install(lambda *_: answer))
    orders = market.rest(buy(5), buy(5))
    assert market.enter(sell(7)).fills == dict(zip(orders, fills, strict=True))


NONSENSE = [None, [1], [0, 1, 2], [0, 1.5], "01", {0: 0, 1: 5}, [0, "5"], iter([0, 5])]


@pytest.mark.parametrize("step", [lambda *_: 1 / 0, lambda *_: sys.exit(), *(lambda *_, a=a: a for a in NONSENSE)])
def test_a_step_that_fails_is_logged_once_and_the_order_goes_by_time(install, step):
    market = Market(allocation=[*install(step), {"step": "pro_rata"}])
    first, second = market.rest(buy(5), buy(50))
    with capture_logs() as logs:
        assert market.enter(sell(7)).fills == {first: 5, second: 2}
        market.rest(buy(5))
        assert market.enter(sell(7)).fills == {second: 7}
    assert [(log["step"], log["failures"]) for log in logs] == [(market.table["allocation"][0]["name"], 1)]


def test_a_step_that_draws_lots_cannot_fill_part_of_a_fill_or_kill_order(install):
    chance = random.Random(1)
    market = Market(allocation=install(lambda _, resting, __: [chance.choice((0, 3)) for _ in resting]))
    for price in range(100, 120):
        market.rest(buy(10, price, all_or_none=True), buy(3, price))
        assert market.enter(sell(10, price, time_in_force=FOK)).filled in (0, 10)


def test_a_step_that_is_not_installed_is_refused_by_name():
    allocation = [{"step": "custom", "name": "absent"}]
    with pytest.raises(Refusal, match="the step 'absent' is not installed"):
        Market(allocation=allocation)
    with pytest.raises(Refusal, match="the step 'absent' is not installed"):
        Market().reconfigure(allocation=allocation)


def test_the_example_allocates_over_fix_across_a_kill_and_its_day_is_read_without_it(tmp_path):
    source, installed = shutil.copytree(EXAMPLE, tmp_path / "source"), tmp_path / "installed"
    pip = [sys.executable, "-m", "pip", "install", "--no-index", "--no-build-isolation", "--target", installed, source]
    subprocess.run(pip, check=True, capture_output=True)
    allocation = [{"step": "custom", "name": "square_root", "options": {"cap": "400"}}]
    traders = [{"id": name, "password": PASSWORD} for name in ("ALICE", "BOB", "CAROL")]
    venue = RunningVenue(tmp_path, [{"symbol": "XYZ", "tick": 1, "allocation": allocation}], traders)
    venue.variables["PYTHONPATH"] = os.pathsep.join([str(installed), *filter(None, [os.environ.get("PYTHONPATH")])])

    def trade(name, side, quantity):
        with FixClient(venue.fix_port, name) as client:
            client.log_on("141=Y")
            return getattr(client, side)(quantity, "100", id=f"{name}-{venue.process.pid}")

    with venue:
        trade("ALICE", "buy", 100)
        trade("BOB", "buy", 900)
        assert trade("CAROL", "sell", 57)[1:] == ["150=F|32=19", "150=F|32=38"]
        venue.kill()
        venue.start()
        assert trade("CAROL", "sell", 29)[1:] == ["150=F|32=9", "150=F|32=20"]
        venue.verify()
        assert venue.stop() == 0
    assert venue.run("verify").returncode == 0
    assert "last_quantity=38" in venue.command("journal")
    refused = venue.run("exchange")
    assert refused.returncode == 2 and "the step 'square_root' is not installed" in refused.stderr
