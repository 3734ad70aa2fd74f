"""Whatever one FIX client sends, the others go on trading and the journal stays sound."""

import random
from contextlib import suppress

from hypothesis import given, settings
from hypothesis import strategies as st

from precedence.exchange.messages import commands
from precedence.gateway.fix.codec.parser import Parser
from precedence.gateway.fix.codec.rejects import Garbled, Violation
from tests.faults.fuzzing import EXAMPLES, NUMBERS, assert_recoverable
from tests.simulator.wording import word
from tests.support.fix import VERSIONS, Harness, frame
from tests.support.traffic import MARKETS, PARTICIPANTS, Traffic
from tests.support.venue import XYZ

TIMES = ["00010101-00:00:00", "19700101-00:00:00", "19710101-00:00:00", "20991231-23:59:60.999999999"]
TIMES += ["22620412-00:00:00", "99991231-23:59:60", "20991231", "99991231", "20260230", "<NOW>"]
WORDS = ["Y", "N", "D", "G", "6", "A", "V", "J", "8", "XYZ", "RFQ", "\xff\xfe", "x" * 64, "x" * 1024, "a b", "%s", "="]
OTHER_MESSAGES = [
    *("35=0|112=a", "35=1|112=a", "35=2|7=1|16=0", "35=3|45=1", "35=4|36=50", "35=4|123=Y|36=50", "35=5|58=a"),
    *("35=A|98=0|108=30|141=Y|34=1|789=1", "35=j|372=8|380=0", "35=x|320=a|559=4", "35=e|324=a|55=RFQ|263=1"),
    "35=V|262=a|263=1|264=1|265=1|266=Y|267=2|269=0|269=2|146=1|55=TREASURY",
    "35=1|112=a|43=Y|122=<NOW>|97=Y|115=a|50=b|90=3|91=a|b",
]
TAGS = [1, 7, 16, 18, 34, 36, 38, 43, 44, 52, 59, 62, 97, 99, 108, 110, 111, 126, 131, 146, 264, 354, 355, 432, 789]
TAGS += [7928, 20001, 20002, 20003, 20004, 20020, 20021, 0, 2**31, 2**63, 2**64 + 35]
SYMBOLS = ("TREASURY", "VENDED_SWAPS", "RFQ", "ROUTED")

values = st.sampled_from(NUMBERS) | st.sampled_from(TIMES + WORDS) | st.text(st.characters(max_codepoint=255))
# Which field to change, what to do to it, and with what.
changes = st.tuples(st.integers(0, 40), st.sampled_from(("set", "set", "set", "drop", "repeat", *TAGS[::6])), values)


def mutated(text, edits, chance):
    fields = [field for field in text.split("|") if field]
    for place, action, value in edits:
        at = 1 + place % max(len(fields) - 1, 1)
        if action == "set" and at < len(fields):
            fields[at] = f"{fields[at].partition('=')[0]}={value}"
        elif action in ("drop", "repeat"):
            fields[at : at + 1] *= 2 * (action == "repeat")
        else:
            fields.insert(at, f"{chance.choice(TAGS)}={value}")
    return "|".join(fields)


def next_message(traffic, harness):
    """Who sends it, and a sound message of any kind."""
    while not traffic.chance.random() < 0.2:
        command = traffic.command(harness.venue, harness.now_ns)
        if isinstance(command, commands.Request) and (text := word(command, harness.venue)):
            return command.participant, text
    return "PLAIN", traffic.chance.choice(OTHER_MESSAGES)


@settings(max_examples=EXAMPLES)
@given(seed=st.integers(0, 2**32), script=st.lists(st.lists(changes, max_size=2), min_size=40, max_size=60))
def test_no_message_stops_the_venue_or_poisons_the_journal(seed, script):
    markets = [MARKETS[symbol] for symbol in SYMBOLS]
    traffic, harness = Traffic(seed, markets, sloppy=0), Harness([XYZ, *markets], [*PARTICIPANTS, {"id": "BYSTANDER"}])
    bystander, clients = harness.log_on("BYSTANDER", heartbeat=0), {}
    for edits in script:
        name, text = next_message(traffic, harness)
        client = clients.get(name)
        if client is None or not harness.gateway.session(name).online or traffic.chance.random() < 0.1:
            if client is not None:
                client.disconnect()
            client = clients[name] = harness.log_on(name, "141=Y", version=traffic.chance.choice(VERSIONS))
        client.next_number = int(harness.gateway.session(name).expected)
        client.send(mutated(text, edits, traffic.chance))
        # This checks the framing of each answer.
        client.received()
        harness.wait(0.2, step=0.2)
    assert bystander.ask("35=1|112=still-there")[-1] == "35=0|112=still-there"
    assert_recoverable(harness)


@settings(max_examples=EXAMPLES * 2)
@given(edits=st.lists(changes, max_size=3), seed=st.integers(0, 99), version=st.sampled_from([*VERSIONS, "FIX.4.1"]))
def test_no_logon_stops_the_venue_or_keeps_its_owner_out(edits, seed, version):
    harness = Harness()
    stranger, chance = harness.client("ALICE", version=version), random.Random(seed)
    stranger.connect()
    logon = f"35=A|34=1|49=ALICE|52=<NOW>|56=EXCHANGE|98=0|108=30|141=Y|789=1|554={stranger.password}"
    stranger.send(mutated(logon, edits, chance))
    harness.wait(20, step=5)
    stranger.disconnect()
    assert harness.log_on("ALICE", "141=Y").buy(1, 1) == ["150=0"]


SOUND = frame("35=D|34=2|49=A|52=20260105-12:00:00|56=B|11=a|55=X|54=1|60=20260105-12:00:00|40=1|354=3|355=a|b|")
pieces = st.sampled_from([SOUND, SOUND[:10], SOUND[:12], SOUND[:-7], SOUND[-7:], b"\x01", b"="]) | st.binary(max_size=9)
pieces |= st.sampled_from(NUMBERS).map(str.encode)


@settings(max_examples=EXAMPLES * 10)
@given(noise=st.lists(pieces, max_size=8), framed=st.booleans(), lenient=st.booleans())
def test_the_parser_always_moves_on_and_stays_inside_its_input(noise, framed, lenient):
    data, parser, at = b"".join(noise), Parser(), 0
    if framed:
        data = frame("35=D|" + data.decode("latin-1") + "|")
    with suppress(Violation):
        while True:
            try:
                if not parser.read(data, at, lenient):
                    break
                parser.message()
                after = parser.end
            except Garbled as garbled:
                after = garbled.resume_at
            assert at < after <= len(data)
            at = after
    assert parser.read(SOUND, 0, lenient) and parser.fault is None and parser.get(355) == b"a\x01b"
