"""Order entry through the REST API, beside FIX on the same venue with as many requests in flight."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterator
from contextlib import AsyncExitStack
from functools import partial
from statistics import quantiles

import uvloop

from benchmarks.harness import Bench, Figures, check
from benchmarks.load import fix_load, running_venue, verify
from benchmarks.rest import Connection
from benchmarks.results import Result, Row, Table
from precedence.client import Client
from precedence.gateway.api.messages.orders import Side
from tests.support.venue import PASSWORD, RunningVenue

IN_FLIGHT = (1, 32)
_LOTS = 10

Enter = Callable[[str, Side, str], Awaitable[object]]
Cancel = Callable[[str], Awaitable[object]]
Gateway = Callable[[AsyncExitStack, RunningVenue, int], Awaitable[tuple[Enter, Cancel]]]


def measure(bench: Bench) -> Result:
    requests = bench.size(5000, 50)
    loads = [*((gateway, count) for count in IN_FLIGHT for gateway in ("FIX", "REST")), ("precedence.client", 1)]
    symbols = len(loads) * bench.rounds
    unused = iter(range(symbols))
    # Each run of the API has a participant of its own as well, so that none starts with another's open orders.
    with running_venue(bench, symbols, symbols, http=True) as venue:

        def run(gateway: str, count: int) -> Figures:
            number = next(unused)
            if gateway == "FIX":
                return fix_load(bench, venue.fix_port, requests, window=count, first_symbol=number, resting=100)
            opener = _rest if gateway == "REST" else _client
            return uvloop.run(_load(opener, venue, number, requests, count))

        found = bench.in_turns({load: partial(run, *load) for load in loads})
        verify(venue)
    keys = ("per_second", "p50_us", "p99_us")
    rows: list[Row] = [
        (*load, *(found.median(load, key) for key in keys), found.ratio(load, ("FIX", load[1]), "per_second"))
        for load in loads
    ]
    return Result([Table(("Door", "In flight", "Requests/s", "p50, µs", "p99, µs", "Throughput ratio to FIX"), rows)])


async def _rest(stack: AsyncExitStack, venue: RunningVenue, number: int) -> tuple[Enter, Cancel]:
    api = await stack.enter_async_context(Connection(venue, f"LOAD{number}"))

    def enter(client_id: str, side: Side, price: str) -> Awaitable[bytes]:
        order = {"client_id": client_id, "symbol": f"S{number}", "side": side, "quantity": str(_LOTS), "price": price}
        return api.call("POST", "/v1/orders", order)

    return enter, lambda client_id: api.call("DELETE", f"/v1/orders/{client_id}")


async def _client(stack: AsyncExitStack, venue: RunningVenue, number: int) -> tuple[Enter, Cancel]:
    client = await stack.enter_async_context(Client(f"http://127.0.0.1:{venue.http_port}", f"LOAD{number}", PASSWORD))
    return lambda name, side, price: client.enter(f"S{number}", side, _LOTS, price, client_id=name), client.cancel


async def _load(gateway: Gateway, venue: RunningVenue, number: int, requests: int, in_flight: int) -> Figures:
    cycles, taken = requests // 5, list[float]()
    async with AsyncExitStack() as stack:
        callers = [await gateway(stack, venue, number) for _ in range(in_flight)]
        shared, start = iter(range(cycles)), time.monotonic()
        await asyncio.gather(*(_trade(*caller, shared, taken) for caller in callers))
        seconds = time.monotonic() - start
        api = await stack.enter_async_context(Connection(venue, f"LOAD{number}"))
        check(await api.volume(f"S{number}") == cycles // 2 * _LOTS, "the wrong volume traded")
    cuts = quantiles(taken, n=100, method="inclusive")
    return {"per_second": len(taken) / seconds, "p50_us": cuts[49] * 1e6, "p99_us": cuts[98] * 1e6}


async def _trade(enter: Enter, cancel: Cancel, cycles: Iterator[int], taken: list[float]) -> None:
    """The load generator's proportions: two orders that rest, their cancels, and one at the touch."""
    for cycle in cycles:
        for request in (
            partial(enter, f"bid-{cycle}", "buy", "99"),
            partial(enter, f"offer-{cycle}", "sell", "101"),
            partial(enter, f"touch-{cycle}", "sell" if cycle % 2 else "buy", "100"),
            partial(cancel, f"bid-{cycle}"),
            partial(cancel, f"offer-{cycle}"),
        ):
            start = time.monotonic()
            await request()
            taken.append(time.monotonic() - start)
