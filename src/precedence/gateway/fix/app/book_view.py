"""A market as market data entries. An update is a difference from what was last shown, so hidden orders cause none."""

from collections.abc import Iterable, Iterator
from typing import Final, NamedTuple

from precedence.exchange.base.codes import BUY, SELL
from precedence.exchange.face import Market, condition_of
from precedence.exchange.messages.market_data import Changes, Depth, Indication, Print
from precedence.gateway.fix.app.vocabulary import SIDES, letter
from precedence.gateway.fix.codec.limits import MAX_GROUP_ENTRIES
from precedence.gateway.fix.codec.message import fields
from precedence.gateway.fix.codec.timestamps import format_timestamp
from precedence.gateway.fix.dictionary import msg_types, tags

# MDEntryType(269). The first two are by side.
_BOOK: Final = (b"0", b"1")
_TRADE: Final = b"2"
_OPEN: Final = b"4"
_CLOSE: Final = b"5"
_SETTLEMENT: Final = b"6"
_HIGH: Final = b"7"
_LOW: Final = b"8"
_VWAP: Final = b"9"
_IMBALANCE: Final = b"A"
_VOLUME: Final = b"B"
_FIGURES: Final = frozenset((_OPEN, _CLOSE, _SETTLEMENT, _HIGH, _LOW, _VWAP, _IMBALANCE, _VOLUME))
ENTRY_TYPES: Final = _FIGURES | {*_BOOK, _TRADE}

# MDUpdateAction(279)
_NEW: Final = b"0"
_CHANGE: Final = b"1"
_DELETE: Final = b"2"

# OpenCloseSettlFlag(286), which tells an auction's indicative price from the day's first trade.
THEORETICAL: Final = b"5"
# TradeKind(20031)
TRADE_KINDS: Final = {"book": "B", "auction": "A", "workup": "W", "route": "R", "rfq": "Q"}

# The fields of every update, as formats.
_ENTRY: Final = b"%d=%%b\x01%%b" % tags.MD_ENTRY_TYPE
_UPDATE: Final = b"%d=%%b\x01%d=%%b\x01%%b%%b%%b" % (tags.MD_UPDATE_ACTION, tags.MD_ENTRY_TYPE)
_PRICE: Final = b"%d=%%b\x01" % tags.MD_ENTRY_PX
_SIZE: Final = b"%d=%%b\x01" % tags.MD_ENTRY_SIZE
_IMPROVED: Final = fields((tags.PRICE_IMPROVED, "Y"))
_DELETION: Final = fields((tags.MD_UPDATE_ACTION, _DELETE))

# An entry's type, and its other fields as they go on the wire.
Entry = tuple[bytes, bytes]
# By an entry's type and the flag that tells it from another of that type: its price and size.
Figures = dict[tuple[bytes, bytes], bytes]


class Interest(NamedTuple):
    """What a request asks for. A `depth` of 0 is the whole book."""

    types: frozenset[bytes]
    depth: int
    incremental: bool
    # Whether the session's version can tell an auction's indicative price from the open.
    indicative: bool = True
    # The fields that follow each Symbol(55).
    security_id: bytes = b""

    @property
    def sides(self) -> list[int]:
        return [side for side in (BUY, SELL) if _BOOK[side] in self.types]


def snapshot(market: Market, interest: Interest, prints: Iterable[Print] = ()) -> bytes:
    """The body of a MarketDataSnapshotFullRefresh(W). With no `prints`, its trade is the day's last."""
    entries = [
        (_BOOK[side], _level(market, depth))
        for side in interest.sides
        for depth in market.feed.depth(side, interest.depth)
    ]
    if _TRADE in interest.types:
        day = market.feed.statistics()
        trades = [(_TRADE, _trade(market, each)) for each in prints]
        entries += trades
        if not trades and day.last is not None:
            entries.append((_TRADE, _price(market, day.last) + _size(market, day.last_quantity)))
    entries += [(kind, values + marks) for (kind, marks), values in _figures(market, interest).items()]
    body = b"".join(_ENTRY % entry for entry in entries)
    return _instrument(market, interest) + fields((tags.NO_MD_ENTRIES, len(entries))) + body


class BookView:
    def __init__(self, market: Market, interest: Interest) -> None:
        self._market = market
        self._interest = interest
        self._instrument = _instrument(market, interest)
        # By side, then price.
        self._levels = {side: self._read_side(side) for side in interest.sides}
        self._figures = _figures(market, interest)

    def updates(self, changes: Changes) -> Iterator[tuple[bytes, bytes]]:
        prints = changes.prints if _TRADE in self._interest.types else []
        entries = [self._entry(_NEW, _TRADE, _trade(self._market, each), each.trade_id) for each in prints]
        for bust in changes.busts if _TRADE in self._interest.types else ():
            entries.append(self._entry(_DELETE, _TRADE, _trade(self._market, bust), bust.trade_id))
        # Deletions come first, so that a client's book is never deeper than it asked for.
        levels = [entry for side in self._levels for entry in self._update_side(side, changes.prices[side])]
        entries += sorted(levels, key=lambda entry: not entry.startswith(_DELETION))
        entries += self._update_figures()
        if not self._interest.incremental:
            if entries:
                yield msg_types.MARKET_DATA_SNAPSHOT_FULL_REFRESH, snapshot(self._market, self._interest, prints)
            return
        for start in range(0, len(entries), MAX_GROUP_ENTRIES):
            part = entries[start : start + MAX_GROUP_ENTRIES]
            yield msg_types.MARKET_DATA_INCREMENTAL_REFRESH, fields((tags.NO_MD_ENTRIES, len(part))) + b"".join(part)

    def _read_side(self, side: int) -> dict[int, Depth]:
        return {depth.price: depth for depth in self._market.feed.depth(side, self._interest.depth)}

    def _update_side(self, side: int, touched: set[int]) -> Iterator[bytes]:
        shown = self._levels[side]
        for depth in self._candidates(side, touched):
            before = shown.get(depth.price)
            if depth.quantity and depth != before:
                shown[depth.price] = depth
                yield self._entry(_NEW if before is None else _CHANGE, _BOOK[side], _level(self._market, depth))
            elif not depth.quantity and before is not None:
                del shown[depth.price]
                yield self._entry(_DELETE, _BOOK[side], _price(self._market, depth.price))

    def _candidates(self, side: int, touched: set[int]) -> list[Depth]:
        """What each price that may have changed should now show."""
        if self._interest.depth == 0 or not touched:
            return [self._market.feed.at(side, price) for price in sorted(touched)]
        best = self._read_side(side)
        return [Depth(price, 0) for price in self._levels[side] if price not in best] + list(best.values())

    def _update_figures(self) -> list[bytes]:
        before, now = self._figures, _figures(self._market, self._interest)
        self._figures = now
        return [self._entry(_DELETE, *key) for key in before if key not in now] + [
            self._entry(_CHANGE if key in before else _NEW, key[0], values + key[1])
            for key, values in now.items()
            if values != before.get(key)
        ]

    def _entry(self, action: bytes, kind: bytes, values: bytes, entry_id: int = 0) -> bytes:
        named = fields((tags.MD_ENTRY_ID, entry_id)) if entry_id else b""
        return _UPDATE % (action, kind, named, self._instrument, values)


def _instrument(market: Market, interest: Interest) -> bytes:
    return fields((tags.SYMBOL, market.symbol)) + interest.security_id


def _price(market: Market, price: int) -> bytes:
    return _PRICE % market.prices.text(price).encode()


def _size(market: Market, lots: int) -> bytes:
    return _SIZE % market.lots.text(lots).encode()


def _level(market: Market, depth: Depth) -> bytes:
    return _price(market, depth.price) + _size(market, depth.quantity) + (_IMPROVED if depth.improved else b"")


def _trade(market: Market, trade: Print) -> bytes:
    date, _, time = format_timestamp(trade.time_ns).partition(b"-")
    aggressor = None if trade.kind == "auction" else letter(SIDES, trade.side)
    details = fields(
        (tags.MD_ENTRY_DATE, date),
        (tags.MD_ENTRY_TIME, time),
        (tags.AGGRESSOR_SIDE, aggressor),
        (tags.TRADE_KIND, TRADE_KINDS[trade.kind]),
    )
    return _price(market, trade.price) + _size(market, trade.quantity) + details


def _figures(market: Market, interest: Interest) -> Figures:
    if interest.types.isdisjoint(_FIGURES):
        return {}
    day = market.feed.statistics()
    prices = {_OPEN: day.open, _CLOSE: day.close, _HIGH: day.high, _LOW: day.low}
    found = {(kind, b""): _price(market, price) for kind, price in prices.items() if price is not None}
    texts = {_SETTLEMENT: day.settlement_price, _VWAP: day.vwap}
    found |= {(kind, b""): _PRICE % text.encode() for kind, text in texts.items() if text}
    found[_VOLUME, b""] = _size(market, day.volume)
    if market.phase == "auction" and (indication := condition_of(market).indication) is not None:
        found |= _auction_figures(market, indication)
    return {
        key: values for key, values in found.items() if key[0] in interest.types and (interest.indicative or not key[1])
    }


def _auction_figures(market: Market, auction: Indication) -> Figures:
    # TradeCondition(277): more buyers, or more sellers.
    surplus = fields((tags.TRADE_CONDITION, "P" if auction.surplus > 0 else "Q" if auction.surplus < 0 else None))
    return {
        (_OPEN, fields((tags.OPEN_CLOSE_SETTL_FLAG, THEORETICAL))): _price(market, auction.price)
        + _size(market, auction.volume),
        (_IMBALANCE, b""): _size(market, abs(auction.surplus)) + surplus,
    }
