import pytest
import quickfix

from precedence.gateway.fix.dictionary.export import quickfix_xml
from tests.gateway.fix import schema
from tests.support.fix import VERSIONS, Client, Harness


@pytest.fixture(scope="session")
def quickfix_dictionary(tmp_path_factory):
    path = tmp_path_factory.mktemp("dictionary") / "precedence.xml"
    path.write_text(quickfix_xml())
    return quickfix.DataDictionary(str(path))


@pytest.fixture(autouse=True)
def all_that_we_send_is_validated(monkeypatch, quickfix_dictionary):
    """A client with `stock` set is held to its version's stock dictionary, and any other to ours."""
    receive = Client.receive

    def receive_and_validate(client):
        message = receive(client)
        if message is None or message[8] not in VERSIONS or getattr(client, "unchecked", False):
            return message
        schema.check(message, stock=getattr(client, "stock", False))
        # QuickFIX's binding takes only text.
        if message[8] == "FIX.4.4" and message.raw.isascii():
            quickfix_dictionary.validate(quickfix.Message(message.raw.decode(), quickfix_dictionary))
        return message

    monkeypatch.setattr(Client, "receive", receive_and_validate)


@pytest.fixture
def venue():
    return Harness()


@pytest.fixture
def alice(venue):
    return venue.log_on("ALICE")


@pytest.fixture
def bob(venue):
    return venue.log_on("BOB")


@pytest.fixture(params=VERSIONS)
def version(request):
    return request.param
