"""Seeded order flows for one price-time book, in a form that any engine can be given."""

from collections.abc import Callable, Iterable, Iterator
from hashlib import blake2s
from itertools import count, starmap
from random import Random
from typing import Any, Literal, NamedTuple

from benchmarks.bare import SYMBOL, TRADER, Engine
from precedence.exchange.base.codes import BUY, EITHER_SIDE, FIX, GTC, IOC, LIMIT, SELL
from precedence.exchange.messages.order_request import CANCEL, ENTER, REPLACE, OrderRequest

MIDDLE = 100_000
_MAX_IMBALANCE = 500


def counted_id(number: int) -> bytes:
    return b"load-%d" % number


def random_id(number: int) -> bytes:
    """As long as a UUID, and in no order."""
    return blake2s(b"%d" % number, digest_size=16).hexdigest().encode()


class Step(NamedTuple):
    """Every step has an id of its own. `target` is that of the step that entered or last moved the order."""

    kind: Literal["gtc", "ioc", "cancel", "move"]
    id: int
    target: int = 0
    side: int = BUY
    price: int = 0
    quantity: int = 0

    def fields(self, client_id: Callable[[int], bytes] = counted_id) -> tuple[Any, ...]:
        """Those of Precedence's ticket for it."""
        head = TRADER, FIX, client_id(self.id)
        if self.kind == "cancel":
            return CANCEL, *head, client_id(self.target), b"", EITHER_SIDE
        if self.kind == "move":
            return REPLACE, *head, client_id(self.target), b"", EITHER_SIDE, b"", b"%d" % self.price
        time_in_force = GTC if self.kind == "gtc" else IOC
        return ENTER, *head, b"", SYMBOL, self.side, b"%d" % self.quantity, b"%d" % self.price, LIMIT, time_in_force


def requests_of(steps: Iterable[Step]) -> Iterator[OrderRequest]:
    return starmap(OrderRequest, map(Step.fields, steps))


def opening_book(orders: int, prices: int) -> Iterator[Step]:
    random = Random(1)
    return (_passive(random, number, prices) for number in range(orders))


def steady_mix(orders: int, prices: int) -> Iterator[Step]:
    """Follows `opening_book` for ever, with the load generator's mix: 40% adds, 40% cancels, 20% at the touch."""
    random, resting, imbalance = Random(2), list(range(orders)), 0
    for number in count(orders):
        if random.random() < 0.2:
            side = random.randrange(2) if abs(imbalance) <= _MAX_IMBALANCE else SELL if imbalance > 0 else BUY
            quantity = random.randint(1, 100)
            imbalance += quantity if side == BUY else -quantity
            yield Step("gtc", number, 0, side, MIDDLE, quantity)
        elif len(resting) >= orders:
            yield Step("cancel", number, _take_any(random, resting))
        else:
            resting.append(number)
            yield _passive(random, number, prices)


def exchange_core_mix(orders: int, prices: int) -> Iterator[Step]:
    """Follows `opening_book` for ever: 9% GTC orders, 3% IOC orders, 6% cancels and 82% moves to a new price.

    An engine runs alongside, to tell which orders are still open. The size of the IOCs keeps their number steady.
    """
    random, engine, resting = Random(3), Engine(), list(range(orders))
    engine.run(requests_of(opening_book(orders, prices)))
    book = engine.venue.accounts[TRADER].orders
    for number in count(orders):
        draw = random.randrange(100)
        if draw < 9:
            step = _passive(random, number, prices)
        elif draw < 12:
            side, most = random.randrange(2), 150 if len(book) > orders else 20
            step = Step("ioc", number, 0, side, _away(side, -prices), random.randint(1, most))
        else:
            while (order := book.get(counted_id(target := _take_any(random, resting)))) is None:
                continue
            # One move in fifty goes through the middle, where it usually trades.
            price = _away(order.side, -random.randint(1, 10) if random.random() < 0.02 else _depth(random, prices))
            if price == order.price:
                price = _away(order.side, prices)
            step = Step("cancel", number, target) if draw < 18 else Step("move", number, target, order.side, price)
        if step.kind in ("gtc", "move"):
            resting.append(number)
        engine.run(requests_of([step]))
        yield step


def _passive(random: Random, number: int, prices: int) -> Step:
    side = random.randrange(2)
    return Step("gtc", number, 0, side, _away(side, _depth(random, prices)), random.randint(1, 100))


def _depth(random: Random, prices: int) -> int:
    return random.randint(1, prices // 2)


def _away(side: int, ticks: int) -> int:
    return MIDDLE - ticks if side == BUY else MIDDLE + ticks


def _take_any(random: Random, items: list[int]) -> int:
    index = random.randrange(len(items))
    items[index], items[-1] = items[-1], items[index]
    return items.pop()
