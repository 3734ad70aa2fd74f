"""The cost of a request in a very deep book beside a shallow one, and the memory that a resting order takes."""

import os
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import islice
from multiprocessing import get_context

from benchmarks.bare import Engine
from benchmarks.harness import Bench, Figures, check, resident_bytes
from benchmarks.load import fresh_load
from benchmarks.mixes import MIDDLE, opening_book, requests_of, steady_mix
from benchmarks.results import Bar, Result, Table
from precedence.exchange.base.codes import BUY, SELL

_ORDERS_PER_PRICE = 10


def measure(bench: Bench) -> Result:
    shallow, deep = sizes = bench.size((1000, 1_000_000), (100, 5000))
    venue = bench.in_turns({orders: partial(_on_venue, bench, orders, bench.size(500_000, 500)) for orders in sizes})
    bare = bench.in_turns({orders: partial(_in_new_process, orders, bench.size(200_000, 500)) for orders in sizes})
    rows = [
        (path, orders, orders // _ORDERS_PER_PRICE, found.median(orders, "us"), found.ratio(orders, shallow, "us"))
        for path, found in (("The venue", venue), ("The bare engine", bare))
        for orders in sizes
    ]
    bars = [
        Bar("The venue's cost in the deep book, ratio", venue.ratio(deep, shallow, "us"), "at most", 2),
        Bar("The bare engine's cost in the deep book, ratio", bare.ratio(deep, shallow, "us"), "at most", 2),
        Bar("Bytes per resting order", bare.median(deep, "bytes"), "at most", 500),
    ]
    memory = Table(("Resting orders", "Bytes of memory for each"), [(deep, bare.median(deep, "bytes"))])
    return Result([Table(("On", "Resting orders", "Prices", "µs per request", "Ratio"), rows), memory], bars)


def _on_venue(bench: Bench, orders: int, requests: int) -> Figures:
    return {"us": 1e6 / fresh_load(bench, requests, resting=orders, prices=orders // _ORDERS_PER_PRICE)["per_second"]}


def _in_new_process(orders: int, requests: int) -> Figures:
    """Memory that this one has freed would be used again without showing."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_run, orders, requests).result()


def _run(orders: int, requests: int) -> Figures:
    engine, prices = Engine(), orders // _ORDERS_PER_PRICE
    before = resident_bytes(os.getpid())
    engine.run(requests_of(opening_book(orders, prices)))
    grown = resident_bytes(os.getpid()) - before
    check(engine.open_orders() == orders, "not every order of the opening book rests")

    steps = list(islice(steady_mix(orders, prices), requests))
    seconds = engine.time(list(requests_of(steps)))
    touch = [sum(step.quantity for step in steps if (step.price, step.side) == (MIDDLE, side)) for side in (BUY, SELL)]
    check(sum(int(trade.quantity) for trade in engine.trades()) == min(touch), "the wrong volume traded")
    resting = engine.venue.registry.numbered_accounts[0].orders.in_any_order()
    check(sum(order.price != MIDDLE for order in resting) in (orders - 1, orders), "the book did not keep its size")
    return {"us": seconds / requests * 1e6, "bytes": grown / orders}
