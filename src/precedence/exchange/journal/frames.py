"""The stored form of a batch: a header, a directory of its blocks, and their payloads.

The header's checksum covers the directory, and the directory holds a checksum for each payload. So one
channel is read, and checked, without reading the others.
"""

import struct
from typing import Final, NamedTuple, final

import msgspec
from lz4.block import compress, decompress
from zlib_ng.zlib_ng import crc32

from precedence.exchange.journal.channels import Block
from precedence.exchange.journal.disk import Readable

MAGIC: Final = b"\xf7PF"
# Version 1 had no compressed payloads.
VERSION: Final = 2
HEADER_BYTES: Final = 32
# What every channel's name starts with.
ALL: Final = ("",)
_CHECKED_FROM: Final = 8
_MAX_DIRECTORY_BYTES: Final = 64 << 20
_USUAL_READ_BYTES: Final = 512
# A smaller payload has too few repeats to be worth the time, which a lone request would wait for.
_COMPRESS_FROM_BYTES: Final = 1024


class Entry(NamedTuple):
    """A line of the directory. The size and the checksum are of the payload as it is stored."""

    channel: str
    first: int
    items: int
    mark: int
    previous: int
    size: int
    checksum: int
    compressed: bool = False


_pack_prefix: Final = struct.Struct("<3sBI").pack
_pack_checked: Final = struct.Struct("<QQII").pack
_unpack_header: Final = struct.Struct("<3sBIQQII").unpack_from
_pack_directory: Final = msgspec.msgpack.Encoder().encode
_unpack_directory: Final = msgspec.msgpack.Decoder(list[Entry]).decode


def encode_frame(position: int, synced: int, blocks: list[Block], worth_compressing: tuple[str, ...] = ALL) -> bytes:
    """Compresses the large blocks of channels whose names start with one of `worth_compressing`."""
    parts = [b""]
    # Plain tuples, in the order of Entry, take a fraction of the time to make.
    entries: list[object] = []
    size = 0
    for block in blocks:
        stored = block.payload
        compressed = len(stored) >= _COMPRESS_FROM_BYTES and block.channel.startswith(worth_compressing)
        if compressed:
            stored = compress(stored)
        entries.append(
            (
                block.channel,
                block.first,
                block.count,
                block.mark,
                block.previous,
                len(stored),
                crc32(stored),
                compressed,
            )
        )
        parts.append(stored)
        size += len(stored)
    parts[0] = _heading(VERSION, position, synced, _pack_directory(entries), size)
    return b"".join(parts)


def _heading(version: int, position: int, synced: int, directory: bytes, payloads_size: int) -> bytes:
    checked: bytes = _pack_checked(position, synced, len(directory), payloads_size) + directory
    return _pack_prefix(MAGIC, version, crc32(checked)) + checked


def restamp(frame: bytes, synced: int) -> bytes:
    """The same frame for another disk, which has been synced to a different position."""
    _, version, _, position, _, directory_size, payloads_size = _unpack_header(frame)
    payloads_at = HEADER_BYTES + directory_size
    heading = _heading(version, position, synced, frame[HEADER_BYTES:payloads_at], payloads_size)
    return b"".join([heading, memoryview(frame)[payloads_at:]])


def fingerprint(frame: bytes) -> int:
    """A checksum of its content, which is the same on every disk."""
    _, _, _, _, _, directory_size, _ = _unpack_header(frame)
    return crc32(frame[HEADER_BYTES : HEADER_BYTES + directory_size])


@final
class Frame:
    """A frame whose header and directory are sound. Its payloads are read on demand."""

    def __init__(self, position: int, end: int, synced: int, entries: list[Entry], payloads_at: int) -> None:
        self.position = position
        self.end = end
        # Every frame before this position was on the disk when this one was written.
        self.synced = synced
        self.entries = entries
        self._payloads_at = payloads_at

    def last_entry(self, channel: str) -> int:
        """The index of the channel's last block, or -1."""
        index = len(self.entries) - 1
        while index >= 0 and self.entries[index].channel != channel:
            index -= 1
        return index

    def block(self, file: Readable, index: int) -> Block | None:
        """None if the payload fails its checksum."""
        offset = self._payloads_at
        for earlier in range(index):
            offset += self.entries[earlier].size
        entry = self.entries[index]
        return _checked_block(entry, file.read(offset, entry.size), True)

    def blocks(self, file: Readable, wanted: tuple[str, ...] = ALL) -> list[Block] | None:
        """None if any payload fails its checksum. Only channels whose names start with one of `wanted` keep theirs."""
        payloads = file.read(self._payloads_at, sum(entry.size for entry in self.entries))
        blocks = []
        at = 0
        for entry in self.entries:
            block = _checked_block(entry, payloads[at : at + entry.size], entry.channel.startswith(wanted))
            if block is None:
                return None
            blocks.append(block)
            at += entry.size
        return blocks


def _checked_block(entry: Entry, stored: bytes, wanted: bool) -> Block | None:
    if len(stored) != entry.size or crc32(stored) != entry.checksum:
        return None
    payload = b"" if not wanted else decompress(stored) if entry.compressed else stored
    return Block(entry.channel, entry.first, entry.items, entry.mark, entry.previous, payload)


def read_frame(file: Readable, offset: int, position: int) -> Frame | None:
    """The frame at this offset of the file, or None if there is no sound one that belongs at `position`."""
    data = file.read(offset, _USUAL_READ_BYTES)
    if len(data) < HEADER_BYTES:
        return None
    magic, version, checksum, stated, synced, directory_size, payloads_size = _unpack_header(data)
    if magic != MAGIC or not 1 <= version <= VERSION or stated != position or directory_size > _MAX_DIRECTORY_BYTES:
        return None
    size = HEADER_BYTES + directory_size
    if size > len(data):
        data = file.read(offset, size)
    if crc32(data[_CHECKED_FROM:size]) != checksum:
        return None
    try:
        entries = _unpack_directory(data[HEADER_BYTES:size])
    except ValueError:
        return None
    return Frame(position, position + size + payloads_size, synced, entries, offset + size)


@final
class _InMemory:
    def __init__(self, data: bytes) -> None:
        self._data = data

    def read(self, offset: int, size: int) -> bytes:
        return self._data[offset : offset + size]


def decode_frame(data: bytes, position: int) -> list[Block] | None:
    """None unless it is exactly one sound frame, which belongs at `position`."""
    source = _InMemory(data)
    frame = read_frame(source, 0, position)
    return None if frame is None or frame.end != position + len(data) else frame.blocks(source)
