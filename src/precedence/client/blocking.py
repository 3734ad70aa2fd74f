"""The same calls without `await`."""

import datetime
import functools
from collections.abc import AsyncIterator, Callable, Coroutine, Iterator, Mapping
from decimal import Decimal
from typing import Any, Concatenate, ParamSpec, TypeVar

from precedence.client.calls import Calls
from precedence.gateway.api.messages.orders import Order

P = ParamSpec("P")
T = TypeVar("T")


class Runner:
    """Has an object whose calls are coroutines, and runs each to its end."""

    _calls: Any

    def _run(self, coroutine: Coroutine[Any, Any, T]) -> T:
        """This will do for calls that never suspend, as a simulation's do not."""
        try:
            coroutine.send(None)
        except StopIteration as end:
            result: T = end.value
            return result
        coroutine.close()
        raise RuntimeError(f"{coroutine} needs an event loop")


def blocking(call: Callable[Concatenate[Any, P], Coroutine[Any, Any, T]]) -> Callable[Concatenate[Runner, P], T]:
    name = call.__name__

    def run(self: Runner, /, *arguments: P.args, **keywords: P.kwargs) -> T:
        result: T = self._run(getattr(self._calls, name)(*arguments, **keywords))
        return result

    functools.update_wrapper(run, call, updated=())
    return run


def iterating(call: Callable[Concatenate[Any, P], AsyncIterator[T]]) -> Callable[Concatenate[Runner, P], Iterator[T]]:
    name = call.__name__

    async def next_of(items: AsyncIterator[T]) -> T | None:
        return await anext(items, None)

    def run(self: Runner, /, *arguments: P.args, **keywords: P.kwargs) -> Iterator[T]:
        items = getattr(self._calls, name)(*arguments, **keywords)
        while (item := self._run(next_of(items))) is not None:
            yield item

    functools.update_wrapper(run, call, updated=())
    return run


class BlockingCalls(Runner):
    """What SyncClient and a simulation's client have in common. A strategy that takes one runs with either."""

    _calls: Calls

    def __init__(self, calls: Calls) -> None:
        self._calls = calls
        self.name = calls.name

    @property
    def now(self) -> datetime.datetime:
        """The venue's time."""
        return self._calls.now

    @property
    def connected(self) -> bool:
        return self._calls.connected

    @property
    def orders(self) -> Mapping[str, Order]:
        """A copy of the open orders by client id, so a loop over it may cancel them."""
        return dict(self._calls.orders)

    @property
    def positions(self) -> Mapping[str, Decimal]:
        return dict(self._calls.positions)

    watch = blocking(Calls.watch)
    catch_up = blocking(Calls.catch_up)
    sleep = blocking(Calls.sleep)
    events = iterating(Calls.events)
    changes = iterating(Calls.changes)
    prints = iterating(Calls.prints)

    buy = blocking(Calls.buy)
    sell = blocking(Calls.sell)
    enter = blocking(Calls.enter)
    enter_all = blocking(Calls.enter_all)
    replace = blocking(Calls.replace)
    cancel = blocking(Calls.cancel)
    cancel_all = blocking(Calls.cancel_all)
    status = blocking(Calls.status)
    set_defaults = blocking(Calls.set_defaults)

    quote = blocking(Calls.quote)
    cancel_quotes = blocking(Calls.cancel_quotes)
    vend = blocking(Calls.vend)
    done = blocking(Calls.done)
    request_quotes = blocking(Calls.request_quotes)
    accept_quotes = blocking(Calls.accept_quotes)
    pass_quotes = blocking(Calls.pass_quotes)
    answer_route = blocking(Calls.answer_route)

    instruments = blocking(Calls.instruments)
    instrument = blocking(Calls.instrument)
    account = blocking(Calls.account)
    balances = blocking(Calls.balances)
    finished_orders = iterating(Calls.finished_orders)

    statement = blocking(Calls.statement)
    profit = blocking(Calls.profit)
    trades = iterating(Calls.trades)
    postings = iterating(Calls.postings)
    candles = blocking(Calls.candles)

    def until(self, condition: Callable[[], object], timeout: float | None = None) -> None:
        """Waits for a condition on the books, orders or positions. Raises TimeoutError."""
        self._run(self._calls.until(condition, timeout))
