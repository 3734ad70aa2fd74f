"""Quotes, the priority keys, requests for quote, and a market centre's answers to routes."""

from typing import Annotated, Literal, Self

from fastapi import Query
from pydantic import ConfigDict, Field, WithJsonSchema, model_validator

from precedence.exchange.base.codes import API
from precedence.exchange.base.timers import SECOND_NS
from precedence.exchange.face import requests_of
from precedence.exchange.messages import commands
from precedence.exchange.messages.settings import MAX_PARTICIPANTS
from precedence.gateway.api import constraints
from precedence.gateway.api.callers import Trader
from precedence.gateway.api.constraints import absent, all_of, any_of, given, has, may_have, when
from precedence.gateway.api.fields import (
    Body,
    Count,
    Filter,
    Id,
    Name,
    Number,
    Price,
    Quantity,
    QuantityOrZero,
    Serial,
    Time,
    id_or_new,
    side_code,
    typed,
    typed_price,
)
from precedence.gateway.api.gateway import Gateway, TheGateway
from precedence.gateway.api.messages.events import Answer
from precedence.gateway.api.messages.orders import Intent, Side
from precedence.gateway.api.router import Router
from precedence.gateway.api.routes.requests import TERM_RULES, Identified, WithTerms, ask, repeat
from precedence.gateway.api.wire import SIDES, nanoseconds_of

router = Router("dealing")

_ENTRY_RULES = all_of(
    when(given("bid_price"), given("bid_size"), may_have("bid_size", None, 0, "0")),
    when(given("offer_price"), given("offer_size"), may_have("offer_size", None, 0, "0")),
)
_QUOTE_RULES = all_of(
    *TERM_RULES,
    absent("trigger"),
    when(has("post_only", True), absent("minimum")),
    when(given("rfq_id"), {"properties": {"entries": {"maxItems": 1}}}),
)
_RFQ_RULES = all_of(
    when(given("seconds"), absent("expire_time"), given("expire_time")),
    when(has("auto_execute", True), given("limit")),
    when(
        any_of(has("auto_execute", True), has("guaranteed", True)),
        any_of(given("side"), given("secret_side")),
        absent("limit", "secret_side"),
    ),
    *(when(has("side", side), may_have("secret_side", None, side)) for side in SIDES),
)


def _from_one_to(maximum: int) -> WithJsonSchema:
    return WithJsonSchema({"type": "integer", "minimum": 1, "maximum": maximum})


class QuoteEntry(Body):
    model_config = ConfigDict(json_schema_extra=_ENTRY_RULES)

    symbol: Name
    bid_price: Price | None = None
    bid_size: QuantityOrZero | None = None
    offer_price: Price | None = None
    offer_size: QuantityOrZero | None = None
    entry_id: Id | None = None


class Quotes(WithTerms):
    model_config = ConfigDict(json_schema_extra=_QUOTE_RULES)

    entries: list[QuoteEntry] = Field(max_length=commands.MAX_QUOTES, json_schema_extra={"minItems": 1})
    rfq_id: Serial | None = None


class QuoteSelection(Filter):
    symbol: list[Name] = Field([], max_length=commands.MAX_QUOTES)
    rfq_id: Serial | None = None
    request_id: Id | None = None


class Key(Identified):
    symbol: Name
    side: Side
    action: Literal["vend", "done"]


class Defaults(Identified):
    """What it leaves out stays as it was."""

    priority: Intent | None = None
    improvement: Literal["none", "dynamic"] | None = None
    """The improvement of an order that names none."""


class NewRfq(Identified):
    """With no side it is two-way."""

    model_config = ConfigDict(json_schema_extra=_RFQ_RULES)

    symbol: Name
    side: Side | None = None
    quantity: Quantity
    seconds: Annotated[Count, _from_one_to(commands.MAX_RFQ_SECONDS)] | None = None
    expire_time: Time | None = None
    min_size: Quantity | None = None
    min_quotes: Annotated[Count, _from_one_to(MAX_PARTICIPANTS)] = 1
    max_spread: Annotated[Number, WithJsonSchema(constraints.SPREAD)] | None = None
    limit: Price | None = None
    auto_execute: bool = False
    guaranteed: bool = False
    secret_side: Side | None = None
    all_or_none: bool = False

    @model_validator(mode="after")
    def _has_one_time_limit(self) -> Self:
        if (self.seconds is None) == (self.expire_time is None):
            raise ValueError("give either `seconds` or `expire_time`")
        return self

    def expire_ns(self, now_ns: int) -> int:
        return nanoseconds_of(self.expire_time) if self.expire_time else now_ns + (self.seconds or 0) * SECOND_NS


class Acceptance(Identified):
    side: Side | None = None
    price: Price | None = None
    quantity: Quantity | None = None
    quote_id: Serial | None = None


class RouteAnswer(Body):
    """A fill, if it has a quantity. With `done`, the centre declines what is left."""

    model_config = ConfigDict(json_schema_extra=when(given("quantity"), given("price")))

    exec_id: Id
    quantity: Quantity | None = None
    price: Price | None = None
    done: bool = False


@router.post("/quotes")
async def quote(gateway: TheGateway, account: Trader, body: Quotes) -> Answer:
    """Replaces the caller's quote in each symbol's book, or with `rfq_id` its answer to that request."""
    entries = tuple(_entry(gateway, entry) for entry in body.entries)
    client_id, rfq_id = id_or_new(body.client_id), int(body.rfq_id or 0)
    return ask(gateway, commands.Quote(account.name, API, client_id, entries, body.terms(None), rfq_id))


def _entry(gateway: Gateway, entry: QuoteEntry) -> commands.QuoteEntry:
    market = gateway.venue.markets.get(typed(entry.symbol))
    bid = typed_price(market, entry.bid_price), typed(entry.bid_size)
    offer = typed_price(market, entry.offer_price), typed(entry.offer_size)
    return commands.QuoteEntry(typed(entry.symbol), *bid, *offer, typed(entry.entry_id))


@router.delete("/quotes")
async def cancel_quotes(gateway: TheGateway, account: Trader, query: Annotated[QuoteSelection, Query()]) -> Answer:
    symbols, rfq_id = tuple(map(typed, query.symbol)), int(query.rfq_id or 0)
    return ask(gateway, commands.CancelQuotes(account.name, API, id_or_new(query.request_id), symbols, rfq_id))


@router.post("/keys")
async def press_key(gateway: TheGateway, account: Trader, body: Key) -> Answer:
    """VEND offers the caller's priority on one side. DONE gives up its hold on a workup."""
    key = typed(body.symbol), side_code(body.side), body.action
    return ask(gateway, commands.PriorityKey(account.name, API, id_or_new(body.client_id), *key))


@router.post("/defaults")
async def set_defaults(gateway: TheGateway, account: Trader, body: Defaults) -> Answer:
    """For the caller's later orders that name no `intent` or `improvement`."""
    client_id = id_or_new(body.client_id)
    return ask(gateway, commands.SetDefaults(account.name, API, client_id, body.priority, body.improvement))


@router.post("/rfqs")
async def request_quotes(gateway: TheGateway, account: Trader, body: NewRfq) -> Answer:
    market = gateway.venue.markets.get(typed(body.symbol))
    request = commands.RequestQuotes(
        account.name,
        API,
        id_or_new(body.client_id),
        symbol=typed(body.symbol),
        side=side_code(body.side),
        quantity=typed(body.quantity),
        expire_ns=body.expire_ns(gateway.clock()),
        min_size=typed(body.min_size),
        min_quotes=body.min_quotes,
        max_spread=typed_price(market, body.max_spread),
        limit=typed_price(market, body.limit),
        auto_execute=body.auto_execute,
        guaranteed=body.guaranteed,
        secret_side=side_code(body.secret_side),
        all_or_none=body.all_or_none,
    )
    return ask(gateway, request)


@router.post("/rfqs/{rfq_id}/accept")
async def accept_quotes(gateway: TheGateway, account: Trader, rfq_id: Serial, body: Acceptance) -> Answer:
    """Trades with the quotes in rank order, as far as `price`, or the quote `quote_id`, or else at the best price."""
    client_id = id_or_new(body.client_id)
    known = account.find(client_id)
    if known is not None and known.conditions.rfq_id == int(rfq_id) and not known.conditions.quote_id:
        return repeat(account, known)
    market = next((rfq.market for rfq in requests_of(account) if rfq.record.id == int(rfq_id)), None)
    terms = side_code(body.side), typed_price(market, body.price), typed(body.quantity), int(body.quote_id or 0)
    return ask(gateway, commands.AcceptQuotes(account.name, API, client_id, int(rfq_id), *terms))


@router.post("/rfqs/{rfq_id}/pass")
async def pass_quotes(gateway: TheGateway, account: Trader, rfq_id: Serial, body: Identified) -> Answer:
    return ask(gateway, commands.PassQuotes(account.name, API, id_or_new(body.client_id), int(rfq_id)))


@router.post("/routes/{route_id}")
async def answer_route(gateway: TheGateway, account: Trader, route_id: Id, body: RouteAnswer) -> Answer:
    """A fill that is sent again with the same `exec_id` counts once."""
    market = account.routes.get(typed(route_id))
    fill = typed(body.exec_id), typed(body.quantity), typed_price(market, body.price)
    symbol = b"" if market is None else market.symbol
    return ask(gateway, commands.RouteAnswer(account.name, API, typed(route_id), *fill, body.done, symbol))
