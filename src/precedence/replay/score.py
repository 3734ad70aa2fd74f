"""What the venue's answers to a replay add up to."""

from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from typing import Final

from precedence.exchange.base.numbers import to_text
from precedence.replay.feeds.events import Fill

# A client id is this, the run, a colon, the request's number, another colon, and the file's id of its order.
ID_PREFIX: Final = b"replay-"
MAX_REASONS: Final = 5
# A whole feed on a price-time book gives well over this.
_USUAL_SAME_MAKER: Final = 0.85


@dataclass(frozen=True)
class Result:
    rows: int
    requests: int
    trades: int
    volume: int | str
    executions: int
    same_maker: int
    skipped_other_types: int
    skipped_unknown_orders: int
    too_late: int
    rejected: int
    reject_reasons: dict[str, int]
    seconds: float

    @property
    def warning(self) -> str | None:
        """Why the replay is not to be trusted, if it is not."""
        if self.same_maker >= _USUAL_SAME_MAKER * self.executions:
            return None
        return (
            f"only {self.same_maker:,} of the file's {self.executions:,} executions met the maker that it names, so "
            "this is not the market that was recorded. The file may show too few levels of the book, as a level-1 "
            "LOBSTER file does without its orderbook file; or other orders or rules here took those fills."
        )


class Score:
    """It names this run's requests, and counts their trades, with each other and with anyone else's."""

    def __init__(self, run: bytes) -> None:
        self.prefix = ID_PREFIX + run + b":"
        self.executions = 0
        self.other_types = 0
        self.unknown_orders = 0
        # Cancels and replaces of orders that were no longer open here, though they were in the file.
        self.too_late = 0
        self._requests = 0
        self._trades = 0
        self._volume: Fraction | int = 0
        self._same_maker = 0
        self._rejected = 0
        self._reasons: Counter[str] = Counter()
        # By the client id of an aggressor that is still open: what it has yet to take from each of the file's makers.
        self._awaited: dict[bytes, dict[bytes, Fraction | int]] = {}
        # The last fill's trade and order.
        self._trade_id: bytes | int = b""
        self._maker = b""

    def next_id(self, order_id: int) -> bytes:
        self._requests += 1
        # Ids that rise are the cheapest for the venue to remember.
        return b"%b%010d:%d" % (self.prefix, self._requests, order_id)

    def expect(self, fills: tuple[Fill, ...]) -> bytes:
        """The client id for an aggressor that should have these fills."""
        client_id = self.next_id(fills[0].order_id)
        awaited = self._awaited[client_id] = {}
        for order_id, size in fills:
            awaited[b"%d" % order_id] = awaited.get(b"%d" % order_id, 0) + size
        return client_id

    def note_fill(self, client_id: bytes, trade_id: bytes | int, quantity: Fraction | int) -> None:
        """The two fills of a trade come one after the other, the maker's first."""
        if trade_id != self._trade_id:
            self._trade_id, self._maker = trade_id, client_id.rpartition(b":")[2]
            self._trades += 1
            self._volume += quantity
        elif (awaited := self._awaited.get(client_id)) is not None and self._maker in awaited:
            awaited[self._maker] -= quantity

    def note_end(self, client_id: bytes) -> None:
        """The order is filled or cancelled."""
        awaited = self._awaited.pop(client_id, None)
        if awaited is not None and not any(awaited.values()):
            self._same_maker += 1

    def note_reject(self, client_id: bytes, reason: str) -> None:
        self._awaited.pop(client_id, None)
        self._rejected += 1
        if reason in self._reasons or len(self._reasons) < MAX_REASONS:
            self._reasons[reason] += 1

    def result(self, rows: int, seconds: float) -> Result:
        volume = Fraction(self._volume)
        return Result(
            rows=rows,
            requests=self._requests,
            trades=self._trades,
            volume=int(volume) if volume.denominator == 1 else to_text(volume),
            executions=self.executions,
            same_maker=self._same_maker,
            skipped_other_types=self.other_types,
            skipped_unknown_orders=self.unknown_orders,
            too_late=self.too_late,
            rejected=self._rejected,
            reject_reasons=dict(self._reasons.most_common()),
            seconds=round(seconds, 3),
        )
