"""What `precedence admin` shows, and how it treats acts that cannot be undone."""

import json
import os
import pty
import subprocess

import pytest
from typer.testing import CliRunner

from precedence.cli import build_app
from precedence.exchange.base.errors import UserError
from tests.support.api import OPERATORS, Caller
from tests.support.venue import COMMAND, PASSWORD, PATIENCE_SECONDS, TRADERS, XYZ, RunningVenue

APP = build_app("admin")
INSTRUMENTS = [
    XYZ,
    {"symbol": "NOTE", "tick": "1/64", "price_format": "32nds"},
    {"symbol": "POWER", "tick": "0.01", "settlement": "future", "allow_negative_prices": True},
    {"symbol": "SWAPS", "tick": "0.01", "swaps": True, "max_swap_price": "1"},
    {"symbol": "FUT", "tick": "1", "settlement": "future", "initial_margin": "50", "maintenance_margin": "40"},
]
CAROL = {"id": "CAROL", "password": PASSWORD, "prefunded": True}


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    with RunningVenue(tmp_path_factory.mktemp("admin"), INSTRUMENTS, [*TRADERS, CAROL], OPERATORS, http=True) as venue:
        yield venue


@pytest.fixture(scope="module")
def traders(venue):
    return [Caller(venue, name) for name in ("ALICE", "BOB", "CAROL")]


@pytest.fixture
def admin(venue):
    """Gives what the command printed, with single spaces."""

    def run(line):
        result = CliRunner().invoke(APP, ["admin", *line.split(), "--config", venue.config], catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return " ".join(result.output.split())

    return run


def trade(admin, buyer, seller, symbol, quantity, price):
    seller.sell(symbol, quantity, price)
    buyer.buy(symbol, quantity, price)
    return json.loads(admin(f"tape --symbol {symbol} --limit 1 --json"))[0]["trade_id"]


def test_prices_orders_positions_and_the_tape_are_shown_as_the_market_quotes_them(admin, traders):
    alice, bob, _ = traders
    trade(admin, alice, bob, "NOTE", 3, "100-12+")
    alice.buy("NOTE", 7, "100-11")
    admin("reference NOTE 100-10")
    admin("stage-settlement NOTE 100-09")
    assert "NOTE continuous 100-11 100-12+ 3 100-10 100-09" in admin("prices")
    assert "ALICE NOTE buy 7 100-11 limit day" in admin("orders --participant ALICE")
    assert admin("orders --participant BOB --symbol NOTE") == "Open orders: none"
    assert admin("positions --symbol NOTE").endswith("ALICE NOTE 3 BOB NOTE -3")
    assert "NOTE ALICE BOB 3 100-12+" in admin("tape")
    assert json.loads(admin("orders --symbol NOTE --json"))[0]["price"] == "100.34375"

    assert "ALICE NOTE buy 7 100-11" in admin("kill ALICE")
    admin("kill ALICE --release")


def test_a_wrong_phase_gets_the_list_of_phases(admin):
    with pytest.raises(UserError, match=r"^`phase` is one of closed, auction, continuous, halted, not 'open'$"):
        admin("phase open")


def test_a_negative_price_is_not_taken_for_an_option(admin):
    admin("reference POWER -37.63")
    admin("stage-settlement POWER -1")
    assert "POWER continuous 0 -37.63 -1" in admin("prices")
    with pytest.raises(UserError, match="--yse"):
        admin("stage-settlement POWER --yse")
    assert "POWER: expired at -2" in admin("expire POWER -2 --yes")


def test_a_terminal_is_shown_the_trade_and_asked_before_it_is_busted(admin, traders, venue):
    trade_id = trade(admin, *traders[:2], "XYZ", 4, "10.25")

    def answer(reply):
        keyboard, terminal = pty.openpty()
        os.write(keyboard, reply)
        line = [*COMMAND, "admin", "bust", trade_id, "--reason", "error", "--config", venue.config]
        result = subprocess.run(line, stdin=terminal, capture_output=True, text=True, timeout=PATIENCE_SECONDS)
        for descriptor in (keyboard, terminal):
            os.close(descriptor)
        assert "XYZ ALICE BOB 4 10.25" in " ".join(result.stderr.split())
        return result.returncode, traders[0].get("/v1/positions").get("XYZ")

    assert answer(b"\n") == (2, "4")
    assert answer(b"y\n") == (0, None)


def test_a_swap_is_shown_and_busted(admin, traders):
    alice, bob, _ = traders
    bob.buy("SWAPS", 5, "100", swap_ask="0.01")
    events = alice.post("/v1/orders", symbol="SWAPS", side="buy", quantity=5, price="100", swap_bid="0.02")["events"]
    (swap_id,) = [event["trade_id"] for event in events if event["kind"] == "swap"]
    assert "SWAPS ALICE BOB 5 0.01" in admin(f"bust-swap {swap_id} --reason error")
    assert "swap_busted" in [event["type"] for event in bob.history()]


def test_funds_are_moved_and_a_future_is_marked_corrected_liquidated_and_expired(admin, traders):
    _, bob, carol = traders

    def cash():
        return json.loads(admin("balances --json"))[0]["cash"]

    for line in ("deposit CAROL 700 --reference wire-1",) * 2 + ("withdraw CAROL 50", "deposit CAROL 8 --symbol XYZ"):
        admin(line)
    admin("adjust CAROL --amount -50 --reason fine")
    assert cash() == "600"
    assert admin("balances").endswith("CAROL XYZ 8 0 8")
    with pytest.raises(UserError, match="no prefunded participant 'CARL'"):
        admin("balances --participant CARL")

    trade_id = trade(admin, carol, bob, "FUT", 10, "101")
    admin(f"correct-trade {trade_id} 100 --reason mistyped")
    assert "CAROL FUT 10" in admin("mark FUT=105")
    assert cash() == "650"
    closing = admin("end-of-day FUT=104")
    assert "104" in closing
    admin(f"correct-settlement FUT {closing.split()[-2].rstrip(':')} 70 --reason late")
    assert cash() == "300"

    bob.buy("FUT", 10, "70")
    assert "CAROL FUT 10" in admin("liquidate CAROL")
    admin("expire FUT 70")
    assert admin("positions --symbol FUT") == "Positions: none"
