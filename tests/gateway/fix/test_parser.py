import random

import pytest

from precedence.gateway.fix.codec.framing import Envelope, split_messages, unwrap
from precedence.gateway.fix.codec.message import fields
from precedence.gateway.fix.codec.parser import Parser
from precedence.gateway.fix.codec.rejects import Garbled, Violation
from precedence.gateway.fix.codec.scan import checksum, find_soh
from precedence.gateway.fix.codec.timestamps import Clock, Stamp, format_timestamp, parse_timestamp
from tests.support.fix import MONDAY_NOON, frame, wire

HEADER = "34=2|49=ALICE|52=20260105-12:00:00|56=EXCHANGE|"
ORDER = "11=a|55=XYZ|54=1|60=20260105-12:00:00|40=2|"
PARSER = Parser()


def read(body, kind="D", lenient=False):
    assert PARSER.read(frame(f"35={kind}|{HEADER}{body}"), 0, lenient)
    return PARSER


def fault_in(*message, **named):
    """(SessionRejectReason, tag), or None."""
    fault = read(*message, **named).fault
    return fault and (fault.reason, fault.tag)


@pytest.mark.parametrize("number", ["0100.50", "100.", ".5", "-3", "0"])
def test_a_number_may_have_leading_zeros_or_a_bare_point(number):
    assert fault_in(f"{ORDER}44={number}|") is None


@pytest.mark.parametrize("number", ["1e2", "1_0", "+1", "1,5", "NaN", ".", "-", "1.2.3", " 1", "1" * 41, "\xb2"])
def test_anything_else_is_not_a_number(number):
    assert fault_in(f"{ORDER}44={number}|") == (6, 44)


@pytest.mark.parametrize(("fraction", "ns"), [("", 0), (".250", 25 * 10**7), (".000007", 7000), (".000000009", 9)])
def test_a_timestamp_has_0_3_6_or_9_decimals(fraction, ns):
    assert fault_in(f"{ORDER}126=20260105-12:00:00{fraction}|") is None
    assert parse_timestamp(PARSER.get(126)) == MONDAY_NOON + ns


@pytest.mark.parametrize(
    "text",
    [
        "20260105",
        "20260230-12:00:00",
        "20260105-24:00:00",
        "20260105-12:00:61",
        "20260105-12:00:00.5",
        "20260105-12:00:00.",
        "20260105-12:00:00.1x3",
        "20260105 12:00:00",
        "00000000-00:00:00",
    ],
)
def test_an_impossible_timestamp_is_refused(text):
    assert fault_in(f"{ORDER}126={text}|") == (6, 126)


@pytest.mark.parametrize(
    ("more", "fault"),
    [
        ("999=x|", (0, 999)),
        ("0=x|", (0, 0)),
        ("-1=x|", (0, -1)),
        ("123456789=x|", (0, 123456789)),
        ("112=x|", (2, 112)),
        ("58=|", (4, 58)),
        ("21=4|", (5, 21)),
        ("167=BOO|", (5, 167)),
        ("18=6 ?|", (5, 18)),
        (f"58={'x' * 1025}|", (5, 58)),
        ("21=11|", (6, 21)),
        ("114=y|", (6, 114)),
        ("432=2026-01-05|", (6, 432)),
        (f"453={'9' * 19}|", (6, 453)),
        ("40=1|", (13, 40)),
        ("35=D|", (13, 35)),
        ("97=Y|", (14, 97)),
        ("93=1|89=x|58=late|", (14, 58)),
        ("453=1|452=1|448=a|", (15, 452)),
        ("386=3|336=a|336=b|", (16, 386)),
        ("386=1|336=a|336=b|", (16, 386)),
        ("386=1001|" + "336=a|" * 1001, (5, 386)),
        ("355=x|", (1, 354)),
        ("354=9|355=x|", (5, 354)),
        (f"354={'9' * 18}|355=x|", (5, 354)),
        ("21=1|167=CS|18=6 G|386=0|200=202603w2|", None),
    ],
    ids=lambda value: str(value)[:24],
)
def test_each_fault_is_named_with_its_tag(more, fault):
    assert fault_in(ORDER + more) == fault


def test_a_required_field_is_required_in_the_body_and_in_each_entry():
    assert fault_in(ORDER.replace("11=a|", "")) == (1, 11)
    assert fault_in("117=q|296=1|302=s|295=1|299=e|", kind="i") == (1, 304)


def test_a_data_field_may_hold_soh_and_what_looks_like_a_trailer():
    assert read(f"{ORDER}354=9|355=|10=000|x|38=5|").fault is None
    assert (PARSER.get(355), PARSER.get(38)) == (wire("|10=000|x"), b"5")


def test_groups_nest_and_are_written_as_they_are_read():
    parties = fields((453, [[(448, "a"), (802, [[(523, "x")], [(523, "y")]])], [(448, "b"), (452, 3), (447, None)]]))
    first, second = read(ORDER + parties.decode() + "38=5|").message().group(453)
    assert [entry[523] for entry in first.group(802)] == [b"x", b"y"]
    assert second.values == {448: b"b", 452: b"3"}
    assert PARSER.fault is None and PARSER.get(38) == b"5"


def test_a_tag_may_stand_both_in_a_group_and_after_it():
    report = read("37=1|530=7|531=7|534=1|41=a|535=2|55=XYZ|", kind="r").message()
    assert (report[37], report.group(534)[0][41], PARSER.fault) == (b"1", b"a", None)


def test_unknown_tags_can_be_passed_over_even_inside_a_group():
    body = f"{ORDER}9999=x|453=2|448=a|9998=y|452=1|448=b|112=z|38=5|"
    assert fault_in(body) == (0, 9999)
    assert fault_in(body, lenient=True) is None
    assert len(PARSER.message().group(453)) == 2 and PARSER.get(38) == b"5"


def test_nothing_is_left_over_from_the_message_before():
    read(f"{ORDER}44=1|453=1|448=a|")
    assert read(ORDER).get(44) == b"" and PARSER.message().group(453) == []


def test_text_cannot_smuggle_in_a_field():
    assert fields((58, "a\x0135=5"), (11, b""), (14, 0)) == wire("58=a 35=5|14=0|")


def test_the_checksum_is_the_sum_of_the_bytes():
    chance = random.Random(1)
    for data in [b"\xff" * 70_000, *(chance.randbytes(size) for size in range(70))]:
        start = chance.randint(0, min(len(data), 9))
        assert checksum(data, start, len(data)) == sum(data[start:]) % 256


def test_the_next_soh_is_found_among_any_bytes():
    chance = random.Random(1)
    for _ in range(2000):
        data = bytes(chance.choices(b"\x00\x01\x02\x7f\x80\x81\xff", k=20)) + wire("|10=000|")
        start = chance.randint(0, 20)
        assert find_soh(data, start) == data.index(1, start)


def test_what_an_envelope_wraps_is_a_message_and_unwraps_again():
    envelope, clock = Envelope(b"US", b"THEM"), Clock(lambda: MONDAY_NOON)
    bodies = {number: b"112=%b\x01" % (b"\xe9" * size) for number, size in ((9, 1), (10, 50), (10**17, 1000))}
    stream = b"".join(envelope.wrap(b"0", number, clock, body) for number, body in bodies.items())
    for message, (number, body) in zip(split_messages(stream), bodies.items(), strict=True):
        assert message == frame(f"35=0|49=US|56=THEM|34={number}|52=20260105-12:00:00.000|{body.decode('latin-1')}")
        assert unwrap(message) == (b"0", format_timestamp(MONDAY_NOON), body)


def test_a_mutated_message_is_read_or_refused_and_nothing_else():
    chance = random.Random(2)
    text = f"35=D|{HEADER}{ORDER}38=1.5|453=2|448=a|802=1|523=x|448=b|354=3|355=a|b|18=6 G|20002=D|"
    pieces = ["|", "=", "-", "0", "9" * 20, "453=", "802=", "355=", "10=", "\xff", "."]
    outcomes = set()
    for _ in range(3000):
        mutant = text
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(mutant))
            mutant = mutant[:at] + chance.choice(pieces) * chance.randint(0, 1) + mutant[at + chance.randint(0, 4) :]
        try:
            assert PARSER.read(frame(mutant), 0, chance.random() < 0.5)
            PARSER.message()
            outcomes.add(PARSER.fault and PARSER.fault.reason)
        except (Garbled, Violation) as error:
            outcomes.add(type(error))
    assert outcomes >= {None, Garbled, 0, 1, 2, 4, 5, 6, 11, 16}


def test_a_stamp_follows_a_clock_that_moves_either_way():
    chance, stamp, time_ns = random.Random(1), Stamp(), MONDAY_NOON
    for _ in range(2000):
        time_ns += chance.choice((1, -1)) * chance.choice((1, 10**6, 4 * 10**8, 10**9, 86_400 * 10**9))
        stamp.set(time_ns)
        assert (stamp.text, stamp.text_sum) == (format_timestamp(time_ns), sum(format_timestamp(time_ns)) % 256)
