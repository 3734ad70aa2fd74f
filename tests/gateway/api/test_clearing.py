"""Statements over the API, and that the gateway makes no difference to them."""

import asyncio
import csv
import io
import random
from types import SimpleNamespace

from precedence.exchange.messages.clearing_queries import Statement
from precedence.gateway.api.routes.clearing import StatementQuery, get_statement
from tests.support.fix import FixClient
from tests.support.venue import wait_until

FEES = {"maker_fee": "0.001", "taker_fee": "0.003", "acquirer_fee": "0.02", "vendor_rebate": "0.01"}
TAGS = {
    "intent": {"vend": "20001=V", "acquire": "20001=A"},
    "time_in_force": {"ioc": "59=3", "fok": "59=4", "gtc": "59=1"},
    "swap_bid": {"0.05": "20003=0.05"},
    "swap_ask": {"0.04": "20004=0.04"},
    "display": {"2": "111=2"},
}


def cleared(operator):
    wait_until(lambda: operator.get("/v1/admin/status")["clearing"]["lag"] == 0)


def flow():
    """Each step is who, the client id, the order that it names if any, the side, quantity, price and terms."""
    dice, entered = random.Random(6), []
    for number in range(150):
        quantity, price = dice.randint(3, 20), str(dice.randint(99, 101))
        if entered and dice.random() < 0.25:
            who, original, side = dice.choice(entered[-6:])
            yield who, f"c{number}", original, side, dice.choice((quantity, None)), price, {}
        else:
            who, side = dice.randrange(3), dice.choice(("buy", "sell"))
            entered.append((who, f"c{number}", side))
            terms = {key: dice.choice(list(TAGS[key])) for key in ("intent", dice.choice(list(TAGS)))}
            yield who, f"c{number}", None, side, quantity, price, terms


def by_api(caller, symbol, client_id, original, side, quantity, price, terms):
    fields = {"client_id": client_id, "quantity": quantity, "price": price}
    if original is None:
        caller.http.post("/v1/orders", json={"symbol": symbol, "side": side} | fields | terms)
    elif quantity:
        caller.http.patch(f"/v1/orders/{original}", json=fields)
    else:
        caller.http.delete(f"/v1/orders/{original}", params={"request_id": client_id})


def by_fix(fix, symbol, client_id, original, side, quantity, price, terms):
    common = f"11={client_id}|55={symbol}|54={1 if side == 'buy' else 2}|60=<NOW>"
    tags = "|".join(TAGS[key][value] for key, value in terms.items())
    if original is None:
        fix.ask(f"35=D|{common}|38={quantity}|40=2|44={price}|{tags}")
    else:
        fix.ask(
            f"35=G|41={original}|{common}|38={quantity}|40=2|44={price}" if quantity else f"35=F|41={original}|{common}"
        )


def outcome(caller, symbol):
    keys = ("kind", "client_id", "last_quantity", "last_price", "passive", "reason")
    statement = caller.get("/v1/statement")
    statement["positions"] = statement["positions"].get(symbol)
    events = caller.history()
    for event in events:
        # A replace that cuts an order to what it has filled ends it. FIX calls that filled, and the API cancelled.
        if event.get("kind") == "replaced" and event["order"]["status"] == "filled":
            event["kind"] = "cancelled"
    return [[event.get(key) for key in keys] for event in events], statement


def test_one_flow_through_fix_and_through_the_api_gives_the_same_fills_and_statements(venue, trader, listing, operator):
    api_symbol, fix_symbol = (listing(vending=True, swaps=True, **FEES) for _ in "12")
    api_traders, fix_traders = ([trader() for _ in range(3)] for _ in "12")
    sessions = [FixClient(venue.fix_port, each.name) for each in fix_traders]
    for session in sessions:
        session.log_on()
    for who, *step in flow():
        by_api(api_traders[who], api_symbol, *step)
        by_fix(sessions[who], fix_symbol, *step)
    cleared(operator)
    outcomes = [outcome(each, api_symbol) for each in api_traders]
    assert outcomes == [outcome(each, fix_symbol) for each in fix_traders]
    for item in ("brokerage", "acquirer_fees", "vendor_rebates", "swap_fees"):
        assert any(statement[item] != "0" for _, statement in outcomes), item


def test_a_rebate_is_explained_down_to_its_trade_in_json_and_csv(alice, bob, trader, listing, operator):
    symbol, seller = listing(vending=True, **FEES), trader()
    alice.buy(symbol, 10, "100", intent="vend")
    bob.buy(symbol, 6, "100", intent="acquire")
    seller.sell(symbol, 6, "100")
    cleared(operator)
    (trade,) = bob.get("/v1/trades")["items"]
    assert (trade["side"], trade["maker"], trade["status"]) == ("buy", True, "cleared")
    (rebate,) = alice.get("/v1/postings")["items"]
    assert (rebate["amount"], rebate["cause"], rebate["cause_id"]) == ("0.06", "trade", trade["trade_id"])
    (row,) = csv.DictReader(io.StringIO(alice.http.get("/v1/postings?format=csv").text))
    assert row["explanation"] == rebate["explanation"]
    assert f"{bob.name},acquirer_fees,,0.12" in bob.http.get("/v1/statement?format=csv").text
    assert bob.http.get("/v1/postings?after=nonsense").status_code == 400


def test_text_that_starts_with_an_equals_sign_is_no_formula_in_a_csv_statement(alice, bob, symbol, operator):
    formula = "=1+1"
    alice.buy(symbol, 1, "100", client_id=formula, label=formula)
    bob.sell(symbol, 1, "100")
    operator.post(f"/v1/admin/trades/{alice.history()[-1]['trade_id']}/bust", reason=formula)
    cleared(operator)
    texts = [alice.http.get(f"/v1/{name}?format=csv").text for name in ("statement", "postings")]
    cells = [cell for text in texts for row in csv.reader(io.StringIO(text)) for cell in row]
    assert any(formula in cell for cell in cells) and not any(cell.startswith("=") for cell in cells)


def test_a_leading_equals_sign_stays_text_should_clearing_ever_supply_one():
    async def statement(*_):
        return Statement(positions={"=1+1": "-5"})

    gateway, account = (
        SimpleNamespace(clearing_queries=SimpleNamespace(statement=statement)),
        SimpleNamespace(name="ALICE"),
    )
    response = asyncio.run(get_statement(gateway, account, StatementQuery(format="csv")))
    assert b"ALICE,positions,'=1+1,-5" in response.body
