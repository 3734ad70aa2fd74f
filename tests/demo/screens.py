"""The two pages, in the words of the people who use them."""

from contextlib import contextmanager

from playwright.sync_api import expect

from tests.demo.running import PASSWORD
from tests.support.api import url_of
from tests.support.venue import PATIENCE_SECONDS

PATIENCE_MS = PATIENCE_SECONDS * 1000
FAR_WARNING = "Warn of a price more than this % from the market"
expect.set_options(timeout=PATIENCE_MS)


def button(within, name):
    return within.get_by_role("button", name=name, exact=isinstance(name, str))


def fill_in(within, **values):
    """Each keyword is a field's label, with underscores for spaces."""
    for label, value in values.items():
        control = within.get_by_label(label.replace("_", " "), exact=True)
        if control.evaluate("control => control.tagName") == "SELECT":
            control.select_option(label=value)
        else:
            control.fill(value)


class Screen:
    def __init__(self, page):
        self.page = page
        self.dialog = page.get_by_role("dialog")
        self.latest_messages = page.get_by_role("log")

    def panel(self, name):
        return self.page.get_by_role("region", name=name, exact=True)

    def figure(self, name):
        return self.page.get_by_role("group", name=name, exact=True)

    def overflow(self):
        """How far the page, or a dialog's content, reaches beyond its width."""
        widest = "Math.max(...[...document.querySelectorAll('html, dialog')].map((e) => e.scrollWidth - e.clientWidth))"
        return self.page.evaluate(widest)

    def tab_to(self, control):
        """Reaches it with the Tab key alone."""
        for _ in range(300):
            if control.evaluate("control => control === document.activeElement"):
                return
            self.page.keyboard.press("Tab")
        raise AssertionError(f"the Tab key never reaches {control}")

    def log_in(self, name, password=PASSWORD):
        self.page.locator("[name=name]").fill(name)
        self.page.get_by_label("Password").fill(password)
        self.page.keyboard.press("Enter")


class Workstation(Screen):
    def select(self, symbol):
        self.panel("Markets").get_by_text(symbol, exact=True).click()
        expect(self.panel("Market").get_by_role("heading")).to_have_text(symbol)

    def side(self, name):
        return self.page.get_by_role("group", name=name, exact=True)

    def tab(self, name):
        self.page.get_by_role("tab", name=name).click()
        return self.page.get_by_role("tabpanel")

    def enter(self, **fields):
        fill_in(self.panel("Order"), **fields)
        self.panel("Order").locator("[type=submit]").click()

    def change_settings(self, **fields):
        button(self.page, "Settings").click()
        fill_in(self.dialog, **fields)
        button(self.dialog, "Save").click()
        expect(self.dialog).to_be_hidden()

    def ladder_prices(self):
        return self.panel("Ladder").locator(".price")

    def cancel_all(self):
        button(self.page, "Cancel all").click()
        expect(self.tab("Orders")).to_contain_text("You have no open orders")


class Operations(Screen):
    def row(self, panel, name):
        return self.panel(panel).get_by_role("row").filter(has=self.page.get_by_text(name, exact=True))

    def operate(self, within, name, verb=None, **fields):
        """Presses a button, fills its dialog in, and confirms."""
        button(within, name).click()
        fill_in(self.dialog, **fields)
        button(self.dialog, verb or name).click()
        expect(self.dialog).to_be_hidden()


@contextmanager
def opened(kind, browser, venue, name=None, width=1440):
    """Fails if a script raised an error, broke the page's policy, or asked anyone but the venue for anything."""
    faults, url = [], url_of(venue)
    with browser.new_context(viewport={"width": width, "height": 900}) as context:
        page = context.new_page()
        page.set_default_timeout(PATIENCE_MS)
        page.on("pageerror", lambda error: faults.append(error.stack or error.message))
        page.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
        page.on("request", lambda request: request.url.startswith(url) or faults.append(request.url))
        page.goto(url + ("/operator" if kind is Operations else "/"))
        screen = kind(page)
        if name:
            screen.log_in(name)
            expect(page.get_by_role("status")).to_have_text("Live")
        yield screen
    assert faults == [], faults
