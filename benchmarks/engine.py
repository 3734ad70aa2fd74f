"""The bare engine beside the `liquibook` package, called from Python, on the same orders."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice, starmap
from typing import Any

from benchmarks.bare import Engine, stopwatch
from benchmarks.harness import Bench, Figures, need
from benchmarks.mixes import Step, counted_id, exchange_core_mix, opening_book, random_id, steady_mix
from benchmarks.results import Bar, Result, Row, Table
from precedence.exchange.base.codes import BUY
from precedence.exchange.messages.order_request import OrderRequest

liquibook = need("liquibook")

# With the number of resting orders, and of the prices that they are spread over.
MIXES = {"Add, cancel and trade": (steady_mix, 2000, 400), "exchange-core's": (exchange_core_mix, 1000, 1000)}
_OURS, _RANDOM = "Precedence", "Precedence with random ids"
_THEIRS, _SILENT = "liquibook", "liquibook with no listener"


def measure(bench: Bench) -> Result:
    # A round is under a second, so one disturbance would spoil it.
    bench = replace(bench, rounds=bench.rounds * bench.size(3, 1))
    rows: list[Row] = []
    bars = []
    for name, (mix, orders, prices) in MIXES.items():
        opening = list(opening_book(orders, prices))
        steps = list(islice(mix(orders, prices), bench.size(300_000, 1000)))
        found = bench.in_turns(
            {
                _OURS: partial(_precedence, opening, steps, counted_id),
                _THEIRS: partial(_liquibook, opening, steps, listening=True),
                _RANDOM: partial(_precedence, opening, steps, random_id),
                _SILENT: partial(_liquibook, opening, steps, listening=False),
            }
        )
        found.agree("fills", _OURS, _RANDOM, _THEIRS)
        found.agree("open_orders")
        for each in (_OURS, _RANDOM, _THEIRS, _SILENT):
            rows.append((name, each, found.median(each, "per_second"), found.ratio(each, _THEIRS, "per_second")))
        bars.append(Bar(f"{name} mix, ratio to liquibook", found.ratio(_OURS, _THEIRS, "per_second"), "at least", 1))
    return Result([Table(("Mix", "Contender", "Requests/s", "Ratio to liquibook"), rows)], bars)


def _precedence(opening: Sequence[Step], steps: Sequence[Step], client_id: Callable[[int], bytes]) -> Figures:
    engine, fields = Engine(), [step.fields(client_id) for step in steps]
    engine.run(OrderRequest(*step.fields(client_id)) for step in opening)
    seconds = engine.time(starmap(OrderRequest, fields))
    fills = [({each.buy_order, each.sell_order}, int(each.quantity), int(each.price)) for each in engine.trades()]
    return _figures(len(steps) / seconds, fills, engine.open_orders())


def _liquibook(opening: Sequence[Step], steps: Sequence[Step], listening: bool) -> Figures:
    """Uses the package's lightest book, which keeps no depth."""
    book, listener = liquibook.liquibook_book_OrderBook(), _Listener()
    if listening:
        book.set_order_listener(listener)
    orders: dict[int, Any] = {}
    _play(book, orders, opening)
    before_first = orders[0].order_id_ - 1
    with stopwatch() as seconds:
        _play(book, orders, steps)
    fills = [({one - before_first, other - before_first}, *rest) for one, other, *rest in listener.fills]
    return _figures(len(steps) / seconds[0], fills, len(book.bids()) + len(book.asks()))


def _play(book: Any, orders: dict[int, Any], steps: Sequence[Step]) -> None:
    new_order, add, cancel, move = liquibook.SimpleOrder, book.add, book.cancel, book.replace
    ioc = liquibook.oc_immediate_or_cancel
    for kind, number, target, side, price, quantity in steps:
        if kind == "move":
            order = orders[number] = orders.pop(target)
            move(order, 0, price)
            # The book leaves it to its caller to keep an order's own price up to date.
            order.replace(0, price)
        elif kind == "gtc":
            order = orders[number] = new_order(side == BUY, price, quantity)
            order.accept()
            add(order)
        elif kind == "cancel":
            cancel(orders.pop(target))
        else:
            add(new_order(side == BUY, price, quantity, 0, ioc), ioc)


class _Listener(liquibook.OrderListener):  # type: ignore[name-defined, misc]
    """The least that learns of each fill."""

    def __init__(self) -> None:
        super().__init__()
        self.fills: list[tuple[int, int, int, int]] = []

    def on_fill(self, order: Any, other: Any, quantity: int, price: int) -> None:
        self.fills.append((order.order_id_, other.order_id_, quantity, price))

    def on_accept(self, order: Any) -> None:
        pass

    def on_cancel(self, order: Any) -> None:
        pass

    def on_replace(self, order: Any, size_change: int, price: int) -> None:
        pass


def _figures(per_second: float, fills: Sequence[tuple[Any, ...]], open_orders: int) -> Figures:
    """`fills` becomes a hash of each fill's two orders, quantity and price, in order."""
    digest = hash(tuple((frozenset(orders), quantity, price) for orders, quantity, price in fills))
    return {"per_second": per_second, "fills": digest, "open_orders": open_orders}
