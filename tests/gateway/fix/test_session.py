import random

import pytest

from precedence.gateway.fix.codec.limits import MAX_EARLY_MESSAGES
from tests.support.fix import Harness, frame

AGAIN = "43=Y|122=<NOW>"


def test_a_read_may_end_at_any_byte(alice):
    for byte in b"junk8=FI" * 5 + alice.encode(alice.order_text(1, 1, 100, "354=9|355=|10=000|x")):
        alice.write(bytes([byte]))
    assert alice.received() == ["150=0"]


def test_text_outside_ascii_is_echoed_unchanged(alice):
    text = "né €".encode().decode("latin-1") + "\xff"
    assert alice.ask(f"35=1|112={text}") == [f"35=0|112={text}"]
    assert alice.buy(1, 100, f"1={text}", id=text) == [f"150=0|11={text}|1={text}"]


@pytest.mark.parametrize(
    "garble",
    [
        lambda message: message[:-4] + b"256\x01",
        lambda message: message.replace(b"\x019=6", b"\x019=3"),
        lambda message: message.replace(b"\x019=6", b"\x019=x"),
        lambda message: b"35=1\x01" + message[2:],
        lambda message: frame("34=2|35=1|49=ALICE|52=20260105-12:00:00|56=EXCHANGE|112=x|"),
        lambda message: frame("35=1|34=2|4x9=ALICE|52=20260105-12:00:00|56=EXCHANGE|112=x|"),
    ],
    ids=["checksum", "short length", "no length", "no opening", "type out of place", "tag"],
)
def test_a_garbled_message_is_ignored_and_uses_no_number(alice, garble):
    alice.write(garble(alice.encode("35=1|112=lost", 2)))
    assert alice.ask("35=1|112=kept") == ["35=0|112=kept"]


def test_an_invalid_message_is_rejected_and_uses_its_number(alice):
    assert alice.ask("35=0|55=XYZ") == ["35=3|45=2|371=55|372=0|373=2"]
    assert alice.ask("35=*") == ["35=3|45=3|372=*|373=11"]
    alice.write(frame(f"35=0|34=4|49=ALICE|52={alice.stamp()}|"))
    assert alice.received() == ["35=3|45=4|371=56|373=1|58=TargetCompID(56) is required"]
    assert alice.ask("35=1|112=x", 5) == ["35=0"]


def test_a_valid_message_that_the_venue_has_no_use_for_gets_a_business_reject(alice):
    assert alice.ask("35=d|320=a|322=b|323=6|55=XYZ|454=0") == ["35=j|45=2|372=d|380=3"]


def test_a_reject_from_the_client_is_counted_and_not_answered(alice):
    assert alice.ask("35=3|45=1") == alice.ask("35=j|372=8|380=0") == alice.drain() == []


def test_unknown_tags_are_allowed_only_where_that_is_set():
    venue = Harness(participants=[{"id": "ALICE", "allow_unknown_tags": True}, {"id": "BOB"}])
    assert venue.log_on("ALICE", "9999=x").buy(1, 100, "9999=x") == ["150=0"]
    assert venue.log_on("BOB").buy(1, 100, "9999=x") == ["35=3|371=9999|373=0"]


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [("115=A|116=B|144=C", "128=A|129=B|145=C|115="), ("128=A|129=B|145=C", "115=A|116=B|144=C"), ("50=T", "57=T")],
)
def test_an_answer_goes_back_the_way_its_request_came(alice, theirs, ours):
    order = alice.order_text(1, 1, 100).replace("35=D", f"35=D|{theirs}")
    assert alice.ask(order.replace("40=2", "40=w")) == [f"35=3|371=40|373=5|{ours}"]
    assert alice.ask(order) == [f"150=0|{ours}"]
    assert alice.buy(1, 100) == ["150=0|115=|128=|57="]


@pytest.mark.parametrize(
    ("header", "reason"),
    [
        ("49=BOB", 9),
        ("56=OTHER", 9),
        ("52=20260105-11:58:00", 10),
        ("52=20260105-12:02:00", 10),
        ("43=Y|122=20260105-12:00:01", 10),
    ],
)
def test_a_wrong_name_or_time_gets_a_reject_and_a_logout(alice, header, reason):
    assert alice.ask(f"35=0|{header}") == [f"35=3|45=2|373={reason}", "35=5"]
    assert alice.ask("35=5") == [] and alice.closed
    assert alice.log_on() == "34=4" and alice.received() == []


def test_a_clock_less_than_two_minutes_out_is_accepted(alice):
    for offset in (-119, 119):
        assert alice.ask(f"35=1|52={alice.stamp(offset)}|112=x") == ["35=0"]


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (frame("35=0|34=2|49=ALICE|52=20260105-12:00:00|56=EXCHANGE|", version="FIX.4.1"), "BeginString(8)"),
        (frame("35=0|49=ALICE|52=20260105-12:00:00|56=EXCHANGE|"), "MsgSeqNum(34)"),
        (frame(f"35=0|34={2**64 + 2}|49=ALICE|52=20260105-12:00:00|56=EXCHANGE|"), "MsgSeqNum(34)"),
        (frame("35=0|34=1|49=ALICE|52=20260105-12:00:00|56=EXCHANGE|"), "too low, expecting 2 but received 1"),
        (b"8=FIX.4.4\x019=65537\x0135=D\x0134=2\x01", "BodyLength(9) is at most 65536"),
    ],
    ids=["version", "no number", "huge number", "low number", "oversize"],
)
def test_what_cannot_be_mended_gets_a_logout_that_says_why(venue, alice, message, cause):
    alice.write(message)
    (logout,) = alice.received()
    assert logout == "35=5" and cause in logout[58]
    venue.wait(2)
    assert alice.closed


def test_a_possible_duplicate_is_acted_on_only_if_it_is_new(alice):
    assert alice.ask(f"35=1|{AGAIN}|112=new") == ["112=new"]
    assert alice.ask(f"35=1|{AGAIN}|112=old", 2) == []
    assert alice.ask("35=1|43=Y|112=old", 2) == ["35=3|371=122|373=1"]
    assert alice.drain() == []


def test_early_messages_wait_for_the_gap_to_be_filled(alice):
    assert alice.ask("35=1|112=third", 4) == ["35=2|7=2|16=0"]
    assert alice.ask("35=0|55=XYZ", 5) == []
    assert alice.ask(f"35=1|{AGAIN}|112=first", 2) == ["112=first"]
    assert alice.ask(f"35=4|{AGAIN}|123=Y|36=4", 3) == ["112=third", "35=3|45=5"]


def test_a_second_gap_is_asked_for_once_the_first_is_filled(alice):
    alice.ask("35=0", 3)
    alice.ask("35=0", 5)
    assert alice.ask("35=0", 2) == ["35=2|7=4|16=0"]


def test_a_gap_that_stays_open_is_asked_for_again(venue, alice):
    alice.ask("35=0", 3)
    venue.wait(10.2)
    assert alice.received() == ["35=2|7=2|16=0"]


def test_only_so_many_messages_may_wait_behind_a_gap(alice):
    early = "35=0|34={}|49=ALICE|52=20260105-12:00:00|56=EXCHANGE|"
    alice.write(b"".join(frame(early.format(3 + index)) for index in range(MAX_EARLY_MESSAGES + 1)))
    assert alice.received() == ["35=2", "35=5|58=at most 10000 messages or 8 MiB may wait for MsgSeqNum 2"]


def test_when_both_sides_have_a_gap_theirs_is_served_first_and_ours_stays_open(alice):
    alice.buy(1, 100)
    assert alice.ask("35=2|7=2|16=0", 5) == ["34=2|43=Y|150=0", "35=2|34=3|7=3|16=0"]
    assert alice.ask("35=1|112=waits", 6) == []
    assert alice.ask(f"35=4|{AGAIN}|123=Y|36=5", 3) == ["112=waits"]


def test_a_gap_belongs_to_the_connection(alice):
    alice.ask(alice.order_text(1, 1, 100), 3)
    alice.disconnect()
    alice.log_on()
    assert alice.ask("35=1|112=x") == ["112=x"]


def test_a_sequence_reset_moves_the_number_forward_and_never_back(alice):
    assert alice.ask("35=4|36=25", 0) == alice.ask("35=4|36=25|123=N", 99) == []
    assert alice.ask("35=4|36=24", 0) == ["35=3|45=0|372=4|373=5"]
    assert alice.ask("35=4|36=25|123=Y", 25) == ["35=3|45=25|373=5"]
    assert alice.ask("35=1|112=x", 26) == ["35=0"]


def test_a_late_gap_fill_is_ignored_only_as_a_possible_duplicate(alice):
    assert alice.ask(f"35=4|{AGAIN}|36=20|123=Y", 1) == alice.drain() == []
    assert alice.ask("35=4|36=20|123=Y", 1) == ["35=5"] and alice.closed


def test_a_heartbeat_is_sent_after_an_interval_with_nothing_to_say(venue, alice):
    venue.wait(20)
    alice.buy(1, 100)
    venue.wait(29.9)
    assert alice.received() == []
    venue.wait(0.1)
    assert alice.received() == ["35=0|112="]


def test_a_silent_client_is_asked_and_then_dropped(venue, alice):
    venue.wait(36.1)
    heartbeat, question = alice.received()
    assert [heartbeat, question] == ["35=0", "35=1"]
    alice.send(f"35=0|112={question[112]}")
    venue.wait(72)
    assert alice.received() == ["35=0", "35=1"] and not alice.closed
    venue.wait(0.2)
    assert alice.received() == ["35=5|58=no answer to a TestRequest"] and alice.closed


def test_a_jump_of_the_clock_drops_nobody(venue, alice):
    venue.wait(0.1)
    venue.wait(3600, step=3600)
    assert alice.received() == ["35=1"] and not alice.closed


def test_an_interval_of_zero_turns_heartbeats_off(venue):
    alice = venue.log_on("ALICE", heartbeat=0)
    venue.wait(10_000, step=100)
    assert alice.received() == [] and not alice.closed


def test_a_flood_is_read_in_turns_with_others_served_between_them(venue, alice, bob):
    alice.connection.receive(b"".join(alice.encode("35=1|112=x") for _ in range(1000)))
    assert not alice.transport.reading
    bob.connection.receive(bob.encode("35=1|112=me"))
    venue.step()
    assert bob.received() == ["112=me"] and 0 < len(alice.transport.unread[0]) < 40_000
    venue.settle()
    assert len(alice.received()) == 1000 and alice.transport.reading


def test_a_handler_can_make_input_wait(venue, alice):
    resumes = []
    venue.gateway.handlers[b"BE"] = lambda session, message: resumes.append(session.pause())
    assert alice.ask("35=BE|923=a|924=4|553=ALICE") == alice.ask("35=1|112=behind") == []
    resumes.pop()()
    venue.settle()
    assert alice.received() == ["112=behind"]


@pytest.mark.parametrize("seed", range(10))
def test_no_stream_of_nonsense_stops_the_venue_or_breaks_our_numbering(seed):
    chance, venue = random.Random(seed), Harness()
    alice = venue.client("ALICE")
    values = ["0", "1", "2", "7", "Y", "D", "-1", ".", "9" * 18, "9" * 30, "<NOW>", "99991231-23:59:59", "99991231", ""]
    tags = [1, 7, 16, 18, 36, 41, 59, 99, 110, 111, 123, 126, 141, 432, 789, 7928, 20001, 20002, 20003]
    texts = ["35=2|7=1|16=0", "35=4|36=9", "35=A|98=0|108=1|141=Y", "35=5", "35=H|11=o1|54=1", "35=1|112=x"]
    for _ in range(15):
        alice.next_number, newest = 1, 1
        alice.log_on("141=Y")
        for _ in range(12):
            order = alice.order_text(chance.choice("125"), chance.choice(values), chance.choice(values))
            text = chance.choice([order, order, order.replace("35=D", "35=G|41=o1"), chance.choice(texts) + "|"])
            text += chance.choice(["", f"{chance.choice(tags)}={chance.choice(values)}"])
            for message in alice.ask(text, chance.choice([None] * 9 + [1, alice.next_number + 1])):
                if message != "43=Y":
                    newest = 1 if message == "35=A" else newest + 1
                    assert int(message[34]) == newest
        alice.disconnect()
