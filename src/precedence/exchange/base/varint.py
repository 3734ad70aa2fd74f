"""The compact encoding of the records that every request writes.

A number takes 1, 2, 4 or 9 bytes, and its first bits say which. So each is one store, whatever its size.
"""

from typing import Final, final

from librt.strings import BytesWriter, read_i64_be, read_u16_be, read_u32_be, write_i64_be, write_u16_be, write_u32_be
from mypy_extensions import i64, u8, u16, u32

_TWO_BYTES: Final = 0x80
_FOUR_BYTES: Final = 0xC0
_NINE_BYTES: Final = 0xE0
# Followed by the bytes of a number that no machine word holds.
_ANY_SIZE: Final = 0xE1
_FITS_I64: Final = 2**61


def put(out: BytesWriter, number: i64) -> None:
    """Writes a number that is not negative."""
    if number < 1 << 7:
        out.append(u8(number))
    elif number < 1 << 14:
        write_u16_be(out, u16(number | _TWO_BYTES << 8))
    elif number < 1 << 29:
        write_u32_be(out, u32(number | _FOUR_BYTES << 24))
    else:
        out.append(_NINE_BYTES)
        put_word(out, number)


def put_word(out: BytesWriter, number: i64) -> None:
    """Eight bytes, for a number that is seldom small. It takes a fraction of the time."""
    write_i64_be(out, number)


def put_signed(out: BytesWriter, number: int) -> None:
    """Writes a number of any sign and size. The sign is the lowest bit."""
    if -_FITS_I64 <= number <= _FITS_I64:
        small = i64(number)
        put(out, small << 1 if small >= 0 else (-small << 1) - 1)
    else:
        _put_any(out, number * 2 if number >= 0 else -number * 2 - 1)


def put_optional(out: BytesWriter, number: int | None) -> None:
    put(out, int(number is not None))
    put_signed(out, number or 0)


def _put_any(out: BytesWriter, number: int) -> None:
    out.append(_ANY_SIZE)
    put_bytes(out, number.to_bytes(number.bit_length() // 8 + 1, "big"))


def put_bytes(out: BytesWriter, data: bytes) -> None:
    size: i64 = len(data)
    put(out, size)
    if size:
        out.write(data)


@final
class Reader:
    """Reads back what the functions above wrote. Truncated data raises IndexError."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.at: i64 = 0

    def more(self) -> bool:
        return self.at < len(self.data)

    def number(self) -> int:
        data, at = self.data, self.at
        first = data[at]
        if first < _TWO_BYTES:
            self.at = at + 1
            return first
        if first < _FOUR_BYTES:
            self.at = at + 2
            return int(read_u16_be(data, at)) - (_TWO_BYTES << 8)
        if first < _NINE_BYTES:
            self.at = at + 4
            return int(read_u32_be(data, at)) - (_FOUR_BYTES << 24)
        self.at = at + 1
        return self.word() if first == _NINE_BYTES else int.from_bytes(self.blob(), "big")

    def word(self) -> int:
        self.at += 8
        return int(read_i64_be(self.data, self.at - 8))

    def skip(self, numbers: int) -> None:
        for _ in range(numbers):
            self.number()

    def signed(self) -> int:
        folded = self.number()
        return -(folded >> 1) - 1 if folded & 1 else folded >> 1

    def optional(self) -> int | None:
        is_set, number = self.number(), self.signed()
        return number if is_set else None

    def blob(self) -> bytes:
        size = self.number()
        start = int(self.at)
        if not 0 <= size <= len(self.data) - start:
            raise IndexError("the record is cut short")
        self.at = start + size
        return self.data[start : start + size]
