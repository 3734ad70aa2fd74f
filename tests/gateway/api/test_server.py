"""The server in this process, on an exchange whose commits the test makes by hand."""

import asyncio
import json
import time
from types import SimpleNamespace

import httpx
import pytest
from websockets.asyncio.client import connect

from precedence.exchange.base.addresses import Address
from precedence.gateway.api import limits
from precedence.gateway.api.gateway import Gateway
from precedence.gateway.api.server import start_api
from precedence.gateway.api.streams import market
from tests.support.fix import Harness
from tests.support.venue import PATIENCE_SECONDS, free_port

ORDER = {"symbol": "XYZ", "side": "buy", "quantity": "1", "price": "100"}


@pytest.fixture
async def api():
    harness = Harness()
    exchange, address = harness.exchange, Address("127.0.0.1", free_port())
    gateway = Gateway(
        exchange.venue, exchange.history, exchange.credentials, None, exchange.fix.statuses, exchange.clock
    )
    exchange.channels.on_pending = lambda: asyncio.get_running_loop().call_soon(harness.settle)
    server = await start_api(gateway, address, (), None)
    token = gateway.tokens.issue("participant", "ALICE").token
    headers = {"Authorization": f"Bearer {token}"}
    async with httpx.AsyncClient(
        base_url=f"http://{address}", headers=headers, trust_env=False, timeout=PATIENCE_SECONDS
    ) as http:
        yield SimpleNamespace(harness=harness, gateway=gateway, address=address, token=token, http=http)
    await server.stop()


async def subscribed(api, **op):
    socket = await connect(f"ws://{api.address}/v1/stream", proxy=None)
    await socket.send(json.dumps({"op": "login", "token": api.token}))
    await socket.recv()
    await socket.send(json.dumps({"op": "subscribe", **op}))
    return socket


async def until(condition):
    async with asyncio.timeout(PATIENCE_SECONDS):
        while not condition():
            await asyncio.sleep(0.005)


async def test_no_answer_event_snapshot_or_update_leaves_before_it_is_durable(api):
    channels = [{"channel": "account"}, {"channel": "market", "symbol": "XYZ"}]
    sockets = [await subscribed(api, **op) for op in channels]
    for socket in sockets:
        await socket.recv()
    api.harness.committing = False
    waiting = [asyncio.create_task(api.http.post("/v1/orders", json=ORDER))]
    await until(lambda: api.harness.venue.accounts["ALICE"].orders)
    api.harness.venue.publish()
    sockets += [await subscribed(api, **op) for op in channels]
    waiting += [asyncio.create_task(api.http.get(path)) for path in ("/v1/account", "/v1/markets/XYZ")]
    waiting += [asyncio.create_task(socket.recv()) for socket in sockets]
    done, _ = await asyncio.wait(waiting, timeout=0.25)
    assert not done
    api.harness.committing = True
    api.harness.settle()
    answers = await asyncio.wait_for(asyncio.gather(*waiting), PATIENCE_SECONDS)
    assert all('"100"' in getattr(answer, "text", answer) for answer in answers[:-1])


async def test_a_market_is_watched_only_while_someone_follows_it(api, monkeypatch):
    monkeypatch.setattr(market, "_LINGER_SECONDS", 0)
    venue = api.harness.venue
    await api.http.get("/v1/markets/XYZ/trades")
    assert not venue.registry.feeds
    socket = await subscribed(api, channel="market", symbol="XYZ")
    await socket.send(json.dumps({"op": "subscribe", "channel": "account"}))
    await until(lambda: venue.registry.feeds and venue.accounts["ALICE"].events.followers)
    await socket.close()
    await until(lambda: not venue.registry.feeds and not venue.accounts["ALICE"].events.followers)


async def test_a_stream_says_so_when_its_events_have_been_deleted(api):
    for _ in range(2):
        await api.http.post("/v1/orders", json=ORDER)
    history = api.harness.exchange.history
    pruned = SimpleNamespace(read=lambda name, _: history.read(name, 2), durable_next=history.durable_next)
    vars(api.gateway)["history"] = pruned
    socket = await subscribed(api, channel="account", after=0)
    assert json.loads(await socket.recv())["text"].startswith("event 1 is no longer kept")


async def test_connections_are_limited_and_one_that_never_finishes_its_request_is_dropped(api, monkeypatch):
    monkeypatch.setattr(limits, "MAX_CONNECTIONS", 1)
    slow, writer = await asyncio.open_connection(*api.address)
    writer.write(b"GET /healthz HT")
    extra, _writer = await asyncio.open_connection(*api.address)
    assert (await extra.read()).startswith(b"HTTP/1.1 503")
    loop = asyncio.get_running_loop()
    monkeypatch.setattr(loop, "time", lambda: time.monotonic() + limits.REQUEST_SECONDS)
    assert await asyncio.wait_for(slow.read(), limits.IDLE_SECONDS / 2) == b""
    assert (await api.http.get("/healthz")).is_success
