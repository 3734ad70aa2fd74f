"""Reads a channel back inside the running exchange, a little at a time."""

from array import array
from collections.abc import Generator, Iterator
from contextlib import closing

from precedence.exchange.journal.channels import NOWHERE, Block
from precedence.exchange.journal.files import JournalFile, JournalFiles
from precedence.exchange.journal.frames import Frame

# A channel's next number, its mark, and the position of its newest frame.
Tip = tuple[int, int, int]
NO_TIP: Tip = (1, 0, NOWHERE)
_FRAMES_PER_TURN = 32


class History:
    """What is durable: every frame before `position`, after which the channels stood as in `tips`."""

    def __init__(self, files: JournalFiles, position: int, tips: dict[str, Tip]) -> None:
        self.files = files
        self.position = position
        self.tips = tips

    def note(self, position: int, end: int, blocks: list[Block]) -> None:
        """Takes in the next durable frame."""
        for block in blocks:
            self.tips[block.channel] = (block.first + block.count, block.mark, position)
        self.position = end

    def durable_next(self, channel: str) -> int:
        next_number, _, _ = self.tips.get(channel, NO_TIP)
        return next_number

    def head(self, channel: str) -> int:
        """The position of the newest frame that has a block of the channel, or NOWHERE."""
        _, _, head = self.tips.get(channel, NO_TIP)
        return head

    def read(self, channel: str, first: int) -> Iterator[Block | None]:
        """The channel's durable blocks, from the one that holds item `first`. None is a good place to pause.

        Blocks that become durable meanwhile are included, so at the end a follower can take over with no gap.
        The first block starts after `first` if older files were deleted. A restart of the channel ends it.
        """
        newest = NOWHERE
        with closing(_Cursor(self.files)) as cursor:
            while (head := self.head(channel)) != newest and self.durable_next(channel) > first:
                positions = yield from _trace(cursor, channel, head, first, newest)
                newest = head
                if not positions:
                    return
                for position in reversed(positions):
                    block = cursor.block(position, channel)
                    yield block if block is not None and block.count else None

    def read_back(self, channel: str, start: int | None = None) -> Iterator[tuple[int, Block]]:
        """The channel's durable blocks with their frames' positions, newest first, as far as files remain."""
        position = self.head(channel) if start is None else start
        with closing(_Cursor(self.files)) as cursor:
            while position != NOWHERE and (block := cursor.block(position, channel)) is not None:
                yield position, block
                position = block.previous


def _trace(cursor: "_Cursor", channel: str, head: int, first: int, seen: int) -> Generator[None, None, "array[int]"]:
    """Follows the pointers from `head` back to the frame after `seen`, or else to the one that holds `first`."""
    positions = array("q")
    while head != seen:
        if head == NOWHERE:
            return array("q")
        found = cursor.frame(head)
        if found is None:
            break
        positions.append(head)
        _, frame = found
        entry = frame.entries[frame.last_entry(channel)]
        head = entry.previous
        if seen == NOWHERE and entry.first <= first:
            break
        if len(positions) % _FRAMES_PER_TURN == 0:
            yield None
    return positions


class _Cursor:
    """Keeps one file open, however many are visited."""

    def __init__(self, files: JournalFiles) -> None:
        self._files = files
        self._journal_file: JournalFile | None = None

    def frame(self, position: int) -> tuple[JournalFile, Frame] | None:
        """None if its file was deleted."""
        journal_file = self._journal_file
        if journal_file is not None and position >= journal_file.base and (frame := journal_file.frame(position)):
            return journal_file, frame
        self.close()
        journal_file = self._journal_file = self._files.holding(position)
        if journal_file is None:
            return None
        if frame := journal_file.frame(position):
            return journal_file, frame
        raise journal_file.damage(position)

    def block(self, position: int, channel: str) -> Block | None:
        found = self.frame(position)
        if found is None:
            return None
        journal_file, frame = found
        return journal_file.block(frame, frame.last_entry(channel))

    def close(self) -> None:
        if self._journal_file is not None:
            self._journal_file.close()
            self._journal_file = None
