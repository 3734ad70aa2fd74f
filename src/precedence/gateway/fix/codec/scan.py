"""The loops over raw bytes. Each reads `data[start:end]` in place."""

from typing import Final

from librt.strings import read_u64_le
from mypy_extensions import i64, u64

from precedence.gateway.fix.codec.limits import MAX_WHOLE_DIGITS

SOH: Final = 1
EQUALS: Final = 61
_MINUS: Final = 45
ZERO: Final = 48
NINE: Final = 57
_POINT: Final = 46

_EVEN_BYTES: Final = 0x00FF00FF00FF00FF
_ONES: Final = 0x0101010101010101
_LOW_BITS: Final = 0x7F7F7F7F7F7F7F7F


def checksum(data: bytes, start: i64, end: i64) -> i64:
    """The sum of the bytes modulo 256, taken eight at a time in four lanes."""
    total: i64 = 0
    if end < 8:
        for at in range(start, end):
            total += data[at]
        return total & 0xFF
    lanes: u64 = 0
    while start < end - 8:
        lanes = _add_word(lanes, read_u64_le(data, start))
        start += 8
    if start < end:
        lanes = _add_word(lanes, read_u64_le(data, end - 8) >> u64(8 * (start + 8 - end)))
    return i64((lanes + (lanes >> 16) + (lanes >> 32) + (lanes >> 48)) & 0xFF)


def _add_word(lanes: u64, word: u64) -> u64:
    return (lanes + (word & _EVEN_BYTES) + (word >> 8 & _EVEN_BYTES)) & _EVEN_BYTES


def find_soh(data: bytes, start: i64) -> i64:
    """The place of the next SOH, looked for eight bytes at a time: a message's trailer leaves room for that."""
    while True:
        word = read_u64_le(data, start) ^ _ONES
        # 1 in each byte that was SOH, and so is now 0.
        hits = (((((word & _LOW_BITS) + _LOW_BITS) | word) >> 7) & _ONES) ^ _ONES
        if hits:
            before = ((hits - 1) ^ hits) >> 1 & _ONES
            # The product's top byte is the sum of these: how many bytes lie before the first hit.
            return start + i64((before * _ONES) >> 56 & 0xFF)
        start += 8


def whole_number(data: bytes, start: i64, end: i64) -> i64:
    """The number that the digits write, or -1 if there are none, too many, or anything else."""
    if start >= end or end - start > MAX_WHOLE_DIGITS:
        return -1
    number: i64 = 0
    while start < end:
        byte: i64 = data[start]
        if byte < ZERO or byte > NINE:
            return -1
        number = number * 10 + (byte - ZERO)
        start += 1
    return number


def is_decimal(data: bytes, start: i64, end: i64) -> bool:
    """Digits, with perhaps a minus before them and one point among them."""
    if data[start] == _MINUS:
        start += 1
    has_point = has_digit = False
    while start < end:
        byte: i64 = data[start]
        if ZERO <= byte <= NINE:
            has_digit = True
        elif byte == _POINT and not has_point:
            has_point = True
        else:
            return False
        start += 1
    return has_digit
