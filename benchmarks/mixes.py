"""A seeded order flow for one price-time book on the bare engine."""

from collections.abc import Iterable, Iterator
from itertools import count
from random import Random
from typing import Literal, NamedTuple

from benchmarks.bare import SYMBOL, TRADER
from precedence.exchange.base.codes import BUY, EITHER_SIDE, FIX, GTC, IOC, LIMIT, SELL
from precedence.exchange.messages.order_request import CANCEL, ENTER, OrderRequest

MIDDLE = 100_000
_MAX_IMBALANCE = 500


def counted_id(number: int) -> bytes:
    return b"load-%d" % number


class Step(NamedTuple):
    """Every step has an id of its own. `target` is that of the step that entered the order."""

    kind: Literal["gtc", "ioc", "cancel"]
    id: int
    target: int = 0
    side: int = BUY
    price: int = 0
    quantity: int = 0

    def request(self) -> OrderRequest:
        client_id = counted_id(self.id)
        if self.kind == "cancel":
            return OrderRequest(CANCEL, TRADER, FIX, client_id, counted_id(self.target), b"", EITHER_SIDE)
        quantity, price = b"%d" % self.quantity, b"%d" % self.price
        time_in_force = GTC if self.kind == "gtc" else IOC
        return OrderRequest(
            ENTER, TRADER, FIX, client_id, b"", SYMBOL, self.side, quantity, price, LIMIT, time_in_force
        )


def requests_of(steps: Iterable[Step]) -> Iterator[OrderRequest]:
    return map(Step.request, steps)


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


def _passive(random: Random, number: int, prices: int) -> Step:
    side, ticks = random.randrange(2), random.randint(1, prices // 2)
    return Step("gtc", number, 0, side, MIDDLE - ticks if side == BUY else MIDDLE + ticks, random.randint(1, 100))


def _take_any(random: Random, items: list[int]) -> int:
    index = random.randrange(len(items))
    items[index], items[-1] = items[-1], items[index]
    return items.pop()
