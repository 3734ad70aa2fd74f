"""What each row asks of the venue, and what the venue's answers add up to."""

from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from typing import Final

from precedence.exchange.base.fixed_point import scaled_text
from precedence.gateway.fix.codec.parser import Parser
from precedence.replay.lobster import ADD, DELETE, EXECUTE, PRICE_DECIMALS, Row

# A ClOrdID is this, the run, a colon, the row's line, another colon, and the file's id of the order that it names.
ID_PREFIX: Final = b"replay-"
MAX_REASONS: Final = 5

_SIDES: Final = {1: b"1", -1: b"2"}
_REJECTS: Final = (b"3", b"j")
# CxlRejReason(102): too late, and unknown order.
_NOT_OPEN: Final = (b"0", b"1")


@dataclass(slots=True)
class _Added:
    # Of the row that gave the order its present ClOrdID.
    line: int
    total: int
    price: int
    side: int


class Script:
    def __init__(self, symbol: str, run: bytes) -> None:
        self.other_types = 0
        self.unknown_orders = 0
        self._symbol = symbol.encode()
        self._prefix = ID_PREFIX + run
        self._added: dict[int, _Added] = {}

    def request(self, row: Row, now: bytes) -> tuple[bytes, bytes] | None:
        """The type and body of the row's message, or None if the row is skipped."""
        if not ADD <= row.type <= EXECUTE:
            self.other_types += 1
            return None
        opening = b"11=%b\x0155=%b\x0160=%b\x01" % (self._id(row.line, row), self._symbol, now)
        if row.type == ADD:
            self._added[row.order_id] = _Added(row.line, row.size, row.price, row.side)
            return b"D", opening + _limit(row.side, row.size, row.price)
        order = self._added.get(row.order_id)
        if order is None:
            self.unknown_orders += 1
            return None
        if row.type == EXECUTE:
            return b"D", opening + _limit(-row.side, row.size, row.price) + b"59=3\x01"
        opening += b"41=%b\x01" % self._id(order.line, row)
        if row.type == DELETE or row.size >= order.total:
            return b"F", opening + b"54=%b\x01" % _SIDES[order.side]
        order.line, order.total = row.line, order.total - row.size
        return b"G", opening + _limit(order.side, order.total, order.price)

    def _id(self, line: int, row: Row) -> bytes:
        return b"%b:%d:%d" % (self._prefix, line, row.order_id)


def _limit(side: int, size: int, price: int) -> bytes:
    return b"54=%b\x0138=%d\x0140=2\x0144=%b\x01" % (_SIDES[side], size, scaled_text(price, PRICE_DECIMALS).encode())


class Score:
    """It counts the trades of this run's orders, with each other and with anyone else's."""

    def __init__(self, run: bytes) -> None:
        self.trades = 0
        self.volume = Fraction(0)
        self.same_maker = 0
        # Cancels and replaces of orders that were no longer open here, though they were in the file.
        self.too_late = 0
        self.rejected = 0
        self.reasons: Counter[str] = Counter()
        self._prefix = ID_PREFIX + run
        self._trade_id = b""
        # The file's id of the order that had the last fill.
        self._maker = b""

    def note(self, message: Parser) -> None:
        if message.type == b"8":
            exec_type = message.get(150)
            if exec_type == b"F" and message.get(11).startswith(self._prefix):
                self._note_fill(message)
            elif exec_type == b"8":
                self._note_reject(message)
        elif message.type == b"9" and message.get(102) in _NOT_OPEN:
            self.too_late += 1
        elif message.type == b"9" or message.type in _REJECTS:
            self._note_reject(message)

    def _note_fill(self, fill: Parser) -> None:
        """The two fills of a trade come one after the other, the maker's first."""
        named = fill.get(11).rpartition(b":")[2]
        if fill.get(527) != self._trade_id:
            self._trade_id, self._maker = fill.get(527), named
            self.trades += 1
            self.volume += Fraction(fill.get(32).decode())
        elif fill.get(59) == b"3" and named == self._maker and fill.get(32) == fill.get(38):
            self.same_maker += 1

    def _note_reject(self, message: Parser) -> None:
        self.rejected += 1
        reason = message.get(58).decode(errors="replace")
        if reason in self.reasons or len(self.reasons) < MAX_REASONS:
            self.reasons[reason] += 1
