"""Real faults in a real replicated venue, while two QuickFIX clients trade with each other."""

import subprocess
import time
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

from precedence.exchange.journal.channels import FACTS
from precedence.exchange.journal.reader import JournalReader
from tests.failover import probe
from tests.failover.network import GROUPS, MACHINES, NODES, Network, between
from tests.failover.trader import Trader
from tests.support.cluster import Cluster, Member, primary_and_standby
from tests.support.services import Postgres
from tests.support.venue import COMMAND, PASSWORD, TRADERS, frozen, wait_until

STREAM = "precedence-journal-EXCHANGE"
LEASES = "KV_precedence-leases"
# Beyond the drill's limit, and beyond the 10 s after which a NATS leader that is cut off stands down.
PARTITION_SECONDS = 16
# Of a partition through which nothing can trade. It outlasts the lease and NATS's shortest wait for a leader.
BLACKOUT_SECONDS = 5


class Outage(NamedTuple):
    """In seconds."""

    # The longest wait for an acknowledgement, and the longest that was not a wait for NATS to elect a leader.
    longest: float
    beyond_election: float
    # The longest that one of the QuickFIX clients waited.
    quickfix: float
    took_over: bool
    # The fault was too short to call for a takeover.
    is_brief: bool = False
    # No trading was possible while it lasted, so the times run from its end.
    from_healing: bool = False


class Drill(ExitStack):
    """Each fault returns its Outage."""

    def __init__(self, folder, orders_per_second, can_partition=False, quick_pings=False):
        super().__init__()
        self.folder, self.orders_per_second, self.quick_pings = folder, orders_per_second, quick_pings
        self.groups = GROUPS if can_partition else {}

    def set_up(self):
        self.cluster = Cluster(self.folder, self.groups, self.quick_pings)
        self.network = Network(self.cluster.nodes) if self.groups else None
        self.enter_context(self.cluster)
        self.postgres = self.enter_context(Postgres())
        keys = {"ledger_url": self.postgres.url("postgres"), "snapshot_every_mb": 1, "journal_file_mb": 1}
        keys["participants"] = [*TRADERS, {"id": probe.NAME, "password": PASSWORD}]
        self.members = [self.enter_context(Member(self.folder / name, self.cluster, **keys)) for name in "ab"]
        line = [*COMMAND, "clearing", "--config", self.members[0].config]
        log = self.enter_context((self.folder / "clearing.log").open("wb"))
        self.callback(self.enter_context(subprocess.Popen(line, stderr=log)).kill)
        ports = [member.fix_port for member in primary_and_standby(self.members)]
        self.probe = self.enter_context(probe.Probe(ports))
        self.traders = [
            self.enter_context(Trader(self.folder, name, side, ports, self.orders_per_second / 2))
            for name, side in (("ALICE", 1), ("BOB", 2))
        ]

    def kill_the_primary(self):
        self._settle()
        self.primary.kill()
        outage = self._outage()
        self.primary.start()
        return outage

    def freeze_the_primary(self):
        self._settle()
        with frozen(self.primary.process.pid):
            outage = self._outage()
        self.primary.await_role("standby")
        return outage

    def stop_the_nats_leader(self):
        self._settle()
        self.leader.stop()
        outage = self._outage()
        self.leader.start()
        return outage

    def kill_the_nats_leader(self):
        self._settle()
        self.leader.kill()
        outage = self._outage()
        self.leader.start()
        return outage

    def freeze_the_nats_leader(self):
        self._settle()
        with frozen(self.leader.process.pid):
            return self._outage()

    def freeze_a_nats_follower(self):
        self._settle()
        with frozen(self._follower().process.pid):
            time.sleep(PARTITION_SECONDS)
            return self._outage()

    def freeze_a_follower_and_kill_the_primary(self):
        self._settle()
        with frozen(self._follower().process.pid):
            self.primary.kill()
            outage = self._outage()
        self.primary.start()
        return outage

    def stall_the_primary_for_a_second(self):
        self._settle()
        return self._stall(frozen(self.primary.process.pid))

    def stall_nats_for_a_second(self):
        self._settle()
        return self._stall(frozen(*(node.process.pid for node in self.cluster.nodes)))

    def restart_postgresql(self):
        self._settle()
        self.postgres.stop()
        outage = self._outage()
        self.postgres.start()
        return outage

    def stall_the_network_for_a_second(self):
        self._settle()
        return self._stall(self._cut(between(MACHINES, MACHINES)))

    def cut_off_the_primary(self):
        self._settle()
        with self._cut(between([self.primary.folder.name], NODES)):
            outage = self._outage()
            # The standby may be quicker. But a primary that did not know it was cut off would wait for 13 s more.
            wait_until(lambda: self.primary.role != "primary", seconds=5)
        return outage

    def cut_off_the_nats_leader(self):
        """From its peers alone, so the exchanges stay connected to it."""
        self._settle()
        with self._cut(between([self.leader.name], set(NODES) - {self.leader.name})):
            return self._outage()

    def part_the_first_nats_node_from_its_peers(self):
        return self.partition(between(NODES[:1], NODES[1:]))

    def partition(self, partition):
        """The time after healing counts too, for a node that returns may cause an election."""
        self._settle()
        with self._cut(partition):
            time.sleep(PARTITION_SECONDS if partition.leaves_a_way() else BLACKOUT_SECONDS)
        if not partition.leaves_a_way():
            self._began = time.time()
        self.cluster.await_health()
        return self._outage()._replace(from_healing=not partition.leaves_a_way())

    def check(self):
        """Returns what was traded, in words, if the clients, both journals and the ledger all agree."""
        self._settle()
        assert not any("A lost stream" in member.log() for member in self.members), "it was told as a lost stream"
        for step in (Trader.stop_ordering, Trader.cancel_everything, Trader.check):
            for trader in self.traders:
                step(trader)
        bought, sold = ([(fill[527], fill[31], fill[32]) for fill in trader.fills()] for trader in self.traders)
        assert bought == sold, "the two sides were told of different trades"
        primary, standby = primary_and_standby(self.members)
        volume = sum(int(quantity) for _, _, quantity in bought)
        positions = {name: statement["positions"] for name, statement in primary.statement().items()}
        assert not positions.pop(probe.NAME, None)
        assert positions == {"ALICE": {"XYZ": str(volume)}, "BOB": {"XYZ": str(-volume)}}, positions
        end, copy = JournalReader(primary.data_dir).last_number(FACTS), JournalReader(standby.data_dir)
        wait_until(lambda: copy.last_number(FACTS) >= end)
        verified = standby.verify()
        assert f" {len(bought):,} trades" in verified, verified
        return f"{sum(trader.sent for trader in self.traders):,} orders and {len(bought):,} trades"

    def _settle(self):
        self.cluster.await_health()
        primary_and_standby(self.members)
        self._await_traders(50)
        self.primary, self.standby = primary_and_standby(self.members)
        self.leader = self.cluster.leader_of(STREAM)
        self._began, self._takeovers = time.time(), self._count_takeovers()

    def _follower(self):
        """If there is one, a node that leads neither the journal nor the lease."""
        return min((node for node in self.cluster.nodes if node is not self.leader), key=lambda n: n.leads(LEASES))

    @contextmanager
    def _cut(self, partition):
        self.network.cut(partition)
        try:
            yield
        finally:
            self.network.heal()

    def _stall(self, fault):
        with fault:
            time.sleep(1)
        # Long enough for a lease to lapse.
        time.sleep(2)
        return self._outage()._replace(is_brief=True)

    def _outage(self):
        """Waits until everyone trades again."""
        self.probe.await_order()
        self._await_traders(1)
        gaps, elections = self.probe.gaps(self._began), self.cluster.elections(STREAM, LEASES)
        return Outage(
            max(end - start for start, end in gaps),
            max(end - max([start, *(each for each in elections if each < end)]) for start, end in gaps),
            max(trader.longest_wait(self._began) for trader in self.traders),
            self._count_takeovers() > self._takeovers,
        )

    def _count_takeovers(self):
        return sum(len(member.events("taking over")) for member in self.members)

    def _await_traders(self, orders):
        for trader, number in [(trader, trader.sent + orders) for trader in self.traders]:
            trader.await_acceptance(number)


FAULTS = (
    Drill.kill_the_primary,
    Drill.freeze_the_primary,
    Drill.stop_the_nats_leader,
    Drill.kill_the_nats_leader,
    Drill.freeze_the_nats_leader,
    Drill.freeze_a_nats_follower,
    Drill.freeze_a_follower_and_kill_the_primary,
    Drill.stall_the_primary_for_a_second,
    Drill.stall_nats_for_a_second,
    Drill.restart_postgresql,
)
NETWORK_FAULTS = (
    Drill.stall_the_network_for_a_second,
    Drill.cut_off_the_primary,
    Drill.cut_off_the_nats_leader,
    Drill.part_the_first_nats_node_from_its_peers,
)
