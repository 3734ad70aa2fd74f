"""The stream's messages. Each is a part of one frame of the journal, or an empty part, which claims the stream."""

import struct
from collections.abc import Iterator
from typing import Final, NamedTuple

from precedence.exchange.base.errors import UserError

# Version 2 differs only in that the frame may be of the journal's version 2.
VERSION: Final = 2
# A quarter of NATS's default limit on a message.
PART_BYTES: Final = 256 << 10
_HEADER: Final = struct.Struct("<BQIIII")


class Part(NamedTuple):
    # Where the frame starts in the journal. It never falls from one message to the next.
    position: int
    # The fingerprints of the frame before and of this one, which tie the stream to one journal.
    previous: int
    fingerprint: int = 0
    size: int = 0
    offset: int = 0
    data: bytes = b""

    @property
    def ends_frame(self) -> bool:
        return 0 < self.size == self.offset + len(self.data)

    def encode(self) -> bytes:
        return _HEADER.pack(VERSION, self.position, self.previous, self.fingerprint, self.size, self.offset) + self.data

    @classmethod
    def decode(cls, message: bytes) -> "Part":
        if len(message) < _HEADER.size or not 1 <= message[0] <= VERSION:
            raise UserError(
                f"the journal's stream has a message that is not in format 1 to {VERSION}, which this release reads"
            )
        _, position, previous, own, size, offset = _HEADER.unpack_from(message)
        return cls(position, previous, own, size, offset, message[_HEADER.size :])


def cut(position: int, previous: int, own: int, frame: bytes) -> Iterator[Part]:
    for offset in range(0, len(frame), PART_BYTES):
        yield Part(position, previous, own, len(frame), offset, frame[offset : offset + PART_BYTES])
