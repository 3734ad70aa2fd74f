"""FIX's int type allows leading zeros, so a code that has them is the same code."""

import pytest

from tests.support.fix import FixClient
from tests.support.venue import PASSWORD, XYZ, RunningVenue

PARTICIPANTS = [
    {"id": "STRICT", "password": PASSWORD, "role": "market_maker"},
    {"id": "LENIENT", "password": PASSWORD, "role": "market_maker", "allow_unknown_tags": True},
]
SUBSCRIBE = "35=V|262=m|263=1|264=01|265={}|267=1|269=0|146=1|55=XYZ"


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with RunningVenue(tmp_path_factory.mktemp("venue"), [XYZ], PARTICIPANTS, clearing=False) as venue:
        yield venue


@pytest.fixture(params=["STRICT", "LENIENT"])
def client(request, running, version):
    with FixClient(running.fix_port, request.param, version=version) as client:
        client.log_on("141=Y")
        yield client
        client.log_out()


@pytest.fixture
def later_client(client):
    if client.version == "FIX.4.2":
        pytest.skip("FIX 4.2 has no such field")
    return client


def test_a_logon_may_pad_its_numbers(running, version):
    with FixClient(running.fix_port, "STRICT", version=version) as client:
        client.connect()
        client.send(f"35=A|34=001|98=00|108=030|141=Y|554={PASSWORD}" + "|1137=9" * (version == "FIXT.1.1"))
        assert client.receive() == "35=A|98=0|108=30"
        client.log_out()


@pytest.mark.parametrize(("code", "update"), [("000", "35=W"), ("01", "35=X")])
def test_a_padded_code_chooses_as_the_plain_one_does(client, code, update):
    assert client.ask(SUBSCRIBE.format(code)) == ["35=W"]
    name = f"{client.version}-{code}"
    client.send(client.order_text(1, 1, 10, id=name))
    assert client.receive() == "35=8|150=0"
    assert client.receive() == update
    client.ask(f"35=F|11=c{name}|41={name}|55=XYZ|54=1|60=<NOW>|38=1")
    client.ask(SUBSCRIBE.format(code).replace("263=1", "263=2"))


def test_a_padded_quote_cancel_type_cancels_all_quotes(client):
    assert client.ask(f"35=S|117={client.version}|55=XYZ|132=9|134=1")[0] == "297=0"
    assert client.ask("35=Z|117=z|298=04")[0] == "117=z|297=4"


def test_a_padded_code_in_a_group_comes_back_plain(later_client):
    reports = later_client.buy(1, 1, "59=3|453=2|448=A|452=003|448=B|452=011", id=later_client.version)
    assert [report.all(452) for report in reports] == [["3", "11"]] * 2


def test_a_padded_code_that_the_venue_lacks_is_refused_as_the_plain_one_is(later_client):
    [plain], [padded] = (later_client.ask(f"35=AJ|693=a|694={code}|117=1|55=XYZ") for code in ("2", "02"))
    assert padded == f"35=AI|297=5|58={plain[58]}"


@pytest.mark.parametrize(("code", "reason"), [("09", 5), ("010", 5), ("-01", 5), ("0x1", 6), ("0" * 19, 6)])
def test_padding_makes_no_wrong_code_right(client, code, reason):
    assert client.ask(SUBSCRIBE.format(code)) == [f"35=3|371=265|373={reason}"]


def test_a_code_that_is_no_integer_takes_no_padding(client):
    assert client.buy(1, 1, "59=03") == ["35=3|371=59"]
