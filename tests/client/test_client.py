"""The client against a real venue, through a relay that can lose what the venue sends."""

import asyncio
import os
import ssl
import subprocess
import sys
from contextlib import suppress
from decimal import Decimal
from pathlib import Path

import pytest

from precedence import client as public
from precedence.client import Client, Quote, Refused, Report, RfqOpened, RfqQuoted, Routed, Unreachable
from precedence.gateway.api.limits import MAX_SNAPSHOT_ORDERS
from tests.support.api import OPERATORS, url_of
from tests.support.fix import FixClient
from tests.support.venue import PASSWORD, PATIENCE_SECONDS, XYZ, RunningVenue, free_port

EXAMPLES = Path(__file__).parents[2] / "examples"
INSTRUMENTS = [
    {"symbol": "BOOK", "tick": "0.00000001"},
    {"symbol": "LOSSY", "tick": "1", "vending": True, "rfq": True},
    {"symbol": "ASK", "tick": "1", "rfq": True},
    {"symbol": "AWAY", "tick": "1", "routing": True, "route_timeout_seconds": 60},
    {"symbol": "VEND", "tick": "0.01", "vending": True, "acquirer_fee": "0.02", "vendor_rebate": "0.01"},
]
ROLES = {"ALICE": "professional", "BOB": "market_maker", "CENTRE": "market_center", "MAKER": "professional"}
ROLES |= {"TAKER": "professional", "MANY": "professional"}


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    participants = [{"id": name, "role": role, "password": PASSWORD} for name, role in ROLES.items()]
    with RunningVenue(tmp_path_factory.mktemp("client"), INSTRUMENTS, participants, http=True) as running:
        yield running


@pytest.fixture
async def alice(venue):
    async with Client(url_of(venue), "ALICE", PASSWORD) as client:
        yield client


@pytest.fixture
async def bob(venue):
    async with Client(url_of(venue), "BOB", PASSWORD) as client:
        yield client


class Relay:
    def __init__(self, port):
        self.port, self.loses_next_answer, self.writers = port, False, []

    async def __aenter__(self):
        self.server = await asyncio.start_server(self._join, "127.0.0.1", 0)
        self.url = f"http://127.0.0.1:{self.server.sockets[0].getsockname()[1]}"
        return self

    async def __aexit__(self, *_):
        self.stop()

    def stop(self):
        self.server.close()
        for writer in self.writers:
            writer.transport.abort()

    async def _join(self, reader, writer):
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self.port)
        self.writers += [writer, far_writer]
        with suppress(asyncio.CancelledError):
            await asyncio.gather(self._copy(reader, far_writer), self._copy(far_reader, writer))

    async def _copy(self, reader, writer):
        with suppress(ConnectionError):
            while data := await reader.read(1 << 16):
                if self.loses_next_answer and b'"type":"replies"' in data:
                    self.loses_next_answer = False
                    break
                writer.write(data)
        writer.close()


async def first(client, kind):
    async with asyncio.timeout(PATIENCE_SECONDS):
        return await anext(event async for event in client.events() if isinstance(event, kind))


def test_the_public_names_are_exactly_those_listed():
    assert {name for name in vars(public) if name[0].isupper()} | {"to_frame"} == set(public.__all__)


async def test_it_keeps_a_book_its_orders_and_its_positions(alice, bob):
    tiny = Decimal("1E-8")
    book = await bob.watch("BOOK")
    deep = await alice.buy("BOOK", 5, tiny, client_id="..")
    best = await alice.replace(await alice.buy("BOOK", 10, 2 * tiny), price=3 * tiny)
    assert (await bob.quote(Quote("BOOK", offer_price=1, offer_size=7), Quote("NONE")))[
        "NONE"
    ].reason == "unknown_symbol"
    await bob.sell("BOOK", 4, type="market")
    await bob.until(lambda: book.trades, timeout=PATIENCE_SECONDS)
    assert [(level.price, level.quantity) for level in book.bids + book.offers] == [(3 * tiny, 6), (tiny, 5), (1, 7)]
    assert (await alice.cancel(deep)).status == "cancelled"
    assert {key: order.leaves for key, order in alice.orders.items()} == {best.client_id: 6}
    assert (alice.positions["BOOK"], bob.positions["BOOK"]) == (4, -4)
    assert (await alice.cancel_all("BOOK"), await bob.cancel_quotes(), alice.orders, bob.orders) == (1, 1, {}, {})


async def test_it_starts_with_every_open_order_even_beyond_one_snapshot(venue):
    with FixClient(venue.fix_port, "MANY") as fix:
        fix.log_on()
        orders = [fix.order_text(2, 1, 999, symbol="LOSSY") for _ in range(MAX_SNAPSHOT_ORDERS + 5)]
        fix.write(b"".join(map(fix.encode, orders)))
        fix.drain()
    async with Client(url_of(venue), "MANY", PASSWORD) as client:
        assert (len(client.orders), (await client.account()).orders_omitted) == (len(orders), 5)


async def test_what_cannot_be_done_raises_with_its_cause(venue, alice):
    with pytest.raises(Refused, match="no symbol"):
        await alice.watch("NONE")
    with pytest.raises(Refused, match=r"price .* not a multiple"):
        await alice.buy("BOOK", 1, 0.000000015)
    await alice.buy("BOOK", 1, tiny := "0.00000001", client_id="used", time_in_force="ioc")
    with pytest.raises(Refused, match="has been used"):
        await alice.buy("BOOK", 2, tiny, client_id="used")
    with pytest.raises(Refused, match="wrong name or password"):
        await Client(url_of(venue), "ALICE", "wrong").__aenter__()
    with pytest.raises(Unreachable, match=r"no answer from http://127\.0\.0\.1"):
        await Client(f"http://127.0.0.1:{free_port()}", "ALICE", timeout=0.3).__aenter__()


async def test_a_failure_to_connect_has_its_cause_however_short_the_timeout():
    with pytest.raises(Unreachable, match=r"no answer from http://127\.0\.0\.1"):
        await Client(f"http://127.0.0.1:{free_port()}", "ALICE", timeout=0).__aenter__()


async def test_a_request_whose_answer_is_lost_is_carried_out_once(venue, bob):
    await bob.sell("LOSSY", 100, 50)
    async with Relay(venue.http_port) as relay, Client(relay.url, "ALICE", PASSWORD) as alice:

        async def unheard(request):
            relay.loses_next_answer = True
            return await request

        assert (await unheard(alice.buy("LOSSY", 10, 50))).filled == alice.positions["LOSSY"] == 10
        resting = await alice.buy("LOSSY", 1, 1)
        resting = await unheard(alice.replace(resting, quantity=2))
        await unheard(alice.vend("LOSSY", "buy"))
        assert (await alice.status(resting)).intent == "vend"
        assert await unheard(alice.cancel_all("LOSSY")) == 1
        rfq = await unheard(alice.request_quotes("LOSSY", "buy", 5, seconds=60))
        assert [each.rfq_id for each in (await alice.account()).rfqs] == [rfq.rfq_id]
        await alice.pass_quotes(rfq.rfq_id)
        with pytest.raises(Refused, match="not a multiple"):
            await unheard(alice.buy("LOSSY", 1, "0.5"))
    await bob.cancel_all()


async def test_it_moves_to_the_next_address_and_misses_nothing(venue, bob):
    async with Relay(venue.http_port) as primary, Client([primary.url, url_of(venue)], "ALICE", PASSWORD) as alice:
        book = await alice.watch("ASK")
        order = await alice.buy("ASK", 3, 10)
        primary.stop()
        await bob.sell("ASK", 1, 10)
        await alice.until(lambda: book.trades, timeout=PATIENCE_SECONDS)
        assert (await alice.cancel(order)).filled == 1
        assert [(await first(alice, Report)).kind for _ in range(3)] == ["accepted", "fill", "cancelled"]


async def test_a_request_for_quote_and_a_route(venue, alice, bob):
    await alice.request_quotes("ASK", None, 5, seconds=60)
    rfq = (await first(bob, RfqOpened)).rfq
    await bob.quote(Quote("ASK", 9, 5, 11, 5), rfq_id=rfq.rfq_id)
    quote = (await first(alice, RfqQuoted)).quote
    assert (await alice.accept_quotes(rfq.rfq_id, side="sell", quote_id=quote.quote_id)).average_price == 9

    async with Client(url_of(venue), "CENTRE", PASSWORD) as centre:
        await centre.sell("AWAY", 5, 20)
        await alice.buy("AWAY", 2, 20)
        route = await first(centre, Routed)
        await centre.answer_route(route.route_id, "e1", route.quantity, route.price)
    await alice.until(lambda: alice.positions.get("AWAY") == 2, timeout=PATIENCE_SECONDS)


async def test_the_example_maker_vends_its_priority_to_the_example_taker(venue, bob):
    def example(name, *arguments):
        line = [sys.executable, EXAMPLES / f"{name}.py", url_of(venue), name.upper(), "VEND", *arguments]
        return subprocess.Popen(
            line, stdout=subprocess.PIPE, text=True, env=os.environ | {"PRECEDENCE_PASSWORD": PASSWORD}
        )

    with example("taker") as taker, example("maker", "100") as maker:
        try:
            assert taker.stdout.readline() == "bidding 5 at 100, behind 0\n"
            await bob.sell("VEND", 7, 100)
            assert taker.stdout.readline() == "filled: bought 5 at 100\n"
            assert [maker.stdout.readline() for _ in "12"][-1] == "bought 2 at 100\n"
        finally:
            maker.terminate()
            taker.terminate()
    venue.verify()
    async with Client(url_of(venue), "MAKER", PASSWORD) as client:
        assert (await client.statement()).vendor_rebates == Decimal("0.05")
        assert Decimal("0.05") in [posting.amount async for posting in client.postings()]
        assert [trade.quantity async for trade in client.trades()] == [2]


async def test_over_tls_it_goes_on_across_a_sigkill_with_nothing_lost_or_doubled(tmp_path):
    request = (
        "req -x509 -newkey ed25519 -nodes -subj /CN=venue -addext subjectAltName=IP:127.0.0.1 -keyout key -out cert"
    )
    subprocess.run(["openssl", *request.split()], cwd=tmp_path, check=True, capture_output=True)
    trust = ssl.create_default_context(cafile=tmp_path / "cert")
    keys = {"http_tls_certificate": "cert", "http_tls_key": "key"}
    with RunningVenue(tmp_path, [XYZ], operators=OPERATORS, http=True, clearing=False, **keys) as venue:
        url = f"https://127.0.0.1:{venue.http_port}"
        with pytest.raises(Unreachable, match="certificate"):
            await Client(url, "ALICE", PASSWORD, timeout=0.5).__aenter__()
        options = {"tls": trust, "timeout": PATIENCE_SECONDS}
        async with Client(url, "ALICE", PASSWORD, **options) as alice, Client(url, "BOB", PASSWORD, **options) as bob:
            book = await alice.watch("XYZ")
            await alice.buy("XYZ", 100, 10)

            async def sell():
                for _ in range(10):
                    await bob.sell("XYZ", 1, 10)

            selling = asyncio.gather(*(sell() for _ in range(4)))
            await alice.until(lambda: alice.positions.get("XYZ", 0) >= 10, timeout=PATIENCE_SECONDS)
            venue.kill()
            await asyncio.to_thread(venue.start)
            await selling
            await alice.until(
                lambda: alice.positions["XYZ"] == 40 and [bid.quantity for bid in book.bids] == [60],
                timeout=PATIENCE_SECONDS,
            )
            assert [(await first(alice, Report)).seq for _ in range(41)] == list(range(1, 42))
            assert (bob.positions, len(book.trades)) == ({"XYZ": -40}, 40)
            venue.command("admin", "halt")
            await alice.until(lambda: book.state.phase == "halted", timeout=PATIENCE_SECONDS)
        assert venue.stop() == 0 and "Traceback" not in venue.log()
