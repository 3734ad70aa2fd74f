"""The journal's files. A position counts bytes of frames from the journal's start, whatever file they are in."""

import re
import struct
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import closing, suppress
from typing import NamedTuple

from precedence.exchange.base.errors import UserError
from precedence.exchange.journal.channels import Block
from precedence.exchange.journal.disk import Disk, File
from precedence.exchange.journal.frames import ALL, MAGIC, VERSION, Frame, read_frame

JOURNAL = "journal"
ARCHIVE = "archive"
# Follows the last frame of a file once the next file exists, so that losing the newest does not go unnoticed.
CONTINUED = b"CONTINUED"
_LABEL = b"PRECEDENCE JRNL\n"
# label, the newest version of any frame in it, position of the first frame
_HEADER = struct.Struct("<16sQQ")
_NAME = re.compile(r"\d{20}\.journal", re.ASCII)
_ZEROS = bytes(1 << 16)


class JournalDamaged(UserError):
    """Something that was once durable cannot be read back."""


def file_path(base: int, folder: str = JOURNAL) -> str:
    return f"{folder}/{base:020}.journal"


def file_header(base: int) -> bytes:
    return _HEADER.pack(_LABEL, VERSION, base)


def file_bases(disk: Disk, folder: str = JOURNAL) -> list[int]:
    return [int(name[:20]) for name in disk.names(folder) if _NAME.fullmatch(name)]


class JournalFile:
    """One open file: a header, the frames from position `base` on, then zeros."""

    def __init__(self, file: File, base: int, name: str) -> None:
        self.file = file
        self.base = base
        self.name = name

    @classmethod
    def open(cls, disk: Disk, base: int, writable: bool = False) -> "JournalFile":
        """Looks in the archive too. Raises FileNotFoundError."""
        try:
            file = disk.open(path := file_path(base), writable)
        except FileNotFoundError:
            file = disk.open(path := file_path(base, ARCHIVE), writable)
        journal_file = cls(file, base, disk.describe(path))
        header = file.read(0, _HEADER.size)
        label, version, stated = _HEADER.unpack(header.ljust(_HEADER.size, b"\0"))
        if len(header) == _HEADER.size and label == _LABEL and 1 <= version <= VERSION and stated == base:
            return journal_file
        journal_file.close()
        if label == _LABEL and version > VERSION:
            raise UserError(f"{journal_file.name} is in format {version}, and this release reads up to {VERSION}")
        raise journal_file.damage(base - _HEADER.size)

    def offset(self, position: int) -> int:
        return _HEADER.size + position - self.base

    def frame(self, position: int) -> Frame | None:
        return read_frame(self.file, self.offset(position), position)

    def block(self, frame: Frame, index: int) -> Block:
        block = frame.block(self.file, index)
        if block is None:
            raise self.damage(frame.position)
        return block

    def after(self, position: int) -> bytes:
        """All that has been written from `position` on."""
        start, end = self.offset(position), self.file.size()
        while end - start > len(_ZEROS) and self.file.read(end - len(_ZEROS), len(_ZEROS)) == _ZEROS:
            end -= len(_ZEROS)
        return self.file.read(start, max(end - start, 0)).rstrip(b"\0")

    def was_synced(self, position: int) -> bool:
        """Whether a later frame says that the one at `position` had reached the disk.

        A power cut can keep any part of the unsynced frames, so a sound frame after a bad one proves nothing
        by itself. But no frame can vouch for one that was still in flight.
        """
        rest, at = self.after(position), 0
        while (at := rest.find(MAGIC, at + 1)) >= 0:
            frame = self.frame(position + at)
            if frame is not None and frame.synced > position:
                return True
        return False

    def damage(self, position: int) -> JournalDamaged:
        place = f"{self.name} at offset {self.offset(position)}"
        return JournalDamaged(f"the journal is damaged in {place}; restore that file from a backup")

    def close(self) -> None:
        self.file.close()


class Scanned(NamedTuple):
    file: JournalFile
    frame: Frame
    blocks: list[Block]


class JournalFiles:
    """The files of a data folder, archived or not, as they were when it was listed."""

    def __init__(self, disk: Disk) -> None:
        self.disk = disk
        # The archive is listed second, so that a file that moves meanwhile is not missed.
        self.bases = sorted({*file_bases(disk), *file_bases(disk, ARCHIVE)})

    def holding(self, position: int) -> JournalFile | None:
        """Opens the last file that starts at or before `position`, if that has not been deleted."""
        index = bisect_right(self.bases, position)
        with suppress(FileNotFoundError):
            return JournalFile.open(self.disk, self.bases[index - 1]) if index else None
        return None

    def batches(self, start: int, end: int, wanted: tuple[str, ...] = ALL) -> Iterator[list[Block]]:
        """The blocks of the frames from `start` up to `end`."""
        for found in self.scan(start, wanted):
            yield found.blocks
            if found.frame.end >= end:
                return

    def scan(self, position: int, wanted: tuple[str, ...] = ALL) -> Iterator[Scanned]:
        """Every frame from `position` on, checked in full. Ends at a torn tail, and raises at any other fault.

        Only channels whose names start with one of `wanted` have their payloads.
        """
        index = bisect_right(self.bases, position) - 1
        if index < 0:
            raise JournalDamaged(
                f"the journal in {self.disk.describe(JOURNAL)} lacks the file with position {position}"
            )
        for base, following in zip(self.bases[index:], [*self.bases[index + 1 :], None], strict=True):
            with closing(JournalFile.open(self.disk, base)) as journal_file:
                while position != following and (found := _whole(journal_file, position, wanted, following is None)):
                    yield found
                    position = found.frame.end


def _whole(journal_file: JournalFile, position: int, wanted: tuple[str, ...], newest: bool) -> Scanned | None:
    """None at the journal's end. Only the newest file can be torn: each is synced before the next begins."""
    found = _read_whole(journal_file, position, wanted)
    if found or (newest and not journal_file.was_synced(position)):
        return found
    # A running exchange may have written the frame since the first look.
    if found := _read_whole(journal_file, position, wanted):
        return found
    raise journal_file.damage(position)


def _read_whole(journal_file: JournalFile, position: int, wanted: tuple[str, ...]) -> Scanned | None:
    frame = journal_file.frame(position)
    blocks = frame and frame.blocks(journal_file.file, wanted)
    return None if frame is None or blocks is None else Scanned(journal_file, frame, blocks)
