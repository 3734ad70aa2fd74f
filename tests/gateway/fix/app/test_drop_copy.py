from precedence.exchange.base.codes import API, BUY, SELL
from precedence.exchange.messages.clearing_events import Trade
from precedence.exchange.messages.commands import AdmitParticipant, BustTrade, NewOrder
from precedence.exchange.messages.settings import Participant
from tests.support.fix import Harness

PARTICIPANTS = [{"id": "ALICE"}, {"id": "BOB"}, {"id": "COPY", "role": "drop_copy", "copies": ["ALICE"]}]


def test_a_drop_copy_gets_the_reports_of_both_doors_and_nobody_elses():
    venue = Harness(participants=PARTICIPANTS)
    alice, bob, copy = (venue.log_on(table["id"]) for table in PARTICIPANTS)
    venue.execute(NewOrder("ALICE", API, b"api", b"XYZ", BUY, b"5", b"10"))
    [_, sold] = bob.sell(5, 10)
    alice.ask("35=H|11=api|55=XYZ|54=1")
    accepted, bought = copy.received()
    assert [accepted, bought] == ["11=api|150=0|797=Y|448=ALICE", "11=api|150=F|797=Y|448=ALICE"]

    ids = int(bought[37]), int(sold[37])
    trade = Trade(0, int(sold[527]), "XYZ", "10", "5", "ALICE", "BOB", *ids, BUY, exec_id=int(bought[17]))
    venue.execute(BustTrade("ADMIN", trade, "a mistake"))
    assert copy.received() == [f"150=H|19={bought[17]}|797=Y"]
    assert copy.buy(1, 10) == ["150=8|58=a drop copy cannot trade"]


def test_copies_wait_through_a_restart_for_a_drop_copy_that_is_offline():
    venue = Harness(participants=PARTICIPANTS)
    venue.log_on("ALICE").buy(5, 10, id="before")
    venue.restart()
    venue.execute(NewOrder("ALICE", API, b"after", b"XYZ", SELL, b"5", b"11"))
    assert venue.log_on("COPY").received() == ["11=before", "11=after"]


def test_the_venue_pays_for_copies_only_while_an_operator_wants_them():
    venue = Harness()
    alice, bob = venue.log_on("ALICE"), venue.log_on("BOB")
    [reports] = venue.venue.listeners
    venue.execute(AdmitParticipant("ADMIN", Participant("BOB", role="drop_copy", copies=("ALICE",))))
    alice.buy(5, 10)
    assert bob.received() == ["797=Y"]
    venue.execute(AdmitParticipant("ADMIN", Participant("BOB")))
    assert venue.venue.listeners == [reports]
