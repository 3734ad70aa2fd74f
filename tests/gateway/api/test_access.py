"""Who may call what, and the limits that keep one caller from hurting the rest."""

import json
import re
import socket

import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus

from precedence.gateway.api import limits
from precedence.gateway.api.tokens import Tokens
from tests.support.api import Caller, Stream, reason, stranger
from tests.support.venue import PASSWORD, PATIENCE_SECONDS, wait_until

OPEN_TO_ALL = {"/v1/login", "/healthz", "/metrics"}


@pytest.fixture(scope="module")
def routes(venue):
    paths = stranger(venue).get("/openapi.json").json()["paths"]
    return [(method, path) for path in paths for method in paths[path] if path not in OPEN_TO_ALL]


def status_of(http, method, path):
    return http.request(
        method, re.sub(r"{\w+}", "1", path), json={} if method in ("post", "patch") else None
    ).status_code


def test_every_route_refuses_a_stranger(venue, routes):
    assert len(routes) > 30
    with stranger(venue) as nobody, stranger(venue) as guesser:
        guesser.headers["Authorization"] = "Bearer guess"
        assert {status_of(http, *route) for route in routes for http in (nobody, guesser)} == {401}


def test_participants_and_operators_are_kept_from_each_others_routes(routes, alice, operator):
    for method, path in routes:
        if not path.startswith(("/v1/markets", "/v1/instruments", "/v1/logout")):
            outsider = alice if path.startswith("/v1/admin") else operator
            assert status_of(outsider.http, method, path) == 403, (method, path)


def test_no_route_shows_or_touches_what_is_anothers(routes, trader, listing):
    symbol, alice, bob, mallory = listing(rfq=True), trader(role="market_maker"), trader(), trader()
    alice.buy(symbol, 10, "100", client_id="private", label="private")
    alice.post("/v1/quotes", entries=[{"symbol": symbol, "offer_price": "101", "offer_size": "5"}])
    bob.sell(symbol, 1, "100")
    opened = alice.post("/v1/rfqs", client_id="private-rfq", symbol=symbol, side="buy", quantity="5", seconds=3600)
    rfq_id = opened["events"][0]["rfq"]["rfq_id"]
    bob.post("/v1/quotes", rfq_id=rfq_id, entries=[{"symbol": symbol, "offer_price": "101", "offer_size": "5"}])
    before = alice.get("/v1/account")
    names = {"client_id": "private", "rfq_id": rfq_id, "symbol": symbol, "name": alice.name}
    for method, template in routes:
        if template != "/v1/logout":
            path = re.sub(r"{(\w+)}", lambda found: names.get(found[1], "1"), template)
            response = mallory.http.request(method, path, json={} if method in ("post", "patch") else None)
            assert response.is_client_error or not re.search(f'private|"{alice.name}"', response.text), path
            assert response.is_client_error or not re.search("client_id|rfq_id|name", template), path
    assert alice.get("/v1/account") == before
    alice.post(f"/v1/rfqs/{rfq_id}/pass")
    wait_until(lambda: alice.http.get("/v1/statement").json().get("positions"))
    assert mallory.get("/v1/statement")["positions"] == {}
    assert mallory.get("/v1/trades")["items"] == mallory.get("/v1/postings")["items"] == []
    with mallory.stream("account", participant=alice.name) as stream:
        assert stream.next()["reason"] == "forbidden"


def test_an_operators_password_is_no_participants_and_the_reverse(venue, alice):
    for claim in ({"name": "OPS"}, {"name": alice.name, "operator": True}):
        assert stranger(venue).post("/v1/login", json=claim | {"password": PASSWORD}).status_code == 401


def test_failed_logins_are_limited_whatever_address_a_header_claims(venue, alice):
    def attempt(password, number):
        claim = {"name": alice.name, "password": password}
        return alice.http.post("/v1/login", json=claim, headers={"X-Forwarded-For": f"192.0.2.{number}"}).status_code

    with venue.clock_stopped():
        assert [attempt("wrong", number) for number in range(10)] == [401] * 10
        assert attempt(PASSWORD, 10) == 429


def test_logging_out_ends_the_token_and_its_stream(venue, alice, symbol):
    elsewhere = Caller(venue, alice.name)
    with alice.stream("account") as stream:
        stream.next()
        alice.post("/v1/logout")
        elsewhere.buy(symbol, 1, "1")
        with pytest.raises(ConnectionClosed, match="4401"):
            stream.next()
    assert alice.http.get("/v1/account").status_code == 401
    assert alice.token not in venue.log()


def test_a_token_ends_with_age_or_when_its_owner_has_too_many():
    now_ns = 0
    tokens = Tokens(lambda: now_ns)
    oldest, second, *_ = [tokens.issue("participant", "ALICE").token for _ in range(limits.MAX_TOKENS_PER_NAME + 1)]
    assert tokens.find(oldest) is None and tokens.find(second).name == "ALICE"
    now_ns = limits.TOKEN_SECONDS * 10**9
    assert tokens.find(second) is None


@pytest.mark.parametrize("op", [{"op": "login", "token": "guess"}, {"op": "subscribe", "channel": "account"}, {}])
def test_a_websocket_must_log_in_first(venue, op):
    with Stream(venue) as stream, pytest.raises(ConnectionClosed, match="4401"):
        stream.send(**op)
        stream.next()


def test_only_our_own_page_and_allowed_origins_may_call(venue, alice):
    for origin in (f"http://127.0.0.1:{venue.http_port}", "https://desk.example"):
        with Stream(venue, origin=origin):
            assert alice.http.get("/v1/account", headers={"Origin": origin}).status_code == 200
    for origin in ("https://other.example", "http://127.0.0.1:1", "null"):
        assert alice.http.get("/v1/account", headers={"Origin": origin}).status_code == 403
        with pytest.raises(InvalidStatus, match="403"):
            Stream(venue, origin=origin)
    asking = {"Origin": "https://desk.example", "Access-Control-Request-Method": "PATCH"}
    assert alice.http.options("/v1/orders/a", headers=asking).headers["Access-Control-Allow-Origin"] == asking["Origin"]


def test_a_loopback_venue_answers_to_no_other_name_and_takes_no_form(alice):
    assert alice.http.get("/healthz", headers={"Host": "other.example"}).status_code == 403
    assert alice.http.get("/healthz", headers={"Host": "localhost:1"}).status_code == 200
    body = json.dumps({"name": alice.name, "password": PASSWORD})
    assert alice.http.post("/v1/login", content=body, headers={"Content-Type": "text/plain"}).status_code == 415


def test_no_page_of_documentation_loads_from_elsewhere(venue):
    with stranger(venue) as nobody:
        page = nobody.get("/docs")
        links = re.findall(r'(?:src|href)="([^"]+)"', page.text)
        assert len(links) == 4 and all(link.startswith("/docs/") and nobody.get(link).is_success for link in links)
        assert page.headers["Content-Security-Policy"].startswith("default-src 'self';")
        assert nobody.get("/redoc").status_code == 404


def test_the_document_describes_every_field_and_parameter(alice):
    document = alice.get("/openapi.json")
    fields = [
        (name, field, shape)
        for name, schema in document["components"]["schemas"].items()
        for field, shape in schema.get("properties", {}).items()
    ]
    fields += [
        (path, parameter["name"], parameter)
        for path, operations in document["paths"].items()
        for operation in operations.values()
        for parameter in operation.get("parameters", ())
    ]
    assert len(fields) > 600 and [field[:2] for field in fields if not field[2].get("description")] == []


def test_the_document_bounds_an_orders_level_as_it_does_an_instruments_levels(alice):
    document = alice.get("/openapi.json")
    table = document["paths"]["/v1/admin/instruments"]["post"]["requestBody"]["content"]["application/json"]["schema"]
    level = document["components"]["schemas"]["NewOrder"]["properties"]["max_level"]["anyOf"][0]
    assert (level["minimum"], level["maximum"]) == (0, table["properties"]["improvement_levels"]["maximum"])


def test_the_document_describes_every_answer_and_refers_to_nothing_missing(alice):
    document = alice.get("/openapi.json")
    assert set(re.findall(r"#/components/schemas/([^\"]+)", json.dumps(document))) <= set(
        document["components"]["schemas"]
    )
    for path, operations in document["paths"].items():
        for operation in operations.values():
            assert path == "/metrics" or operation["responses"]["200"]["content"]["application/json"]["schema"]


def test_a_body_and_a_head_have_a_limit(venue, alice):
    assert reason(alice.http.post("/v1/orders", content=b" " * (limits.MAX_BODY_BYTES + 1))) == (413, "limit")
    assert reason(alice.http.get("/healthz", headers={"Padding": "x" * limits.MAX_HEAD_BYTES})) == (431, "limit")
    with socket.create_connection(("127.0.0.1", venue.http_port), timeout=PATIENCE_SECONDS) as endless:
        endless.sendall(b"GET /healthz HTTP/1.1\r\nPadding: " + b"x" * limits.MAX_HEAD_BYTES)
        assert endless.recv(100).startswith(b"HTTP/1.1 431")


def test_subscriptions_and_websockets_have_a_limit(alice, listing):
    symbols = [listing() for _ in range(limits.MAX_SUBSCRIPTIONS + 1)]
    with alice.stream() as stream:
        for symbol in symbols:
            stream.send(op="subscribe", channel="market", symbol=symbol)
        answers = {message["symbol"]: message.get("reason") for message in (stream.next() for _ in symbols)}
        assert answers == dict.fromkeys(symbols) | {symbols[-1]: "limit"}
        others = [alice.stream() for _ in range(limits.MAX_SOCKETS_PER_NAME - 1)]
        with pytest.raises(ConnectionClosed, match="4429"):
            alice.stream()
        for other in others:
            other.socket.close()
