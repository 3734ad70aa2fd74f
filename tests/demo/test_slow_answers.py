"""What the pages do when a person is quicker than the venue. Each test holds answers back, and has a page to itself."""

import re
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from tests.demo.running import PASSWORD, quiet_demo
from tests.demo.screens import Operations, Workstation, button, fill_in, opened
from tests.support.api import Caller
from tests.support.venue import wait_until


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    with quiet_demo(tmp_path_factory.mktemp("slow")) as venue:
        yield venue


@pytest.fixture(scope="module")
def his(venue):
    """BOB by the API."""
    return Caller(venue, "BOB", PASSWORD)


@pytest.fixture(scope="module")
def operator(venue):
    return Caller(venue, "ADMIN", PASSWORD, operator=True)


@pytest.fixture
def bob(browser, venue):
    with opened(Workstation, browser, venue, "BOB") as screen:
        screen.select("ACME")
        yield screen


@pytest.fixture
def admin(browser, venue):
    with opened(Operations, browser, venue, "ADMIN") as screen:
        yield screen


HOLD = """(path) => {
    const send = window.fetch;
    const { promise, resolve } = Promise.withResolvers();
    const hold = { requests: 0, answers: 0, release: resolve };
    window.fetch = async (url, options) => {
        if (!url.startsWith(`v1/${path}`)) return send(url, options);
        hold.requests++;
        // The page's own time limit must not run out meanwhile.
        const response = await send(url, { ...options, signal: null });
        hold.answers++;
        await promise;
        return response;
    };
    return hold;
}"""


class Hold:
    def __init__(self, page, path):
        self.handle = page.evaluate_handle(HOLD, path)

    def requests(self):
        return self.handle.evaluate("(hold) => hold.requests")

    def wait_for_answer(self):
        wait_until(lambda: self.handle.evaluate("(hold) => hold.answers"))


@contextmanager
def held(screen, path):
    """The venue acts on requests for `path`, but the page gets their answers only after the block."""
    hold = Hold(screen.page, path)
    yield hold
    hold.handle.evaluate("(hold) => hold.release()")


def test_enter_pressed_twice_logs_in_once(browser, venue):
    with opened(Workstation, browser, venue) as screen:
        with held(screen, "login") as hold:
            screen.log_in("BOB")
            screen.page.keyboard.press("Enter")
            assert hold.requests() == 1
        expect(screen.page.get_by_role("status")).to_have_text("Live")


def test_a_refused_login_for_the_other_page_gives_its_reason(browser, venue):
    login = {"name": "ADMIN", "password": "changed since", "operator": True, "note": "the operator"}
    with opened(Workstation, browser, venue) as screen:
        screen.page.route("**/demo-logins.json", lambda route: route.fulfill(json=[login]))
        screen.page.reload()
        button(screen.page, re.compile("^ADMIN")).click()
        expect(screen.page.get_by_role("alert")).to_contain_text("password")


def test_a_typed_price_replaces_the_one_shown_although_the_market_has_just_moved(bob):
    move_and_focus = """async (input) => {
        const { redrawNow } = await import("./static/lib/dom.js");
        const market = (await import("./static/trader/markets.js")).selected();
        market.apply({ ...market, bids: [{ price: "187.45", quantity: "1" }], offers: [], trades: [] });
        input.focus();
        input.select();
        redrawNow();
    }"""
    price = bob.panel("Order").get_by_label("Price", exact=True)
    price.evaluate(move_and_focus)
    bob.page.keyboard.type("187")
    expect(price).to_have_value("187")


def test_news_is_not_drawn_in_the_middle_of_a_click(bob):
    press_and_tell = """async (tab) => {
        const { tell } = await import("./static/lib/messages.js");
        tab.dispatchEvent(new PointerEvent("pointerdown", { bubbles: true }));
        tell("News");
        await new Promise((resolve) => setTimeout(resolve, 100));
        return document.querySelector("[role=log]").textContent;
    }"""
    bob.tab("Messages")
    assert bob.page.get_by_role("tab", name="Fills").evaluate(press_and_tell) == ""
    expect(bob.page.get_by_role("tabpanel")).to_contain_text("News")


def test_the_answer_to_an_order_leaves_the_next_orders_id_alone(bob):
    ticket = bob.panel("Order")
    button(ticket, "Conditions").click()
    with held(bob, "orders") as hold:
        bob.enter(Price="187", Client_id="first")
        hold.wait_for_answer()
        fill_in(ticket, Client_id="second")
    expect(bob.tab("Orders")).to_contain_text("first")
    bob.enter()
    expect(bob.tab("Orders")).to_contain_text("second")
    expect(ticket.get_by_label("Client id")).to_have_value("")
    bob.cancel_all()


def test_a_press_that_is_repeated_makes_one_two_way_request_for_quote(bob):
    button(bob.page, re.compile("^RFQ")).click()
    fill_in(bob.panel("Your requests"), Seconds="3600")
    with held(bob, "rfqs") as hold:
        button(bob.dialog, "Send request").click()
        bob.page.keyboard.press("Enter")
        assert hold.requests() == 1
    expect(bob.dialog.get_by_role("article")).to_contain_text("Two-way in 1 ACME")
    button(bob.dialog, "Send request").dispatch_event("click", {"detail": 2})
    assert hold.requests() == 1
    button(bob.dialog, "Pass").click()
    expect(bob.dialog.get_by_role("article")).to_have_count(0)


def test_a_late_answer_does_not_close_a_dialog_that_was_opened_since(bob, his):
    (opening,) = his.post("/v1/rfqs", symbol="CORP35", quantity=5, seconds=3600)["events"]
    pass_on = """async (id) => {
        const { actOnRfq } = await import("./static/trader/rfq.js");
        return { done: actOnRfq("POST", `rfqs/${id}/pass`, {}) };
    }"""
    button(bob.page, re.compile("^RFQ")).click()
    bob.dialog.get_by_label("Close on acting").check()
    with held(bob, "rfqs"):
        passing = bob.page.evaluate_handle(pass_on, opening["rfq"]["rfq_id"])
        button(bob.dialog, "Close").click()
        button(bob.page, re.compile("^RFQ")).click()
    passing.evaluate("(passing) => passing.done")
    expect(bob.dialog).to_be_visible()


def test_a_form_closes_only_once_the_page_knows_what_it_changed(bob, his):
    his.buy("ACME", 3, "187")
    for opener, fields, verb in (
        ("Settings", {"Default_intent": "Vend"}, "Save"),
        ("Amend", {"Quantity": "2"}, "Amend"),
    ):
        button(bob.page, opener).click()
        fill_in(bob.dialog, **fields)
        with held(bob, "account"):
            with bob.page.expect_response(lambda response: response.request.method != "GET") as answer:
                button(bob.dialog, verb).click()
            assert answer.value.json()
            expect(button(bob.dialog, verb)).to_have_attribute("aria-busy", "true")
        expect(bob.dialog).to_be_hidden()
    button(bob.page, "Amend").click()
    expect(bob.dialog.get_by_label("Quantity")).to_have_value("2")
    his.delete("/v1/orders")


def test_an_order_can_be_amended_once_its_new_instrument_is_known(bob, his, operator):
    hurry = "async () => (await import('./static/trader/markets.js')).instruments.hurry()"
    with held(bob, "instruments") as hold:
        bob.page.evaluate(hurry)
        hold.wait_for_answer()
        operator.post("/v1/admin/instruments", symbol="NEW", tick="1")
        his.buy("NEW", 1, "10")
        amend = button(bob.tab("Orders").get_by_role("row").filter(has_text="NEWBuy"), "Amend")
        expect(amend).to_be_disabled()
        bob.page.evaluate(hurry)
    amend.click()
    expect(bob.dialog).to_contain_text("buy 1 NEW at 10")
    his.delete("/v1/orders")


def test_the_day_cannot_be_ended_before_the_futures_are_known(browser, venue):
    with opened(Operations, browser, venue) as screen:
        with held(screen, "instruments"):
            screen.log_in("ADMIN")
            expect(screen.page.get_by_label("Whose trades")).to_be_visible()
            expect(button(screen.page, "End of day")).to_be_disabled()
        button(screen.page, "End of day").click()
        expect(screen.dialog.get_by_label("OIL settles at")).to_be_visible()


def test_of_two_clicks_that_wait_for_the_venue_only_the_last_opens_a_form(admin):
    with held(admin, "admin/participants"):
        for name in ("ALICE", "BOB"):
            button(admin.row("Participants and sessions", name), "Edit").click()
    expect(admin.dialog.get_by_role("heading")).to_have_text(["Settings of BOB"])


def test_an_instrument_that_has_just_expired_cannot_be_edited(admin, operator):
    edit = button(admin.row("Markets", "RATE3M"), "Fees and weights")
    expect(edit).to_be_visible()
    with held(admin, "instruments") as instruments, held(admin, "admin/status") as status:
        # Once both polls wait, the row stays.
        for hold in (instruments, status):
            hold.wait_for_answer()
        operator.post("/v1/admin/expire", symbol="RATE3M", price="96")
        edit.click()
    expect(admin.latest_messages).to_contain_text("It is no longer listed")
