"""Trades and books as plain rows, which `pandas.DataFrame` takes as they are."""

import datetime
from decimal import Decimal
from typing import NamedTuple

from precedence.exchange.base.codes import BUY, SELL
from precedence.exchange.face import Market
from precedence.exchange.messages.clearing_events import Trade, TradeKind
from precedence.exchange.money.amounts import number
from precedence.gateway.api.messages.markets import Level
from precedence.gateway.api.messages.orders import Side
from precedence.gateway.api.wire import SIDES, time_of
from precedence.sim.market_data import levels


class TradeRow(NamedTuple):
    """`side` is the taker's."""

    time: datetime.datetime
    trade_id: str
    symbol: str
    price: Decimal
    quantity: Decimal
    side: Side
    buyer: str
    seller: str
    kind: TradeKind


class BookRow(NamedTuple):
    time: datetime.datetime
    best_bid: Decimal | None
    best_offer: Decimal | None
    bids: list[Level]
    offers: list[Level]


def trade_row(trade: Trade) -> TradeRow:
    terms = trade.symbol, number(trade.price), number(trade.quantity), SIDES[SELL if trade.maker_side == BUY else BUY]
    return TradeRow(time_of(trade.time_ns), str(trade.id), *terms, trade.buyer, trade.seller, trade.kind)


def book_row(market: Market, depth: int, now_ns: int) -> BookRow:
    bids, offers = (levels(market, market.feed.depth(side, depth)) for side in (BUY, SELL))
    return BookRow(time_of(now_ns), bids[0].price if bids else None, offers[0].price if offers else None, bids, offers)
