"""No client holds up another. Each test reads the order of events off the venue's own ids and stamps.

All that is sent while the venue is frozen is there to be read at once, in the order in which it was sent.
"""

from contextlib import ExitStack

import pytest

from precedence.exchange.config.passwords import hash_password
from tests.support.clock import VenueWithClock
from tests.support.fix import FixClient
from tests.support.venue import PASSWORD, TRADERS, frozen


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    hashed = {"id": "HASHED", "password_hash": hash_password(PASSWORD.encode())}
    # A resend waits for a commit between its turns, so with fsync the disk's speed would decide the order of events.
    keys = {"participants": [*TRADERS, hashed], "clearing": False, "durability": "os"}
    with VenueWithClock(tmp_path_factory.mktemp("venue"), **keys) as venue:
        yield venue


@pytest.fixture(scope="module")
def pair(venue):
    with FixClient(venue.fix_port, "ALICE") as alice, FixClient(venue.fix_port, "BOB") as bob:
        alice.log_on()
        bob.log_on()
        yield alice, bob


def test_an_order_does_not_wait_for_the_end_of_a_flood_that_came_before_it(venue, pair):
    alice, bob = pair
    with frozen(venue.process.pid):
        alice.write(b"".join(alice.encode(alice.order_text(1, 1, 1)) for _ in range(450)))
        bob.send(bob.order_text(1, 1, 1))
    assert int(bob.receive()[17]) < int(alice.drain()[-1][17])


def test_an_order_does_not_wait_for_password_checks_that_came_before_it(venue, pair):
    _, bob = pair
    with ExitStack() as stack:
        guessers = [stack.enter_context(FixClient(venue.fix_port, "HASHED")) for _ in range(4)]
        for guesser in guessers:
            guesser.connect()
        bob.drain()
        with frozen(venue.process.pid):
            for guesser in guessers:
                guesser.send("35=A|98=0|108=30|554=a-guess|141=Y")
            bob.send(bob.order_text(1, 1, 1))
        refusals = [guesser.receive() for guesser in guessers]
    assert refusals == ["35=5"] * 4
    assert bob.receive()[52] < max(refusal[52] for refusal in refusals)


def test_orders_are_answered_in_the_middle_of_a_long_resend(venue, pair):
    alice, bob = pair
    for _ in range(10):
        alice.write(b"".join(alice.encode("35=H|11=none|55=XYZ|54=1") for _ in range(500)))
        alice.drain()
    with frozen(venue.process.pid):
        alice.send("35=2|7=2|16=0")
        # Enough to last for several milliseconds, which is all that a stamp can show.
        bob.write(b"".join(bob.encode(bob.order_text(1, 1, 1)) for _ in range(2000)))
    answered = bob.drain()
    first, *_, last = alice.drain()
    assert any(first[52] < answer[52] < last[52] for answer in answered)


def test_trading_goes_on_against_a_client_that_has_stopped_reading(venue, pair):
    alice, bob = pair
    alice.sell(5, 100)
    padding = "x" * 1000
    with venue.clock_stopped():
        alice.write(b"".join(alice.encode(f"35=1|112={padding}") for _ in range(8000)))
        assert bob.buy(5, 100) == ["150=0", "150=F"]
        assert "150=F|32=5" in alice.drain()
