"""The two ways to take a quote, over TCP: a QuoteResponse, and an order whose OrdType(40) is "previously quoted"."""

import itertools

import pytest

from tests.support.fix import FixClient
from tests.support.venue import XYZ, RunningVenue

ORDER = "35=D|11={id}|1=desk|55={symbol}|54=1|60=<NOW>|38=10|40=D|44=10|117={quote}"
RESPONSE = "35=AJ|693={id}|694=01|1=desk|55={symbol}|117={quote}"
either_way = pytest.mark.parametrize("text", [ORDER, RESPONSE], ids=["order", "response"])
ids = (f"id{number}" for number in itertools.count())


@pytest.fixture(scope="module")
def clients(tmp_path_factory):
    instruments = [XYZ | {"rfq": True}, XYZ | {"symbol": "ABC"}]
    with (
        RunningVenue(tmp_path_factory.mktemp("venue"), instruments, clearing=False) as venue,
        FixClient(venue.fix_port, "ALICE") as alice,
        FixClient(venue.fix_port, "BOB") as bob,
    ):
        alice.log_on()
        bob.log_on()
        yield alice, bob


@pytest.fixture
def quoted(clients):
    """Opens a request of Alice's, which Bob answers. Gives the ids of the request and of the quote."""
    alice, bob = clients

    def request(terms=""):
        [opened] = alice.ask(f"35=R|131={next(ids)}|146=1|55=XYZ|54=1|38=10|{terms}")
        bob.ask(f"35=S|131={opened[117]}|117={next(ids)}|55=XYZ|133=10|135=10")
        [quote] = alice.drain()
        return opened[117], quote[117]

    return request


@pytest.fixture
def take(clients):
    return lambda text, quote, symbol="XYZ": clients[0].ask(text.format(id=next(ids), quote=quote, symbol=symbol))


@either_way
def test_the_reports_have_no_account(quoted, take, text):
    _, quote = quoted()
    assert take(text, quote) == ["35=8|150=0|1=", "35=8|150=F|32=10|1=", "35=AI|297=6"]


@either_way
def test_the_symbol_is_the_requests_and_the_request_is_open(quoted, take, text):
    request, quote = quoted()
    [refused] = take(text, quote, "ABC")
    assert refused[58] == f"QuoteID(117) {quote} is for XYZ, which Symbol(55) does not name"
    assert take(text, request)[-1] == f"35=AI|117={request}|297=6"
    [refused] = take(text, request)
    assert request in refused[58]


@pytest.mark.parametrize("terms", ["18=G", "20023=Y"])
def test_fill_or_kill_goes_by_the_terms_of_the_request_that_is_named(quoted, take, terms):
    partial, whole = quoted(), quoted(terms)
    for number in partial:
        [refused] = take(ORDER + "|59=4", number)
        assert refused == "35=8|150=8" and "may fill in part" in refused[58]
    assert take(ORDER + "|59=4", whole[1]) == ["150=0", "150=F|32=10", f"35=AI|117={whole[0]}|297=6"]
    [refused] = take(ORDER + "|59=4", whole[1])
    assert refused == "35=8|150=8" and "may fill in part" not in refused[58]
