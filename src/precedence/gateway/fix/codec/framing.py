"""Where a message starts and ends in a stream, and the header and trailer around one that we send."""

import re
from collections.abc import Iterator
from typing import Final, final

from librt.strings import BytesWriter, read_i64_le, read_u32_le
from mypy_extensions import i64, u8

from precedence.exchange.base.fixed_point import write_digits
from precedence.gateway.fix.codec.limits import MAX_BODY_BYTES
from precedence.gateway.fix.codec.rejects import Garbled, Violation
from precedence.gateway.fix.codec.scan import SOH, ZERO, checksum, whole_number
from precedence.gateway.fix.codec.timestamps import Clock

INCOMPLETE: Final = -1
TRAILER_BYTES: Final = 7

_ANY_VERSION: Final = b"8=FIX"
_ANY_OPENING: Final = re.compile(rb"8=(FIX[\w.]{1,7})\x019=")
# No message is shorter than this, and both its opening fields lie within it.
_SHORTEST: Final = 26
_BEFORE_CHECKSUM: Final = b"\x0110="

_TYPE_WORD: Final[i64] = i64(read_u32_le(b"\x0135=", 0))
_CHECKSUM_WORD: Final[i64] = i64(read_u32_le(_BEFORE_CHECKSUM, 0))


@final
class Opening:
    """How each message of a version starts, as two words that may overlap."""

    def __init__(self, begin_string: bytes) -> None:
        self.begin_string = begin_string
        self.text = b"8=%b\x019=" % begin_string
        self.size: i64 = len(self.text)
        self.head: i64 = read_i64_le(self.text, 0)
        self.tail: i64 = read_i64_le(self.text, self.size - 8)


def begin_string_of(data: bytes) -> bytes:
    """That of the first message, or b"" if it is not all there."""
    match = _ANY_OPENING.match(data)
    return b"" if match is None else match[1]


def locate(data: bytes, start: i64, opening: Opening) -> tuple[i64, i64]:
    """Where the MsgType's value and the trailer of the message at `start` begin; INCOMPLETE until it is all there."""
    size: i64 = len(data)
    if size - start < _SHORTEST:
        return INCOMPLETE, INCOMPLETE
    digits = start + opening.size
    ours = read_i64_le(data, start) == opening.head and read_i64_le(data, digits - 8) == opening.tail
    if not ours:
        digits = _skip_other_opening(data, start)
    body = digits + 1
    while body < start + _SHORTEST and data[body - 1] != SOH:
        body += 1
    length = whole_number(data, digits, body - 1)
    if length < 0 or data[body - 1] != SOH:
        raise Garbled("BodyLength(9) is not a number", _next_opening(data, start))
    if length > MAX_BODY_BYTES:
        raise Violation(f"BodyLength(9) is at most {MAX_BODY_BYTES}")
    trailer = body + length
    if trailer + TRAILER_BYTES > size:
        return INCOMPLETE, INCOMPLETE
    if i64(read_u32_le(data, trailer - 1)) != _CHECKSUM_WORD:
        raise Garbled("BodyLength(9) is wrong", _next_opening(data, trailer - 1))
    if data[trailer + 6] != SOH or whole_number(data, trailer + 3, trailer + 6) != checksum(data, start, trailer):
        raise Garbled("CheckSum(10) is wrong", _next_opening(data, trailer))
    if i64(read_u32_le(data, body - 1)) != _TYPE_WORD:
        raise Garbled("MsgType(35) is not the third field", trailer + TRAILER_BYTES)
    if not ours:
        raise Violation(f"BeginString(8) must be {opening.begin_string.decode()}, as in the Logon")
    return body + 3, trailer


def _skip_other_opening(data: bytes, start: int) -> i64:
    match = _ANY_OPENING.match(data, start)
    if match is None:
        raise Garbled("a message starts with BeginString(8) and BodyLength(9)", _next_opening(data, start))
    return match.end()


def _next_opening(data: bytes, after: int) -> int:
    """Failing one, the last few bytes are kept, because a read may have ended inside it."""
    found = data.find(_ANY_VERSION, after + 1)
    return found if found >= 0 else max(after + 1, len(data) - len(_ANY_VERSION) + 1)


@final
class Envelope:
    """The header and trailer of the messages from one party to another."""

    def __init__(self, sender: bytes, target: bytes, begin_string: bytes = b"FIX.4.4") -> None:
        self._opening = Opening(begin_string).text
        self._names = b"\x0149=%b\x0156=%b\x0134=" % (sender, target)
        self._fixed_bytes: i64 = len(b"35=" + self._names + b"\x0152=\x01")
        self._fixed_sum: i64 = sum(self._opening + b"\x0135=" + self._names + b"\x0152=\x01")

    def write(self, out: BytesWriter, msg_type: bytes, number: i64, clock: Clock, body: bytes) -> None:
        """`body` may begin with further fields of the header."""
        stamp = clock.stamp
        number_bytes, number_sum = _measure(number)
        length = self._fixed_bytes + len(msg_type) + number_bytes + len(stamp.text) + len(body)
        total = self._fixed_sum + _measure(length)[1] + number_sum + stamp.text_sum
        total = (total + checksum(msg_type, 0, len(msg_type)) + checksum(body, 0, len(body))) & 0xFF
        out.write(self._opening)
        write_digits(out, length)
        out.write(b"\x0135=")
        out.write(msg_type)
        out.write(self._names)
        write_digits(out, number)
        out.write(b"\x0152=")
        out.write(stamp.text)
        out.append(SOH)
        out.write(body)
        out.write(b"10=")
        out.append(u8(ZERO + total // 100))
        out.append(u8(ZERO + total // 10 % 10))
        out.append(u8(ZERO + total % 10))
        out.append(SOH)

    def wrap(self, msg_type: bytes, number: int, clock: Clock, body: bytes) -> bytes:
        out = BytesWriter()
        self.write(out, msg_type, number, clock, body)
        return out.getvalue()


def _measure(number: i64) -> tuple[i64, i64]:
    """How many bytes write the number, and their sum."""
    size: i64 = 1
    total: i64 = ZERO + number % 10
    while number > 9:
        number //= 10
        size += 1
        total += ZERO + number % 10
    return size, total


def split_messages(data: bytes) -> Iterator[bytes]:
    """The messages that an Envelope wrote one after another."""
    start = 0
    while start < len(data):
        digits = data.index(SOH, start) + len(b"\x019=")
        body = data.index(SOH, digits) + 1
        end = body + int(data[digits : body - 1]) + TRAILER_BYTES
        yield data[start:end]
        start = end


def unwrap(message: bytes) -> tuple[bytes, bytes, bytes]:
    """The MsgType, SendingTime and body that an Envelope was given."""
    _, _, msg_type, _, _, _, sent_at, body = message[:-TRAILER_BYTES].split(b"\x01", 7)
    return msg_type[3:], sent_at[3:], body
