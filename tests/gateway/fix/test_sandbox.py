import pytest

from precedence.exchange.base.errors import Refusal
from precedence.gateway.fix.app.sandbox import Sandbox
from tests.support.fix import SECOND


@pytest.fixture
def alice(venue, version):
    return venue.log_on("ALICE", version=version)


@pytest.fixture
def cue(venue):
    sandbox = Sandbox(venue.gateway)

    def cue(action, count=1, seconds=5):
        sandbox.cue("ALICE", action, count, seconds * SECOND)
        venue.settle()

    return cue


def test_a_drop_has_no_logout_and_loses_nothing(alice, bob, cue):
    alice.buy(1, 10)
    cue("drop")
    assert alice.closed and alice.received() == []
    with pytest.raises(Refusal, match="ALICE is not logged on"):
        cue("gap")
    bob.sell(1, 10)
    assert alice.log_on() == "34=3" and alice.received() == ["32=1"]


def test_a_gap_shows_at_once_and_a_resend_fills_it(venue, alice, cue):
    cue("gap", 2)
    assert alice.buy(1, 10, id="a") + alice.buy(1, 10, id="b") == []
    venue.wait(0.1)
    assert alice.received() == ["35=0|34=4"]
    assert alice.ask("35=2|7=2|16=0") == ["34=2|11=a|43=Y", "34=3|11=b|43=Y", "35=4|36=5"]


def test_later_messages_wait_behind_a_delayed_one(venue, alice, cue):
    cue("delay", 1, 2)
    assert alice.buy(1, 10, id="a") + alice.buy(1, 10, id="b") == []
    venue.wait(1.9)
    assert alice.received() == []
    venue.wait(0.1)
    assert alice.received() + alice.buy(1, 10, id="c") == ["11=a", "11=b", "11=c"]
    cue("delay")
    assert alice.ask("35=5") == ["35=5"]


def test_a_repeat_is_a_possible_duplicate(alice, cue):
    cue("repeat")
    first, second = alice.buy(1, 10)
    assert second == f"34={first[34]}|17={first[17]}|43=Y|122={first[52]}"
    assert len(alice.buy(1, 10)) == 1


def test_silence_ends_with_a_gap(venue, alice, cue):
    cue("silence", seconds=3)
    assert alice.ask("35=1|112=anyone") + alice.buy(1, 10, id="a") == []
    venue.wait(3)
    assert alice.received() == ["35=0|34=4"]
    assert alice.ask("35=2|7=2|16=3") == ["35=4|36=3", "11=a|150=0"]


def test_a_rejected_order_never_reaches_the_book(alice, bob, cue):
    bob.sell(1, 10)
    cue("reject")
    assert alice.buy(1, 10, id="a") == ["150=8|39=8"]
    assert alice.buy(1, 10, id="a") == ["150=0", "39=2"]
