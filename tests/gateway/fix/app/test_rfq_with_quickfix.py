"""One requester and three responders, all of them QuickFIX, on a real venue."""

import itertools
from contextlib import ExitStack
from decimal import Decimal

import pytest

from tests.support.clock import VenueWithClock
from tests.support.quickfix import QuickFixClient
from tests.support.venue import PASSWORD

BOND = {"symbol": "BOND", "tick": "0.01", "rfq": True, "book": False}
RULES = {"improvement_levels": 3, "improvement_step": "0.25", "vending": True}
FEES = {"acquirer_fee": "0.02", "vendor_rebate": "0.01"}
NAMES = ("ASKER", "ONE", "TWO", "THREE")
ids = itertools.count(1)


class Desk:
    def __init__(self, venue, clients):
        self.venue = venue
        self.asker, *self.responders = self.clients = clients

    def request(self, wanted, terms="", seconds=60):
        """Returns the invitation, which is the same for each responder."""
        self.drain()
        self.id = f"r{next(ids)}"
        expiry = self.asker.stamp(seconds)
        [answer] = self.asker.ask(f"35=R|131={self.id}|146=1|55=BOND|{wanted}|126={expiry}|{terms}")
        assert answer == f"35=AI|131={self.id}|297=0"
        self.number = answer[117]
        invitations = [responder.receive() for responder in self.responders]
        assert invitations == [f"35=R|131={self.number}|55=BOND|126={expiry}"] * 3
        assert "ASKER" not in invitations[0].text
        return invitations[0]

    def quote(self, *quotes):
        """One for each responder, or None. Returns the answers' statuses."""
        statuses = []
        for responder, quote in zip(self.responders, quotes, strict=False):
            if quote is not None:
                responder.send(f"35=S|131={self.number}|117=q{next(ids)}|55=BOND|{quote}")
                statuses.append(responder.wait_for("35=AI|131=" + self.number)[-1][297])
        return statuses

    def respond(self, terms):
        self.asker.send(f"35=AJ|693=a{next(ids)}|55=BOND|{terms}")

    def outcome(self, status):
        """Waits for the request to close so. Returns each client's fills as side, quantity and price."""
        fills = {}
        for client in self.clients:
            messages = client.wait_for(f"35=AI|117={self.number}|297={status}")
            fills[client.name] = [(each[54], each[32], each[31]) for each in messages if each == "35=8|150=F"]
        return {name: found for name, found in fills.items() if found}

    def drain(self):
        return [client.drain() for client in self.clients]


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rfq")
    participants = [{"id": name, "password": PASSWORD} for name in NAMES]
    with VenueWithClock(folder, [BOND | RULES | FEES], participants) as venue, ExitStack() as stack:
        yield Desk(venue, [stack.enter_context(QuickFixClient(folder, name, venue.fix_port)) for name in NAMES])


def test_a_buyer_takes_the_quotes_in_rank_order_as_far_as_the_one_that_it_names(desk):
    desk.request("54=1|38=100", "110=40")
    assert desk.quote("133=100.02|135=100", "133=100|135=60", "133=99|135=39") == ["0", "0", "5"]
    dearer, _ = desk.asker.drain()
    desk.respond(f"694=1|117={dearer[117]}")
    assert desk.outcome(6) == {
        "ASKER": [("1", "60", "100"), ("1", "40", "100.02")],
        "ONE": [("2", "40", "100.02")],
        "TWO": [("2", "60", "100")],
    }


def test_a_seller_gets_the_improvement_of_a_dynamic_quote_but_sees_only_a_flag(desk):
    desk.request("54=2|38=10")
    desk.quote("132=99|134=10", "132=99|134=10|20002=1", "132=99|134=10|20002=D")
    assert desk.asker.drain() == ["35=S|132=99|20025=", "35=S|132=99|20025=Y|20010=", "35=S|132=99|20025=Y|20010="]
    desk.respond(f"694=1|117={desk.number}")
    assert desk.outcome(6) == {"ASKER": [("2", "10", "99.005")], "THREE": [("1", "10", "99.005")]}


def test_a_two_way_requester_chooses_its_side_among_quotes_that_keep_to_the_spread(desk):
    assert desk.request("38=10", "20021=0.05") == "54=|20021=0.05"
    assert desk.quote("132=99|133=99.06|38=10", "132=99|133=99.05|38=10", "133=99.01|38=10") == ["5", "0", "5"]
    desk.respond(f"694=1|117={desk.number}|54=2|132=99")
    assert desk.outcome(6) == {"ASKER": [("2", "10", "99")], "TWO": [("1", "10", "99")]}


def test_auto_execution_waits_for_the_minimum_number_of_quotes(desk):
    assert desk.request("54=1|38=10|44=100", "20020=3|20022=Y") == "44=|20020=3|20022="
    desk.quote("133=99.9|135=10", "133=100.1|135=10")
    assert desk.asker.drain() == ["35=S", "35=S"]
    desk.quote(None, None, "133=100|135=10")
    assert desk.outcome(6) == {"ASKER": [("1", "10", "99.9")], "ONE": [("2", "10", "99.9")]}


def test_a_vendor_hands_its_fill_to_an_acquirer_with_an_equal_quote(desk):
    desk.request("54=1|38=10")
    desk.quote("133=100|135=10|20001=V", "133=100|135=10", "133=100|135=10|20001=A")
    desk.respond(f"694=1|117={desk.number}")
    assert desk.outcome(6) == {"ASKER": [("1", "10", "100")], "THREE": [("2", "10", "100")]}
    money = desk.venue.statement()
    assert (Decimal(money["THREE"]["acquirer_fees"]), Decimal(money["ONE"]["vendor_rebates"])) == (
        Decimal("0.2"),
        Decimal("0.1"),
    )


def test_a_requester_may_pass_or_let_the_request_lapse(desk):
    desk.request("54=1|38=10")
    desk.quote("133=100|135=10")
    desk.respond(f"694=6|117={desk.number}")
    assert desk.outcome(11) == {}
    with desk.venue.clock_stopped():
        desk.request("54=1|38=10", seconds=0.5)
    assert desk.outcome(7) == {}


def test_the_venue_enforces_a_guarantee_at_expiry_on_the_secret_side(desk):
    with desk.venue.clock_stopped():
        assert desk.request("38=10", "20023=Y|20024=2", seconds=0.5) == "20023=Y|54=|20024="
        desk.quote("132=99|133=100|38=10", "132=99.5|133=100.5|38=10", "132=98|133=99.9|38=10")
        desk.respond(f"694=6|117={desk.number}")
        assert "cannot be passed" in desk.asker.wait_for("35=AI|297=5")[-1][58]
    assert desk.outcome(6) == {"ASKER": [("2", "10", "99.5")], "TWO": [("1", "10", "99.5")]}


def test_a_guarantee_and_its_quotes_outlive_a_sigkill(desk):
    with desk.venue.clock_stopped():
        desk.request("54=1|38=10", "20023=Y", seconds=3)
        desk.quote("133=100.2|135=10", "133=100.1|135=4", "133=100.3|135=10")
        desk.venue.kill()
        desk.venue.start()
    fills = [desk.asker.wait_for("35=8|150=F")[-1] for _ in range(2)]
    assert fills == [f"11={desk.id}|32=4|31=100.1", f"11={desk.id}|32=6|31=100.2|39=2"]
    assert [each.wait_for("35=8|150=F")[-1][32] for each in desk.responders[:2]] == ["6", "4"]
    desk.venue.verify()
