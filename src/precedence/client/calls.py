"""The calls that a trading program makes. They do no I/O: a subclass carries them to a venue, live or simulated."""

import datetime
from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Mapping
from decimal import Decimal
from typing import Literal, TypeVar, Unpack
from urllib.parse import quote

from precedence.client.book import Book
from precedence.client.errors import EventsLost, NotCleared, Refused
from precedence.client.mirror import Mirror, Unread
from precedence.client.numbers import plain_fields
from precedence.client.terms import Acceptance, Changes, NewOrder, OrderTerms, Quote, RfqTerms, Terms
from precedence.exchange.messages.commands import MAX_ID_BYTES
from precedence.gateway.api.limits import MAX_WAIT_SECONDS
from precedence.gateway.api.messages.clearing import Page, Posting, Profit, Statement, Trade
from precedence.gateway.api.messages.events import Answer, Event, MassCancelled, Quoted, QuotesCancelled, RfqOpened
from precedence.gateway.api.messages.funds import Balances
from precedence.gateway.api.messages.markets import Candle, Instrument, Interval, Print, Snapshot, Update
from precedence.gateway.api.messages.numbers import Number
from precedence.gateway.api.messages.orders import Account, FinishedOrder, Intent, Order, Rfq, Side

T = TypeVar("T")


class Calls(ABC):
    """One participant's calls. One that the venue turns down raises Refused."""

    def __init__(self, name: str, timeout: float = 30) -> None:
        self.name = name
        self._timeout = timeout
        self._mirror = Mirror()

    # What a subclass supplies.

    @abstractmethod
    async def _call(self, method: str, path: str, kind: type[T], fields: Mapping[str, object]) -> T:
        """Calls a route of the API. The fields are JSON's values."""

    @abstractmethod
    async def _ask(self, method: str, path: str, fields: Mapping[str, object]) -> Answer:
        """Makes a trading request, at most once. On return the mirror reflects it."""

    @abstractmethod
    async def _watch(self, symbol: str, conflated: bool) -> None:
        """On return the mirror has the book."""

    async def _together(self, requests: list[Awaitable[T]]) -> list[T]:
        return [await request for request in requests]

    @abstractmethod
    async def catch_up(self) -> None:
        """Waits until the watched books, the orders and the positions show all that happened before this call."""

    @abstractmethod
    async def until(self, condition: Callable[[], object], timeout: float | None = None) -> None:
        """Waits for a condition on the books, orders or positions. Raises TimeoutError."""

    @abstractmethod
    async def sleep(self, seconds: float) -> None:
        """In a simulation, it is the market's time that passes."""

    @property
    @abstractmethod
    def now(self) -> datetime.datetime:
        """The venue's time."""

    @property
    @abstractmethod
    def connected(self) -> bool:
        """While it is false, the books, orders and positions may be stale."""

    # What the client keeps up to date.

    @property
    def orders(self) -> Mapping[str, Order]:
        """The open orders by client id, whichever gateway they came by."""
        return self._mirror.orders

    @property
    def positions(self) -> Mapping[str, Decimal]:
        return self._mirror.positions

    async def watch(self, symbol: str, *, conflated: bool = True) -> Book:
        """The book keeps itself up to date from now on. Unless conflated, it has every price and every change."""
        await self._watch(_symbol(symbol), bool(conflated))
        return self._mirror.books[symbol]

    def events(self, timeout: float | None = None) -> AsyncIterator[Event]:
        """Every event since the client connected, once and in order. A second call goes on where the first stopped.

        It ends `timeout` seconds after it began, so with 0 it gives what is unread now.
        """
        return self._read(self._mirror.unread, timeout)

    async def changes(self, symbol: str, timeout: float | None = None) -> AsyncIterator[Snapshot | Update]:
        """As `events`, for a book: a Snapshot and each Update, since it was first watched with no conflation."""
        await self.watch(symbol, conflated=False)
        async for change in self._read(self._mirror.changes[symbol], timeout):
            yield change

    async def prints(self, symbol: str, timeout: float | None = None) -> AsyncIterator[Print]:
        """As `changes`, for everyone's trades."""
        await self.watch(symbol, conflated=False)
        async for trade in self._read(self._mirror.prints[symbol], timeout):
            yield trade

    async def _read(self, unread: Unread[T], timeout: float | None) -> AsyncIterator[T]:
        began = self.now
        while True:
            left = None if timeout is None else timeout - (self.now - began).total_seconds()
            is_last_round = left is not None and left <= 0
            if not is_last_round:
                try:
                    await self.until(lambda: unread or unread.has_gap, left)
                except TimeoutError:
                    is_last_round = True
            if unread.has_gap:
                unread.has_gap = False
                raise EventsLost("events went unread for too long, or the venue no longer has them")
            for _ in range(len(unread)):
                if unread and not unread.has_gap:
                    yield unread.popleft()
            if is_last_round:
                return

    # Orders.

    async def buy(
        self, symbol: str, quantity: Number, price: Number | None = None, **terms: Unpack[OrderTerms]
    ) -> Order:
        return await self.enter(symbol, "buy", quantity, price, **terms)

    async def sell(
        self, symbol: str, quantity: Number, price: Number | None = None, **terms: Unpack[OrderTerms]
    ) -> Order:
        return await self.enter(symbol, "sell", quantity, price, **terms)

    async def enter(
        self, symbol: str, side: Side, quantity: Number, price: Number | None = None, **terms: Unpack[OrderTerms]
    ) -> Order:
        """Returns the order as it stands once it has traded what it can."""
        if price is None and terms.get("type", "limit") == "limit":
            raise Refused("invalid", 'give a `price`, or type="market"')
        fields = {"symbol": symbol, "side": side, "quantity": quantity, "price": price, **terms}
        return _order(await self._request("POST", "/v1/orders", fields))

    async def enter_all(self, orders: Iterable[NewOrder]) -> list[Order | Refused]:
        """Sends them in order, without waiting between. Each stands or is refused by itself."""

        async def outcome(order: NewOrder) -> Order | Refused:
            if missing := NewOrder.__required_keys__ - order.keys():
                return Refused("invalid", f"`{min(missing)}` is missing")
            try:
                return await self.enter(**order)
            except Refused as refusal:
                return refusal

        return await self._together([outcome(order) for order in orders])

    async def replace(self, order: Order | str, **changes: Unpack[Changes]) -> Order:
        """The order gets a new client id. An Order from before still names it, but the old id does not."""
        return _order(await self._request("PATCH", self._path_of(order), changes))

    async def cancel(self, order: Order | str) -> Order:
        return _order(await self._ask("DELETE", self._path_of(order), {}))

    async def cancel_all(self, symbol: str | None = None, side: Side | None = None) -> int:
        """Returns how many orders it cancelled."""
        answer = await self._request("DELETE", "/v1/orders", {"symbol": symbol, "side": side})
        return _event(answer, MassCancelled).orders

    async def status(self, order: Order | str) -> Order:
        """With the quantity that is now ahead of it."""
        return await self._get(self._path_of(order), Order)

    async def set_defaults(
        self, *, priority: Intent | None = None, improvement: Literal["none", "dynamic"] | None = None
    ) -> None:
        """For its later orders that name no `intent` or `improvement`."""
        await self._request("POST", "/v1/defaults", {"priority": priority, "improvement": improvement})

    # Quotes, priority keys, requests for quote and routes.

    async def quote(self, *quotes: Quote, rfq_id: str | None = None, **terms: Unpack[Terms]) -> dict[str, Refused]:
        """Replaces its quote in each book, or answers a request. Returns the symbols that were refused, if not all."""
        entries = [each._asdict() for each in quotes]
        answer = await self._request("POST", "/v1/quotes", {"entries": entries, "rfq_id": rfq_id, **terms})
        return {quotes[each.index].symbol: Refused(each.reason, each.text) for each in _event(answer, Quoted).refused}

    async def cancel_quotes(self, *symbols: str, rfq_id: str | None = None) -> int:
        answer = await self._request("DELETE", "/v1/quotes", {"symbol": symbols, "rfq_id": rfq_id})
        return _event(answer, QuotesCancelled).orders

    async def vend(self, symbol: str, side: Side) -> None:
        """Offers its hold on that side of a workup, or else the priority of its resting orders."""
        await self._request("POST", "/v1/keys", {"symbol": symbol, "side": side, "action": "vend"})

    async def done(self, symbol: str, side: Side) -> None:
        """Gives up its hold on that side of a workup."""
        await self._request("POST", "/v1/keys", {"symbol": symbol, "side": side, "action": "done"})

    async def request_quotes(
        self, symbol: str, side: Side | None, quantity: Number, seconds: int, **terms: Unpack[RfqTerms]
    ) -> Rfq:
        """With no side the request is two-way. The quotes come as RfqQuoted events."""
        fields = {"symbol": symbol, "side": side, "quantity": quantity, "seconds": seconds, **terms}
        return _event(await self._request("POST", "/v1/rfqs", fields), RfqOpened).rfq

    async def accept_quotes(self, rfq_id: str, **terms: Unpack[Acceptance]) -> Order:
        return _order(await self._request("POST", f"/v1/rfqs/{in_path(rfq_id)}/accept", terms))

    async def pass_quotes(self, rfq_id: str) -> None:
        await self._request("POST", f"/v1/rfqs/{in_path(rfq_id)}/pass", {})

    async def answer_route(
        self,
        route_id: str,
        exec_id: str,
        quantity: Number | None = None,
        price: Number | None = None,
        done: bool = False,
    ) -> None:
        """A market centre's fill of a Routed event. With `done`, it declines what is left."""
        fields = plain_fields({"exec_id": exec_id, "quantity": quantity, "price": price, "done": done})
        await self._call("POST", f"/v1/routes/{in_path(route_id)}", Answer, fields)

    # Questions.

    async def instruments(self) -> list[Instrument]:
        return await self._get("/v1/instruments", list[Instrument])

    async def instrument(self, symbol: str) -> Instrument:
        return await self._get(f"/v1/instruments/{in_path(symbol)}", Instrument)

    async def account(self) -> Account:
        """A fresh snapshot: orders with the quantity ahead, workup holds, requests for quote and routes."""
        return await self._get("/v1/account", Account)

    async def balances(self) -> Balances:
        """A prefunded participant's cash, holdings and margin, as the engine has them now."""
        return await self._get("/v1/balances", Balances)

    async def finished_orders(self, symbol: str | None = None) -> AsyncIterator[FinishedOrder]:
        """Newest first, each with when and why it ended."""
        after: str | None = ""
        while after is not None:
            page = await self._get("/v1/finished-orders", Page[FinishedOrder], symbol=symbol, after=after)
            after = page.next
            for order in page.items:
                yield order

    # Questions to clearing. Each waits until the trades made so far have cleared, or else raises NotCleared.
    # With `wait=False` it reads what clearing has now.

    async def statement(self, date: datetime.date | None = None, *, wait: bool = True) -> Statement:
        return await self._from_clearing("/v1/statement", Statement, wait, date=date)

    async def profit(self, *, wait: bool = True) -> dict[str, Profit]:
        """By symbol, after fees."""
        return {each.symbol: each for each in await self._from_clearing("/v1/profit", list[Profit], wait)}

    def trades(self, date: datetime.date | None = None, *, wait: bool = True) -> AsyncIterator[Trade]:
        return self._pages("/v1/trades", Page[Trade], wait, date)

    def postings(self, date: datetime.date | None = None, *, wait: bool = True) -> AsyncIterator[Posting]:
        """Each fee, rebate and payment, explained."""
        return self._pages("/v1/postings", Page[Posting], wait, date)

    async def candles(
        self,
        symbol: str,
        interval: Interval = "1m",
        *,
        before: datetime.datetime | None = None,
        limit: int = 500,
        wait: bool = True,
    ) -> list[Candle]:
        """The last ones, oldest first. An interval with no trade has none."""
        path = f"/v1/markets/{in_path(symbol)}/candles"
        return await self._from_clearing(path, list[Candle], wait, interval=interval, before=before, limit=limit)

    async def _pages(self, path: str, kind: type[Page[T]], wait: bool, date: datetime.date | None) -> AsyncIterator[T]:
        after: str | None = ""
        while after is not None:
            page = await self._from_clearing(path, kind, wait and not after, date=date, after=after)
            after = page.next
            for item in page.items:
                yield item

    async def _from_clearing(self, path: str, kind: type[T], wait: bool, **fields: object) -> T:
        if not wait:
            return await self._get(path, kind, **fields)
        return await once_cleared(lambda seconds: self._get(path, kind, wait=seconds, **fields), self._timeout)

    def _get(self, path: str, kind: type[T], **fields: object) -> Awaitable[T]:
        return self._call("GET", path, kind, plain_fields(fields))

    def _request(self, method: str, path: str, fields: Mapping[str, object]) -> Awaitable[Answer]:
        return self._ask(method, path, plain_fields(fields))

    def _path_of(self, order: Order | str) -> str:
        client_id = self._mirror.client_id_of(order) if isinstance(order, Order) else order
        if not client_id:
            raise ValueError("a client id cannot be empty")
        return "/v1/orders/" + in_path(client_id)


async def once_cleared(ask: Callable[[int], Awaitable[T]], timeout: float) -> T:
    """`ask` is given the seconds for which the venue is to wait, which it does only a few at a time."""
    left = max(timeout, 1)
    while True:
        seconds = int(min(left, MAX_WAIT_SECONDS))
        try:
            return await ask(seconds)
        except Refused as refusal:
            if refusal.reason != "pending":
                raise
            if (left := left - seconds) < 1:
                raise NotCleared(refusal.reason, refusal.text) from None


def in_path(name: str) -> str:
    # Unescaped, "." and ".." would be read as steps along the path.
    return quote(str(name), safe="").replace(".", "%2E")


def _symbol(given: object) -> str:
    """A subscription is sent again with each connection, so one that the venue cannot read would break them all."""
    if not isinstance(given, str) or not given.isprintable() or len(given) > MAX_ID_BYTES:
        raise Refused("unknown_symbol", f"there is no symbol {given!r:.80}")
    return str.__str__(given)


def _order(answer: Answer) -> Order:
    if answer.order is None:
        raise _taken()
    return answer.order


def _event(answer: Answer, kind: type[T]) -> T:
    for event in answer.events:
        if isinstance(event, kind):
            return event
    raise _taken()


def _taken() -> Refused:
    return Refused("duplicate", "that client id has been used by a request of another kind")
