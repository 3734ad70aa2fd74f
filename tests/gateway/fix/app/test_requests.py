"""The edges of mass requests, quotes, keys, requests for quote and routes. test_manual.py has their main lines."""

import random

import pytest

from precedence.exchange.base.codes import API, BUY
from precedence.exchange.messages.commands import NewOrder, PassQuotes
from tests.support.fix import Harness
from tests.support.venue import XYZ

INSTRUMENTS = [XYZ | {"rfq": True, "vending": True}, XYZ | {"symbol": "ABC"}, XYZ | {"symbol": "AWAY", "routing": True}]
PARTICIPANTS = [
    {"id": "ALICE"},
    {"id": "BOB"},
    {"id": "MAKER", "role": "market_maker"},
    {"id": "CENTRE", "role": "market_center"},
    {"id": "SLOW", "role": "market_maker", "max_messages_per_second": 1},
]
RFQ = "35=R|131=r|146=1|55=XYZ|54=1|38=10|126=20260105-12:00:30"
MASS_QUOTE = "35=i|117=m|293=5|294=6|296=2|302=a|304=1|295=1|299=1|55=XYZ|132=9|302=b|304=1|295=1|299=1|55=ABC|133=11"
REQUESTS = {
    "35=q|11=c|530=1|55=XYZ|54=1|60=<NOW>": "35=r|11=c|531=0",
    "35=AF|584=s|585=1|55=XYZ|54=1": "35=j|379=s",
    "35=U1|11=k|55=XYZ|54=1|20005=V|60=<NOW>": "35=U2|11=k|20006=N",
    "35=S|117=q|55=XYZ|132=9|134=1|133=11|135=2|62=20260105-12:00:30": "35=AI|117=q|297=5",
    MASS_QUOTE: "35=b|117=m|297=5|300=3",
    "35=Z|117=z|298=1|295=1|55=XYZ": "35=AI|117=z|297=5",
    RFQ + "|110=1|20020=1|20021=1|20023=Y": "35=AG|131=r|658=3",
    "35=AJ|693=a|694=1|117=1|55=XYZ|54=1|44=9|38=1": "35=AI|693=a|297=5",
}


@pytest.fixture
def venue():
    return Harness(INSTRUMENTS, PARTICIPANTS)


@pytest.fixture
def maker(venue):
    return venue.log_on("MAKER")


@pytest.fixture
def centre(venue):
    return venue.log_on("CENTRE")


@pytest.fixture
def route(centre, bob):
    centre.sell(50, 10, symbol="AWAY")
    bob.buy(30, 10, symbol="AWAY")
    return centre.receive()


def fill(route, quantity, price=10):
    return f"35=8|37=x|11={route[11]}|17=e|150=F|39=1|55=AWAY|54=1|32={quantity}|31={price}|151=1|14={quantity}|6=10"


def test_a_request_that_the_rate_limit_keeps_out_gets_its_own_kind_of_reject(venue):
    slow = venue.log_on("SLOW")
    # It has no open order, because a cancel that would pull one is never kept out.
    slow.buy(1, 1, "59=3")
    answers = [answer for text in REQUESTS for answer in slow.ask(text)]
    assert answers == list(REQUESTS.values())
    assert all("max_messages_per_second" in answer[58] for answer in answers)


def test_a_request_gets_one_answer_whichever_field_is_missing_or_odd(maker):
    chance = random.Random(1)
    odd = ["0", "-1", "3", "9" * 18, "9" * 30, "x" * 70, "0.001", "99991231-23:59:59", "19700101-00:00:00"]
    others = [
        "35=V|262=v|263=0|264=1|267=1|269=0|146=1|55=XYZ",
        "35=e|324=e|55=XYZ|263=1",
        "35=x|320=x|559=0|55=XYZ",
        "35=S|131=1|117=q|55=XYZ|133=9|38=5",
    ]
    for text in [*REQUESTS, *others]:
        kind, *given = text.split("|")
        for index, field in enumerate(given):
            for value in (None, *odd):
                changed = [] if value is None else [f"{field.partition('=')[0]}={value}"]
                fresh = "|".join([kind, *given[:index], *changed, *given[index + 1 :]])
                for tag in ("|11=", "|117=q", "|117=m", "|131=r"):
                    fresh = fresh.replace(tag, f"{tag}{chance.getrandbits(40)}")
                assert len(maker.ask(fresh)) == 1, fresh


def test_a_mass_cancel_takes_one_side_of_one_symbol_by_whichever_door_it_came(venue, alice):
    alice.buy(1, 9, id="bid")
    alice.sell(1, 11)
    alice.buy(1, 9, symbol="ABC")
    venue.execute(NewOrder("ALICE", API, b"api", b"XYZ", BUY, b"1", b"8"))
    cancel = "35=q|11=c|530=1|55=XYZ|54=1|60=<NOW>"
    assert alice.ask(cancel) == ["35=r|531=1|533=2|55=XYZ|54=1", "11=bid|150=4", "11=api|150=4"]
    assert alice.ask(cancel.replace("|", "|97=Y|", 1)) == []
    assert alice.ask(cancel) == ["35=r|531=0|532="]


def test_a_mass_request_whose_scope_is_unclear_touches_nothing(alice):
    alice.buy(1, 9)
    assert alice.ask("35=q|11=a|530=1|60=<NOW>") == ["531=0|58=Symbol(55) or SecurityID(48) is required"]
    assert alice.ask("35=q|11=b|530=1|55=NOPE|60=<NOW>") == ["531=0|532=1"]
    assert alice.ask("35=q|11=c|530=6|60=<NOW>") == ["531=0|532=0"]
    assert alice.ask("35=AF|584=s|585=7|1=house") == ["35=j|379=s"]
    assert alice.ask("35=AF|584=s|585=7") == ["150=I|39=0|912=Y"]
    assert alice.buy(1, 9) == ["150=0|584="]


def test_a_mass_quote_has_default_sizes_and_entry_ids_that_need_only_differ_within_a_set(maker):
    assert maker.ask(MASS_QUOTE) == ["35=b|117=m|297=0|296="]
    assert maker.ask("35=AF|584=s|585=7") == ["11=m.a.1.B|38=5", "11=m.b.1.S|38=6"]
    assert maker.ask("35=Z|117=z|298=1|295=1|55=ABC") == ["35=AI|117=z|55=ABC|297=1"]
    assert maker.ask("35=Z|117=z|298=1|295=1|55=ABC") == ["297=9"]
    assert maker.ask("35=Z|117=z|298=1") == ["297=5"]
    assert maker.ask("35=AF|584=s|585=7") == ["11=m.a.1.B"]


def test_a_quote_has_an_orders_terms_and_is_acknowledged_before_it_fills(venue, maker, bob):
    bob.sell(2, 9)
    quote = f"35=S|117=q|55=XYZ|132=9|134=5|62={maker.stamp(2)}|20001=V|1=desk"
    assert maker.ask(quote) == ["35=AI|297=0", "11=q.B|150=F|32=2|20001=V|1=desk"]
    venue.wait(2)
    assert maker.received() == ["11=q.B|150=C"]


def test_quotes_that_the_venue_could_not_honour_are_refused(maker, alice):
    assert "market_maker" in alice.ask("35=S|117=q|55=XYZ|132=9|134=5")[0][58]
    assert "firm" in maker.ask("35=S|117=q|55=XYZ|537=0|132=9|134=5")[0][58]
    assert "MinBidSize(647)" in maker.ask("35=S|117=q|55=XYZ|647=2|132=9|134=5")[0][58]
    assert "no request 'mine'" in maker.ask("35=S|131=mine|117=q|55=XYZ|132=9|134=5")[0][58]
    assert "same time" in maker.ask(f"{MASS_QUOTE}|62={maker.stamp(5)}")[0][58]


def test_only_the_requester_can_take_a_quote_and_not_at_a_price_that_has_gone(alice, bob, maker):
    [opened] = alice.ask(RFQ)
    maker.ask(f"35=S|131={opened[117]}|117=a|55=XYZ|133=10|135=10")
    maker.ask(f"35=S|131={opened[117]}|117=b|55=XYZ|133=11|135=10")
    seen, changed = alice.received()
    assert changed == f"117={seen[117]}|133=11"
    assert bob.ask(f"35=AJ|693=x|694=1|117={seen[117]}|55=XYZ") == ["35=R", "35=AI|693=x|297=5"]
    assert alice.ask(f"35=AJ|693=x|694=1|117={seen[117]}|55=XYZ|54=1|133=10") == ["35=AI|693=x|297=5"]
    assert alice.ask(f"35=AJ|693=y|694=6|117={seen[117]}|55=XYZ") == ["35=AI|131=r|693=y|297=11"]
    assert maker.received() == [f"35=AI|131={opened[117]}|693=|297=11"]


def test_a_request_for_quote_with_no_expiry_time_lasts_a_minute(venue, alice):
    assert alice.ask("35=R|131=r|146=1|55=XYZ|54=1|38=10") == [f"35=AI|297=0|126={alice.stamp(60)}"]
    venue.wait(60, step=30)
    assert "35=AI|131=r|297=7" in alice.received()


def test_a_requester_is_owed_its_news_but_a_responder_that_was_away_is_not(venue, alice):
    [opened] = alice.ask(RFQ)
    alice.disconnect()
    venue.execute(PassQuotes("ALICE", API, b"pass", int(opened[117])))
    alice.log_on()
    assert alice.received() == ["35=AI|131=r|297=11"]
    assert venue.log_on("BOB").received() == []


def test_a_centres_acknowledgement_needs_no_answer_and_a_repeated_fill_trades_once(centre, bob, route):
    assert centre.ask(f"35=8|37=x|11={route[11]}|17=a|150=0|39=0|55=AWAY|54=1|151=30|14=0|6=0") == []
    assert centre.ask(fill(route, 10)) == ["35=8|150=F|32=10"]
    assert centre.ask(fill(route, 10)) == []
    assert bob.received() == ["150=F|32=10"]


@pytest.mark.parametrize(("quantity", "price", "reason"), [(31, 10, "C"), (5, "10.01", "Z"), ("0.5", 10, "Z")])
def test_a_fill_that_cannot_be_taken_gets_dont_know_trade(centre, bob, route, quantity, price, reason):
    assert centre.ask(fill(route, quantity, price)) == [f"35=Q|37=x|17=e|127={reason}|32={quantity}|31={price}"]
    assert bob.received() == []


def test_reports_that_cannot_answer_a_route_get_a_business_reject(centre, bob, route):
    assert bob.ask(fill(route, 10)) == ["35=j|372=8|380=3"]
    assert centre.ask(fill(route, 10).replace("|31=10", "")) == ["35=j|380=5|379=e"]
    assert centre.ask(fill(route, 10).replace("150=F", "150=H")) == ["35=j|380=0"]


def test_a_route_is_never_resent(centre, route):
    assert centre.ask(f"35=2|7={route[34]}|16=0") == ["35=4|123=Y"]
