"""Instruments and market data, for anyone who has logged in."""

from typing import Annotated

from fastapi import Depends, Query, Request

from precedence.exchange.base.codes import BUY, SELL
from precedence.exchange.journal.channels import FACTS
from precedence.gateway.api.callers import logged_in
from precedence.gateway.api.gateway import TheGateway
from precedence.gateway.api.limits import MAX_DEPTH, STREAM_DEPTH
from precedence.gateway.api.messages.markets import Instrument, Market, Print
from precedence.gateway.api.router import Router
from precedence.gateway.api.streams.tape import Tape
from precedence.gateway.api.views.markets import instrument_view, levels_view, prints_view, state_view
from precedence.gateway.api.wire import time_of

router = Router("markets", dependencies=[Depends(logged_in)])


@router.get("/instruments")
async def list_instruments(gateway: TheGateway) -> list[Instrument]:
    async with gateway.pacer.turn():
        return [instrument_view(market) for market in gateway.venue.markets.values() if not market.record.delisted]


@router.get("/markets/{symbol:path}/trades")
async def get_tape(gateway: TheGateway, request: Request, symbol: str) -> list[Print]:
    """The latest trades, oldest first."""
    market = gateway.venue.registry.market(symbol.encode())
    tape: Tape = request.app.state.tape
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
