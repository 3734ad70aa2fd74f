"""The trader's and the operator's finer controls, in headless Chromium. Each test has a market to itself."""

import re

import pytest
from playwright.sync_api import expect

from tests.demo.running import PASSWORD
from tests.demo.screens import FAR_WARNING, Operations, Workstation, button, fill_in, opened
from tests.support.api import Caller
from tests.support.clock import VenueWithClock
from tests.support.venue import wait_until

PLAIN = ("PROFIT", "IOC", "DRAG", "FAR", "KEYS", "QUEUE", "CHART", "WIDE", "AMEND", "PHONE", "TYPED", "TAPE", "PRICES")
SPECIAL = {
    "RFQ": {"rfq": True},
    "DYNAMIC": {"vending": True, "improvement_levels": 3, "improvement_step": "1/4"},
    "SWAPS": {"swaps": True, "max_swap_price": "1"},
    "FUTURE": {"settlement": "future", "initial_margin": "50", "maintenance_margin": "40"},
}
INSTRUMENTS = [
    {"symbol": symbol, "tick": "0.01", "reference_price": "100", "taker_fee": "0.003"} | keys
    for symbol, keys in ({symbol: {} for symbol in PLAIN} | SPECIAL).items()
]
PEOPLE = [
    {"id": "ALICE", "password": PASSWORD},
    {"id": "MAKER", "password": PASSWORD},
    {"id": "OTHER", "password": PASSWORD},
    {"id": "POOR", "password": PASSWORD, "prefunded": True, "opening_cash": "1000"},
]


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    operators = [{"id": "ADMIN", "password": PASSWORD}]
    with VenueWithClock(tmp_path_factory.mktemp("controls"), INSTRUMENTS, PEOPLE, operators, http=True) as venue:
        yield venue


@pytest.fixture(scope="module")
def maker(venue):
    return Caller(venue, "MAKER", PASSWORD)


@pytest.fixture(scope="module")
def other(venue):
    return Caller(venue, "OTHER", PASSWORD)


@pytest.fixture(scope="module")
def hers(venue):
    """ALICE by the API, to see what the page did."""
    return Caller(venue, "ALICE", PASSWORD)


@pytest.fixture(scope="module")
def alice(browser, venue):
    with opened(Workstation, browser, venue, "ALICE") as screen:
        yield screen


@pytest.fixture(scope="module")
def admin(browser, venue):
    with opened(Operations, browser, venue, "ADMIN") as screen:
        yield screen


def orders_in(caller, symbol):
    return caller.get("/v1/orders", symbol=symbol)["items"]


def test_a_venue_that_is_not_the_demo_offers_no_logins(maker):
    assert maker.get("/static/demo-logins.json") == []


def test_profit_and_average_price_show_and_flatten_closes_the_position_once(alice, maker, hers):
    maker.sell("PROFIT", 10, "100")
    maker.sell("PROFIT", 10, "100.01")
    maker.buy("PROFIT", 100, "99.50")
    hers.buy("PROFIT", 5, "99")
    alice.select("PROFIT")
    alice.enter(Quantity="20", Price="100.01")
    expect(alice.figure("Position")).to_have_text("Position20")
    expect(alice.figure("Average")).to_have_text("Average100.005")

    button(alice.panel("Market"), "Flatten").dblclick()
    # 20 x 0.505 lost, and 40 x 0.003 in fees.
    expect(alice.figure("P&L")).to_have_text("P&L-10.22")
    expect(alice.figure("Profit and loss")).to_contain_text("-10.22")
    expect(alice.tab("Positions").get_by_role("row").filter(has_text="PROFIT")).to_contain_text("-10.22")
    assert "PROFIT" not in hers.get("/v1/positions")
    assert orders_in(hers, "PROFIT") == []


def test_an_order_gets_one_message_with_its_totals_and_stays_in_the_history_after_a_reload(alice, maker):
    maker.sell("IOC", 200, "100")
    maker.sell("IOC", 83, "100.01")
    alice.select("IOC")
    alice.enter(Quantity="308", Price="100.01", Time_in_force="IOC")
    told = alice.tab("Messages").get_by_role("row").filter(has_text="IOC")
    expect(told).to_have_text([re.compile(r"Bought 283 of 308 IOC at 100\.0029; 25 cancelled")])

    alice.page.reload()
    expect(alice.tab("History")).to_contain_text("IOCBuy308100.01283100.0029Cancelled")


def test_the_ladder_hides_empty_prices_where_the_spread_is_wide_and_remembers_a_choice(alice, maker):
    for price in ("99", "99.40"):
        maker.buy("WIDE", 1, price)
    maker.sell("WIDE", 1, "100.60")
    alice.select("WIDE")
    expect(alice.ladder_prices()).to_have_text(["100.60", "99.40", "99.00"])
    button(alice.page, "Hide empty").click()
    expect(button(alice.panel("Ladder"), "100.01")).to_be_visible()
    alice.page.reload()
    expect(button(alice.panel("Ladder"), "100.01")).to_be_visible()
    top = alice.ladder_prices().first.inner_text()
    button(alice.page, "Higher prices").click()
    expect(alice.ladder_prices().nth(8)).to_have_text(top)


def test_dragging_reprices_an_order_and_a_drag_that_is_given_up_changes_nothing(alice, hers):
    hers.buy("DRAG", 7, "99.98")
    alice.select("DRAG")
    ladder, mouse = alice.panel("Ladder"), alice.page.mouse
    order = button(ladder, re.compile("^Cancel buy 7"))

    def drag_over(*targets):
        order.hover()
        mouse.down()
        for target in targets:
            target.hover()

    drag_over(button(ladder, "99.95"), order)
    mouse.up()
    drag_over(button(ladder, "99.95"))
    alice.page.keyboard.press("Escape")
    mouse.up()
    drag_over(alice.panel("Contract"))
    mouse.up()
    drag_over(button(ladder, "100.01"))
    mouse.up()
    expect(order).to_have_accessible_name("Cancel buy 7 at 100.01, 0 ahead")
    reports = [event for event in hers.history() if event.get("order", {}).get("symbol") == "DRAG"]
    assert [report["kind"] for report in reports] == ["accepted", "replaced"]


def test_ones_own_place_in_the_queue_is_marked(alice, maker, hers):
    ahead = maker.buy("QUEUE", 25, "100")
    hers.buy("QUEUE", 10, "100")
    maker.buy("QUEUE", 4, "100")
    alice.select("QUEUE")
    expect(alice.side("Bid").locator(".stack > *")).to_have_text(["25 ahead", "You 10", "4"])
    maker.delete(f"/v1/orders/{ahead['client_id']}")
    expect(alice.side("Bid").locator(".stack > *")).to_have_text(["You 10", "4"])


def test_a_price_far_from_the_market_is_sent_only_once_confirmed(alice, hers):
    alice.select("FAR")
    alice.enter(Price="10.00")
    expect(alice.dialog).to_contain_text("10.00 is 90.0% below FAR, which is at 100.00.")
    # The Enter that sent the ticket, pressed again, must not confirm.
    alice.page.keyboard.press("Enter")
    expect(alice.dialog).to_be_hidden()
    alice.enter(Price="97")
    button(alice.dialog, "Buy at 97.00").click()
    wait_until(lambda: orders_in(hers, "FAR"))
    alice.change_settings(**{FAR_WARNING: "10"})
    alice.enter(Price="91")
    wait_until(lambda: len(orders_in(hers, "FAR")) == 2)
    assert [order["price"] for order in orders_in(hers, "FAR")] == ["97", "91"]
    alice.change_settings(**{FAR_WARNING: "2"})


def test_the_dialog_that_amends_warns_too_and_can_stay_open(alice, hers):
    hers.buy("AMEND", 3, "100")
    button(alice.tab("Orders").get_by_role("row").filter(has_text="AMENDBuy"), "Amend").click()
    dialog = alice.page.get_by_role("dialog", name="Amend an order")
    dialog.get_by_label("Close on acting").uncheck()
    fill_in(dialog, Price="1000")
    button(dialog, "Amend").click()
    button(alice.page.get_by_role("dialog", name="far from the market"), "Back").click()
    fill_in(dialog, Price="100.02")
    button(dialog, "Amend").click()
    expect(dialog).to_contain_text("Working: buy 3 AMEND at 100.02")

    dialog.get_by_label("Close on acting").check()
    fill_in(dialog, Price="100")
    button(dialog, "Amend").click()
    expect(dialog).to_be_hidden()
    assert [order["price"] for order in orders_in(hers, "AMEND")] == ["100"]


def test_keys_are_assigned_to_actions_and_markets_and_outlast_a_reload(alice, maker, hers):
    maker.sell("KEYS", 5, "100")
    keys = alice.page.keyboard
    button(alice.page, "Help").click()
    for action, key in (("TAKE the offer", "h"), ("KEYS", "F2"), ("Cancel in all markets", "Backspace")):
        button(alice.dialog, f"Key for {action}").click()
        keys.press(key)
    for action in ("HIT the bid", "Cancel in all markets"):
        expect(button(alice.dialog, f"Key for {action}")).to_have_text("—")

    alice.page.reload()
    expect(alice.page.get_by_role("status")).to_have_text("Live")
    expect(alice.panel("Markets").get_by_role("button").filter(has_text="KEYS")).to_contain_text("100.00")
    expect(alice.panel("Ladder")).to_be_visible()
    keys.press("F2")
    expect(button(alice.side("Offer"), "TAKE 1")).to_be_enabled()
    keys.press("t")
    keys.press("h")
    expect(alice.latest_messages).to_contain_text("Bought 1 KEYS")
    assert hers.get("/v1/positions")["KEYS"] == "1"
    keys.press("?")
    button(alice.dialog, "Restore the usual keys").click()
    expect(button(alice.dialog, "Key for HIT the bid")).to_have_text("H")
    keys.press("Escape")


def test_a_trader_sets_its_own_defaults_and_caps_a_dynamic_order(alice, hers):
    alice.change_settings(Default_intent="Vend", Default_improvement="Dynamic")
    alice.select("DYNAMIC")
    alice.enter(Dynamic_up_to="Level 2")
    (order,) = wait_until(lambda: orders_in(hers, "DYNAMIC"))
    assert (order["intent"], order["improvement"], order["max_level"]) == ("vend", "dynamic", 2)
    alice.change_settings(Default_intent="Neither", Default_improvement="None")

    alice.enter(Type="Market", Time_in_force="At close")
    expect(alice.tab("Orders")).to_contain_text("Market AT CLOSE")


def test_a_request_for_quote_starts_from_the_market_and_its_dialog_can_close_on_acting(alice, maker):
    maker.buy("RFQ", 40, "99.90")
    maker.sell("RFQ", 70, "100.10")
    alice.select("RFQ")
    expect(alice.side("Offer")).to_contain_text("100.10")
    button(alice.page.get_by_role("banner"), re.compile("^RFQ")).click()
    form = alice.panel("Your requests")
    for side, size, price in (("Buy", "70", "100.10"), ("Sell", "40", "99.90")):
        fill_in(form, Side=side)
        expect(form.get_by_label("Quantity")).to_have_value(size)
        expect(form.get_by_label("Limit", exact=True)).to_have_value(price)
    fill_in(form, Seconds="3600")
    form.get_by_label("All or none").check()
    alice.dialog.get_by_label("Close on acting").check()
    button(form, "Send request").click()
    (rfq,) = wait_until(lambda: maker.get("/v1/account")["invitations"])
    assert (rfq["quantity"], rfq["all_or_none"]) == ("40", True)

    maker.post("/v1/rfqs", symbol="RFQ", quantity=5, seconds=3600)
    expect(alice.dialog.get_by_label("Bid", exact=True)).to_have_value("99.90")
    expect(alice.dialog.get_by_label("Offer", exact=True)).to_have_value("100.10")
    button(form, "Pass").click()
    expect(alice.dialog).to_be_hidden()


def test_the_chart_has_candles_intervals_a_crosshair_zoom_and_ones_own_orders_and_fills(alice, maker, hers, venue):
    # Midnight must not fall between these trades.
    with venue.clock_stopped():
        for price in ("100.10", "100.40", "99.80", "100.20"):
            maker.sell("CHART", 5, price)
            hers.buy("CHART", 5, price)
    hers.buy("CHART", 1, "100")
    alice.select("CHART")
    chart = alice.panel("Price")
    button(chart, "1d").click()
    plot = chart.get_by_role("img")
    expect(plot).to_have_accessible_name("Candles: 1. Your orders: 1. Your fills: 1.")
    expect(alice.figure("Candle")).to_have_text("O 100.10H 100.40L 99.80C 100.20V 20")

    def changes_the_picture(act):
        before = plot.screenshot()
        act()
        return wait_until(lambda: plot.screenshot() != before)

    for name in ("Zoom in", "Zoom out"):
        assert changes_the_picture(button(chart, name).click)
    assert changes_the_picture(plot.hover)


def test_a_trade_is_made_and_cancelled_in_the_ladder_by_keyboard_alone(alice, maker, hers):
    maker.buy("TYPED", 1, "100")
    keys = alice.page.keyboard
    alice.tab_to(alice.panel("Markets").get_by_role("button").filter(has_text="TYPED"))
    keys.press("Enter")
    expect(alice.side("Bid")).to_contain_text("100.00")
    # The last steps are beyond the rungs that show.
    for key in ("l", *["ArrowDown"] * 15, "ArrowLeft", "Enter"):
        keys.press(key)
    expect(button(alice.panel("Ladder"), "Cancel buy 1 at 99.85, 0 ahead")).to_be_visible()
    keys.press("ArrowLeft")
    keys.press("Enter")
    wait_until(lambda: not orders_in(hers, "TYPED"))


def test_an_operator_works_by_keyboard_alone_and_the_focus_comes_back_from_a_dialog(admin):
    keys, halt = admin.page.keyboard, button(admin.page, "Halt all")
    admin.tab_to(halt)
    keys.press("Enter")
    keys.press("Escape")
    expect(halt).to_be_focused()
    admin.tab_to(button(admin.row("Markets", "PROFIT"), "Halt"))
    keys.press("Enter")
    admin.tab_to(button(admin.dialog, "Halt"))
    keys.press("Enter")
    expect(admin.row("Markets", "PROFIT")).to_contain_text("halted")


def test_both_pages_and_their_dialogs_fit_a_phone(browser, venue, maker):
    maker.sell("PHONE", 5, "100")
    with opened(Workstation, browser, venue, "OTHER", width=390) as phone:
        phone.select("PHONE")
        button(phone.side("Offer"), "TAKE 1").click()
        expect(phone.figure("Position")).to_have_text("Position1")
        for tab in ("Orders", "Fills", "Positions", "Fees and rebates", "Messages", "History"):
            phone.tab(tab)
            assert phone.overflow() == 0, tab
        for name in (re.compile("^RFQ"), "Settings", "Help"):
            button(phone.page.get_by_role("banner"), name).click()
            assert phone.overflow() == 0, name
            button(phone.dialog, "Close").click()
    with opened(Operations, browser, venue, "ADMIN", width=390) as phone:
        expect(phone.row("Recent trades", "PHONE")).to_be_visible()
        for name in ("End of day", "Add participant", "Kill"):
            button(phone.page, name).first.click()
            expect(phone.dialog).to_be_visible()
            assert phone.overflow() == 0, name
            button(phone.dialog, "Back").click()


def test_on_a_phone_an_orders_buttons_are_in_reach_and_cover_nothing(browser, venue, maker):
    maker.buy("PHONE", 1000, "99.99")
    with opened(Workstation, browser, venue, "MAKER", width=390) as phone:
        row = phone.tab("Orders").get_by_role("row").filter(has_text="PHONEBuy")
        expect(button(row, "Cancel")).to_be_visible()
        edges = "(cells) => cells.map((cell) => cell.getBoundingClientRect()).map(({ left, right }) => [left, right])"
        *figures, (left, right) = row.get_by_role("cell").evaluate_all(edges)
        assert right <= 390
        assert all(end <= left or start >= right for start, end in figures)


def test_an_operator_sees_the_market_and_is_shown_what_a_kill_a_correction_and_a_bust_act_on(
    alice, admin, maker, other
):
    alice.select("TAPE")
    maker.sell("TAPE", 9, "100.05")
    other.buy("TAPE", 4, "100.05")
    other.buy("TAPE", 2, "99.95")
    expect(admin.row("Markets", "TAPE")).to_contain_text("99.95100.05100.05100.05")
    admin.page.get_by_label("Whose trades").select_option("OTHER")
    expect(admin.row("Positions", "TAPE")).to_have_text(["OTHERTAPE4"])
    expect(admin.row("Open orders", "TAPE")).to_have_text([re.compile(r"OTHERTAPEBuy299\.95Limit DAY")])

    button(admin.row("Participants and sessions", "OTHER"), "Kill").click()
    expect(admin.dialog).to_contain_text("OTHERTAPEBuy299.95")
    button(admin.dialog, "Back").click()

    admin.operate(admin.row("Recent trades", "TAPE"), "Correct", New_price="100.04", Reason="mistyped")
    expect(admin.row("Recent trades", "TAPE")).to_contain_text("100.04")
    button(admin.row("Recent trades", "TAPE"), "Bust").click()
    expect(admin.dialog).to_contain_text("MarketTAPEBuyerOTHERSellerMAKERQuantity4Price100.04")
    fill_in(admin.dialog, Reason="in error")
    button(admin.dialog, "Bust").click()
    expect(alice.panel("Trades").get_by_title("Busted")).to_have_text("100.05")
    admin.page.get_by_label("Whose trades").select_option("")


def test_an_operator_busts_a_swap_by_its_id(alice, admin, maker, hers):
    maker.buy("SWAPS", 5, "100", swap_ask="0.01")
    events = hers.post("/v1/orders", symbol="SWAPS", side="buy", quantity=5, price="100", swap_bid="0.02")["events"]
    (swap,) = [event for event in events if event["kind"] == "swap"]
    button(admin.page, "Bust by id").click()
    fill_in(admin.dialog, Id=swap["trade_id"], Kind="Swap")
    button(admin.dialog, "Find").click()
    dialog = admin.page.get_by_role("dialog", name="Bust swap")
    expect(dialog).to_contain_text("BuyerALICESellerMAKERQuantity5Fee for each unit0.01")
    fill_in(dialog, Reason="in error")
    button(dialog, "Bust").click()
    expect(alice.tab("Messages")).to_contain_text(f"Swap {swap['trade_id']} in SWAPS was busted: in error")


def choose_price(admin, symbol, choice, verb, **fields):
    button(admin.row("Markets", symbol), "Prices").click()
    admin.operate(admin.dialog, re.compile(choice), verb, **fields)


def test_an_operator_sets_a_reference_and_stages_a_settlement_price(admin):
    choose_price(admin, "PRICES", "reference", "Set", Price="101.5")
    expect(admin.row("Markets", "PRICES")).to_contain_text("101.50")
    choose_price(admin, "PRICES", "Stage", "Stage", Price="102.125")
    button(admin.page, "End of day").click()
    expect(admin.dialog.get_by_role("row").filter(has_text="PRICES")).to_contain_text("102.125")
    button(admin.dialog, "Back").click()


def test_a_deposit_a_margin_call_a_liquidation_and_an_expiry_reach_both_pages(browser, venue, admin, maker):
    with opened(Workstation, browser, venue, "POOR") as poor:
        expect(poor.figure("Available funds")).to_contain_text("1,000.00")
        admin.operate(admin.row("Funds", "POOR"), "Move", Amount="1,000")
        expect(poor.figure("Available funds")).to_contain_text("2,000.00")
        maker.sell("FUTURE", 30, "100")
        poor.select("FUTURE")
        poor.enter(Quantity="30", Price="100")
        expect(admin.row("Funds", "POOR")).to_contain_text("1,500.00")

        choose_price(admin, "FUTURE", "reference", "Set", Price="70")
        admin.operate(admin.page, "Mark futures", "Mark")
        expect(poor.page.get_by_role("alert")).to_contain_text("Margin call. Pay in 400.09.")
        maker.buy("FUTURE", 30, "70")
        button(admin.row("Funds", "POOR"), "Liquidate").click()
        expect(admin.dialog).to_contain_text("POORFUTURE30")
        button(admin.dialog, "Liquidate").click()
        expect(poor.page.get_by_role("alert")).to_be_hidden()

        choose_price(admin, "FUTURE", "Expire", "Expire", Final_price="71")
        expect(admin.row("Markets", "FUTURE")).to_be_hidden()


def test_an_operator_is_warned_of_a_step_of_the_clock_and_confirms_it(admin, venue):
    venue.set_clock(600)
    warning = admin.page.get_by_role("alert")
    expect(warning).to_contain_text("The machine's clock has stepped by 600 s")
    admin.operate(warning, "Confirm the step", "Confirm")
    expect(warning).to_be_hidden()
