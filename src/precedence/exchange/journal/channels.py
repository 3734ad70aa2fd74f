"""Numbered streams that are committed together.

Whatever must be durable (commands, state, a participant's events, a FIX session's messages, facts for
clearing) is written to its own channel. Sealing turns all that was written since the last seal into one
batch, with a block for each channel that changed. The journal stores a batch whole or not at all. Each block
points at the frame that holds the channel's block before it, so a channel is read back without an index.
"""

from collections.abc import Callable
from typing import Final, final

from librt.strings import BytesWriter, read_u32_le, write_u32_le
from mypy_extensions import i64, u8

COMMANDS: Final = "commands"
STATE: Final = "state"
FACTS: Final = "facts"
# Followed by a participant's id.
EVENTS: Final = "events/"
NOWHERE: Final = -1
LENGTH_BYTES: Final = 4


def events_channel(participant: str) -> str:
    return EVENTS + participant


def begin_record(out: BytesWriter) -> i64:
    """Starts a record that the caller writes in place. Returns its start, for `end_record`."""
    start = len(out)
    write_u32_le(out, 0)
    return start


def end_record(out: BytesWriter, start: i64) -> None:
    size: i64 = len(out) - start - LENGTH_BYTES
    out[start] = u8(size & 0xFF)
    while size > 0xFF:
        size >>= 8
        start += 1
        out[start] = u8(size & 0xFF)


def record_at(payload: bytes, start: i64) -> bytes:
    body = start + LENGTH_BYTES
    return payload[body : body + i64(read_u32_le(payload, start))]


def split_records(payload: bytes) -> list[bytes]:
    records = []
    at: i64 = 0
    while at < len(payload):
        records.append(record := record_at(payload, at))
        at += LENGTH_BYTES + len(record)
    return records


@final
class Block:
    """Items `first` to `first + count - 1` of a channel. `previous` is a frame's position, or NOWHERE."""

    def __init__(self, channel: str, first: int, count: int, mark: int, previous: int, payload: bytes) -> None:
        self.channel = channel
        self.first = first
        self.count = count
        self.mark = mark
        self.previous = previous
        self.payload = payload


@final
class Channel:
    def __init__(self, channels: "Channels", name: str) -> None:
        self.name = name
        self.out = BytesWriter()
        self.next: i64 = 1
        # An integer that is committed with the channel, for its owner's use.
        self.mark: i64 = 0
        # The position of the newest sealed frame that has a block of this channel.
        self.head = NOWHERE
        # Each is called with every block, once that is durable.
        self.followers: list[Callable[[Block], None]] = []
        self._channels = channels
        self._first: i64 = 1
        self._changed = False

    def append(self, record: bytes) -> None:
        write_u32_le(self.out, len(record))
        self.out.write(record)
        self.advance()

    def extend(self, records: bytes, count: i64) -> None:
        """Takes records that were written elsewhere, with `begin_record` and `end_record`."""
        self.out.write(records)
        self.next += count
        self._change()

    def begin(self) -> i64:
        """Starts a record that the caller writes to `out` in place, and then passes to `end`."""
        return begin_record(self.out)

    def end(self, start: i64) -> None:
        end_record(self.out, start)
        self.advance()

    def advance(self) -> None:
        """Counts one item that the caller wrote to `out`."""
        self.next += 1
        self._change()

    def set_mark(self, mark: i64) -> None:
        self.mark = mark
        self._change()

    def restart(self) -> None:
        """Numbers from 1 again. What was written before is still committed, but can no longer be read back."""
        if self._changed:
            self._channels.closed_blocks.append(self._cut())
        self.next = self._first = 1
        self.head = NOWHERE
        self._change()

    def resume(self, next_number: int, mark: int, head: int) -> None:
        """Takes up where a recovered journal left off."""
        self.next = self._first = next_number
        self.mark = mark
        self.head = head

    def seal(self, position: int) -> Block:
        block = self._cut()
        self.head = position
        self._changed = False
        return block

    def _cut(self) -> Block:
        block = Block(self.name, self._first, self.next - self._first, self.mark, self.head, self.out.getvalue())
        self.out.truncate(0)
        self._first = self.next
        return block

    def _change(self) -> None:
        if not self._changed:
            self._changed = True
            self._channels.note_change(self)


@final
class Batch:
    """What one commit makes durable. After a restart a channel has two blocks in it, and the last one counts."""

    def __init__(
        self, channels: "Channels", position: int, blocks: list[Block], waiting: list[Callable[[], None]]
    ) -> None:
        self.position = position
        self.blocks = blocks
        self._channels = channels
        self._waiting = waiting

    def release(self) -> None:
        """Lets out all that waited for this batch. Batches are released in order, once each is durable."""
        for block in self.blocks:
            for follower in self._channels.by_name[block.channel].followers:
                follower(block)
        for action in self._waiting:
            action()


@final
class Channels:
    def __init__(self) -> None:
        self.by_name: dict[str, Channel] = {}
        # Each is called just before a seal, in this order, and may still write.
        self.before_seal: list[Callable[[], None]] = []
        # Each is called with the batch just after, and must not write.
        self.after_seal: list[Callable[[Batch], None]] = []
        # Called when a batch gets its first content, so that whoever commits can plan to.
        self.on_pending: Callable[[], None] | None = None
        self.pending = False
        self.closed_blocks: list[Block] = []
        self._changed: list[Channel] = []
        self._waiting: list[Callable[[], None]] = []
        self._failure: BaseException | None = None

    def open(self, name: str) -> Channel:
        channel = self.by_name.get(name)
        if channel is None:
            channel = self.by_name[name] = Channel(self, name)
        return channel

    def when_durable(self, action: Callable[[], None]) -> None:
        """Runs `action` once everything written so far is durable."""
        self._waiting.append(action)
        self.wake()

    def abandon(self, failure: BaseException) -> None:
        """Says that what was written is half done. Every later seal raises `failure`, so it is never committed."""
        self._failure = failure
        self.wake()

    def note_change(self, channel: Channel) -> None:
        self._changed.append(channel)
        self.wake()

    def wake(self) -> None:
        if not self.pending:
            self.pending = True
            if self.on_pending is not None:
                self.on_pending()

    def seal(self, position: int) -> Batch:
        """Ends the batch, whose frame will be stored at `position`. One with no blocks needs no frame."""
        if self._failure is not None:
            raise self._failure
        self.pending = True
        for hook in self.before_seal:
            hook()
        blocks = self.closed_blocks
        for channel in self._changed:
            blocks.append(channel.seal(position))
        batch = Batch(self, position, blocks, self._waiting)
        self.closed_blocks, self._changed, self._waiting = [], [], []
        self.pending = False
        for reader in self.after_seal:
            reader(batch)
        return batch
