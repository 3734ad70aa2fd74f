import pytest

from precedence.exchange.messages.funds import Expire, Mark, MoveFunds
from tests.support.fix import Harness

FUTURE = {"symbol": "FUT", "tick": "1", "settlement": "future", "initial_margin": "50", "maintenance_margin": "40"}
ALICE = {"id": "ALICE", "prefunded": True, "opening_cash": "100", "opening_holdings": {"XYZ": 7}}
REQUEST = "35=AN|710=p|724=0|453=1|448=ALICE|1=ALICE|581=1|{}|60=<NOW>"


@pytest.fixture
def venue():
    return Harness([{"symbol": "XYZ", "tick": "0.01"}, FUTURE], [ALICE | {"fix_dialect": "standard"}, {"id": "BOB"}])


@pytest.fixture
def alice(venue, bob, version):
    """She is short two futures at 100."""
    client = venue.log_on("ALICE", version=version)
    client.stock = True
    bob.buy(2, 100, symbol="FUT")
    assert client.sell(2, 100, symbol="FUT")[-1] == "39=2"
    return client


@pytest.mark.parametrize("version", ["FIX.4.4", "FIXT.1.1"])
def test_positions_include_holdings(alice):
    ack, *reports = alice.ask(REQUEST.format("715=20260105"))
    assert ack == "35=AO|727=2|728=0"
    assert sorted(reports, key=lambda each: each[55]) == ["55=FUT|704=0|705=2|730=100", "55=XYZ|704=7|705=0"]
    assert alice.ask(REQUEST.format("715=20260104")) == ["35=AO|728=1|729=2"]
    assert alice.ask(REQUEST.format("55=NOPE|715=20260105")) == ["35=AO|58=there is no symbol 'NOPE'"]
    assert alice.ask("35=BB|909=b") == ["35=BA|909=b|910=3|900=100|899=0|901=0"]


def test_a_margin_call_and_its_end_are_told_in_every_version(venue, alice):
    old = alice.version == "FIX.4.2"
    venue.execute(Mark("ADMIN", {"FUT": "115"}))
    assert alice.received() == (["35=B"] * 2 if old else ["35=BA|900=70", "35=AX|895=3|901=30"])
    venue.execute(MoveFunds("ADMIN", "deposit", "ALICE", "30"))
    assert alice.received() == (["35=B"] * 2 if old else ["35=BA|900=100", "35=BA|910=3|901=0"])


def test_every_holder_hears_of_an_expiry(venue, alice, bob):
    bob.received()
    venue.execute(Expire("ADMIN", "FUT", "101"))
    assert bob.received() == ["35=AP|325=Y|55=FUT|730=101|731=1|704=0|705=0"]
    assert any("closed your position of -2" in message.text for message in alice.received())
