"""Order entry by the Python clients and by REST, beside FIX on the same venue with as many requests in flight."""

import asyncio
import itertools
import time
from collections.abc import Awaitable, Callable, Iterator
from contextlib import AsyncExitStack
from functools import partial
from statistics import median, quantiles
from typing import TypeVar

import uvloop

from benchmarks.harness import Bench, Figures, check
from benchmarks.load import fix_load, running_venue, verify, wait_for_clearing
from benchmarks.rest import Connection
from benchmarks.results import Bar, Result, Row, Table
from precedence.client import Client, SyncClient
from precedence.gateway.api.messages.orders import Side
from precedence.testing import Venue
from tests.support.api import url_of
from tests.support.venue import PASSWORD, RunningVenue

IN_FLIGHT = (1, 32)
_LOTS = 10
_FIX_BESIDE = "FIX, beside a Client with 32"

T = TypeVar("T")
Enter = Callable[[str, Side, str], Awaitable[object]]
Cancel = Callable[[str], Awaitable[object]]
Caller = tuple[Enter, Cancel]
Opener = Callable[[AsyncExitStack, RunningVenue, int, int], Awaitable[list[Caller]]]


def measure(bench: Bench) -> Result:
    loads = [(way, count) for count in IN_FLIGHT for way in ("FIX", "Client", "REST")]
    loads += [("SyncClient", 1), (_FIX_BESIDE, 1), (_FIX_BESIDE, 32)]
    symbols = 2 * len(loads) * bench.rounds
    unused = iter(range(symbols))
    # Each run of the API has a participant of its own as well, so that none starts with another's open orders.
    with running_venue(bench, symbols, symbols, http=True) as venue:

        def run(way: str, count: int) -> Figures:
            number, requests = next(unused), bench.size(5000 if count == 1 else 30_000, 50)
            if way in ("FIX", _FIX_BESIDE):
                load = partial(
                    fix_load, bench, venue.fix_port, requests, window=count, first_symbol=number, resting=100
                )
                return load() if way == "FIX" else uvloop.run(_beside_client(load, venue, next(unused)))
            if way == "SyncClient":
                return _sync_load(venue, number, requests)
            return uvloop.run(_load(_rest if way == "REST" else _client, venue, number, requests, count))

        def run_and_clear(way: str, count: int) -> Figures:
            figures = run(way, count)
            wait_for_clearing(venue)
            return figures

        found = bench.in_turns({load: partial(run_and_clear, *load) for load in loads})
        verify(venue)
    keys = ("per_second", "p50_us", "p99_us")
    rows: list[Row] = [
        (*load, *(found.median(load, key) for key in keys), found.ratio(load, ("FIX", load[1]), "per_second"))
        for load in loads
    ]
    heads = ("Interface", "In flight", "Requests/s", "p50, µs", "p99, µs", "Throughput ratio to FIX")
    start = Table(("A second test's venue", "ms"), [("Until a first order", _start_ms())])
    shares = {count: found.ratio(("Client", count), ("FIX", count), "per_second") for count in IN_FLIGHT}
    bars = [
        Bar(f"Client with {count} in flight, ratio to FIX", shares[count], "at least", least)
        for count, least in ((1, 0.4), (32, 0.15))
    ]
    return Result([Table(heads, rows), start], bars)


def _start_ms() -> float:
    seconds = []
    for _ in range(6):
        start = time.monotonic()
        with Venue() as venue:
            venue.client("ALICE").buy("XYZ", 1, 1)
            seconds.append(time.monotonic() - start)
    return median(seconds[1:]) * 1000


async def _beside_client(load: Callable[[], Figures], venue: RunningVenue, number: int) -> Figures:
    """Runs a FIX load while a client sends all that it can."""
    async with AsyncExitStack() as stack:
        (caller,) = await _client(stack, venue, number, 1)
        fix = asyncio.create_task(asyncio.to_thread(load))
        cycles = itertools.takewhile(lambda _: not fix.done(), itertools.count())
        await asyncio.gather(*(_trade(*caller, cycles, []) for _ in range(max(IN_FLIGHT))))
        return await fix


def _sync_load(venue: RunningVenue, number: int, requests: int) -> Figures:
    with SyncClient(url_of(venue), f"LOAD{number}", PASSWORD) as client:

        def enter(name: str, side: Side, price: str) -> object:
            return client.enter(f"S{number}", side, _LOTS, price, client_id=name)

        taken, began = [], time.monotonic()
        for cycle in range(requests // 5):
            for request in _cycle(enter, client.cancel, cycle):
                start = time.monotonic()
                request()
                taken.append(time.monotonic() - start)
        return _figures(taken, time.monotonic() - began)


async def _rest(stack: AsyncExitStack, venue: RunningVenue, number: int, in_flight: int) -> list[Caller]:
    """A connection for each request in flight."""

    def caller(api: Connection) -> Caller:
        def enter(name: str, side: Side, price: str) -> Awaitable[bytes]:
            order = {"client_id": name, "symbol": f"S{number}", "side": side, "quantity": str(_LOTS), "price": price}
            return api.call("POST", "/v1/orders", order)

        return enter, lambda name: api.call("DELETE", f"/v1/orders/{name}")

    return [caller(await stack.enter_async_context(Connection(venue, f"LOAD{number}"))) for _ in range(in_flight)]


async def _client(stack: AsyncExitStack, venue: RunningVenue, number: int, in_flight: int) -> list[Caller]:
    """One client for them all, as FIX has one session."""
    client = await stack.enter_async_context(Client(url_of(venue), f"LOAD{number}", PASSWORD))

    def enter(name: str, side: Side, price: str) -> Awaitable[object]:
        return client.enter(f"S{number}", side, _LOTS, price, client_id=name)

    return [(enter, client.cancel)] * in_flight


async def _load(opener: Opener, venue: RunningVenue, number: int, requests: int, in_flight: int) -> Figures:
    cycles, taken = requests // 5, list[float]()
    async with AsyncExitStack() as stack:
        callers = await opener(stack, venue, number, in_flight)
        shared, start = iter(range(cycles)), time.monotonic()
        await asyncio.gather(*(_trade(*caller, shared, taken) for caller in callers))
        seconds = time.monotonic() - start
        api = await stack.enter_async_context(Connection(venue, f"LOAD{number}"))
        check(await api.volume(f"S{number}") == cycles // 2 * _LOTS, "the wrong volume traded")
    return _figures(taken, seconds)


def _figures(taken: list[float], seconds: float) -> Figures:
    cuts = quantiles(taken, n=100, method="inclusive")
    return {"per_second": len(taken) / seconds, "p50_us": cuts[49] * 1e6, "p99_us": cuts[98] * 1e6}


async def _trade(enter: Enter, cancel: Cancel, cycles: Iterator[int], taken: list[float]) -> None:
    for cycle in cycles:
        for request in _cycle(enter, cancel, cycle):
            start = time.monotonic()
            await request()
            taken.append(time.monotonic() - start)


def _cycle(enter: Callable[[str, Side, str], T], cancel: Callable[[str], T], cycle: int) -> list[Callable[[], T]]:
    """The load generator's proportions: two orders that rest, their cancels, and one at the touch."""
    return [
        partial(enter, f"bid-{cycle}", "buy", "99"),
        partial(enter, f"offer-{cycle}", "sell", "101"),
        partial(enter, f"touch-{cycle}", "sell" if cycle % 2 else "buy", "100"),
        partial(cancel, f"bid-{cycle}"),
        partial(cancel, f"offer-{cycle}"),
    ]
