"""Requests in flight when a connection or the venue dies, and programs of the last release."""

import asyncio
import io
import os
import subprocess
import sys
import tarfile
from collections import Counter
from pathlib import Path

import pytest

from precedence.client import Client, NotCleared, Quote, Report, Unreachable
from tests.client.test_client import Relay
from tests.support.api import url_of
from tests.support.venue import PASSWORD, PATIENCE_SECONDS, RunningVenue

ROOT = Path(__file__).parents[2]
RELEASE = "db221e2"


async def test_killing_the_venue_under_pipelined_requests_loses_and_doubles_none(tmp_path):
    with RunningVenue(tmp_path, http=True, clearing=False) as venue:
        options = {"timeout": PATIENCE_SECONDS}
        async with (
            Client(url_of(venue), "ALICE", PASSWORD, **options) as alice,
            Client(url_of(venue), "BOB", PASSWORD, cancel_on_disconnect=True, **options) as bob,
        ):
            await bob.sell("XYZ", 1, 500)
            done = []

            async def cycle(number):
                order = await alice.replace(await alice.buy("XYZ", 1, 1), quantity=2)
                await alice.sell("XYZ", 1, 1, time_in_force="ioc") if number % 2 else await alice.sell("XYZ", 1, 400)
                done.append(order)

            async def lane():
                for number in range(8):
                    await cycle(number)

            trading = asyncio.gather(*(lane() for _ in range(64)))
            for reached in (60, 260):
                await alice.until(lambda: len(done) >= reached, PATIENCE_SECONDS)  # noqa: B023
                venue.kill()
                assert not trading.done()
                await asyncio.to_thread(venue.start)
            await trading
            events = [event async for event in alice.events(0)]
            assert [event.seq for event in events] == list(range(1, len(events) + 1))
            assert all(isinstance(event, Report) for event in events)
            assert Counter(event.kind for event in events) == {"accepted": 1024, "replaced": 512, "fill": 512}
            assert {order.client_id for order in (await alice.account()).orders} == set(alice.orders)
            await bob.catch_up()
            assert bob.orders == {}

            with pytest.raises(NotCleared, match="not cleared"):
                async with Client(url_of(venue), "ALICE", PASSWORD, timeout=1) as impatient:
                    assert (await impatient.statement(wait=False)).positions == {}
                    await impatient.statement()

            async with Client(url_of(venue), "BOB", PASSWORD, timeout=0.2) as impatient:
                venue.kill()
                with pytest.raises(Unreachable):
                    await impatient.buy("XYZ", 1, 1)


@pytest.mark.venue(participants={"ALICE": {"role": "market_maker"}})
async def test_only_the_lost_connections_orders_are_cancelled(venue):
    other = venue.client("ALICE")
    kept = other.buy("XYZ", 1, 1)
    async with (
        Relay(venue.http_port) as relay,
        Client(relay.url, "ALICE", cancel_on_disconnect=True) as alice,
    ):
        await alice.replace(await alice.buy("XYZ", 1, 2), quantity=2)
        await alice.quote(Quote("XYZ", 3, 1, 4, 1))
        relay.stop()
        await asyncio.to_thread(
            other.until, lambda: other.account().seq > 5 and len(other.orders) == 1, PATIENCE_SECONDS
        )
    assert list(other.orders) == [kept.client_id]


def test_the_client_of_the_last_release_still_trades(venue, tmp_path):
    archive = subprocess.run(["git", "archive", RELEASE, "src"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip("this copy has no history")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(tmp_path, filter="data")
    program = f"""
import asyncio, precedence.client as old
assert not hasattr(old, "SyncClient")
async def main():
    async with old.Client("{venue.url}", "BOB") as bob:
        book = await bob.watch("XYZ")
        order = await bob.replace(await bob.sell("XYZ", 10, "101"), price="100")
        await bob.until(lambda: book.trades)
        await bob.cancel(order)
        await bob.instruments(), await bob.account(), await bob.statement()
        print(bob.positions["XYZ"], len(bob.orders), len([trade async for trade in bob.trades()]))
asyncio.run(main())
"""
    venue.client("ALICE").buy("XYZ", 4, 100)
    variables = os.environ | {"PYTHONPATH": str(tmp_path / "src")}
    result = subprocess.run([sys.executable, "-c", program], env=variables, capture_output=True, text=True)
    assert result.stdout == "-4 0 1\n", result.stderr
