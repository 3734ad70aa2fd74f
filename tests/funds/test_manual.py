"""The three days of docs/clearing.md on a real venue, which is killed in the middle of them."""

import datetime
import re
import tomllib
from pathlib import Path

import pytest

from precedence.exchange.base.numbers import convert
from precedence.exchange.messages.settings import Instrument
from tests.support.api import OPERATORS, Caller, reason
from tests.support.venue import PASSWORD, RunningVenue

MANUAL = (Path(__file__).parents[2] / "docs/clearing.md").read_text()
FEES, SETTINGS = map(tomllib.loads, re.findall(r"```toml\n(.*?)```", MANUAL, re.DOTALL))
ROWS = [row.split(" | ")[-5:] for row in re.findall(r"^\| [123] \| (.*) \|$", MANUAL, re.MULTILINE)]
ALICE = "/v1/admin/participants/ALICE"


@pytest.fixture
def venue(tmp_path):
    participants = [each | {"password": PASSWORD} for each in (*SETTINGS["participant"], {"id": "BOB"})]
    with RunningVenue(tmp_path, SETTINGS["instrument"], participants, OPERATORS, http=True, durability="os") as running:
        yield running


class Desk:
    def __init__(self, venue):
        self.venue = venue
        self.first_day = datetime.datetime.now(datetime.UTC).date() + datetime.timedelta(1)
        self.log_in()

    def log_in(self):
        self.alice, self.bob = Caller(self.venue, "ALICE"), Caller(self.venue, "BOB")
        self.operator = Caller(self.venue, "OPS", operator=True)

    def day(self, number):
        return str(self.first_day + datetime.timedelta(number - 1))

    def close(self, day, price):
        self.operator.post("/v1/admin/end-of-day", date=self.day(day), settlement_prices={"OIL": price})

    def row(self):
        balances = self.alice.get("/v1/balances")
        assert self.operator.get("/v1/admin/balances") == [balances]
        position = self.alice.get("/v1/account")["positions"].get("OIL", "0")
        return [position, *(balances[key] for key in ("cash", "margin", "available", "margin_call"))]

    def play(self):
        for _ in range(2):
            self.operator.post(f"{ALICE}/deposits", amount="1200", reference="wire 1")
        yield
        self.bob.sell("OIL", "10", "100")
        self.alice.buy("OIL", "10", "100")
        yield
        self.close(1, "99")
        yield
        self.operator.post("/v1/admin/mark", prices={"OIL": "95"})
        yield
        self.venue.kill()
        self.venue.start()
        self.log_in()
        refused = self.alice.http.post(
            "/v1/orders", json={"symbol": "OIL", "side": "buy", "quantity": "1", "price": "95"}
        )
        assert "margin call of 300" in refused.text
        yield
        self.bob.buy("OIL", "4", "94")
        self.operator.post(f"{ALICE}/liquidate")
        yield
        self.close(2, "94")
        yield
        self.operator.post("/v1/admin/expire", symbol="OIL", price="97")
        yield
        self.operator.post(f"{ALICE}/withdrawals", amount="780")
        yield


def test_the_three_days_and_then_each_correction(venue):
    desk = Desk(venue)
    assert [desk.row() for _ in desk.play()] == ROWS
    alice, operator = desk.alice, desk.operator
    told = [event["event"] for event in alice.history() if event["type"] == "funds"]
    assert told[:6] == ["deposit", "variation_margin", "variation_margin", "margin_call", "liquidation", "call_met"]
    assert reason(alice.http.post(f"{ALICE}/deposits", json={"amount": "1"})) == (403, "forbidden")

    desk.close(3, "97")
    first_trade = alice.get("/v1/trades")["items"][0]["trade_id"]
    operator.post(f"/v1/admin/trades/{first_trade}/correct", price="99", reason="mistyped")
    operator.post("/v1/admin/settlement-correction", symbol="OIL", date=desk.day(3), price="98", reason="mistyped")
    operator.post(f"{ALICE}/adjustments", amount="-5", reason="a fine")
    desk.close(4, "98")
    statement = venue.statement()["ALICE"]
    assert (statement["cash"], statement["variation_margin"], statement["deposits"]) == ("155", "-260", "420")
    assert alice.get("/v1/statement", date=desk.day(1))["margin"] == "1000"
    assert [each["realised"] for each in alice.get("/v1/profit")] == ["-260"]
    assert "Settlement of" in venue.command("statement", "--participant", "ALICE", "--explain")


def test_the_example_of_fees_loads():
    [instrument] = convert(FEES["instrument"], list[Instrument])
    assert instrument.maker_fee < 0 < instrument.participant_fees[0].taker_fee_bps < instrument.taker_fee_bps
