"""precedence.testing, as the author of a strategy would use it."""

import datetime
import os
import subprocess
import sys
import threading
from decimal import Decimal
from pathlib import Path

import pytest

from precedence.client import FundsChanged, Refused, SwapBusted
from precedence.testing import Venue
from tests.support.fix import FixClient
from tests.support.venue import PATIENCE_SECONDS, is_listening

MORNING = datetime.datetime(2031, 3, 4, 9, tzinfo=datetime.UTC)
EXAMPLES = Path(__file__).parents[2] / "examples"


def test_the_fixture_gives_a_venue_that_trades_and_clears(venue):
    venue.client("ALICE").buy("XYZ", 10, 100.25)
    venue.client("BOB").sell("XYZ", 4, type="market")
    assert venue.client("ALICE").statement().net == -401


@pytest.mark.venue(sandbox=True)
def test_it_speaks_fix_too(venue):
    with FixClient(venue.fix_port, "BOB") as fix:
        fix.log_on()
        venue.operator.misbehave("BOB", "reject")
        fix.write(fix.encode(fix.order_text(2, 1, 10)) + fix.encode(fix.order_text(2, 3, 10)))
        fix.drain()
        assert venue.client("ALICE").buy("XYZ", 5, 10).filled == 3


@pytest.mark.venue(now=MORNING, end_of_day="17:00")
def test_each_timer_fires_at_its_own_time_as_the_clock_is_advanced(venue):
    alice, soon = venue.client("ALICE"), MORNING + datetime.timedelta(minutes=5)
    alice.buy("XYZ", 1, 1, time_in_force="gtd", expire_time=soon)
    alice.buy("XYZ", 1, 2)
    lasting = alice.buy("XYZ", 1, 3, time_in_force="gtc")
    venue.advance(299)
    assert len(alice.orders) == 3 and venue.now == MORNING + datetime.timedelta(seconds=299)
    # That outlasts the client's token too.
    venue.advance(days=2)
    assert list(alice.orders) == [lasting.client_id]
    assert [order.time for order in alice.finished_orders()] == [MORNING.replace(hour=17), soon]


def test_venues_are_apart_and_leave_nothing_behind():
    def held():
        return threading.active_count(), len(os.listdir("/dev/fd"))

    before = held()
    with Venue() as one, Venue("ABC", "CAROL") as other:
        one.client("ALICE").buy("XYZ", 1, 1)
        assert [each.symbol for each in other.client("CAROL").instruments()] == ["ABC"]
        assert list(other.operator.orders()) == []
    assert all(now <= then for now, then in zip(held(), before, strict=True)) and not is_listening(one.fix_port)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"instruments": {"XYZ": {"tik": 1}}}, "tik"),
        ({"time_zone": "Mars"}, "Mars"),
        ({"data_dir": "here"}, "data_dir"),
        ({"end_of_day": datetime.time(17)}, "end_of_day"),
        ({"now": datetime.datetime(2031, 1, 1)}, "time zone"),
        ({"now": "2031-01-01"}, "is a datetime"),
    ],
)
def test_a_wrong_setting_is_named(keywords, cause):
    with pytest.raises(ValueError, match=cause):
        Venue(**keywords)


def test_the_operator_sees_everything_and_controls_the_market(venue):
    alice, bob, operator = venue.client("ALICE"), venue.client("BOB"), venue.operator
    book = bob.watch("XYZ")
    alice.buy("XYZ", 10, 100)
    bob.sell("XYZ", 4, 100)
    assert [(each.participant, each.leaves) for each in operator.orders()] == [("ALICE", 6)]
    assert [(each.participant, each.position) for each in operator.positions(symbol="XYZ")] == [
        ("ALICE", 4),
        ("BOB", -4),
    ]
    (trade,) = operator.trades()
    assert (trade.buyer, trade.seller) == ("ALICE", "BOB") and len(list(operator.trades("BOB"))) == 1
    bob.catch_up()
    assert len(book.trades) == 1

    operator.bust(trade.trade_id, "off market")
    operator.set_reference("XYZ", 99.5)
    operator.stage_settlement("XYZ", "99.125")
    operator.halt()
    venue.catch_up()
    assert (list(book.trades), bob.positions, book.state.phase) == ([], {}, "halted")
    assert list(alice.watch("XYZ").trades) == alice.candles("XYZ") == []
    (market,) = operator.status().markets
    assert (market.bid, market.reference, market.staged_settlement, market.open_orders) == (100, 99.5, 99.125, 1)

    operator.resume()
    operator.kill("BOB")
    with pytest.raises(Refused):
        bob.sell("XYZ", 1, 100)
    with pytest.raises(Refused, match="no participant"):
        operator.positions("NOBODY")
    operator.end_of_day()
    assert operator.status().markets[0].settlement == 99.125
    assert operator.add_instrument("A/B.", tick=0.5).tick == alice.instrument("A/B.").tick == 0.5


@pytest.mark.venue(participants={"ALICE": {"prefunded": True}, "BOB": {}})
def test_a_deposit_is_made_once_and_its_owner_is_told(venue):
    alice = venue.client("ALICE")
    for _ in range(2):
        venue.operator.deposit("ALICE", 1000, reference="wire-1")
    alice.buy("XYZ", 4, 100)
    assert (alice.balances().available, venue.operator.withdraw("ALICE", 50).cash) == (600, 950)
    alice.catch_up()
    changes = [event for event in alice.events(0) if isinstance(event, FundsChanged)]
    assert [(each.event, each.balances.participant) for each in changes] == [
        ("deposit", "ALICE"),
        ("withdrawal", "ALICE"),
    ]


@pytest.mark.venue({"XYZ": {"settlement": "future"}})
def test_a_futures_expiry_closes_the_clients_position(venue):
    alice = venue.client("ALICE")
    venue.client("BOB").buy("XYZ", 2, 100)
    alice.sell("XYZ", 2, 100)
    venue.operator.expire("XYZ", 97)
    venue.catch_up()
    assert (alice.positions, alice.profit()["XYZ"].realised) == ({}, 6)


@pytest.mark.venue({"XYZ": {"swaps": True, "max_swap_price": 1}})
def test_a_swap_is_busted(venue):
    alice, bob = venue.client("ALICE"), venue.client("BOB")
    alice.buy("XYZ", 5, 100, swap_ask=0.02)
    bob.buy("XYZ", 5, 100, swap_bid=0.02)
    (swap,) = [event for event in bob.events(0) if event.kind == "swap"]
    assert bob.statement().swap_fees == Decimal("0.1")
    venue.operator.bust_swap(swap.trade_id, "by mistake")
    bob.catch_up()
    assert [event.reason for event in bob.events(0) if isinstance(event, SwapBusted)] == ["by mistake"]
    assert bob.statement().swap_fees == 0


def test_the_manuals_first_strategy_passes_its_tests(tmp_path):
    manual = (EXAMPLES.parent / "docs/strategy.md").read_text()
    for block in manual.split("```python\n")[1:]:
        code = block.partition("```")[0]
        (tmp_path / code.splitlines()[0].removeprefix("# ")).write_text(code)
    line = [sys.executable, "-m", "pytest", "-q", "-p", "precedence.pytest_plugin"]
    variables = os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    result = subprocess.run(line, cwd=tmp_path, env=variables, capture_output=True, text=True, timeout=PATIENCE_SECONDS)
    assert "2 passed" in result.stdout, result.stdout + result.stderr
