"""`precedence demo` itself."""

import asyncio
import json
import os
import signal
import socket
from decimal import Decimal

import pytest

from precedence.client import Client, RfqQuoted
from tests.demo.running import PASSWORD, RunningDemo
from tests.support.fix import FixClient
from tests.support.venue import PATIENCE_SECONDS, free_port, wait_until

FIGURES = ("acquirer_fees", "vendor_rebates", "improvement_rebates", "swap_fees", "swap_credits")


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    with RunningDemo(tmp_path_factory.mktemp("demo"), free_port(), free_port()) as running:
        yield running


async def test_every_book_has_both_sides_and_trades(demo):
    async with Client(demo.url, "BOB", PASSWORD) as bob, asyncio.timeout(PATIENCE_SECONDS):
        seeded = [each for each in await bob.instruments() if each.settings["reference_price"]]
        books = [await bob.watch(each.symbol) for each in seeded if each.settings["book"]]
        await bob.until(lambda: all(book.bids and book.offers and book.state.statistics.last for book in books))
    assert len(books) == 8


async def test_three_dealers_answer_a_persons_request(demo):
    async with Client(demo.url, "ALICE", PASSWORD) as alice, asyncio.timeout(PATIENCE_SECONDS):
        rfq, quotes = await alice.request_quotes("CORP35", "sell", 25, seconds=3600), set()
        async for event in alice.events():
            if isinstance(event, RfqQuoted):
                quotes.add(event.quote.quote_id)
            if len(quotes) == 3:
                break
        assert (await alice.accept_quotes(rfq.rfq_id)).filled == 25


def test_the_seeded_traders_use_every_priority_rule_and_the_ledger_verifies(demo):
    def uses_every_rule():
        statements = json.loads(demo.run("statement", "--json").stdout or "{}")
        seeded = [statement for name, statement in statements.items() if name not in ("ALICE", "BOB")]
        routed = all(Decimal(statements.get(centre, {}).get("brokerage", 0)) for centre in ("EAST", "WEST"))
        return routed and all(any(Decimal(statement[figure]) for statement in seeded) for figure in FIGURES)

    wait_until(uses_every_rule, seconds=180)
    verdict = demo.run("verify", "--timeout", PATIENCE_SECONDS)
    assert verdict.returncode == 0, verdict.stdout + verdict.stderr


def test_the_printed_fix_login_works(demo):
    with FixClient(demo.fix_port, "BOB", password=PASSWORD) as bob:
        assert bob.log_on() == "35=A"


def test_it_takes_another_port_if_its_own_is_busy_and_leaves_nothing_behind(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with RunningDemo(tmp_path, port, port) as demo:
            assert len({port, demo.fix_port, demo.http_port}) == 3
            os.killpg(demo.process.pid, signal.SIGINT)
            assert demo.process.wait(PATIENCE_SECONDS) == 0
            with pytest.raises(ProcessLookupError):
                os.killpg(demo.process.pid, 0)
            assert list(demo.temporary.iterdir()) == []
            assert "Traceback" not in demo.output()


def test_one_free_port_that_is_named_for_both_gateways_goes_to_http(tmp_path):
    port = free_port()
    with RunningDemo(tmp_path, port, port) as demo:
        assert demo.http_port == port != demo.fix_port
