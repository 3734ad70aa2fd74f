"""An exchange with no I/O of its own: whoever builds it supplies the disk and the clock, and connects the gateway."""

from collections.abc import Callable
from typing import Protocol

from precedence.exchange.base.errors import Refusal, UserError
from precedence.exchange.base.guarded_clock import GuardedClock
from precedence.exchange.base.worker import Worker
from precedence.exchange.config.authentication import Credentials
from precedence.exchange.config.load import Config
from precedence.exchange.journal.committer import Committer
from precedence.exchange.journal.disk import Disk, Syncer
from precedence.exchange.messages.commands import Started
from precedence.exchange.venue import Venue
from precedence.gateway.fix.app.install import install_flows
from precedence.gateway.fix.gateway import Gateway
from precedence.server.core.store import Store, archive


class Commits(Protocol):
    def commit(self) -> None: ...
    def checkpoint(self) -> None: ...
    def flush(self) -> None: ...


def settings_of(config: Config) -> Started:
    return Started(config.policy, config.instruments, config.participants)


def apply_settings(venue: Venue, config: Config, now_ns: int) -> None:
    try:
        venue.execute(settings_of(config), now_ns)
    except Refusal as refusal:
        raise UserError(f"the settings cannot be applied: {refusal.text}") from None


class Assembly:
    """The venue and its FIX gateway on an open journal. Add any other listeners and followers, then call `start`."""

    def __init__(
        self, config: Config, store: Store, committer: Commits, password_worker: Worker, clock: Callable[[], int]
    ) -> None:
        self.config = config
        self.clock = clock
        self.committer = committer
        elapsed = clock.elapsed if isinstance(clock, GuardedClock) else clock
        self.credentials = Credentials(config.passwords, self._venue_hash, password_worker, lambda: elapsed() / 1e9)
        self.recovered, self.channels, self.history = store.recovered, store.channels, store.history
        self.writer, self.snapshotter = store.writer, store.snapshotter
        self.venue = store.open_venue()
        self.fix = Gateway(self.venue, self.channels, config.comp_id, self.credentials, self.history, clock)
        install_flows(self.fix)

    def start(self) -> None:
        """Applies the settings file, and commits that."""
        apply_settings(self.venue, self.config, self.clock())
        self.committer.flush()

    def archive(self, facts_cleared: int) -> None:
        archive(self.snapshotter, self.history, self.config.sizes, facts_cleared)

    def _venue_hash(self, participant: str) -> str:
        account = self.venue.accounts.get(participant)
        return "" if account is None else account.password_hash


class Exchange(Assembly):
    """One that commits to its own disk. Building it recovers the journal."""

    def __init__(
        self,
        config: Config,
        disk: Disk,
        syncer: Syncer,
        disk_worker: Worker,
        password_worker: Worker,
        clock: Callable[[], int],
    ) -> None:
        store = Store(disk, config.sizes, disk_worker)
        committer = Committer(store.channels, store.writer, store.history, syncer, config.durability == "fsync")
        super().__init__(config, store, committer, password_worker, clock)
