"""Whatever is sent to any route of the document, the answer is no 500 and the venue goes on."""

import json
import os
import random
import socket
from contextlib import suppress
from urllib.parse import quote

import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from precedence.exchange.messages.settings import Instrument, Participant
from tests.support.api import OPERATORS, Caller, stranger
from tests.support.venue import PASSWORD, PATIENCE_SECONDS, RunningVenue

EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", "15"))
INSTRUMENTS = [
    {"symbol": "A", "tick": "1", "rfq": True, "vending": True, "swaps": True, "max_swap_price": "1000"},
    {"symbol": "B", "tick": "1/256", "price_format": "32nds", "workup_seconds": 1, "vending": True}
    | {"improvement_levels": 2, "improvement_step": "0.25"},
    {"symbol": "C", "tick": "1", "routing": True, "allow_negative_prices": True},
]
ROLES = {"A": "market_maker", "B": "professional", "C": "market_center"}
NUMBERS = ["1", "2", "3", "5", "100", "101"]
AWKWARD = [
    *(None, True, 0, -1, 2**31, 2**62, 2**63, 10**30, 1.5, [], {}, [[]], {"step": "time"}, [{"step": "pro_rata"}]),
    *("", " ", "0", "-1", ".", "..", "1e3", "100-31+", "1/0", "9" * 18, "9" * 40, "0." + "0" * 17 + "1", "\u0661"),
    *("\x00", "\x01", "\ud800", "é" * 64, "hex:ff", "x" * 300, "0001-01-01", "9999-12-31", "0001-01-01T00:00:00+23:00"),
]


@pytest.fixture(scope="module")
def target(tmp_path_factory):
    participants = [{"id": name, "role": role, "password": PASSWORD} for name, role in ROLES.items()]
    with RunningVenue(
        tmp_path_factory.mktemp("fuzz"), INSTRUMENTS, participants, OPERATORS, True, False, durability="os"
    ) as venue:
        traders = [Caller(venue, name) for name in ROLES]
        yield venue, traders, Caller(venue, "OPS", operator=True), traders[0].get("/openapi.json")


def value_for(dice, name, schema, schemas):
    """Mostly what the schema asks for, so that requests get deep into the venue."""
    if dice.random() < 0.06:
        return dice.choice(AWKWARD)
    schema = dice.choice(schema.get("anyOf", [schema]))
    schema = schemas[schema["$ref"].rpartition("/")[2]] if "$ref" in schema else schema
    # A table of settings has so many keys that a draw of them all would never get past its checks.
    if "properties" in schema and not {"tick", "role"} & schema["properties"].keys():
        fields = [
            key for key in schema["properties"] if key in schema.get("required", ()) or dice.random() < chance(key)
        ]
        return {key: value_for(dice, key, schema["properties"][key], schemas) for key in fields}
    if schema.get("type") == "object":
        keys = dice.choice((Instrument.__struct_fields__, Participant.__struct_fields__, "ABC"))
        return {dice.choice(keys): dice.choice(AWKWARD + NUMBERS * 4) for _ in range(dice.randint(1, 2))}
    if schema.get("type") == "array":
        return [value_for(dice, name, schema["items"], schemas) for _ in range(dice.randint(1, 2))]
    by_type = {"boolean": [True, False], "integer": [0, 1, 2, 60], "null": [None]}
    by_format = {"date": ["2031-01-01"], "date-time": ["2099-01-01T00:00:00Z"]}
    ids = [str(dice.randint(1, 60))] if name.endswith("_id") else list("ABC") if name in ("symbol", "name") else NUMBERS
    return dice.choice(
        schema.get("enum") or by_type.get(schema.get("type")) or by_format.get(schema.get("format")) or ids
    )


def chance(key):
    return 0.9 if key.endswith(("price", "size", "seconds")) else 0.1


def send(dice, caller, method, path, operation, schemas):
    query = []
    for parameter in operation.get("parameters", ()):
        text = quote(str(value_for(dice, parameter["name"], parameter["schema"], schemas)), "", errors="surrogatepass")
        if parameter["in"] == "path":
            path = path.replace(f"{{{parameter['name']}}}", text)
        elif dice.random() < 0.4:
            query.append(f"{parameter['name']}={text}")
    body = operation.get("requestBody", {}).get("content", {}).get("application/json")
    content = body and json.dumps(value_for(dice, "", body["schema"], schemas))
    return caller.http.request(method, f"{path}?{'&'.join(query)}", content=content)


@settings(
    # The venue keeps its state, so shrinking would take minutes and show nothing.
    phases=[Phase.generate],
    max_examples=EXAMPLES,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=list(HealthCheck),
)
@given(dice=st.randoms(use_true_random=True), noise=st.binary(max_size=30), text=st.text(max_size=20))
def test_no_request_breaks_the_api_or_the_venue(target, dice, noise, text):
    venue, traders, operator, document = target
    routes = [(method, path, each) for path, all_ in document["paths"].items() for method, each in all_.items()]
    routes = [route for route in routes if route[1] != "/v1/logout"]
    entering = [route for route in routes if route[:2] == ("post", "/v1/orders")]
    responses = [traders[0].http.post("/v1/orders", content=noise), traders[0].http.delete(f"/v1/orders/{quote(text)}")]
    for route in dice.choices(routes + entering * 15, k=25):
        caller = operator if "admin" in route[1] else dice.choice(traders)
        responses.append(send(dice, caller, *route, document["components"]["schemas"]))
    for response in responses:
        assert response.status_code != 500, (response.request, response.request.content, venue.log()[-2000:])
    operator.post("/v1/admin/phase", phase="continuous")
    operator.post(f"/v1/admin/participants/{dice.choice('ABC')}/kill", engaged=False)


def test_all_that_the_fuzzing_caused_can_be_streamed_and_recovered(target):
    venue, traders, _, _ = target
    for each in traders:
        each.http.delete("/v1/orders")
    before = [each.history() for each in traders]
    assert venue.stop() == 0
    venue.start()
    assert [Caller(venue, name).history()[: len(events)] for name, events in zip(ROLES, before, strict=True)] == before
    assert "Traceback" not in venue.log()


def test_no_mangled_request_or_handshake_stops_the_venue(target):
    venue, dice = target[0], random.Random(1)
    handshake = (
        b"Connection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\nSec-WebSocket-Key: " + b"A" * 22
    )
    requests = [
        b"GET /v1/stream?a HTTP/1.1\r\nHost: localhost\r\n" + handshake + b"==\r\n\r\n",
        b"POST /v1/login HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\nContent-Length: 2\r\n\r\n{}",
    ]
    for _ in range(EXAMPLES * 10):
        request = bytearray(dice.choice(requests))
        at = dice.randrange(dice.choice((20, len(request))))
        request[at : at + dice.randrange(2)] = dice.choice((b"", b"\xff", b"\0", b"%", b"[", b" ", b"\r\n", b"9" * 30))
        with (
            socket.create_connection(("127.0.0.1", venue.http_port), timeout=PATIENCE_SECONDS) as peer,
            suppress(ConnectionError),
        ):
            peer.sendall(request)
            peer.shutdown(socket.SHUT_WR)
            assert not peer.recv(100).startswith(b"HTTP/1.1 500"), request
    assert stranger(venue).get("/healthz").is_success
