"""One segment's journal as a JetStream stream."""

import secrets
from typing import Any, Final

from precedence.exchange.base.errors import UserError
from precedence.exchange.base.timers import SECOND_NS
from precedence.exchange.config.load import REPLICAS
from precedence.replication.bus import Answer, Bus, Refused
from precedence.replication.parts import Part

# The most messages that a primary sends beyond the last that it knows to be stored. It is part of the format.
WINDOW: Final = 16
LOST_STREAM: Final = "see `A lost stream` in docs/scaling.md"
READ_MESSAGES: Final = 512
READ_BYTES: Final = 2 << 20
# Atomic batches came with this release.
_OLDEST_SERVER: Final = (2, 12)
# A leader hears from each follower every second, and no other can be elected within four.
_IN_TOUCH_NS: Final = 2 * SECOND_NS
_EXPECTED: Final = "Nats-Expected-Last-Sequence"
_NO_SUCH_STREAM: Final = 10059
_NOT_CLUSTERED: Final = 10074


class JournalStream:
    def __init__(self, bus: Bus, name: str, max_bytes: int) -> None:
        self.name = f"precedence-journal-{name}"
        self.bus = bus
        self._subject = f"precedence.journal.{name}"
        self._max_bytes = max_bytes

    async def ensure(self) -> None:
        """When it is full, its oldest messages go."""
        if (version := self.bus.server_version()) < _OLDEST_SERVER:
            raise UserError(f"replication needs nats-server 2.12 or later, not {version[0]}.{version[1]}")
        wanted = {"max_bytes": self._max_bytes, "allow_direct": True, "allow_atomic": True}
        await ensure_stream(self.bus, self.name, self._subject, wanted)

    async def bounds(self) -> range:
        """The sequence numbers that it holds."""
        state = (await find_leader(self.bus, self.name))["state"]
        return range(max(state["first_seq"], 1), state["last_seq"] + 1)

    async def read(self, first: int, most: int = READ_MESSAGES) -> list[tuple[int, Part]]:
        """Committed messages from `first`, or from the oldest that is left. Any node may answer, so some may lack."""
        found = await self.bus.fetch(self.name, seq=first, batch=most, max_bytes=READ_BYTES, next_by_subj=self._subject)
        return [(int((message.headers or {})["Nats-Sequence"]), Part.decode(message.data)) for message in found]

    async def append(self, sequence: int, part: Part, reply: str) -> None:
        """It is stored with that sequence number or not at all, so sending it twice does no harm."""
        await self.bus.send(self.name, self._subject, part.encode(), reply, {_EXPECTED: str(sequence - 1)})

    async def claim(self, last: int, claim: Part) -> int:
        """Shuts out whoever was appending, if `last` is still the last message. Returns the new last.

        One message would not do: an old primary's next append would fail, but the one that it had sent behind that
        would find the sequence it expects. So a claim fills a whole window, in one atomic batch.
        """
        batch, message = secrets.token_hex(16), claim.encode()

        def headers(number: int) -> dict[str, str]:
            return {"Nats-Batch-Id": batch, "Nats-Batch-Sequence": str(number)}

        await self.bus.send(self.name, self._subject, message, headers=headers(1) | {_EXPECTED: str(last)})
        for number in range(2, WINDOW):
            await self.bus.send(self.name, self._subject, message, headers=headers(number))
        await self.bus.ask(
            self.name, self._subject, message, headers(WINDOW) | {"Nats-Batch-Commit": "1"}, repeat=False
        )
        return last + WINDOW


async def find_leader(bus: Bus, name: str) -> Answer:
    """What a stream's true leader says of it. Requests for that stream then go the way that this answer came."""
    return await bus.api(name, "INFO", _is_from_leader)


def _is_from_leader(info: Answer) -> bool:
    """A node with no leader answers from its own stale state, and so does a leader that is cut off."""
    cluster = info.get("cluster", {})
    followers = cluster.get("replicas", [])
    return bool(cluster.get("leader")) and any(0 < each.get("active", 0) < _IN_TOUCH_NS for each in followers)


async def ensure_stream(bus: Bus, name: str, subject: str, wanted: dict[str, Any]) -> None:
    """Makes a stream on the disks of three nodes, or brings an existing one into line."""
    wanted = {"name": name, "subjects": [subject], "storage": "file", "num_replicas": REPLICAS, **wanted}
    try:
        try:
            found = (await bus.api(name, "INFO"))["config"]
        except Refused as refusal:
            if refusal.code != _NO_SUCH_STREAM:
                raise
            found = (await bus.api(name, "CREATE", **wanted))["config"]
        if found | wanted != found:
            await bus.api(name, "UPDATE", **(found | wanted))
    except Refused as refusal:
        if refusal.code == _NOT_CLUSTERED:
            raise UserError(
                f"replication needs a cluster of {REPLICAS} NATS nodes; `queue_url` names one alone"
            ) from None
        raise
