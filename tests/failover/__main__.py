"""`make failover`: every fault of the drill, several times over, and then seeded partitions, against the clock."""

import argparse
import gc
import random
import shutil
import signal
import sys
import tempfile
from functools import partial
from pathlib import Path

from tests.failover import network
from tests.failover.drill import FAULTS, NETWORK_FAULTS, Drill
from tests.support.services import postgres_programs

# NATS waits 4 to 9 s before it replaces a leader that has vanished, and has no setting for that.
LIMIT_SECONDS, LIMIT_BEYOND_ELECTION_SECONDS = 15, 3


def complaints(outage):
    is_slow = outage.longest > LIMIT_SECONDS or outage.beyond_election > LIMIT_BEYOND_ELECTION_SECONDS
    return ["TOO SLOW"] * is_slow + ["NEEDLESS TAKEOVER"] * (outage.is_brief and outage.took_over)


def row(title, *cells):
    print(f"{title:44}", *(f"{cell:>16}" for cell in cells), flush=True)


def parse_options():
    parser = argparse.ArgumentParser(prog="python -m tests.failover", description=__doc__)
    parser.add_argument("--rounds", type=int, default=2, help="of the named faults")
    parser.add_argument("--only", default="", help="the named faults whose names hold this")
    parser.add_argument("--partitions", type=int, default=12, help="random ones")
    parser.add_argument("--seed", type=int, default=1, help="of the partitions")
    parser.add_argument("--rate", type=int, default=1000, help="orders a second")
    parser.add_argument("--quick-pings", action="store_true", help="as in docker/nats-cluster.conf, not the default")
    parser.add_argument("--untimed", action="store_true", help="hold nothing to a time, as on a busy machine")
    return parser.parse_args()


def plan(options, can_partition):
    named = [fault for fault in FAULTS + NETWORK_FAULTS * can_partition if options.only in fault.__name__]
    faults = [(fault.__name__.replace("_", " "), fault) for fault in named * options.rounds]
    chance = random.Random(options.seed)
    partitions = [network.random_partition(chance) for _ in range(options.partitions * can_partition)]
    return faults + [(each.title, partial(Drill.partition, partition=each)) for each in partitions]


def main():
    options = parse_options()
    if not postgres_programs():
        sys.exit("The drill needs PostgreSQL's server. On Debian or Ubuntu: apt-get install postgresql")
    if can_partition := network.can_partition():
        network.enter_private_network()
    else:
        print("Partitions are left out: they need root, network namespaces, nftables and iproute2.")
    # The traders keep every report, so a full collection would stop the probe for seconds, and pass for an outage.
    gc.disable()
    # The exchanges are in process groups of their own, so they must be stopped on the way out.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    folder = Path(tempfile.mkdtemp(prefix="failover-"))
    print(f"Logs are in {folder}, which is kept if anything fails. `x | y` is a cut both ways, and `x > y` one way.")
    row("Longest wait for an order, in seconds", "in all", "beyond election", "with QuickFIX", "takeover")
    failures = 0
    with Drill(folder, options.rate, can_partition, options.quick_pings) as drill:
        drill.set_up()
        for title, fault in plan(options, can_partition):
            outage = fault(drill)
            times = (f"{each:.2f}" for each in (outage.longest, outage.beyond_election, outage.quickfix))
            found = [] if options.untimed else complaints(outage)
            row(title + " (from healing)" * outage.from_healing, *times, "yes" * outage.took_over, *found)
            failures += bool(found)
        print(f"{drill.check()}: none lost or doubled, and both journals equal the ledger.")
    if failures:
        sys.exit(f"{failures} missed a limit: {LIMIT_SECONDS} s, {LIMIT_BEYOND_ELECTION_SECONDS} s beyond an election.")
    shutil.rmtree(folder)


main()
