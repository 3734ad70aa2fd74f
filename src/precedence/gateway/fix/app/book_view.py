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

# MDEntryType(269). The first two are by side.
_BOOK: Final = (b"0", b"1")
_TRADE: Final = b"2"
_OPEN: Final = b"4"
_SETTLEMENT: Final = b"6"
_HIGH: Final = b"7"
_LOW: Final = b"8"
_IMBALANCE: Final = b"A"
_VOLUME: Final = b"B"
_FIGURES: Final = frozenset((_OPEN, _SETTLEMENT, _HIGH, _LOW, _IMBALANCE, _VOLUME))
ENTRY_TYPES: Final = _FIGURES | {*_BOOK, _TRADE}

# MDUpdateAction(279)
_NEW: Final = b"0"
_CHANGE: Final = b"1"
_DELETE: Final = b"2"

# OpenCloseSettlFlag(286), which tells an auction's indicative price from the day's first trade.
_THEORETICAL: Final = b"286=5\x01"
# TradeKind(20031)
TRADE_KINDS: Final = {"book": "B", "auction": "A", "workup": "W", "route": "R", "rfq": "Q"}

# An entry's type, and its other fields as they go on the wire.
Entry = tuple[bytes, bytes]
# By an entry's type and the flag that tells it from another of that type: its price and size.
Figures = dict[tuple[bytes, bytes], bytes]


class Interest(NamedTuple):
    """What a request asks for. A `depth` of 0 is the whole book."""

    types: frozenset[bytes]
    depth: int
    incremental: bool

    @property
    def sides(self) -> list[int]:
        return [side for side in (BUY, SELL) if _BOOK[side] in self.types]


def snapshot(market: Market, interest: Interest, prints: Iterable[Print] = ()) -> bytes:
    """The body of a MarketDataSnapshotFullRefresh(W). With no `prints`, its trade is the day's last price alone."""
    entries = [
        (_BOOK[side], _level(market, depth))
        for side in interest.sides
        for depth in market.feed.depth(side, interest.depth)
    ]
    if _TRADE in interest.types:
        last = market.feed.statistics().last
        trades = [(_TRADE, _trade(market, each)) for each in prints]
        entries += trades if trades or last is None else [(_TRADE, _price(market, last))]
    entries += [(kind, values + marks) for (kind, marks), values in _figures(market, interest).items()]
    body = b"".join(b"269=%b\x01%b" % entry for entry in entries)
    return fields((55, market.symbol), (268, len(entries))) + body


class BookView:
    def __init__(self, market: Market, interest: Interest) -> None:
        self._market = market
        self._interest = interest
        # By side, then price.
        self._levels = {side: self._read_side(side) for side in interest.sides}
        self._figures = _figures(market, interest)

    def updates(self, changes: Changes) -> Iterator[tuple[bytes, bytes]]:
        prints = changes.prints if _TRADE in self._interest.types else []
        entries = [self._entry(_NEW, _TRADE, _trade(self._market, each), each.trade_id) for each in prints]
        # Deletions come first, so that a client's book is never deeper than it asked for.
        levels = [entry for side in self._levels for entry in self._update_side(side, changes.prices[side])]
        entries += sorted(levels, key=lambda entry: not entry.startswith(b"279=" + _DELETE))
        entries += self._update_figures()
        if not self._interest.incremental:
            if entries:
                yield b"W", snapshot(self._market, self._interest, prints)
            return
        for start in range(0, len(entries), MAX_GROUP_ENTRIES):
            part = entries[start : start + MAX_GROUP_ENTRIES]
            yield b"X", b"268=%d\x01%b" % (len(part), b"".join(part))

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
        named = b"278=%d\x01" % entry_id if entry_id else b""
        return b"279=%b\x01269=%b\x01%b55=%b\x01%b" % (action, kind, named, self._market.symbol, values)


def _price(market: Market, price: int) -> bytes:
    return b"270=%b\x01" % market.prices.text(price).encode()


def _size(market: Market, lots: int) -> bytes:
    return b"271=%b\x01" % market.lots.text(lots).encode()


def _level(market: Market, depth: Depth) -> bytes:
    return _price(market, depth.price) + _size(market, depth.quantity) + (b"20030=Y\x01" if depth.improved else b"")


def _trade(market: Market, trade: Print) -> bytes:
    date, _, time = format_timestamp(trade.time_ns).partition(b"-")
    aggressor = None if trade.kind == "auction" else letter(SIDES, trade.side)
    details = fields((272, date), (273, time), (2446, aggressor), (20031, TRADE_KINDS[trade.kind]))
    return _price(market, trade.price) + _size(market, trade.quantity) + details


def _figures(market: Market, interest: Interest) -> Figures:
    if interest.types.isdisjoint(_FIGURES):
        return {}
    day = market.feed.statistics()
    prices = {_OPEN: day.open, _SETTLEMENT: day.settlement, _HIGH: day.high, _LOW: day.low}
    found = {(kind, b""): _price(market, price) for kind, price in prices.items() if price is not None}
    found[_VOLUME, b""] = _size(market, day.volume)
    if market.phase == "auction" and (indication := condition_of(market).indication) is not None:
        found |= _auction_figures(market, indication)
    return {key: values for key, values in found.items() if key[0] in interest.types}


def _auction_figures(market: Market, auction: Indication) -> Figures:
    # TradeCondition(277): more buyers, or more sellers.
    surplus = fields((277, "P" if auction.surplus > 0 else "Q" if auction.surplus < 0 else None))
    return {
        (_OPEN, _THEORETICAL): _price(market, auction.price) + _size(market, auction.volume),
        (_IMBALANCE, b""): _size(market, abs(auction.surplus)) + surplus,
    }
