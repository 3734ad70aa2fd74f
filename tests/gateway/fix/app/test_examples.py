"""The QuickFIX examples, run as their docstrings say, against two real venues."""

import os
import subprocess
import sys
import uuid
from pathlib import Path

import pytest

from tests.support.fix import FixClient
from tests.support.venue import PASSWORD, PATIENCE_SECONDS, TRADERS, XYZ, RunningVenue, precedence, wait_until

pytest.importorskip("quickfix")

EXAMPLES = Path(__file__).parents[4] / "examples"
CENTRE = {"id": "CENTRE", "password": PASSWORD, "role": "market_center", "cancel_on_disconnect": True}
BRIDGE = {"id": "BOB", "password": PASSWORD, "max_order_quantity": 50}
ENVIRONMENT = os.environ | dict.fromkeys(("PRECEDENCE_PASSWORD", "HOME_PASSWORD", "AWAY_PASSWORD"), PASSWORD)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    precedence("dictionary", folder / "precedence.xml", check=True)
    return folder


@pytest.fixture(scope="module")
def home(folder):
    instruments = [XYZ | {"routing": True, "route_timeout_seconds": 60, "min_price": 50}, XYZ | {"symbol": "ABC"}]
    with RunningVenue(folder / "home", instruments, [*TRADERS, CENTRE]) as venue:
        yield venue


@pytest.fixture(scope="module")
def away(folder, home):
    with RunningVenue(folder / "away", participants=[TRADERS[0], BRIDGE]) as venue:
        logins = f"CENTRE@127.0.0.1:{home.fix_port}", f"BOB@127.0.0.1:{venue.fix_port}"
        bridge = subprocess.Popen([sys.executable, EXAMPLES / "bridge.py", *logins, "XYZ"], cwd=folder, env=ENVIRONMENT)
        try:
            yield venue
            bridge.terminate()
            assert bridge.wait(PATIENCE_SECONDS) == 0
        finally:
            bridge.kill()
            bridge.wait()


@pytest.fixture
def buyer(home):
    with FixClient(home.fix_port, "ALICE") as client:
        client.log_on("141=Y")
        yield client


@pytest.fixture
def seller(away):
    """It starts with an empty book."""
    with FixClient(away.fix_port, "ALICE") as client:
        client.log_on("141=Y")
        client.ask(f"35=q|11={uuid.uuid4()}|530=7|60=<NOW>")
        yield client


def offers(client):
    snapshot = client.ask("35=V|262=offers|263=0|264=0|267=1|269=1|146=1|55=XYZ")[-1]
    return list(zip(snapshot.all(271), snapshot.all(270), strict=True))


def test_the_example_client_trades(folder, home):
    with FixClient(home.fix_port, "BOB") as bob:
        bob.log_on("141=Y")
        bob.sell(10, "100.25", symbol="ABC")
        line = [sys.executable, EXAMPLES / "quickfix_client.py", "ALICE", "buy", "10", "ABC", "101"]
        line += ["--address", f"127.0.0.1:{home.fix_port}", "--seconds", str(PATIENCE_SECONDS)]
        printed = subprocess.check_output(line, cwd=folder, env=ENVIRONMENT, text=True, timeout=PATIENCE_SECONDS)
        assert [row.split()[1:] for row in printed.splitlines()] == [["accepted"], ["filled", "10", "at", "100.25"]]
        assert bob.drain() == ["35=8|150=F|32=10"]


def test_an_order_on_one_venue_fills_from_the_book_of_another(home, away, buyer, seller):
    seller.sell(30, "100.5")
    seller.sell(20, "101")
    wait_until(lambda: offers(buyer) == [("30", "100.5")])
    buyer.send(buyer.order_text(1, 30, "100.5", "59=3"))
    assert [buyer.receive(), buyer.receive()] == ["35=8|150=0", "35=8|150=F|39=2|32=30|31=100.5"]
    assert seller.drain() == ["35=8|150=F|39=2|32=30"]
    wait_until(lambda: offers(buyer) == [("20", "101")])

    here, there = home.statement(), away.statement()
    assert [here[name]["positions"]["XYZ"] for name in ("ALICE", "CENTRE")] == ["30", "-30"]
    assert [there[name]["positions"]["XYZ"] for name in ("ALICE", "BOB")] == ["-30", "30"]


def test_the_bridge_declines_a_route_that_the_other_venue_rejects_and_quotes_again(buyer, seller):
    seller.sell(80, 100, id="large")
    wait_until(lambda: offers(buyer) == [("80", "100")])
    buyer.send(buyer.order_text(1, BRIDGE["max_order_quantity"] + 1, 100, "59=3", id="too-large"))
    assert [buyer.receive(), buyer.receive()] == ["35=8|150=0", "35=8|150=4|14=0"]
    wait_until(lambda: offers(buyer) == [("80", "100")])


def test_the_bridge_withdraws_a_price_that_it_cannot_bring_up_to_date(away, buyer, seller):
    seller.sell(10, 100, id="fair")
    wait_until(lambda: offers(buyer) == [("10", "100")])
    seller.sell(10, 1, id="below-min-price")
    wait_until(lambda: offers(buyer) == [])
    seller.buy(10, 1, id="takes-it")
    wait_until(lambda: offers(buyer) == [("10", "100")])
    away.kill()
    wait_until(lambda: offers(buyer) == [])
