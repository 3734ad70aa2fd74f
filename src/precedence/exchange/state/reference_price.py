"""The one price that the venue trusts, for bands, auctions, risk and settlement.

It is the latest sound trade, settlement or operator's price, and before any of those the instrument's
`reference_price`. A trade is sound unless it is busted, within one firm, or from an RFQ beside a book.
"""

from typing import final

from librt.strings import BytesWriter

from precedence.exchange.base.varint import Reader, put, put_optional
from precedence.exchange.state.day_trades import SOUND, DayTrades


@final
class ReferencePrice:
    def __init__(self) -> None:
        # From the instrument's settings.
        self.initial: int | None = None
        self.window_ns = 0
        self._latest: int | None = None
        # The trade that set it, or 0.
        self._source = 0
        # The last price that no trade set, and the last trade id before it. Busts go back no further.
        self._base: int | None = None
        self._base_after = 0
        self._base_is_settlement = False
        # What it was when the current window began, from which a large move is measured.
        self._anchor: int | None = None
        self._anchor_ends_ns = 0

    def price(self) -> int | None:
        return self.initial if self._latest is None else self._latest

    def is_settlement(self) -> bool:
        """Whether nothing has moved it since the last close."""
        return self._source == 0 and self._base_is_settlement

    def source(self) -> int:
        """The id of the trade that set it, or 0."""
        return self._source

    def anchor(self, now_ns: int) -> int | None:
        return self._anchor if now_ns < self._anchor_ends_ns else self.price()

    def note_trade(self, trade_id: int, price: int, now_ns: int) -> None:
        if self.window_ns and now_ns >= self._anchor_ends_ns:
            known = self.price()
            self._anchor = price if known is None else known
            self._anchor_ends_ns = now_ns + self.window_ns
        self._latest, self._source = price, trade_id

    def drop_anchor(self) -> None:
        self._anchor_ends_ns = 0

    def set(self, price: int | None, last_id: int, is_settlement: bool) -> None:
        self._base_is_settlement = is_settlement
        self._latest = self._base = price
        self._source, self._base_after = 0, last_id
        self.drop_anchor()

    def review(self, trade_id: int, kept: DayTrades) -> None:
        """A trade has been busted or corrected, as `kept` already shows."""
        self.drop_anchor()
        if trade_id != self._source:
            return
        self._latest, self._source = self._base, 0
        for trade in kept.standing(SOUND):
            if trade.id > self._base_after:
                self._latest, self._source = trade.price, trade.id

    def write(self, out: BytesWriter) -> None:
        for price in (self._latest, self._base, self._anchor):
            put_optional(out, price)
        put(out, self._source)
        put(out, self._base_after)
        put(out, self._anchor_ends_ns)
        put(out, int(self._base_is_settlement))

    def read(self, reader: Reader) -> None:
        self._latest, self._base, self._anchor = reader.optional(), reader.optional(), reader.optional()
        self._source, self._base_after, self._anchor_ends_ns = reader.number(), reader.number(), reader.number()
        self._base_is_settlement = reader.number() == 1
