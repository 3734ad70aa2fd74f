"""Every flow in every version. The conftest holds each message to the dictionary of its session."""

import pytest

from precedence.exchange.base.codes import BUY
from precedence.exchange.messages.clearing_events import Trade
from precedence.exchange.messages.commands import BustTrade, ResetSession, SetPhase
from tests.support.fix import Harness
from tests.support.venue import PASSWORD

INSTRUMENTS = [
    {"symbol": "XYZ", "tick": "0.01"},
    {"symbol": "NOTE", "tick": "0.01", "workup_seconds": 60, "vending": True},
    {"symbol": "FINE", "tick": "0.01", "improvement_levels": 3, "improvement_step": "0.25"},
    {"symbol": "BOND", "tick": "0.01", "rfq": True, "book": False},
    {"symbol": "AWAY", "tick": "0.01", "routing": True},
]
PEOPLE = {
    "ALICE": {},
    "BOB": {"priority": "acquire", "improvement": "dynamic"},
    "MAKER": {"role": "market_maker"},
    "CENTRE": {"role": "market_center"},
    "COPY": {"role": "drop_copy", "copies": ["BOB"]},
}
BOOK = "264=0|267=3|269=0|269=1|269=2"


class Floor:
    def __init__(self, version, dialect):
        self.version, self.stock = version, dialect == "standard"
        self.venue = Harness(INSTRUMENTS, [{"id": id, "fix_dialect": dialect, **more} for id, more in PEOPLE.items()])

    def __getattr__(self, name):
        client = self.venue.log_on(name.upper(), version=self.version)
        client.stock = self.stock
        setattr(self, name, client)
        return client

    def either(self, old, new):
        return old if self.version == "FIX.4.2" else new


@pytest.fixture(params=["standard", "extended"])
def floor(version, request):
    return Floor(version, request.param)


def test_fills_cancels_and_status_take_the_versions_own_form(floor):
    alice, bob, either = floor.alice, floor.bob, floor.either
    assert alice.buy(10, 100, id="a") == [f"8={floor.version}|150=0|39=0|" + either("20=0|32=0|31=0", "20=|32=")]
    assert bob.sell(4, 100)[1] == either("20=0|150=2|39=2|32=4", "150=F|39=2|32=4")
    assert alice.received() == [either("150=1|39=1|32=4|31=100", "150=F|39=1|32=4|31=100")]
    assert alice.ask("35=H|11=a|55=XYZ|54=1") == [either("20=3|150=1|39=1|17=0", "150=I|39=1|17=0")]
    assert alice.ask("35=F|11=b|41=a|55=XYZ|54=1|60=<NOW>") == ["150=4|39=4|14=4"]
    assert alice.ask("35=F|11=b|41=a|55=XYZ|54=1|60=<NOW>") == ["35=9|102=" + either("2", "6")]
    assert alice.buy(1, "1.001") == ["150=8|103=" + either("0", "99")]


def test_a_bust_and_a_stop_that_fires(floor):
    floor.alice.buy(1, None, "40=3|99=100", id="stop")
    floor.alice.sell(1, 100)
    bought = floor.bob.buy(1, 100)[1]
    sold, fired, _ = floor.alice.received()
    assert fired == {"FIX.4.2": "150=D|378=4", "FIX.4.4": "150=D|378=8", "FIXT.1.1": "150=L|378="}[floor.version]
    orders = int(bought[37]), int(sold[37])
    trade = Trade(0, int(sold.get(527, 1)), "XYZ", "100", "1", "BOB", "ALICE", *orders, 1 - BUY, exec_id=int(sold[17]))
    floor.venue.execute(BustTrade("ADMIN", trade, "a slip"))
    assert floor.alice.received() == [f"19={sold[17]}|32=1|" + floor.either("20=1", "150=H")]


def test_orders_for_the_close(floor):
    [accepted] = floor.alice.buy(1, None, floor.either("40=5", "59=7"), id="a")
    assert accepted == floor.either("150=0|40=5", "150=0|40=1|59=7")
    assert floor.alice.buy(1, 99, floor.either("40=B", "59=7")) == [floor.either("150=0|40=B|44=99", "150=0|40=2|59=7")]
    floor.venue.execute(SetPhase("ADMIN", "NOTE", "auction"))
    assert floor.alice.buy(1, 99, "59=2", symbol="NOTE") == ["150=0|59=2"]


def test_market_data_and_securities(floor):
    alice, bob = floor.alice, floor.bob
    assert alice.ask(f"35=V|262=m|263=1|265=1|{BOOK}|146=1|55=FINE") == ["35=W|55=FINE"]
    assert alice.ask("35=e|324=s|55=NOTE|263=1") == ["35=f|326=17"]
    for symbol, quantity in (("FINE", 5), ("NOTE", 2)):
        bob.buy(quantity, 50, symbol=symbol)
        floor.maker.sell(2, 50, symbol=symbol)
    assert [each[35] for each in alice.received()] == ["X", "X", "f"]
    everything = "267=8|" + "|".join(f"269={kind}" for kind in "01245789")
    [snapshot] = alice.ask(f"35=V|262=n|263=0|264=1|{everything}|146=1|55=FINE")
    assert sorted(snapshot.all(269)) == list("024789")
    assert alice.ask(f"35=V|262=m|263=2|{BOOK}|146=1|55=FINE") == ([] if floor.stock else ["35=Y"])
    assert alice.ask("35=V|262=o|263=0|264=1|266=N|267=1|269=0|146=1|55=XYZ") == ["35=Y|281=7"]
    assert alice.ask("35=c|320=one|321=0|55=XYZ") == ["35=d|320=one|323=1|55=XYZ|48=XYZ"]
    assert [each[55] for each in alice.ask("35=c|320=all|321=3")] == [each["symbol"] for each in INSTRUMENTS]
    assert alice.ask("35=c|320=no|321=0|55=NOPE") == ["35=d|323=6|58=there is no symbol 'NOPE'"]
    if floor.version != "FIX.4.2":
        assert alice.ask("35=x|320=l|559=4") == ["35=y|146=5"]


def test_an_indicative_price_is_never_taken_for_the_open(floor):
    floor.venue.execute(SetPhase("ADMIN", "XYZ", "auction"))
    floor.alice.buy(5, 100), floor.bob.sell(5, 100)
    [snapshot] = floor.alice.ask("35=V|262=m|263=0|264=1|267=1|269=4|146=1|55=XYZ")
    assert snapshot == floor.either("268=0", "269=4|286=5")
    assert floor.alice.ask("35=e|324=s|55=XYZ|263=0") == ["326=" + floor.either("5", "21")]


def test_the_trading_session_follows_its_markets(floor):
    assert floor.alice.ask("35=g|335=t|263=1") == ["35=h|335=t|336=1|340=2|325=N"]
    floor.venue.execute(SetPhase("ADMIN", "", "halted"))
    floor.venue.wait(0.2)
    assert floor.alice.received() == ["35=h|335=t|340=1|325=Y"]
    assert floor.alice.ask("35=g|335=t|336=DAY|263=2") == ["35=h|340=1"]
    floor.venue.execute(SetPhase("ADMIN", "", "resume"))
    floor.venue.wait(0.2)
    assert floor.alice.ask("35=g|335=t|263=2") == ["35=j|380=1|379=t"]


def test_quotes_and_requests_for_them(floor):
    alice, maker, status = floor.alice, floor.maker, floor.either("35=b", "35=AI")
    assert maker.ask("35=S|117=q|55=XYZ|132=99|133=101|134=5|135=5") == [f"{status}|117=q|297=0"]
    entries = "295=2|299=x|55=XYZ|132=99|134=8|299=y|55=NOPE|132=5|134=8"
    assert maker.ask(f"35=i|117=m|296=1|302=1|311=XYZ|304=2|{entries}") == ["35=b|297=0|299=y|368=1"]
    assert maker.ask("35=Z|117=z|298=4") == [f"{status}|297=4"]
    assert maker.ask("35=Z|117=z2|298=4") == [floor.either("35=b|297=5|300=5", "35=AI|297=9")]
    assert alice.ask("35=R|131=no|146=1|55=NOPE|54=1|38=9") == [floor.either("35=b|297=5|300=1", "35=AG|658=1")]
    assert alice.ask("35=R|131=r|146=1|55=BOND|54=1|38=9|110=3") == [f"{status}|131=r|297=0"]
    [invitation] = maker.received()
    assert invitation == "35=R|38=9|110=" + ("" if floor.stock and floor.version != "FIXT.1.1" else "3")
    maker.ask(f"35=S|131={invitation[131]}|117=a|55=BOND|133=99|135=9")
    [quote] = alice.received()
    assert alice.buy(9, 99, "40=D|117=77777", symbol="BOND") == ["150=8|39=8"]
    _, fill, closed = alice.buy(9, 99, f"40=D|117={quote[117]}", symbol="BOND")
    assert (fill, closed) == ("39=2|32=9|31=99", floor.either("35=b|297=1|58=the request has traded", "35=AI|297=6"))
    assert len(maker.received()) == 2


@pytest.mark.parametrize("terms", ["59=4", "18=G", "110=9"])
def test_an_order_on_a_quote_never_fills_less_than_it_allows(version, terms):
    floor = Floor(version, "standard")
    alice, maker = floor.alice, floor.maker

    def take_quote(id, request, size):
        alice.ask(f"35=R|131={id}|146=1|55=BOND|54=1|38=9{request}")
        maker.ask(f"35=S|131={maker.received()[-1][131]}|117={id}|55=BOND|133=99|135={size}")
        return alice.buy(9, 99, f"40=D|117={alice.received()[-1][117]}|{terms}", symbol="BOND")

    [refused] = take_quote("part", "", 4)
    assert refused == "150=8|14=0" and "may fill in part" in refused[58]
    assert take_quote("whole", "|18=G", 9)[1] == "39=2|32=9"


def test_an_order_on_a_quote_is_refused_if_it_names_another_instrument(floor):
    alice, maker = floor.alice, floor.maker
    alice.ask("35=R|131=wanted|146=1|55=BOND|54=1|38=9")
    maker.ask(f"35=S|131={maker.received()[-1][131]}|117=offered|55=BOND|133=99|135=9")
    on_quote = f"40=D|117={alice.received()[-1][117]}"
    [refused] = alice.buy(9, 99, on_quote, symbol="AWAY")
    assert refused == "150=8|14=0" and "is for BOND" in refused[58]
    assert alice.buy(9, 99, on_quote, symbol="BOND")[1] == "39=2|32=9"


def test_a_market_centre_fills_a_route(floor):
    floor.centre.sell(10, 10, symbol="AWAY")
    floor.alice.buy(4, 10, symbol="AWAY")
    [route] = floor.centre.received()
    fill = floor.either("20=0|150=2", "150=F")
    report = f"35=8|37=x|11={route[11]}|17=1|{fill}|39=2|55=AWAY|54=1|32=4|31=10|151=0|14=4|6=10"
    floor.centre.ask(report)
    assert floor.alice.received() == ["39=2|32=4"]
    assert floor.centre.ask(report.replace("|17=1|", "|17=2|")) == ["35=Q|127=D"]


def test_a_cancel_reject_that_comes_late_goes_the_way_of_its_order(floor):
    floor.centre.sell(10, 10, symbol="AWAY")
    floor.alice.ask("35=D|50=DESK|11=a|21=1|55=AWAY|54=1|40=2|38=4|44=10|60=<NOW>")
    [route] = floor.centre.received()
    assert floor.alice.ask("35=F|50=DESK|11=b|41=a|55=AWAY|54=1|60=<NOW>") == ["150=6|57=DESK"]
    fill = floor.either("20=0|150=2|109=CENTRES", "150=F|453=1|448=CENTRES|447=D|452=3")
    floor.centre.ask(f"35=8|37=x|11={route[11]}|17=1|{fill}|39=2|55=AWAY|54=1|32=4|31=10|151=0|14=4|6=10")
    assert floor.alice.received() == ["39=2|57=DESK", "35=9|102=0|57=DESK|109=|448="]


def test_a_cancel_reject_for_an_unknown_order_has_the_requests_parties(floor):
    party = floor.either("109=FUND", "453=1|448=FUND|447=D|452=3")
    back = "448=" if floor.version == "FIX.4.4" else party
    for id, order in (("a", "41=lost"), ("b", "37=999")):
        assert floor.alice.ask(f"35=F|11={id}|{order}|55=XYZ|54=1|{party}|60=<NOW>") == [f"35=9|102=1|{back}"]


@pytest.mark.parametrize("version", ["FIX.4.4", "FIXT.1.1"])
def test_a_security_id_comes_back_on_answers_about_no_order(floor):
    alice, xyz, bond = floor.alice, "48=XYZ|22=8", "48=BOND|22=8"
    alice.buy(1, 10), floor.bob.sell(1, 10), alice.received()
    assert alice.ask(f"35=x|320=l|559=0|{xyz}") == [f"35=y|55=XYZ|{xyz}"]
    assert alice.ask(f"35=AF|584=s|585=1|{xyz}") == [f"911=0|{xyz}"]
    assert alice.ask(f"35=R|131=no|146=1|{xyz}|38=9") == [f"35=AG|{xyz}"]
    assert alice.ask(f"35=R|131=r|146=1|{bond}|38=9|453=1|448=FUND|447=D|452=3") == [f"35=AI|297=0|{bond}|448=FUND"]
    assert floor.bob.received() == ["35=R|48=|448="]
    positions = f"35=AN|710=p|724=0|453=1|448=ALICE|1=ALICE|581=1|{xyz}|715=20991231|60=<NOW>"
    assert alice.ask(positions) == ["35=AO", f"35=AP|704=1|{xyz}"]


def test_mass_requests_where_the_version_has_them(floor):
    floor.alice.buy(1, 1)
    answers = floor.alice.ask("35=AF|584=s|585=7") + floor.alice.ask("35=q|11=c|530=7|60=<NOW>")
    assert answers == floor.either(["35=3|373=11"] * 2, ["150=I|912=Y", "35=r|533=1", "150=4"])


def test_a_drop_copy_names_the_owner_in_any_version(floor):
    copy, bob = floor.copy, floor.venue.log_on("BOB", version="FIXT.1.1")
    bob.buy(1, 1, "20001=V|453=1|448=DESK|447=D|452=76", symbol="NOTE")
    [copied] = copy.received()
    assert copied == floor.either("109=BOB", "797=Y|448=BOB")
    assert copied.all(448) == floor.either([], ["BOB", "DESK"])


def test_the_standard_dialect_has_priority_tags_only_for_an_order_that_used_them(version):
    bob = Floor(version, "standard").bob
    assert bob.buy(1, 50, symbol="FINE") + bob.buy(1, 50, symbol="NOTE") == ["150=0|20010=", "150=0|20001="]
    bob.stock = False
    assert bob.buy(1, 40, "20002=D|20007=2", symbol="FINE") == ["20002=D|20007=2|20010=0"]
    assert bob.ask("35=U3|11=d|20001=V|20002=0") == ["35=U4|20006=Y|20001=V|20002=0"]
    assert bob.ask("35=U3|11=e|20002=2") == ["35=U4|20006=N"]


def test_a_session_keeps_its_version_until_a_reset(venue, bob):
    alice = venue.log_on("ALICE", version="FIX.4.2")
    accepted = alice.buy(5, 100, "109=FUND")
    alice.log_out()
    venue.restart()
    alice.version = "FIX.4.4"
    alice.connect()
    [logout] = alice.ask(f"35=A|98=0|108=30|554={PASSWORD}", 4)
    assert logout == "8=FIX.4.4|35=5" and "speaks FIX 4.2" in logout[58]
    alice.version = "FIX.4.2"
    alice.log_on()
    assert alice.ask("35=2|7=2|16=2") == [f"8=FIX.4.2|43=Y|20=0|17={accepted[0][17]}"]
    alice.log_out()
    bob.log_on()
    bob.sell(2, 100)
    alice.version, alice.next_number = "FIX.4.4", 1
    alice.log_on("141=Y")
    assert alice.received() == ["8=FIX.4.4|150=F|32=2|20=|109="]
    venue.execute(ResetSession("ADMIN", "ALICE"))
    alice.version, alice.next_number = "FIXT.1.1", 1
    assert alice.log_on() == "8=FIXT.1.1|34=1|1137=9"


@pytest.mark.parametrize(
    ("begin_string", "more"), [("FIX.4.0", ""), ("FIX.4.1", ""), ("FIX.4.3", ""), ("FIXT.1.1", "|1137=7")]
)
def test_another_version_is_told_ours_in_its_own_words(venue, begin_string, more):
    client = venue.client("ALICE", version=begin_string)
    client.connect()
    [logout] = client.ask(f"35=A|98=0|108=30{more}")
    assert logout == f"8={begin_string}|35=5|56=ALICE" and client.closed
    assert all(name in logout[58] for name in ("FIX.4.2", "FIX.4.4", "FIX 5.0 SP2"))


def test_a_logon_may_list_the_types_of_message_that_it_uses(venue, version):
    client = venue.client("ALICE", version=version)
    assert client.log_on("384=2|372=D|385=S|372=8|385=R") == "35=A"


def test_a_message_of_another_application_version_is_rejected(venue):
    alice = venue.log_on("ALICE", version="FIXT.1.1")
    assert alice.ask("35=H|1128=6|11=a|55=XYZ|54=1") == ["35=3|371=1128|373=18"]
    assert alice.ask("35=H|1128=9|11=a|55=XYZ|54=1") == ["35=8|103=5"]


@pytest.mark.parametrize(("password", "answer"), [(PASSWORD, "35=A"), ("x" * len(PASSWORD), "35=5")])
def test_a_password_may_be_raw_data(venue, password, answer):
    client = venue.client("ALICE", version="FIX.4.2")
    client.connect()
    assert client.ask(f"35=A|98=0|108=30|95={len(password)}|96={password}|141=Y") == [answer]
