"""Copies the stream into this machine's journal."""

from collections.abc import Callable

from precedence.exchange.base.errors import UserError
from precedence.exchange.journal.channels import STATE
from precedence.exchange.journal.frames import decode_frame
from precedence.replication import Unavailable
from precedence.replication.parts import Part
from precedence.replication.replica import Replica
from precedence.replication.stream import LOST_STREAM, READ_BYTES, READ_MESSAGES, JournalStream

_TRIES = 10
_REMEDY = "replace its data folder with a `precedence backup` of the primary's"


class Follower:
    """UserError means that this journal can never catch up. Unavailable, that it may with another try."""

    def __init__(self, stream: JournalStream, replica: Replica, apply_state: Callable[[bytes], None]) -> None:
        # Of the last message that was taken in.
        self.sequence = 0
        self._stream = stream
        self._replica = replica
        self._apply_state = apply_state
        self._frame = bytearray()

    async def find_place(self, has_followed: bool) -> None:
        """Searches for the first message that starts where this journal ends."""
        held = await self._stream.bounds()
        if not held and (has_followed or held.stop > 1):
            # Starting it afresh from a journal that is behind would drop what the primary had acknowledged.
            raise Unavailable(f"the stream {self._stream.name} has been emptied; {LOST_STREAM}")
        low, high = held.start, held.stop
        # After an outage it is most likely where it was, and each read may be lost on a silent node.
        guesses = [self.sequence, self.sequence + 1]
        while low < high:
            middle = next((each for each in guesses if low <= each < high), (low + high) // 2)
            low, high = (middle + 1, high) if (await self._part(middle)).position < self._replica.end else (low, middle)
        if held and low == held.stop:
            self._check_ends_here(await self._part(low - 1))
        self.sequence, self._frame = low - 1, bytearray()

    async def follow(self) -> bool:
        """Takes in some messages. True if they were so many that more are likely to be waiting."""
        found = await self._stream.read(self.sequence + 1)
        for sequence, part in found:
            if sequence != self.sequence + 1:
                await self._explain_gap()
            self._take(part)
            self.sequence = sequence
        return len(found) == READ_MESSAGES or sum(len(part.data) for _, part in found) > READ_BYTES // 2

    async def is_caught_up(self) -> bool:
        """By the leader's word. The node that answered the last read may itself be behind."""
        last = (await self._stream.bounds()).stop - 1
        if last < self.sequence:
            raise Unavailable(f"NATS has lost messages of the stream {self._stream.name}; {LOST_STREAM}")
        return last == self.sequence

    async def claim(self) -> int:
        """Makes this exchange the only one that can append, unless the stream has more that it has not seen."""
        return await self._stream.claim(self.sequence, Part(self._replica.end, self._replica.fingerprint))

    def _take(self, part: Part) -> None:
        replica = self._replica
        if part.position > replica.end or (part.offset and not self._frame):
            raise self._too_far_behind()
        if part.position < replica.end or part.previous != replica.fingerprint:
            raise self._foreign()
        if part.offset == 0:
            # A claim ends a frame that the old primary left unfinished, and so never acknowledged.
            self._frame.clear()
        self._frame += part.data
        if part.ends_frame:
            frame, self._frame = bytes(self._frame), bytearray()
            blocks = decode_frame(frame, part.position)
            if blocks is None:
                raise UserError(f"the stream {self._stream.name} is damaged at position {part.position}; {_REMEDY}")
            replica.append(frame, blocks)
            for block in blocks:
                if block.channel == STATE:
                    self._apply_state(block.payload)

    async def _part(self, sequence: int) -> Part:
        """A search asks for many, so a node that is behind would spoil nearly every search if it were believed."""
        for _ in range(_TRIES):
            found = await self._stream.read(sequence, most=1)
            if found and found[0][0] == sequence:
                return found[0][1]
        raise self._lacking(sequence)

    def _check_ends_here(self, last: Part) -> None:
        if not last.ends_frame or last.position + last.size != self._replica.end:
            raise Unavailable(f"this journal goes beyond the end of the stream {self._stream.name}; {LOST_STREAM}")
        if last.fingerprint != self._replica.fingerprint:
            raise self._foreign()

    async def _explain_gap(self) -> None:
        if (await self._stream.bounds()).start > self.sequence + 1:
            raise self._too_far_behind()
        raise self._lacking(self.sequence + 1)

    def _lacking(self, sequence: int) -> Unavailable:
        return Unavailable(f"a NATS node lacks message {sequence} of the stream {self._stream.name}")

    def _foreign(self) -> UserError:
        return UserError(f"this journal is not the one in the stream {self._stream.name}; {_REMEDY}")

    def _too_far_behind(self) -> UserError:
        return UserError(
            f"this journal ends at position {self._replica.end}, "
            f"before the oldest that the stream {self._stream.name} holds; {_REMEDY}"
        )
