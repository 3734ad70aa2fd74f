"""A trader and an operator, in headless Chromium, on the demo's markets.

The tests play everyone else. Each leaves the markets open, and ALICE without orders.
"""

import csv
import os
import re
import signal

import pytest
from playwright.sync_api import expect

from precedence.exchange.base.thirty_seconds import from_decimal
from tests.demo.running import PASSWORD, quiet_demo
from tests.demo.screens import FAR_WARNING, Operations, Workstation, button, fill_in, opened
from tests.support.api import Caller
from tests.support.venue import frozen, wait_until

MARKUP = '<img src=x onerror="document.title=1">/?#'


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    with quiet_demo(tmp_path_factory.mktemp("demo")) as venue:
        maker = Caller(venue, "MAKER", PASSWORD)
        for symbol, offer in (("BANK", "4.63"), ("ACME-C190", "6.50"), ("OIL", "71.40")):
            maker.sell(symbol, 10, offer)
        for cents in range(29, 36):
            maker.buy("OIL", 10, f"71.{cents}")
        yield venue


@pytest.fixture(scope="module")
def others(venue):
    return {name: Caller(venue, name, PASSWORD) for name in ("MAKER", "VENDOR", "ACQUIRER", "FUND")}


@pytest.fixture(scope="module")
def alice(browser, venue):
    with opened(Workstation, browser, venue, "ALICE") as screen:
        # These tests keep their orders out of each other's way by pricing them far from the market.
        screen.change_settings(**{FAR_WARNING: ""})
        yield screen


@pytest.fixture(scope="module")
def admin(browser, venue):
    with opened(Operations, browser, venue, "ADMIN") as screen:
        yield screen


def test_a_wrong_password_is_refused_and_a_login_lasts_until_it_is_ended(browser, venue):
    with opened(Workstation, browser, venue) as bob:
        bob.log_in("BOB", "wrong")
        expect(bob.page.get_by_role("alert")).to_contain_text("password")
        bob.log_in("BOB")
        expect(bob.panel("Ladder")).to_be_visible()
        bob.page.reload()
        button(bob.page, "Log out").click()
        expect(button(bob.page, "Log in")).to_be_visible()


REFUSED_WHILE_LOGGING_OUT = """
    window.fetch = (url, options) =>
        send(url, options).finally(() => url === "v1/logout" && request("GET", "account").catch(() => {}));
    logOut();"""
LOGGING_OUT_WHILE_RENEWING = """
    window.fetch = async (url, options) => {
        if (url === "v1/login") {
            setTimeout(logOut);
            await new Promise((resolve) => setTimeout(resolve, 200));
        }
        return send(url, options);
    };
    request("POST", "logout", {}).then(() => request("GET", "account")).catch(() => {});"""


@pytest.mark.parametrize("race", [REFUSED_WHILE_LOGGING_OUT, LOGGING_OUT_WHILE_RENEWING], ids=["refused", "renewing"])
def test_the_page_does_not_log_in_again_by_itself_after_a_log_out(browser, venue, race):
    setting = 'const { logOut, request } = await import("./static/lib/session.js"), send = fetch;'
    with opened(Operations, browser, venue, "ADMIN") as screen:
        asked = []
        screen.page.on("request", lambda request: request.method == "POST" and asked.append(request.url))
        screen.page.evaluate(f"async () => {{ {setting} {race} }}")
        expect(button(screen.page, "Log in")).to_be_visible()
        assert asked[-1].endswith("/v1/logout")


def test_a_responder_with_the_best_quote_gets_the_trade(alice, others):
    (opening,) = others["FUND"].post("/v1/rfqs", symbol="CORP35", side="buy", quantity=50, seconds=3600)["events"]
    rfq_id, entry = opening["rfq"]["rfq_id"], {"symbol": "CORP35", "offer_price": 99, "offer_size": 50}
    others["MAKER"].post("/v1/quotes", rfq_id=rfq_id, entries=[entry])
    button(alice.page, re.compile("^RFQ")).click()
    request = alice.panel("Requests from others").get_by_role("article")
    expect(request).to_contain_text(re.compile(r"To buy 50 CORP35\d+ s left"))
    fill_in(request, Offer="98")
    button(request, "Quote").click()
    expect(request).to_contain_text("You offer 98")
    others["FUND"].post(f"/v1/rfqs/{rfq_id}/accept")
    expect(alice.dialog).to_contain_text("Sold 50 CORP35 at 98")
    button(alice.dialog, "Close").click()


def test_a_requester_trades_on_the_best_of_the_dealers_quotes(alice, others):
    button(alice.page, re.compile("^RFQ")).click()
    requests = alice.panel("Your requests")
    fill_in(requests, Market="CORP35", Side="Sell", Quantity="25", Seconds="3600")
    button(requests, "Send request").click()
    (rfq,) = wait_until(lambda: others["MAKER"].get("/v1/account")["invitations"])
    for dealer, price in (("MAKER", 96), ("VENDOR", 98), ("ACQUIRER", 97)):
        entry = {"symbol": "CORP35", "bid_price": price, "bid_size": 25}
        others[dealer].post("/v1/quotes", rfq_id=rfq["rfq_id"], entries=[entry])
    bids = button(requests, re.compile("^Sell at"))
    expect(bids).to_have_count(3)
    bids.first.click()
    expect(alice.dialog).to_contain_text("Sold 25 CORP35 at 98")
    button(alice.dialog, "Close").click()


def test_the_winner_of_a_workup_vends_it_and_clearing_pays_the_rebate(alice, others, venue):
    maker, acquirer = others["MAKER"], others["ACQUIRER"]
    maker.sell("UST10Y", 5, "100-12+")
    alice.select("UST10Y")
    with venue.clock_stopped():
        button(alice.side("Offer"), "TAKE all").click()
        expect(alice.side("Bid")).to_contain_text("You hold")
        expect(alice.side("Workup")).to_have_text(re.compile(r"TAKE100-12\+5 traded[\d.]+ s left"))
        button(alice.side("Bid"), "VEND").click()
        expect(alice.side("Bid")).to_contain_text("Priority for sale")
        acquirer.buy("UST10Y", 4, "100-12+")
        expect(alice.side("Bid")).to_contain_text("Held")
        maker.sell("UST10Y", 4, "100-12+")
        for holder, side in ((acquirer, "buy"), (maker, "sell")):
            holder.post("/v1/keys", symbol="UST10Y", side=side, action="done")

    rebate = alice.tab("Fees and rebates").get_by_role("row").filter(has_text="Vendor rebate")
    expect(rebate).to_contain_text(re.compile(r"5\.00Workup \d+: vended priority, earning on 4 at 1.25 each"))
    expect(alice.tab("Fills").get_by_role("row").filter(has_text="UST10YBuy")).to_contain_text("Cleared")
    expect(alice.tab("Positions")).to_contain_text("UST10Y")


def test_a_treasury_order_is_typed_in_32nds_and_can_be_amended(alice):
    alice.select("UST5Y")
    alice.enter(Quantity="3", Price="90-12+", Improvement="Level 1", Intent="Vend")
    orders = alice.tab("Orders")
    expect(orders).to_contain_text("UST5YBuy390-12+00Limit DAY · vend · level 1")
    button(orders, "Amend").click()
    fill_in(alice.dialog, Price="90.3828125")
    button(alice.dialog, "Amend").click()
    expect(orders).to_contain_text("90-122")
    alice.cancel_all()


@pytest.mark.parametrize("client_id", [".", ".."])
def test_an_order_whose_id_looks_like_a_step_along_a_path_can_be_amended_or_cancelled(alice, client_id):
    enter = "async (order) => (await import('./static/lib/session.js')).request('POST', 'orders', order)"
    order = {"client_id": client_id, "symbol": "UST5Y", "side": "buy", "quantity": "3", "price": "90"}
    alice.page.evaluate(enter, order)
    orders = alice.tab("Orders")
    if client_id == ".":
        button(orders, "Amend").click()
        fill_in(alice.dialog, Price="90-01")
        button(alice.dialog, "Amend").click()
        expect(orders).to_contain_text("90-01")
    button(orders.get_by_role("row").filter(has_text="UST5Y"), "Cancel").click()
    expect(orders).to_contain_text("You have no open orders")


def test_the_page_and_the_venue_agree_on_every_256th(alice):
    decimals = [f"{whole}.{step * 390625:08}".rstrip("0").rstrip(".") for whole in (-1, 100) for step in range(256)]
    there_and_back = """async (decimals) => {
        const { price, readPrice } = await import("./static/lib/format.js");
        const treasury = { price_format: "32nds" };
        return decimals.map((text) => [price(treasury, text), readPrice(treasury, price(treasury, text))]);
    }"""
    assert alice.page.evaluate(there_and_back, decimals) == [[from_decimal(text), text] for text in decimals]


@pytest.mark.parametrize(
    ("kind", "text", "shown"),
    [
        ("rate", "-9007199254740993.000000001", "-9,007,199,254,740,993.000000001"),
        ("money", "-9007199254740993.005", "-9,007,199,254,740,993.01"),
        ("money", "1.004999", "1.00"),
        ("money", "-0.004", "0.00"),
        ("signedMoney", "0.004", "0.00"),
        ("signedMoney", "0.005", "+0.01"),
    ],
)
def test_money_is_shown_to_two_places_and_a_rate_in_full_with_digits_that_a_float_would_lose(alice, kind, text, shown):
    show = "async ([kind, text]) => (await import('./static/lib/format.js'))[kind](text)"
    assert alice.page.evaluate(show, [kind, text]) == shown


def test_a_click_on_the_ladder_joins_a_queue_and_a_click_on_the_order_cancels_it(alice):
    alice.select("OIL")
    ladder = alice.panel("Ladder")
    ladder.hover()
    button(ladder, re.compile("^Buy at")).filter(has_text=re.compile(r"\d")).nth(6).click()
    # OIL shares by volume and time, which gives this order a lot from a sale of 6.
    button(ladder, "Cancel buy 1 at 71.29, 5 ahead").click()
    expect(alice.latest_messages).to_contain_text("Cancelled: buy 1 OIL")


def test_the_ticket_offers_only_the_rules_that_the_instrument_has(alice):
    labels = ("Intent", "Improvement", "Swap bid")
    offered = {}
    for symbol in ("UST10Y", "ACME", "BANK", "OIL"):
        alice.select(symbol)
        offered[symbol] = [label for label in labels if alice.panel("Order").get_by_label(label).count()]
    assert offered == {"UST10Y": ["Intent", "Improvement"], "ACME": ["Intent"], "BANK": ["Swap bid"], "OIL": []}


def test_an_order_is_entered_and_cancelled_from_the_keyboard_and_a_reject_gives_its_reason(alice):
    alice.select("RATE3M")
    keys = alice.page.keyboard
    for price in ("120.001", "120"):
        keys.press("s")
        keys.type("7")
        keys.press("Tab")
        keys.type(f"{price}\n")
    expect(alice.tab("Orders")).to_contain_text("RATE3MSell7120.000")
    expect(alice.tab("Messages")).to_contain_text(re.compile(r"Rejected: price.*0\.005"))
    keys.press("x")
    expect(alice.tab("Orders")).to_contain_text("You have no open orders")


def test_the_ticket_sends_an_orders_conditions(alice):
    alice.select("ACME")
    button(alice.page, "Conditions").click()
    alice.page.get_by_label("Post only").check()
    alice.enter(Quantity="1,000", Price="1", Time_in_force="GTD", Expires="2099-01-01T12:00", Display="100")
    terms = re.compile(r"ACMEBuy1,0001\.00.*Limit GTD · until .*2099.* · displays 100 · post only")
    expect(alice.tab("Orders")).to_contain_text(terms)
    alice.page.get_by_label("Post only").uncheck()
    fill_in(alice.panel("Order"), Time_in_force="Day", Display="")
    button(alice.page, "Conditions").click()
    alice.cancel_all()


def test_markup_in_a_client_id_stays_text(alice):
    alice.select("ACME")
    button(alice.page, "Conditions").click()
    alice.enter(Type="Stop", Trigger="999", Client_id=MARKUP)
    orders = alice.tab("Orders")
    expect(orders).to_contain_text(MARKUP)
    assert orders.locator("img").count() == 0
    button(orders, "Cancel").click()
    expect(orders).to_contain_text("You have no open orders")
    assert alice.page.title() == "Precedence"


def test_the_policy_stops_any_script_from_turning_text_into_markup(alice):
    attempt = "() => { try { document.createElement('p').innerHTML = '<b>' } catch (error) { return error.name } }"
    assert alice.page.evaluate(attempt) == "TypeError"


def test_a_statement_is_downloaded(alice):
    alice.select("ACME-C190")
    alice.enter(Type="Market")
    expect(alice.tab("Fees and rebates")).to_contain_text("ACME-C190")
    button(alice.page, "Statement").click()
    with alice.page.expect_download() as download:
        button(alice.dialog, "Download").click()
    rows = csv.DictReader(download.value.path().read_text().splitlines())
    assert ("ACME-C190", "brokerage", "-0.45") in [(row["symbol"], row["kind"], row["amount"]) for row in rows]


def test_an_operator_halts_a_market_and_resumes_it(alice, admin):
    alice.select("NOVA")
    admin.operate(admin.row("Markets", "NOVA"), "Halt")
    expect(alice.panel("Market")).to_contain_text("NOVA is halted")
    alice.enter(Price="1")
    expect(alice.latest_messages).to_contain_text("Rejected: NOVA is halted")

    admin.operate(admin.row("Markets", "NOVA"), "Resume")
    alice.enter(Price="1")
    expect(alice.tab("Orders")).to_contain_text("NOVA")
    alice.cancel_all()


def test_an_operator_busts_a_trade_and_the_trader_is_told_why(alice, admin):
    alice.select("BANK")
    alice.enter(Type="Market")
    admin.operate(admin.row("Recent trades", "BANK"), "Bust", Reason=MARKUP)
    expect(alice.tab("Messages")).to_contain_text(f"was busted: {MARKUP}")
    expect(admin.row("Recent trades", "BANK")).to_contain_text("Busted")


def test_an_operator_lists_an_instrument_and_changes_fees_and_weights(admin):
    button(admin.page, "Add instrument").click()
    fill_in(admin.dialog, Symbol="NEW/1", Tick="0")
    button(admin.dialog, "Add").click()
    expect(admin.dialog.get_by_role("alert")).to_contain_text("`tick` is above 0")
    fill_in(admin.dialog, Tick="1/4")
    button(admin.dialog, "Add").click()
    admin.operate(admin.row("Markets", "NEW/1"), "Fees and weights", "Change", Taker_fee="0.07")
    expect(admin.row("Markets", "NEW/1")).to_contain_text("0.250.000.07")

    weight = {"Volume time: time weight": "5"}
    admin.operate(admin.row("Markets", "OIL"), "Fees and weights", "Change", **weight)
    button(admin.row("Markets", "OIL"), "Fees and weights").click()
    expect(admin.dialog.get_by_label("time weight")).to_have_value("5")
    button(admin.dialog, "Back").click()


def test_an_answer_that_is_cut_short_counts_as_none(browser, venue):
    script = """async () => {
        const { request } = await import("./static/lib/session.js");
        const body = () => new ReadableStream({ pull: (stream) => stream.error(new TypeError("network error")) });
        window.fetch = async () => new Response(body());
        return request("GET", "account").catch((error) => [error.status, error.message]);
    }"""
    with opened(Workstation, browser, venue) as screen:
        assert screen.page.evaluate(script) == [0, "the venue did not answer"]


def test_an_operator_admits_limits_kills_and_resets_a_participant(admin):
    admin.operate(admin.page, "Add participant", "Add", Id="CAROL", Password="secret")
    carol = admin.row("Participants and sessions", "CAROL")
    admin.operate(carol, "Edit", "Change", Role="Customer", Max_open_orders="3")
    admin.operate(carol, "Kill")
    expect(carol).to_contain_text("KilledCustomer")
    admin.operate(carol, "Reset")
    expect(admin.latest_messages).to_contain_text("The session of CAROL is reset")


def test_an_operator_resolves_a_break(admin, venue):
    admin.operate(admin.page, "Add participant", "Add", Id="NORTH", Password="secret", Role="Market center")
    Caller(venue, "NORTH", "secret").http.post("/v1/routes/R0", json={"exec_id": "1", "quantity": "5", "price": "52"})
    admin.operate(admin.row("Clearing breaks", "NORTH"), "Resolve", Reason="agreed by phone")
    expect(admin.row("Clearing breaks", "NORTH")).to_be_hidden()


def test_a_lost_connection_is_shown_and_stops_trading_until_the_page_resumes_by_itself(alice, admin, venue):
    alice.select("OIL")
    alice.enter(Price="1")
    expect(alice.tab("Orders")).to_contain_text("OIL")
    with frozen(venue.process.pid):
        os.kill(venue.pid("exchange"), signal.SIGKILL)
        for screen in (alice, admin):
            expect(screen.page.get_by_role("alert")).to_contain_text("Connection lost")
        expect(button(alice.side("Bid"), "HIT 1")).to_be_disabled()
        alice.page.keyboard.press("t")
        expect(alice.latest_messages).to_contain_text("Not sent")

    for screen in (alice, admin):
        expect(screen.page.get_by_role("alert")).to_be_hidden()
    button(alice.tab("Orders"), "Cancel").click()
    expect(alice.latest_messages).to_contain_text("Cancelled: buy 1 OIL at 1.00")


def test_an_operator_ends_the_day_and_trades_settle(alice, admin):
    alice.select("OIL")
    alice.enter(Type="Market")
    expect(alice.tab("Positions")).to_contain_text("OIL")
    admin.operate(admin.page, "End of day", "End the day", OIL_settles_at="80")
    expect(alice.tab("Fees and rebates")).to_contain_text("1 OIL marked to 80")
    expect(alice.tab("Fills").get_by_role("row").nth(1)).to_contain_text("Settled")
