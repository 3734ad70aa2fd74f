"""The README's first trades, made on the demo as a new user would."""

import re

import pytest
from playwright.sync_api import expect

from tests.demo.running import PASSWORD, RunningDemo
from tests.demo.screens import Workstation, button, opened
from tests.support.api import Caller
from tests.support.manual import blocks_of, play
from tests.support.venue import free_port, wait_until


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    with RunningDemo(tmp_path_factory.mktemp("demo"), free_port(), free_port()) as running:
        bob = Caller(running, "BOB", PASSWORD)
        wait_until(lambda: bob.get("/v1/markets/ACME")["offers"])
        yield running


def test_the_login_page_offers_the_demos_users_and_a_click_makes_a_trade(browser, demo):
    with opened(Workstation, browser, demo) as screen:
        screen.page.get_by_role("button", name="ALICE").click()
        screen.select("ACME")
        screen.enter(Type="Market")
        expect(screen.tab("Fills")).to_contain_text("ACMEBuy1")
        button(screen.page, "Log out").click()
        screen.page.get_by_role("button", name="ADMIN").click()
        expect(screen.panel("Participants and sessions")).to_contain_text("GUEST")


def test_the_readmes_programs_trade(demo, tmp_path):
    blocks = [block for block in blocks_of("README.md") if block.note.endswith("::test_the_readmes_programs_trade")]
    printed = play(blocks, tmp_path, demo.http_port, demo.fix_port)
    assert re.search(r"^filled: bought 10 at 18\d\.\d+$", printed, re.MULTILINE)
    assert re.search(r"^\w+ filled \d+ at 18\d\.\d+$", printed, re.MULTILINE)
