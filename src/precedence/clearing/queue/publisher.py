"""The exchange's side: which facts to send next. It is go-back-N, with the journal as the send buffer."""

from collections import deque
from collections.abc import Callable, Iterator
from typing import Final, NamedTuple

from zlib_ng.zlib_ng import crc32

from precedence.clearing.posting import mismatch
from precedence.clearing.queue.messages import UNKNOWN, Batch, Progress, Unreadable, decode, encode
from precedence.exchange.base.errors import UserError
from precedence.exchange.journal.channels import FACTS, Block, Channels, split_records
from precedence.exchange.journal.history import History
from precedence.exchange.messages.clearing_queries import Lag

# A quarter of NATS's default limit on a message.
PART_BYTES: Final = 256 * 1024
# Sent and not yet confirmed. This bounds the stream, and clearing's memory.
WINDOW_BYTES: Final = 16 * 1024 * 1024
# Held for sending without a read of the journal.
RECENT_BYTES: Final = 1024 * 1024
RESEND_AFTER_NS: Final = 1_000_000_000
_READS_PER_TURN: Final = 16


class _Sent(NamedTuple):
    last_fact: int
    size: int


class Publisher:
    def __init__(self, channels: Channels, history: History, run: int, part_bytes: int = PART_BYTES) -> None:
        # Called when `take` may have something new.
        self.on_ready: Callable[[], None] = lambda: None
        self.confirmed = 0
        self._history = history
        self._run = run
        self._part_bytes = part_bytes
        self._journalled = history.durable_next(FACTS) - 1
        self._recent: deque[Block] = deque()
        self._recent_bytes = 0
        self._reader: Iterator[Block | None] | None = None
        self._next = max(self._journalled, 1)
        self._previous: int | None = None
        self._unconfirmed: deque[_Sent] = deque()
        self._unconfirmed_bytes = 0
        self._cleared: int | None = None
        self._rewound_to: int | None = None
        self._waiting_since_ns = 0
        self._their_problem = self._our_problem = ""
        # That the ledger was ahead. A journal that merely grows past it has not put that right.
        self._doubt = ""
        channels.open(FACTS).followers.append(self._follow)

    def lag(self) -> Lag:
        return Lag(self._journalled, self._cleared, self._our_problem or self._their_problem or self._doubt)

    @property
    def sent(self) -> int:
        return self._next - 1

    @property
    def ready(self) -> bool:
        # While clearing refuses what it gets, one batch at a time is enough to find out when that ends.
        window = 1 if self._their_problem else WINDOW_BYTES
        return self._next <= self._journalled and self._unconfirmed_bytes < window and not self._our_problem

    def take(self, now_ns: int) -> list[bytes]:
        """The next batch's messages. Each call does little work, so while `ready` it may still return none."""
        blocks = self._gather() if self.ready else []
        if not blocks:
            return []
        payload = b"".join([block.payload for block in blocks])
        first, count, size = blocks[0].first, self._next - blocks[0].first, len(payload)
        previous, self._previous = self._previous, crc32(split_records(blocks[-1].payload)[-1])
        if not self._unconfirmed:
            self._waiting_since_ns = now_ns
        self._unconfirmed.append(_Sent(self._next - 1, size))
        self._unconfirmed_bytes += size
        return [
            encode(Batch(self._run, first, count, previous, size, at, payload[at : at + self._part_bytes]))
            for at in range(0, size, self._part_bytes)
        ]

    def hear(self, message: bytes, now_ns: int) -> None:
        try:
            progress = decode(message, Progress)
        except Unreadable as error:
            self._their_problem = str(error)
            return
        self._cleared, self._their_problem = progress.cleared, progress.problem
        if progress.cleared > self._journalled:
            self.confirmed = 0
            self._our_problem = self._doubt = mismatch.ahead(progress.cleared, self._journalled)
            return
        if progress.run == self._run or progress.cleared == 0:
            self._doubt = ""
        if progress.run == self._run:
            self._confirm(progress.cleared, now_ns)
            lost = bool(progress.cleared < self.sent or self._our_problem) and self._overdue(now_ns)
        else:
            self.confirmed = min(self.confirmed, progress.cleared)
            lost = progress.cleared != self._rewound_to or self._overdue(now_ns)
        if lost:
            self._rewind(progress.cleared, now_ns)
        if self.ready:
            self.on_ready()

    def _overdue(self, now_ns: int) -> bool:
        reading = self._reader is not None and self._next <= self._journalled
        searching = reading and not (self._unconfirmed or self._our_problem)
        return not searching and not 0 <= now_ns - self._waiting_since_ns < RESEND_AFTER_NS

    def _confirm(self, cleared: int, now_ns: int) -> None:
        if cleared > self.confirmed:
            self.confirmed, self._waiting_since_ns = cleared, now_ns
        while self._unconfirmed and self._unconfirmed[0].last_fact <= cleared:
            self._unconfirmed_bytes -= self._unconfirmed.popleft().size

    def _rewind(self, cleared: int, now_ns: int) -> None:
        """Goes back to the ledger's last fact, not the one after, so that clearing can tell that it is ours."""
        self._next, self._previous, self._reader = max(cleared, 1), None, None
        self.confirmed = min(self.confirmed, cleared)
        self._unconfirmed.clear()
        self._unconfirmed_bytes = 0
        self._rewound_to, self._waiting_since_ns, self._our_problem = cleared, now_ns, ""

    def _follow(self, block: Block) -> None:
        if block.count:
            self._journalled = block.first + block.count - 1
            self._recent.append(block)
            self._recent_bytes += len(block.payload)
            while self._recent_bytes > RECENT_BYTES:
                self._recent_bytes -= len(self._recent.popleft().payload)
            self.on_ready()

    def _gather(self) -> list[Block]:
        blocks: list[Block] = []
        size = 0
        live = self._recent and self._recent[0].first <= self._next
        for block in self._from_memory() if live else self._from_journal():
            if block.first > self._next and not self._skip_to(block.first):
                break
            if block.first + block.count > self._next:
                blocks.append(block)
                self._next = block.first + block.count
                size += len(block.payload)
                if size >= self._part_bytes // 2:
                    break
        return blocks

    def _skip_to(self, oldest: int) -> bool:
        """The journal has nothing before `oldest` any more, which is fine only if clearing has it all."""
        if self._cleared != oldest - 1:
            self._our_problem = mismatch.archived((self._cleared or 0) + 1, oldest)
            return False
        self._next, self._previous = oldest, UNKNOWN
        return True

    def _from_memory(self) -> Iterator[Block]:
        self._reader = None
        while self._recent:
            self._recent_bytes -= len(self._recent[0].payload)
            yield self._recent.popleft()

    def _from_journal(self) -> Iterator[Block]:
        if self._reader is None:
            self._reader = self._history.read(FACTS, self._next)
        for _ in range(_READS_PER_TURN):
            try:
                block = next(self._reader)
            except StopIteration:
                self._reader = None
                if self._next <= self._journalled:
                    self._skip_to(self._journalled + 1)
                return
            except (UserError, OSError) as error:
                # Damage to an old file holds up clearing, but is no reason to stop trading.
                self._reader, self._our_problem = None, f"The journal cannot be read back: {error}"
                return
            if block is not None:
                yield block
