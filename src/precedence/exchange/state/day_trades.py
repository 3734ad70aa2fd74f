"""What is remembered of a market's trades in the day, so that a bust can be taken out of its prices."""

from typing import Final, final

from librt.strings import BytesWriter

from precedence.exchange.base.varint import Reader, put, put_signed

# So many of the day's first trades are kept, and so many of its latest. Of the rest, only how many had each price.
TRADES_KEPT: Final = 256

BUSTED: Final = 0
PRINTED: Final = 1
# It may set the reference price.
SOUND: Final = 2


@final
class KeptTrade:
    def __init__(self, trade_id: int, price: int, quantity: int, standing: int) -> None:
        self.id = trade_id
        self.price = price
        self.quantity = quantity
        self.standing = standing


@final
class DayTrades:
    """It is stored as the entries that have changed, so a trade costs the journal a few bytes."""

    def __init__(self) -> None:
        # Counts the days, so that recovery can tell when to start afresh.
        self.day = 0
        # How many the day has had, busted ones included.
        self._added = 0
        self._slots: dict[int, KeptTrade] = {}
        self._counts: dict[int, int] = {}
        self._unsaved_slots: set[int] = set()
        self._unsaved_prices: set[int] = set()

    def start_day(self, day: int) -> None:
        self.day, self._added = day, 0
        self._slots, self._counts = {}, {}
        self._unsaved_slots, self._unsaved_prices = set(), set()

    def add(self, trade: KeptTrade) -> None:
        slot = self._added if self._added < TRADES_KEPT else TRADES_KEPT + self._added % TRADES_KEPT
        self._added += 1
        self._slots[slot] = trade
        self._unsaved_slots.add(slot)
        self._count(trade.price, 1)

    def has(self, trade_id: int) -> bool:
        """Whether a trade of this market is one of the day's."""
        return self._added > 0 and trade_id >= self._slots[0].id

    def restate(self, trade_id: int, old: int, new: int | None) -> None:
        self._count(old, -1)
        if new is not None:
            self._count(new, 1)
        for slot, trade in self._slots.items():
            if trade.id == trade_id:
                if new is None:
                    trade.standing = BUSTED
                else:
                    trade.price = new
                self._unsaved_slots.add(slot)

    def standing(self, at_least: int) -> list[KeptTrade]:
        """Oldest first."""
        return sorted(
            [trade for trade in self._slots.values() if trade.standing >= at_least], key=lambda trade: trade.id
        )

    def prices(self) -> list[int]:
        return [price for price, count in self._counts.items() if count > 0]

    def _count(self, price: int, change: int) -> None:
        self._counts[price] = self._counts.get(price, 0) + change
        self._unsaved_prices.add(price)

    def write(self, out: BytesWriter, whole: bool) -> None:
        """The whole of it is for a snapshot, and leaves the changes still to be saved."""
        slots = set(self._slots) if whole else self._unsaved_slots
        prices = set(self._counts) if whole else self._unsaved_prices
        put(out, self.day)
        put(out, self._added)
        put(out, len(slots))
        for slot in slots:
            trade = self._slots[slot]
            put(out, slot)
            put(out, trade.id)
            put_signed(out, trade.price)
            put(out, trade.quantity)
            put(out, trade.standing)
        for price in prices:
            put_signed(out, price)
            put_signed(out, self._counts[price])
        slots.clear()
        prices.clear()

    def read(self, reader: Reader) -> None:
        day = reader.number()
        if day != self.day:
            self.start_day(day)
        self._added = reader.number()
        for _ in range(reader.number()):
            slot = reader.number()
            self._slots[slot] = KeptTrade(reader.number(), reader.signed(), reader.number(), reader.number())
        while reader.more():
            price = reader.signed()
            self._counts[price] = reader.signed()
