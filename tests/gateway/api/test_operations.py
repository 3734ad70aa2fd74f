"""What operators do, by the API and by `precedence admin`."""

import json

import pytest
from prometheus_client.parser import text_string_to_metric_families
from typer.testing import CliRunner

from precedence.cli import build_app
from precedence.exchange.base.errors import UserError
from tests.support.api import Caller, reason, stranger
from tests.support.fix import FixClient
from tests.support.venue import wait_until


@pytest.fixture
def run(venue):
    def command(*words, input=None):
        arguments = [*words, "--config", str(venue.config)]
        result = CliRunner().invoke(build_app(words[0]), arguments, input=input, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.stdout

    return command


def try_to_buy(caller, symbol):
    return caller.http.post("/v1/orders", json={"symbol": symbol, "side": "buy", "quantity": "1", "price": "100"})


def test_a_halt_an_auction_and_the_journal_that_says_who(run, alice, bob, symbol):
    run("admin", "halt", symbol)
    assert reason(try_to_buy(alice, symbol)) == (409, "closed")
    run("admin", "resume", symbol)
    run("admin", "phase", "auction", symbol)
    alice.buy(symbol, 5, "100")
    bob.sell(symbol, 3, "100")
    assert alice.get(f"/v1/markets/{symbol}")["state"]["indication"] == {"price": "100", "volume": "3", "surplus": "2"}
    run("admin", "phase", "continuous", symbol)
    assert alice.get("/v1/positions") == {symbol: "3"}
    assert any("OPS" in line and symbol in line and "halted" in line for line in run("journal").splitlines())


def test_the_kill_switch_cancels_and_refuses_until_released(run, alice, symbol):
    alice.buy(symbol, 1, "100")
    run("admin", "kill", alice.name)
    assert alice.get("/v1/orders")["items"] == [] and "kill switch" in try_to_buy(alice, symbol).json()["text"]
    run("admin", "kill", alice.name, "--release")
    assert try_to_buy(alice, symbol).is_success


def test_a_change_is_merged_onto_the_present_settings(run, alice):
    def settings():
        return next(each["settings"] for each in alice.get("/v1/instruments") if each["symbol"] == "EUR/USD")

    run("admin", "add-instrument", "EUR/USD", "tick=1/256", "maker_fee=0.10", "description=Euro, spot")
    steps = '[{step="volume_time", volume_weight=0.7, time_weight=0.3}]'
    run("admin", "set-instrument", "EUR/USD", f"allocation={steps}", "taker_fee=0.3", "description=")
    found = settings()
    assert [found[key] for key in ("tick", "maker_fee", "taker_fee", "description")] == ["0.00390625", "0.1", "0.3", ""]
    assert found["allocation"] == [{"step": "volume_time", "volume_weight": "0.7", "time_weight": "0.3"}]
    assert alice.get("/v1/markets/EUR/USD")["symbol"] == "EUR/USD"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("set-instrument XYZ taker_fe=1", "did you mean `taker_fee`"),
        ("set-instrument XYZ taker_fe=", "did you mean `taker_fee`"),
        ("set-instrument XYZ vendor_rebate=1", "may not be above `acquirer_fee`"),
        ("set-instrument XYZ tick=1", "`tick` of XYZ cannot change"),
        ("set-instrument XYZ symbol=ABC", "`symbol` cannot change"),
        ("set-instrument XYZ tick", "needs an ="),
        ("add-instrument XYZ tick=1", "already listed"),
        ("set-participant P0 password=seen", "leave `password` out"),
        ("kill NOBODY", "no participant 'NOBODY'"),
        ("phase lunch", "`phase"),
        ("bust 999999 --reason x", "no trade 999999"),
        ("resolve 999999 --reason x", "no break 999999"),
        ("end-of-day XYZ=1..001", "settlement price of XYZ"),
        ("status --operator NOBODY", "one of: OPS"),
    ],
)
def test_a_mistake_is_one_line_that_names_its_cause(run, words, cause):
    with pytest.raises(UserError, match=cause):
        run("admin", *words.split())


def test_a_new_participant_trades_at_once_and_a_new_password_ends_its_tokens(run, venue, symbol):
    run("admin", "add-participant", "NEW", "max_open_orders=1", input="first-secret\n")
    newcomer = Caller(venue, "NEW", "first-secret")
    assert [try_to_buy(newcomer, symbol).status_code for _ in "12"] == [200, 422]
    run("admin", "set-participant", "NEW", "--password", input="second-secret\n")
    assert try_to_buy(newcomer, symbol).status_code == 401
    assert Caller(venue, "NEW", "second-secret").get("/v1/account")["settings"]["max_open_orders"] == 1
    assert not any(
        b"-secret" in path.read_bytes() for path in [*venue.data_dir.glob("journal/*"), venue.folder / "log"]
    )


def test_the_status_shows_a_session_and_a_reset_ends_it(run, venue, alice):
    def session():
        found = next(
            each for each in json.loads(run("admin", "status", "--json"))["participants"] if each["id"] == alice.name
        )
        return found["fix_online"], found["fix_next_in"]

    with FixClient(venue.fix_port, alice.name) as fix:
        fix.log_on()
        assert session() == (True, 2)
        run("admin", "reset", alice.name)
        assert fix.receive() == "35=5"
    wait_until(lambda: session() == (False, 1))
    assert alice.name in run("admin", "status") and "Open breaks" in run("admin", "breaks")


def test_a_bust_tells_both_sides_and_the_end_of_day_settles_the_rest(run, operator, alice, bob, listing):
    symbol = listing(settlement="future", tick="1/64", price_format="32nds")
    alice.buy(symbol, 10, "100")
    bob.sell(symbol, 3, "100")
    bob.sell(symbol, 4, "100")
    busted = operator.get(f"/v1/admin/participants/{alice.name}/trades")["items"][0]["trade_id"]
    run("admin", "bust", busted, "--reason", "off market")
    assert [caller.history()[-1]["reason"] for caller in (alice, bob)] == ["off market"] * 2
    assert reason(operator.http.post(f"/v1/admin/trades/{busted}/bust", json={"reason": "again"})) == (409, "duplicate")

    date = run("admin", "end-of-day", f"{symbol}=101-16").partition(":")[0]
    wait_until(lambda: alice.http.get("/v1/statement", params={"date": date}).json().get("variation_margin") == "6")
    assert [trade["status"] for trade in alice.get("/v1/trades")["items"]] == ["busted", "settled"]


def test_an_operator_types_a_treasurys_price_limits_in_32nds(run, alice):
    run("admin", "add-instrument", "UST2Y", "tick=1/256", "price_format=32nds", "min_price=90-16")
    run("admin", "set-instrument", "UST2Y", "max_price=100-12+")
    [found] = (each["settings"] for each in alice.get("/v1/instruments") if each["symbol"] == "UST2Y")
    assert (found["min_price"], found["max_price"]) == ("90.5", "100.390625")


def test_health_and_metrics_need_no_login_and_name_nobody(venue, alice, symbol):
    def figures():
        text = stranger(venue).get("/metrics").text
        assert alice.name not in text and symbol not in text
        return {
            sample.name: sample.value for family in text_string_to_metric_families(text) for sample in family.samples
        }

    # A timer that another test has left could cause an event too.
    with venue.clock_stopped():
        before = figures()
        alice.buy(symbol, 1, "100")
        after = figures()
    assert [after[name] - before[name] for name in ("precedence_open_orders", "precedence_events_total")] == [1, 1]
    wait_until(lambda: figures()["precedence_clearing_up"] == 1)
    assert stranger(venue).get("/healthz").json() == {"status": "ok"}
