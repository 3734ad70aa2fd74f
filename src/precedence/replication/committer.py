"""Group commit to the stream. A frame reaches the local journal, and its batch is released, only once it is there."""

from collections import deque
from collections.abc import Callable
from typing import Final

from precedence.exchange.journal.channels import Batch, Channels
from precedence.exchange.journal.frames import encode_frame, fingerprint
from precedence.replication.appender import Appender
from precedence.replication.parts import cut
from precedence.replication.replica import Replica

# With more than this uncommitted, FIX input waits.
MAX_UNCOMMITTED_BYTES: Final = 8 << 20
# Every message costs each node a sync, whatever its size. So a frame is left to grow while this many are in flight...
_FRAMES_IN_FLIGHT: Final = 2
# ...for at most this many commits...
_COMMITS_PER_FRAME: Final = 64
# ...or this many, which take about as long as an append, while input that has been read awaits its turn.
_COMMITS_FOR_INPUT: Final = 8


class ReplicatedCommitter:
    def __init__(self, channels: Channels, replica: Replica, appender: Appender) -> None:
        self.is_input_waiting: Callable[[], bool] = lambda: False
        self._channels = channels
        self._replica = replica
        self._appender = appender
        # Each batch that is sealed but not released, with its frame, which is empty if it has no blocks.
        self._held: deque[tuple[Batch, bytes]] = deque()
        self._end = replica.end
        self._fingerprint = replica.fingerprint
        self._skipped = 0

    def is_congested(self) -> bool:
        return self._end - self._appender.committed > MAX_UNCOMMITTED_BYTES

    def commit(self) -> None:
        """Call it after input, when the appender has committed, and when the syncer has finished."""
        self._replica.collect()
        self._release()
        if self._channels.pending:
            self._skipped += 1
            if self._skipped > self._patience():
                self._send()
                self._release()

    def checkpoint(self) -> None:
        self.commit()
        self._replica.start_sync()

    def flush(self) -> None:
        """Does what can be done without the event loop, on which the stream's answers come."""
        self.commit()
        self._replica.sync()

    def _patience(self) -> int:
        if len(self._held) >= _FRAMES_IN_FLIGHT:
            return _COMMITS_PER_FRAME
        return _COMMITS_FOR_INPUT if self.is_input_waiting() else 0

    def _send(self) -> None:
        self._skipped = 0
        batch, frame = self._channels.seal(self._end), b""
        if batch.blocks:
            frame = encode_frame(self._end, 0, batch.blocks)
            previous, self._fingerprint = self._fingerprint, fingerprint(frame)
            self._appender.append(cut(self._end, previous, self._fingerprint, frame))
            self._end += len(frame)
        self._held.append((batch, frame))

    def _release(self) -> None:
        held = self._held
        while held and held[0][0].position + len(held[0][1]) <= self._appender.committed:
            batch, frame = held.popleft()
            if frame:
                self._replica.append(frame, batch.blocks)
            batch.release()
