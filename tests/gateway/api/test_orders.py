"""Orders over REST."""

import os
import shutil
import subprocess
from pathlib import Path
from typing import get_args
from urllib.parse import quote

import pytest

from precedence.exchange.base import codes
from precedence.gateway.api.messages import events, orders
from tests.support.api import reason
from tests.support.fix import FixClient
from tests.support.venue import PASSWORD


def having(found, **wanted):
    return {key: found[key] for key in wanted} == wanted


def test_the_apis_words_are_listed_in_the_order_of_the_engines_codes():
    words = (orders.Side, orders.OrderType, orders.TimeInForce, orders.Status, orders.Intent, orders.SelfTrade)
    engine = (
        codes.SIDES,
        codes.ORDER_TYPES,
        codes.TIMES_IN_FORCE,
        codes.STATUSES,
        codes.INTENTS,
        codes.SELF_TRADE_MODES,
    )
    assert tuple(map(get_args, words)) == engine
    assert get_args(events.ReportKind) == codes.REPORT_KINDS


@pytest.mark.skipif(not shutil.which("curl"), reason="needs curl")
def test_the_manuals_first_trade_works_as_written(venue, alice, bob):
    script = (Path(__file__).parents[3] / "docs" / "api.md").read_text().split("```sh\n")[1].split("```")[0]
    for written, real in ((":8080", f":{venue.http_port}"), ("ALICE ", f"{alice.name} "), ("BOB ", f"{bob.name} ")):
        script = script.replace(written, real)
    passwords = {"ALICE_PASSWORD": PASSWORD, "BOB_PASSWORD": PASSWORD, "PATH": os.environ["PATH"]}
    assert subprocess.check_output(["sh", "-c", script], env=passwords, text=True).endswith('{"XYZ":"4"}\n')


def test_an_order_trades_is_replaced_and_is_cancelled(alice, bob, symbol):
    bob.sell(symbol, "4", "99.5")
    answer = alice.post("/v1/orders", client_id="a", symbol=symbol, side="buy", quantity="10", price="100")
    assert [(event["seq"] - answer["seq"], event["kind"]) for event in answer["events"]] == [
        (-1, "accepted"),
        (0, "fill"),
    ]
    assert having(answer["order"], status="open", filled="4", leaves="6", average_price="99.5")
    assert having(alice.patch("/v1/orders/a", client_id="b", quantity="8")["order"], client_id="b", leaves="4")
    assert alice.delete("/v1/orders/b")["order"]["status"] == "cancelled"
    assert reason(alice.http.delete("/v1/orders/b")) == (409, "too_late")
    assert alice.get("/v1/orders/a")["client_id"] == "b"
    assert (alice.get("/v1/positions"), bob.get("/v1/positions")) == ({symbol: "4"}, {symbol: "-4"})


@pytest.mark.parametrize(
    "terms",
    [
        {"type": "stop", "trigger": "101", "price": None},
        {"type": "stop_limit", "trigger": "101"},
        {"type": "market_if_touched", "trigger": "99", "price": None},
        {"time_in_force": "gtd", "expire_time": "2099-01-02T03:04:05.000006Z"},
        {"time_in_force": "ioc", "minimum": "2"},
        {"time_in_force": "fok"},
        {"display": "2", "post_only": True, "label": "désk 7"},
        {"all_or_none": True, "self_trade": "decrement", "time_in_force": "gtc"},
        {"intent": "vend", "swap_ask": "0.00000001"},
        {"intent": "acquire", "swap_bid": "0.5"},
    ],
)
def test_every_type_and_condition_reaches_the_venue(alice, listing, terms):
    terms = {"price": "100"} | terms
    assert having(alice.buy(listing(vending=True, swaps=True), 10, **terms), **terms)


def test_a_retry_trades_once_and_gets_the_order_as_it_stands(alice, bob, symbol):
    bob.sell(symbol, 100, "100")
    order = {"client_id": "once", "symbol": symbol, "side": "buy", "quantity": "10", "price": "100"}
    first, again = alice.post("/v1/orders", **order), alice.post("/v1/orders", **order)
    assert again == first | {"events": [], "repeated": True}
    assert alice.get("/v1/positions") == {symbol: "10"}
    for other in ({"quantity": "11"}, {"price": "101"}, {"side": "sell"}, {"symbol": "XYZ"}):
        assert reason(alice.http.post("/v1/orders", json=order | other)) == (409, "duplicate")


def test_a_replace_and_a_cancel_can_be_retried_too(alice, symbol):
    alice.buy(symbol, 10, "100", client_id="a")
    assert [alice.patch("/v1/orders/a", client_id="b", price="99")["repeated"] for _ in "12"] == [False, True]
    assert reason(alice.http.patch("/v1/orders/b", json={"client_id": "a"})) == (409, "duplicate")
    assert reason(alice.http.delete("/v1/orders/b?request_id=a")) == (409, "duplicate")
    assert [alice.delete("/v1/orders/b", request_id="c")["repeated"] for _ in "12"] == [False, True]


def test_open_orders_come_in_pages_with_the_quantity_ahead(alice, bob, symbol):
    bob.buy(symbol, 7, "100")
    for price in ("100", "100", "99"):
        alice.buy(symbol, 1, price)
    first = alice.get("/v1/orders", limit=2)
    rest = alice.get("/v1/orders", limit=2, after=first["next"])
    assert [order["ahead"] for order in first["items"] + rest["items"]] == ["7", "8", "0"]
    assert rest["next"] is None


def test_a_mass_cancel_takes_only_what_it_names_and_a_misspelt_one_nothing(alice, symbol):
    alice.buy(symbol, 1, "99")
    kept = alice.sell(symbol, 1, "101")
    assert (
        alice.http.delete("/v1/orders?sdie=buy").status_code
        == alice.http.delete("/v1/orders?symbol=").status_code
        == 400
    )
    assert alice.http.delete("/v1/orders/").status_code == 404
    assert alice.delete("/v1/orders", symbol=symbol, side="buy")["events"][0]["orders"] == 1
    assert [order["order_id"] for order in alice.get("/v1/orders")["items"]] == [kept["order_id"]]


def test_32nds_are_read_only_where_the_instrument_has_them(alice, listing, symbol):
    order = alice.buy(listing(tick="1/256", price_format="32nds"), 1, "100-12+", client_id="t")
    assert order["price"] == "100.390625"
    assert alice.patch("/v1/orders/t", price="100-122")["order"]["price"] == "100.3828125"
    equity = {"symbol": symbol, "side": "buy", "quantity": "1", "price": "100-16"}
    assert "is not a number" in alice.http.post("/v1/orders", json=equity).json()["text"]


@pytest.mark.parametrize(
    ("field", "cause"),
    [
        ('"price": 100.5', "put it in quotes"),
        ('"price": NaN', "not JSON"),
        ('"price": true', "`price`"),
        ('"price": "100.001"', "not a multiple of the tick"),
        ('"prize": "100"', "`prize`"),
        ('"client_id": "a\\u0001b"', "printable"),
        ('"client_id": "\\ud800"', "not JSON in UTF-8"),
        ('"label": "line\\nbreak"', "printable"),
        (f'"client_id": "{"é" * 33}"', "64 bytes"),
        (f'"improvement": {2**64}', "`improvement"),
        ('"expire_time": "9999-01-01T00:00:00Z"', "2115"),
        ('"expire_time": "2099-01-01T00:00:00"', "timezone"),
    ],
)
def test_a_mistake_is_named(alice, field, cause):
    response = alice.http.post("/v1/orders", content=f'{{"symbol": "XYZ", "side": "buy", "quantity": "1", {field}}}')
    assert response.status_code == 400 and cause in response.json()["text"]


def test_a_risk_limit_applies_and_is_named(trader, symbol):
    order = {"symbol": symbol, "side": "buy", "quantity": "6", "price": "1"}
    response = trader(max_order_quantity="5").http.post("/v1/orders", json=order)
    assert reason(response) == (422, "limit") and "max_order_quantity" in response.json()["text"]


def test_any_id_can_be_shown_and_named_again_even_from_fix(venue, alice, symbol):
    with FixClient(venue.fix_port, alice.name) as fix:
        fix.log_on()
        for client_id in ("\xff\x02", "hex:41", "a/b?c#d%41", "<b>"):
            fix.buy(1, "100", "1=\xfe", id=client_id, symbol=symbol)
        shown = alice.get("/v1/orders")["items"]
        assert [order["client_id"] for order in shown] == ["hex:ff02", "hex:6865783a3431", "a/b?c#d%41", "<b>"]
        for order in shown:
            alice.delete(f"/v1/orders/{quote(order['client_id'], safe='')}")
        assert fix.drain() == ["35=8|150=4"] * 4
    assert [event["order"]["client_id"] for event in alice.history()[-4:]] == [order["client_id"] for order in shown]


def test_candles_take_no_bare_number_for_a_time(alice, listing):
    path = f"/v1/markets/{listing()}/candles"
    assert reason(alice.http.get(path, params={"before": "2030"})) == (400, "invalid")
    assert alice.http.get(path, params={"before": "2030-01-31T09:30:00Z"}).json() == []
