"""What an exchange and clearing say to each other. A message is a version byte and then MessagePack."""

from typing import Final, TypeVar

import msgspec
from msgspec import Struct

# A batch of version 2 may hold kinds of fact that a reader of version 1 does not know. Progress is as it was.
VERSION: Final = 2
_PROGRESS_VERSION: Final = 1
# In place of the checksum of a fact whose journal file has been archived and taken away.
UNKNOWN: Final = -1


class Batch(Struct, frozen=True, array_like=True):
    """Facts `first` to `first + count - 1`, framed as in the journal. A long batch comes in several parts."""

    # Tells one start of the exchange from another. Never 0.
    run: int
    first: int
    count: int
    # The CRC-32 of the fact before `first`, which ties the batch to one journal. None if the batch is a resend.
    previous: int | None
    size: int
    offset: int
    part: bytes


class Progress(Struct, frozen=True, array_like=True):
    """Clearing's position, sent several times a second."""

    cleared: int
    # The run whose facts clearing has seen to follow on from its ledger. 0 asks for facts from `cleared` on.
    run: int
    problem: str = ""


M = TypeVar("M", Batch, Progress)


class Unreadable(Exception):
    pass


def encode(message: Batch | Progress) -> bytes:
    return bytes([VERSION if isinstance(message, Batch) else _PROGRESS_VERSION]) + msgspec.msgpack.encode(message)


def decode(data: bytes, kind: type[M]) -> M:
    if data and not 1 <= data[0] <= VERSION:
        raise Unreadable(f"A message in the queue has version {data[0]}, and this release reads up to {VERSION}")
    try:
        return msgspec.msgpack.decode(memoryview(data)[1:], type=kind)
    except msgspec.DecodeError as error:
        raise Unreadable(f"A message in the queue is damaged: {error}") from None
