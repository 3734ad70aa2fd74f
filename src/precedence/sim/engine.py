"""The real venue on a virtual clock, with no gateway and no disk."""

from collections.abc import Callable, Iterable
from typing import Final, final

from precedence.exchange.journal.channels import Block, Channels
from precedence.exchange.messages.commands import Command, Tick
from precedence.exchange.messages.order_request import OrderRequest
from precedence.exchange.recovery.dismantle import dismantle
from precedence.exchange.recovery.image import Image
from precedence.exchange.recovery.restore import restore
from precedence.sim.answers import Answers

# Clearing a batch rewrites each balance that it touches, so a large one costs less a trade.
BATCH_SIZE: Final = 4096


@final
class Engine:
    """A committed batch goes to the channels' followers, then to `on_commit`, and is forgotten."""

    def __init__(self, now_ns: int, state: Iterable[bytes] = ()) -> None:
        """`state` is a snapshot's slices and then blocks of the state channel, as recovery would read them."""
        self.is_closed = False
        image = Image()
        for payload in state:
            image.apply(payload)
        self.venue = restore(image, Channels())
        self.answers = Answers()
        self.venue.listeners.append(self.answers)
        self.now_ns = now_ns
        # How many commands it has been given, and how many of them it commits at a time.
        self.commands = 0
        self.batch_size = BATCH_SIZE
        self.on_commit: Callable[[list[Block]], None] | None = None
        self._committed = 0

    def __del__(self) -> None:
        if self.is_closed:
            dismantle(self.venue)

    def close(self) -> None:
        """The venue can still be read. It lets go of its readers, so that it is freed with the last of them."""
        self.is_closed = True
        self.commit()
        self.venue.listeners.clear()
        for channel in self.venue.channels.by_name.values():
            channel.followers.clear()
        for feed in list(self.venue.registry.feeds):
            feed.unwatch_all()

    def execute(self, command: Command | OrderRequest) -> None:
        self.venue.execute(command, self.now_ns)
        self.count_command()

    def count_command(self) -> None:
        """For whoever gives a command to the venue itself, in order to read the answer before it is committed."""
        self.commands += 1
        if self.commands - self._committed >= self.batch_size:
            self.commit()

    def commit(self) -> None:
        self._committed = self.commands
        if self.venue.channels.pending:
            batch = self.venue.channels.seal(0)
            batch.release()
            if self.on_commit is not None:
                self.on_commit(batch.blocks)

    def fire_timers(self, until_ns: int) -> bool:
        """Moves the clock to the venue's next deadline, if that comes by `until_ns`. Returns whether it did."""
        deadline_ns = self.venue.timers.next_ns
        if not 0 < deadline_ns <= until_ns:
            return False
        self.now_ns = max(self.now_ns, deadline_ns)
        self.execute(Tick())
        return True

    def advance(self, until_ns: int) -> None:
        while self.fire_timers(until_ns):
            pass
        self.now_ns = until_ns
