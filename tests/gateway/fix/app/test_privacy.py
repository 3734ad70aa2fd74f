"""Two markets that differ only in a secret must look the same to the public, message for message."""

import pytest

from tests.support.fix import Harness
from tests.support.market_data import request
from tests.support.venue import XYZ

IMPROVING = {"improvement_levels": 3, "improvement_step": "0.25"}
WORKUPS = {"workup_seconds": 5, "vending": True}
NAMES = ("ALICE", "BOB", "CAROL", "PUBLIC")


def public_view(rules, play, secret):
    venue = Harness([XYZ | rules], [{"id": name} for name in NAMES])
    *traders, public = (venue.log_on(name) for name in NAMES)
    subscriptions = request("all"), request("top", depth=1), request("whole", more="265=0|"), "35=e|324=s|55=XYZ|263=1"
    messages = [message for text in subscriptions for message in public.ask(text)]
    play(secret, *traders)
    venue.wait(6, step=2)
    messages += public.ask(request("last", kind=0)) + public.ask("35=x|320=list|559=4")
    assert len(messages) > len(subscriptions) + 2
    assert not [message for message in messages for name in NAMES[:-1] if name in message.text]
    return [message.text for message in messages]


def improvement_level(level, alice, bob, carol):
    alice.buy(10, 99, f"20002={level}")
    carol.buy(5, 99, "20002=D")
    bob.sell(3, 99)


def reserve(quantity, alice, bob, carol):
    alice.sell(quantity, 101, "111=10", id="iceberg")
    bob.buy(14, 101)
    if quantity > 100:
        alice.ask("35=G|11=smaller|41=iceberg|55=XYZ|54=2|40=2|38=70|44=101|60=<NOW>")


def swap_price(ask, alice, bob, carol):
    alice.buy(10, 99, f"20004={ask}")
    bob.buy(10, 99, "20003=0.5")
    carol.sell(3, 99)


def participant(swapped, alice, bob, carol):
    maker, taker = (bob, carol) if swapped else (alice, bob)
    maker.buy(10, 99, "20001=V")
    taker.sell(10, 99)


def hidden_orders(present, alice, bob, carol):
    alice.buy(10, 99, "20002=D")
    if present:
        bob.buy(50, 99, "18=G", id="whole")
        bob.buy(50, 100, "18=G|20002=2")
        bob.sell(5, None, "40=3|99=90")
        bob.ask("35=F|11=gone|41=whole|55=XYZ|54=1|60=<NOW>")
    carol.sell(3, 102)


def requester_and_secret_side(side, alice, bob, carol):
    requester = alice if side == 1 else bob
    requester.ask(f"35=R|131=r{side}|146=1|55=XYZ|38=10|126={alice.stamp(3)}|44={side}|20022=Y|20024={side}")


@pytest.mark.parametrize(
    ("rules", "play", "secrets"),
    [
        (IMPROVING, improvement_level, (1, 2)),
        (IMPROVING | WORKUPS, improvement_level, (1, 2)),
        ({}, reserve, (50, 5000)),
        ({"swaps": True}, swap_price, ("0.01", "0.4")),
        (WORKUPS, participant, (False, True)),
        (IMPROVING, hidden_orders, (False, True)),
        ({"rfq": True}, requester_and_secret_side, (1, 2)),
    ],
)
def test_the_public_cannot_tell(rules, play, secrets):
    assert public_view(rules, play, secrets[0]) == public_view(rules, play, secrets[1])


def test_the_public_is_told_that_a_price_is_improved():
    assert "|270=99|271=10|20030=Y|" in "".join(public_view(IMPROVING, improvement_level, 1))
