"""Instruments and market data, for anyone who has logged in."""

import re
from typing import Annotated

from fastapi import Depends, Query, Request
from pydantic import BeforeValidator, Field

from precedence.exchange.base.codes import BUY, SELL
from precedence.exchange.journal.channels import FACTS
from precedence.exchange.messages.market_history import MAX_CANDLES
from precedence.gateway.api.callers import logged_in
from precedence.gateway.api.fields import Time
from precedence.gateway.api.gateway import TheGateway
from precedence.gateway.api.limits import MAX_DEPTH, STREAM_DEPTH
from precedence.gateway.api.messages.markets import Candle, Instrument, Interval, Market, Print
from precedence.gateway.api.router import Router
from precedence.gateway.api.routes.clearing import Waiting, from_ledger, wait_for_clearing
from precedence.gateway.api.streams.tape import Tape
from precedence.gateway.api.views.markets import candle_view, instrument_view, levels_view, prints_view, state_view
from precedence.gateway.api.wire import nanoseconds_of, time_of

router = Router("markets", dependencies=[Depends(logged_in)])

_SECONDS_IN = {"s": 1, "m": 60, "h": 3600, "d": 86_400}


def _not_a_number(time: object) -> object:
    """Pydantic would take `2030` for seconds since 1970, and the answer would be empty with no word of why."""
    if not re.match(r"\d{4}-", str(time)):
        raise ValueError("should be a time such as 2030-01-31T09:30:00Z")
    return time


class CandlesQuery(Waiting):
    interval: Interval = "1m"
    before: Annotated[Time, BeforeValidator(_not_a_number)] | None = None
    limit: int = Field(500, ge=1, le=MAX_CANDLES)


@router.get("/instruments")
async def list_instruments(gateway: TheGateway) -> list[Instrument]:
    async with gateway.pacer.turn():
        return [instrument_view(market) for market in gateway.venue.markets.values() if not market.record.delisted]


@router.get("/instruments/{symbol:path}")
async def get_instrument(gateway: TheGateway, symbol: str) -> Instrument:
    return instrument_view(gateway.venue.registry.market(symbol.encode()))


@router.get("/markets/{symbol:path}/candles")
async def list_candles(gateway: TheGateway, symbol: str, query: Annotated[CandlesQuery, Query()]) -> list[Candle]:
    """The last ones, oldest first. An interval with no trade has none, and a day starts at 00:00 UTC."""
    market = gateway.venue.registry.market(symbol.encode())
    seconds = int(query.interval[:-1]) * _SECONDS_IN[query.interval[-1]]
    before_ns = None if query.before is None else nanoseconds_of(query.before)
    await wait_for_clearing(gateway, query)
    candles = await from_ledger(gateway.clearing_queries.candles(market.name, seconds, before_ns, query.limit))
    return [candle_view(candle) for candle in candles]


@router.get("/markets/{symbol:path}/trades")
async def get_tape(gateway: TheGateway, request: Request, symbol: str) -> list[Print]:
    """The latest trades, oldest first."""
    market = gateway.venue.registry.market(symbol.encode())
    tape: Tape = request.state.tape
    prints = await tape.prints(market, gateway.venue.channels.open(FACTS).next)
    async with gateway.pacer.turn():
        return prints_view(market, prints)


@router.get("/markets/{symbol:path}")
async def get_market(
    gateway: TheGateway, symbol: str, depth: Annotated[int, Query(ge=1, le=MAX_DEPTH)] = STREAM_DEPTH
) -> Market:
    """Depth, phase, the day's statistics, and any auction or workup."""
    market = gateway.venue.registry.market(symbol.encode())
    async with gateway.pacer.turn():
        bids, offers = (levels_view(market, market.feed.depth(side, depth)) for side in (BUY, SELL))
        return Market(market.name, time_of(gateway.clock()), bids, offers, state_view(market))
