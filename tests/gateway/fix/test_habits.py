"""What real clients send, and what they need in answer."""

import random

import pytest

from precedence.exchange.journal.channels import COMMANDS, split_records
from precedence.exchange.messages.commands import EndOfDay, Refused
from precedence.exchange.state.command_log import decode_commands
from tests.support.fix import Harness, pairs
from tests.support.venue import PASSWORD

PARTIES = "453=2|448=FIRM|447=D|452=1|448=JO|447=D|452=11|802=1|523=x|803=2"


def venue_with(**settings):
    return Harness(participants=[{"id": "ALICE", **settings}, {"id": "BOB"}])


@pytest.mark.parametrize("side", "56")
def test_a_short_sale_is_a_sale_that_says_so(alice, bob, side):
    bob.buy(4, 100)
    assert alice.ask(alice.order_text(side, 10, 100, id="a")) == [f"150=0|54={side}", f"150=F|54={side}|32=4"]
    assert alice.ask(f"35=G|11=b|41=a|55=XYZ|54={side}|40=2|38=8|44=100|60=<NOW>") == [f"150=5|54={side}"]
    assert alice.ask("35=F|11=c|41=b|55=XYZ|54=2|60=<NOW>") == [f"150=4|54={side}"]
    assert alice.ask(alice.order_text(side, 0, 100)) == [f"150=8|54={side}"]


@pytest.mark.parametrize("more", ["", "|58=covered"])
def test_a_replace_can_make_a_short_sale_a_plain_one(alice, more):
    alice.ask(alice.order_text(5, 10, 100, id="a"))
    assert alice.ask(f"35=G|11=b|41=a|55=XYZ|54=2|40=2|38=8|44=100|60=<NOW>{more}") == ["150=5|54=2"]
    assert alice.ask("35=G|11=c|41=b|55=XYZ|54=6|40=2|38=8|44=100|60=<NOW>") == ["150=5|54=6"]


@pytest.mark.parametrize(
    "terms",
    [
        *("40=1|44=0", "40=1|44=199", "40=3|99=110|44=0", "40=2|44=90|99=0", "40=2|44=90|99=95", "40=1|99=0.0"),
        *(f"40=2|44=90|{tag}=0.00" for tag in (110, 111, 152, 210, 211, 389)),
        *(f"40=2|44=90|18={codes}" for codes in ("1", "5", "B", "1 6")),
        "40=2|44=90|59=0|432=20200101",
        "40=2|44=90|59=1|126=20200101-00:00:00",
    ],
)
def test_what_asks_nothing_is_passed_over(alice, bob, terms):
    bob.sell(100, 100)
    assert alice.buy(1, None, terms)[0] == "150=0"


def test_a_refusal_says_what_to_use(alice):
    assert alice.buy(1, 1, "59=5")[0][58] == "TimeInForce(59) '5' is not supported; use 0, 1, 2, 3, 4, 6, 7"
    assert alice.buy(1, 1, "18=P")[0][58] == "ExecInst(18) 'P' is not supported; use 6, G"
    assert "allow_unknown_tags" in alice.buy(1, 1, "5001=x")[0][58]
    [logout] = alice.ask("35=0", 1)
    assert "expecting 5" in logout[58] and "ResetSeqNumFlag(141)=Y" in logout[58]


def test_an_instrument_may_be_named_by_its_security_id(venue, bob, version):
    alice, named = venue.log_on("ALICE", version=version), "48=XYZ|22=8"
    assert alice.ask(f"35=V|262=m|263=1|264=1|267=1|269=0|146=1|{named}") == [f"35=W|55=XYZ|{named}"]
    assert alice.ask(f"35=e|324=s|{named}|263=0") == [f"35=f|55=XYZ|{named}"]
    answers = alice.ask(f"35=D|11=a|21=1|{named}|54=1|40=2|38=5|44=10|60=<NOW>")
    assert answers == [f"150=0|55=XYZ|{named}", f"35=X|{named}"]
    bob.sell(1, 10)
    assert alice.received()[0] == f"32=1|{named}"
    assert alice.ask(f"35=F|11=b|41=a|55=[N/A]|{named}|54=1|60=<NOW>")[0] == f"150=4|{named}"
    assert alice.ask("35=D|11=c|21=1|48=NOPE|22=8|54=1|40=1|38=5|60=<NOW>") == ["150=8|103=1|48=NOPE"]


def test_an_order_may_be_named_by_its_order_id(venue, version):
    alice, bob = venue.log_on("ALICE", version=version), venue.log_on("BOB")
    first = alice.buy(5, 10, id="a")[0][37]
    assert bob.ask(f"35=F|11=x|37={first}|60=<NOW>|55=XYZ") == ["35=9|102=1|37=NONE|41=NONE"]
    assert alice.ask(f"35=G|11=b|37={first}|21=1|55=XYZ|54=1|40=2|38=4|44=10|60=<NOW>") == ["150=5|11=b|41=a"]
    second = alice.buy(5, 10, id="c")[0][37]
    assert alice.ask(f"35=H|37={second}") == ["11=c|151=5"]
    assert alice.ask(f"35=F|11=d|37={second}|41=NONE|55=XYZ|54=1|60=<NOW>") == ["150=4|41=c"]
    assert alice.ask(f"35=F|11=e|37={first}|60=<NOW>") == ["150=4|41=b"]
    assert alice.ask(f"35=F|11=f|37={first}|60=<NOW>") == ["35=9|102=0|39=4"]
    assert alice.ask("35=H|37=x") == ["39=8|103=5"]
    assert alice.ask("35=F|11=g|55=XYZ|54=1|60=<NOW>") == ["35=3|371=41|373=1"]


def test_parties_and_routing_ids_come_back_on_every_report_even_after_a_restart(venue, alice, bob):
    def order(id, route):
        return alice.ask(alice.order_text(1, 5, 10, PARTIES, id=id).replace("35=D", f"35=D|{route}"))

    def has_parties(report):
        return f"|{PARTIES}|" in report.text

    reports = order("a", "50=DESK|115=FUND") + order("a", "50=OTHER")
    assert reports == ["150=0|57=DESK|128=FUND", "150=8|57=OTHER|128="]
    venue.restart()
    bob.log_on()
    bob.sell(1, 10)
    alice.log_on(route="50=HOME|")
    reports += alice.received() + alice.ask("35=G|11=b|41=a|55=XYZ|54=1|40=2|38=4|44=10|60=<NOW>")
    reports += alice.ask("35=F|50=RISK|11=c|41=b|55=XYZ|54=1|60=<NOW>")
    assert reports[2:] == ["150=F|57=DESK|128=FUND", "150=5|57=HOME", "150=4|57=RISK"]
    assert all(map(has_parties, reports))


def test_the_logons_ids_are_on_the_sessions_own_messages(venue, bob):
    alice, back = venue.client("ALICE"), "50=TRADE|57=DESK"
    assert alice.log_on(heartbeat=1, route="50=DESK|57=TRADE|") == back
    request = "35=V|50=FEED|262=m|263=1|264=1|267=1|269=1|146=1|55=XYZ"
    assert alice.ask(request) == ["35=W|57=FEED"]
    bob.sell(1, 10)
    venue.wait(1)
    assert alice.received() == ["35=X|57=FEED", f"35=0|{back}"]
    assert alice.ask("35=2|7=1|16=1") + alice.ask("35=5") == [f"35=4|{back}", f"35=5|{back}"]


def test_entries_that_we_lack_spare_the_rest(venue, alice, bob):
    alice.buy(4, 100), bob.sell(1, 100), bob.buy(3, 104), alice.sell(3, 104)
    request = "35=V|262=m|263=0|264=1|267=4|269=3|269=2|269=5|269=9|146=1|55=XYZ"
    assert "|268=2|269=2|270=104|271=3|269=9|270=103|" in alice.ask(request)[-1].text
    venue.execute(EndOfDay("ADMIN"))
    assert "|268=1|269=5|270=104|" in alice.ask(request)[-1].text
    assert alice.ask("35=V|262=m|263=0|264=1|267=1|269=3|146=1|55=XYZ") == ["35=Y|281=8"]


@pytest.mark.parametrize(
    "unread",
    [
        *("453=1|448=77|447=P|452=122", "453=3|448=77", "453=1|452=1|448=77", "167=FXSPOT", "660=12", "58=", "21=9"),
        *("58=a|58=b", "50=DESK", "75=tomorrow", "355=abc", "386=x", "0=x", "-5=x", "12=1e9", "58=" + "x" * 2000),
    ],
    ids=lambda text: text[:30],
)
def test_a_lenient_session_is_not_held_to_fields_that_are_never_read(unread, version):
    alice = venue_with(allow_unknown_tags=True, fix_dialect="standard").log_on("ALICE", version=version)
    alice.stock = True
    assert alice.ask(f"35=D|11=a|55=XYZ|54=1|40=2|{unread}|38=1|44=90") == ["150=0"]
    assert alice.ask(f"35=D|11=b|55=XYZ|54=1|40=2|{unread}|38=x|44=90") == ["35=3|371=38"]


REQUESTS = [
    "35=D|11=a|21=1|55=XYZ|54=1|40=4|38=5|44=10|99=9|59=6|126=20260106-00:00:00|432=20260106|110=1|18=1|60=<NOW>",
    f"35=D|11=b|21=1|48=XYZ|22=8|54=5|40=2|38=5|44=10|{PARTIES}|20001=N|20002=0|20007=1|60=<NOW>",
    "35=D|11=c|21=1|55=XYZ|54=1|40=D|117=5|38=5|44=10|60=<NOW>",
    "35=G|11=d|41=b|37=1|21=1|55=XYZ|54=2|40=2|38=4|44=10|60=<NOW>",
    "35=F|11=e|41=b|37=1|55=XYZ|54=2|60=<NOW>",
    "35=H|11=b|37=1|55=XYZ|54=2|790=x",
    "35=q|11=f|530=1|55=XYZ|54=1|60=<NOW>",
    "35=AF|584=g|585=1|55=XYZ|54=1",
    "35=U1|11=h|55=XYZ|54=1|20005=V|60=<NOW>",
    "35=U3|11=i|20001=V|20002=0",
    "35=S|117=j|131=4|55=XYZ|132=1|133=20|134=1|135=1|38=1|62=20260106-00:00:00|647=0",
    "35=i|117=k|293=1|296=1|302=1|311=X|367=20260106-00:00:00|304=1|295=1|299=x|55=XYZ|132=1|62=20260106-00:00:00",
    "35=Z|117=l|298=1|295=1|55=XYZ",
    "35=R|131=m|146=1|55=XYZ|54=1|38=1|126=20260105-12:10:00|44=1|110=1|18=G|20020=1|20021=1|20022=N|20024=1",
    "35=AJ|693=n|117=3|694=1|11=n|55=XYZ|54=1|38=1|133=1",
    "35=8|37=x|11=o|17=1|150=F|39=2|55=XYZ|54=1|38=4|32=4|31=10|151=0|14=4|6=10",
    "35=V|262=p|263=1|264=1|265=1|266=Y|267=2|269=0|269=2|146=1|55=XYZ",
    "35=x|320=q|559=0|55=XYZ|263=0",
    "35=c|320=r|321=0|55=XYZ",
    "35=e|324=s|55=XYZ|263=1",
    "35=g|335=t|336=1|263=1",
    "35=AN|710=u|724=0|263=0|453=1|448=A|1=A|581=1|55=XYZ|715=20260105|60=<NOW>",
    "35=BB|909=v|263=0",
    "35=1|112=w",
    "35=2|7=1|16=1",
]


@pytest.mark.parametrize("role", ["market_maker", "market_center"])
def test_no_fault_in_any_one_field_stops_the_venue_or_spoils_a_lenient_sessions_answer(version, role):
    alice = venue_with(allow_unknown_tags=True, fix_dialect="standard", role=role).log_on("ALICE", version=version)
    # A priority tag in the request allows them in the answer.
    choice, serial = random.Random(f"{version}{role}").choice, iter(range(10**6))
    for request in REQUESTS:
        alice.stock = "|2000" not in request
        fields = [f"{tag}={value}" for tag, value in pairs(request)]
        for index in range(1, len(fields)):
            tag = fields[index].partition("=")[0]
            for fault in ([], [f"{tag}={choice(['', 'x', '-1', '9' * 30])}"]):
                text = "|".join(fields[:index] + fault + fields[index + 1 :])
                alice.ask(text.replace("|11=", f"|11={next(serial)}") if tag != "11" else text)
    assert alice.drain() == []


@pytest.mark.parametrize("how", ["logon", "mid-session"])
def test_ids_are_free_again_after_a_reset(how):
    alice = venue_with(reuse_client_ids="after_reset").log_on("ALICE")
    alice.buy(1, 10, "59=3", id="1"), alice.buy(1, 10, id="2")
    assert alice.buy(1, 10, id="1") == ["150=8|103=6"]
    if how == "logon":
        alice.log_out()
        alice.connect()
    alice.next_number = 1
    assert alice.ask(f"35=A|98=0|108=30|141=Y|554={PASSWORD}") == ["35=A"]
    assert alice.buy(1, 10, id="1") + alice.buy(1, 10, id="2") == ["150=0", "150=8|103=6|39=0"]


def test_what_the_gateway_itself_rejects_is_journalled(venue, alice):
    commands = []
    records = lambda block: (each for record in split_records(block.payload) for _, each in decode_commands(record))  # noqa: E731
    venue.exchange.channels.open(COMMANDS).followers.append(lambda block: commands.extend(records(block)))
    answers = alice.buy(1, 1, "59=5", id="a") + alice.buy(1, "1e2", id="b")
    answers += alice.ask("35=G|11=c|41=a|55=XYZ|54=1|40=P|38=1|60=<NOW>") + alice.ask("35=q|11=d|530=3|60=<NOW>")
    assert all(isinstance(command, Refused) for command in commands)
    assert [(each.client_id, each.message) for each in commands] == [(b"a", "D"), (b"b", "D"), (b"c", "G"), (b"d", "q")]
    assert [command.text for command in commands] == [answer[58] for answer in answers]
