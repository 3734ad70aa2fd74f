"""Resends, the mailbox, and clients that do not read."""

import errno
import random

import pytest

from precedence.gateway.fix.codec.limits import CONGESTED_BYTES, MAX_PENDING_BYTES, MAX_WAITING_RESENDS
from tests.support.fix import Harness


def body(message):
    return message.raw[message.raw.index(b"\x0137=") : -7]


def enter_many(client, count, side=1):
    client.write(b"".join(client.encode(client.order_text(side, 1, 100)) for _ in range(count)))
    return client.received()


def test_nothing_is_sent_before_it_is_durable(venue, alice):
    venue.committing = False
    assert alice.buy(1, 100) == alice.ask("35=1|112=x") == []
    venue.committing = True
    venue.settle()
    assert alice.received() == ["150=0", "35=0"]


def test_a_request_that_a_crash_loses_gives_its_number_back(venue, alice):
    venue.committing = False
    alice.buy(1, 100)
    venue.restart()
    assert alice.log_on() == "34=2" and alice.received() == ["35=2|7=2"]


def test_on_a_full_disk_nothing_is_acknowledged(venue, alice):
    venue.disk.full = True
    with pytest.raises(OSError, check=lambda error: error.errno == errno.ENOSPC):
        alice.buy(1, 100)
    assert alice.received() == []


def test_a_resend_repeats_the_stored_body_even_after_a_restart(venue, alice):
    (first,) = alice.buy(1, 100)
    venue.wait(5)
    venue.restart()
    alice.log_on()
    (again,) = alice.ask("35=2|7=2|16=2")
    assert again == f"34=2|43=Y|122={first[52]}|52={alice.stamp()}" and body(again) == body(first)


def test_a_gap_fill_has_the_first_number_skipped_and_the_next_to_be_sent(alice):
    alice.drain()
    alice.buy(1, 100)
    alice.ask("35=0|55=XYZ")
    alice.drain()
    alice.drain()
    expected = ["35=4|34=1|43=Y|123=Y|36=3", "35=8|34=3", "35=3|34=4", "35=4|34=5|36=7"]
    assert alice.ask("35=2|7=1|16=0") == alice.ask("35=2|7=1|16=999999") == expected
    assert alice.ask("35=2|7=2|16=2") == ["35=4|34=2|36=3"]


def test_a_perishable_message_is_gap_filled_and_is_not_kept_for_later(venue, alice):
    venue.gateway.perishable.add(b"B")
    session = venue.gateway.session("ALICE")
    session.offer(b"B", b"148=now\x01")
    alice.disconnect()
    session.offer(b"B", b"148=later\x01")
    alice.log_on()
    assert alice.ask("35=2|7=2|16=2") == ["35=4|34=2|36=3"]


@pytest.mark.parametrize(("span", "tag"), [("7=0|16=0", 7), ("7=3|16=0", 7), ("7=2|16=1", 16)])
def test_a_resend_of_what_was_never_sent_is_rejected(alice, span, tag):
    alice.drain()
    assert alice.ask(f"35=2|{span}") == [f"35=3|371={tag}|373=5"]
    assert alice.drain() == []


def test_a_resend_is_streamed_waits_for_the_reader_and_is_not_mixed_with_live_messages(venue, alice, bob):
    enter_many(alice, 2000)
    alice.transport.stalled = True
    alice.send("35=2|7=2|16=0")
    assert CONGESTED_BYTES < alice.transport.buffered < CONGESTED_BYTES + 100_000
    assert bob.sell(1, 100) == ["150=0", "150=F"]
    alice.send("35=1|112=fence")
    alice.send("35=5")
    alice.transport.stalled, alice.transport.buffered = False, 0
    venue.wait(0.1)
    resent = [f"34={number}|43=Y" for number in range(2, 2002)]
    assert alice.received() == [*resent, "34=2002|150=F|43=", "112=fence", "35=5"]


def test_a_resend_ends_with_its_connection_and_loses_nothing_that_waited_behind_it(alice, bob):
    alice.buy(1, 100)
    alice.transport.buffered = CONGESTED_BYTES + 1
    alice.send("35=2|7=1|16=0")
    bob.sell(1, 100)
    alice.disconnect()
    assert alice.log_on() == "34=3" and alice.received() == ["34=4|150=F"]


def test_damage_in_an_old_message_ends_that_session_and_no_other(venue, alice, bob):
    alice.buy(1, 100)
    file = next(file for file in venue.disk.files.values() if b"\x01150=0" in file.data)
    file.flip(file.data.index(b"\x01150=0"))
    assert alice.ask("35=2|7=2|16=2") == ["35=5|58=the venue cannot read your earlier messages; ask its operator"]
    assert bob.sell(1, 100) == ["150=0", "150=F"]


def test_only_so_many_resends_may_wait(alice):
    alice.write(b"".join(alice.encode("35=2|7=1|16=0") for _ in range(MAX_WAITING_RESENDS + 1)))
    assert alice.received() == ["35=5"]


def test_a_client_that_stops_reading_is_dropped_delays_nobody_and_recovers_by_resend(venue, alice, bob):
    alice.buy(1, 100)
    alice.transport.stalled = True
    assert bob.sell(1, 100) == ["150=0", "150=F"]
    venue.wait(10.1)
    assert alice.closed and alice.received() == []
    assert alice.log_on() == "34=4"
    assert alice.ask("35=2|7=3|16=3") == ["150=F|43=Y"]


def test_a_slow_reader_stays_until_too_much_is_pending(venue, alice):
    alice.transport.stalled = True
    enter_many(alice, 10)
    for _ in range(5):
        alice.transport.buffered -= 100
        venue.wait(5)
    assert not alice.closed
    alice.transport.buffered = MAX_PENDING_BYTES + 1
    venue.wait(0.1)
    assert alice.closed


def test_what_an_offline_participant_is_owed_survives_a_restart_and_a_reset(venue, alice, bob):
    alice.buy(3, 100)
    alice.log_out()
    bob.sell(1, 100)
    bob.sell(2, 100)
    venue.restart()
    alice.next_number = 1
    alice.log_on("141=Y")
    assert alice.received() == ["34=2|32=1|43=", "34=3|32=2|43="]
    venue.restart()
    assert alice.log_on() == "34=4" and alice.received() == []


def test_new_answers_and_the_fence_stay_behind_what_is_owed(alice, bob):
    enter_many(alice, 600)
    alice.log_out()
    bob.sell(600, 100)
    alice.connect()
    texts = f"35=A|98=0|108=30|554={alice.password}", alice.order_text(1, 7, 99), "35=1|112=fence"
    alice.write(b"".join(map(alice.encode, texts)))
    fills = [f"11=o{index}|150=F" for index in range(1, 601)]
    assert alice.received() == ["35=A", *fills, "150=0|38=7", "112=fence"]


@pytest.mark.parametrize("seed", range(8))
def test_every_fill_is_numbered_once_and_in_order_whatever_breaks(seed):
    chance, venue = random.Random(seed), Harness()
    alice, bob = venue.log_on("ALICE"), venue.log_on("BOB")
    alice.buy(10**6, 100)
    seen, sold = {}, 0
    for _ in range(25):
        sold += len(enter_many(bob, chance.choice([1, 5, 40]), side=2)) // 2
        seen |= {message[34]: message for message in alice.received() if message == "150=F"}
        action = chance.choice(["drop", "crash", "resend", "congest"])
        if action == "congest":
            alice.transport.buffered = chance.choice([0, CONGESTED_BYTES + 1])
        elif action == "resend" and not alice.closed:
            alice.send("35=2|7=1|16=0")
        elif alice.closed:
            alice.log_on()
        elif action == "drop":
            alice.disconnect()
        else:
            venue.restart()
            alice.transport.close()
            bob.log_on()
    alice.disconnect()
    alice.log_on()
    alice.received()
    fills = [message for message in alice.ask("35=2|7=1|16=0") if message == "150=F"]
    assert [int(fill[14]) for fill in fills] == list(range(1, sold + 1))
    assert {number: body(fill) for number, fill in seen.items()}.items() <= {m[34]: body(m) for m in fills}.items()
