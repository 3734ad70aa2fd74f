"""Reads one stock from a file of Nasdaq TotalView-ITCH 5.0, in which two bytes of length precede each message."""

from collections.abc import Iterator
from struct import Struct
from typing import Final

from precedence.exchange.base.codes import BUY, SELL
from precedence.exchange.base.errors import UserError
from precedence.replay.feeds.events import TEN_THOUSANDTH, Event, Fill, Kind, Selection
from precedence.replay.feeds.recorded_book import RecordedBook
from precedence.replay.feeds.sources import Source

# Some files have zeros for their lengths, so each type's size is needed.
_SIZES_BY_TYPE: Final = {
    "S": 12, "R": 39, "H": 25, "Y": 20, "L": 26, "V": 35, "W": 12, "K": 28, "J": 35, "h": 21, "A": 36, "F": 40,
    "E": 31, "C": 36, "X": 23, "D": 19, "U": 35, "P": 44, "Q": 40, "B": 19, "I": 50, "N": 20, "O": 48,
}  # fmt: skip
_SIZES: Final = [_SIZES_BY_TYPE.get(chr(code), 0) for code in range(256)]
_PREFIX: Final = 2
_CHUNK: Final = 1 << 20

# Every message begins with its type, the stock's locate code, a tracking number and the time.
_LOCATE: Final = slice(1, 3)
_TIME: Final = slice(5, 11)
_BODY: Final = 11
# Where the stock's name is, in the directory, in a trading action and in the two forms of an add.
_NAME_AT: Final = {ord("R"): 11, ord("H"): 11, ord("A"): 24, ord("F"): 24}
_NAME_SIZE: Final = 8
_TRADING_STATE: Final = 19
_PRINTABLE: Final = 31
_ADD: Final = Struct(">QcI8xI")
_ORDER: Final = Struct(">Q")
_ORDER_AND_SIZE: Final = Struct(">QI")
_REPLACE: Final = Struct(">QQII")
_SIDES: Final = {b"B": BUY, b"S": SELL}


def is_itch(head: bytes) -> bool:
    """Whether its first few messages follow each other as their types say."""
    at = 0
    for _ in range(4):
        if len(head) <= at + _PREFIX:
            break
        size = _SIZES[head[at + _PREFIX]]
        if not size or int.from_bytes(head[at : at + _PREFIX]) not in (0, size):
            # A later message may be damaged, or of a type that is newer than this reader.
            return at > 0 and head[1] > 0
        at += _PREFIX + size
    return at > 0


def read_itch(source: Source, selection: Selection) -> Iterator[Event]:
    book = RecordedBook(holds_crossing=False)
    for offset, message in _messages_of_stock(source, selection):
        selection.rows += 1
        book.time_ns = int.from_bytes(message[_TIME])
        try:
            yield from _apply(book, message)
        except ValueError as error:
            raise UserError(f"{source}, byte {offset:,}: {error}") from None


def _apply(book: RecordedBook, message: bytes) -> Iterator[Event]:
    kind = chr(message[0])
    if kind in "AF":
        order_id, side, size, price = _ADD.unpack_from(message, _BODY)
        if side not in _SIDES:
            raise ValueError(f"an order's side is B or S, not {side.decode('latin-1')!r}")
        yield from book.put(order_id, _SIDES[side], price * TEN_THOUSANDTH, _positive(size))
    elif kind in "EC":
        order_id, size = _ORDER_AND_SIZE.unpack_from(message, _BODY)
        order = book.orders.get(order_id)
        if order is None:
            yield Event(book.time_ns, Kind.TRADE, size=size, fills=(Fill(order_id, _positive(size)),))
            return
        # An execution that is not printable is part of a cross, which has no aggressor to play.
        if kind == "E" or chr(message[_PRINTABLE]) != "N":
            yield from book.trade(order.side, order.price, [Fill(order_id, _positive(size))])
        yield from book.cancel(order_id, size)
    elif kind == "X":
        yield from book.cancel(*_ORDER_AND_SIZE.unpack_from(message, _BODY))
    elif kind == "D":
        yield from book.cancel(*_ORDER.unpack_from(message, _BODY))
    elif kind == "U":
        old_id, order_id, size, price = _REPLACE.unpack_from(message, _BODY)
        old = book.orders.get(old_id)
        yield from book.cancel(old_id)
        if old is not None:
            yield from book.put(order_id, old.side, price * TEN_THOUSANDTH, _positive(size))
    else:
        # From a halt on the book may cross, and the cross that mends it may follow the word to resume.
        book.holds_crossing |= kind == "H" and chr(message[_TRADING_STATE]) != "T"
        yield Event(book.time_ns, Kind.OTHER)


def _positive(size: int) -> int:
    if size == 0:
        raise ValueError("the size must be above 0")
    return size


def _messages_of_stock(source: Source, selection: Selection) -> Iterator[tuple[int, bytes]]:
    """A day has hundreds of millions of messages, so this loop does little for those of other stocks."""
    wanted = selection.symbol.encode().ljust(_NAME_SIZE)
    names: set[bytes] = set()
    locate, data, passed = b"", b"", 0
    with source.open() as stream:
        while chunk := stream.read(_CHUNK):
            data += chunk
            at, end = 0, len(data)
            while (start := at + _PREFIX) < end:
                kind = data[start]
                size = data[at] << 8 | data[at + 1] or _SIZES[kind]
                if size != _SIZES[kind] or not size:
                    _check_unknown(source, passed + at, kind, size)
                if start + size > end:
                    break
                if kind in _NAME_AT:
                    name_at = start + _NAME_AT[kind]
                    if (name := data[name_at : name_at + _NAME_SIZE]) == wanted:
                        locate = data[start : start + size][_LOCATE]
                        yield passed + at, data[start : start + size]
                    else:
                        names.add(name)
                elif locate and data.startswith(locate, start + _LOCATE.start):
                    yield passed + at, data[start : start + size]
                at = start + size
            data, passed = data[at:], passed + at
    # A length of 0 with nothing after it is how a session ends.
    if data not in (b"", bytes(_PREFIX)):
        raise UserError(f"{source} is unfinished: it ends in the middle of the message at byte {passed:,}")
    selection.others = {name.decode("latin-1").strip() for name in names}


def _check_unknown(source: Source, offset: int, kind: int, size: int) -> None:
    """A message of a newer type can be passed over, if it has a length."""
    if _SIZES[kind] or size < _BODY or not bytes([kind]).isalpha():
        raise UserError(f"{source}, byte {offset:,}: ITCH 5.0 has no message of type {chr(kind)!r} and length {size}")
