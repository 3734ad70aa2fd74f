"""Partitions among the drill's machines, in a network namespace of the drill's own.

Every process is on 127.0.0.1. The kernel tells who made a connection by the socket's group, and to whom by its port.
"""

import itertools
import os
import shutil
import socket
import subprocess
import sys
from typing import NamedTuple

NODES, EXCHANGES = ("nats1", "nats2", "nats3"), ("a", "b")
MACHINES = (*NODES, *EXCHANGES)
GROUPS = {name: 61_000 + number for number, name in enumerate(MACHINES)}
# Names the namespace that the drill came from, whose rules it must never touch.
_OUTSIDE = "PRECEDENCE_DRILL_OUTSIDE"


def can_partition():
    if os.geteuid() != 0 or not all(map(shutil.which, ("unshare", "ip", "nft"))):
        return False
    return subprocess.run(["unshare", "--net", "nft", "list", "ruleset"], capture_output=True).returncode == 0


def enter_private_network():
    """Starts this program again in a new namespace, unless it is already there."""
    if _OUTSIDE not in os.environ:
        os.environ[_OUTSIDE] = os.readlink("/proc/self/ns/net")
        os.execvp("unshare", ["unshare", "--net", sys.executable, *sys.orig_argv[1:]])
    _require_private()
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)


def _require_private():
    is_new = os.environ[_OUTSIDE] != os.readlink("/proc/self/ns/net")
    assert is_new and [name for _, name in socket.if_nameindex()] == ["lo"], "this is not the drill's own network"


class Partition(NamedTuple):
    title: str
    # Packets from the first of each pair to the second are dropped.
    cuts: frozenset

    def leaves_a_way(self):
        """Whether two NATS nodes and an exchange can all reach each other."""
        trios = ((*pair, exchange) for pair in itertools.combinations(NODES, 2) for exchange in EXCHANGES)
        return any(self.cuts.isdisjoint(itertools.permutations(trio, 2)) for trio in trios)


def between(some, others, one_way=False):
    cuts = set(itertools.product(some, others))
    title = f"{'+'.join(some)} {'>' if one_way else '|'} {'+'.join(others)}"
    return Partition(title, frozenset(cuts if one_way else cuts | {pair[::-1] for pair in cuts}))


def random_partition(chance):
    """One or two machines are cut from all of the rest, or from some of them."""
    while True:
        names = chance.sample(MACHINES, len(MACHINES))
        size = chance.choice((1, 1, 2))
        stop = chance.choice((len(names), chance.randint(size + 1, len(names))))
        sides = chance.sample([sorted(names[:size]), sorted(names[size:stop])], 2)
        # The exchanges never talk to each other.
        if not set(names[:stop]) <= set(EXCHANGES):
            return between(*sides, one_way=chance.random() < 0.5)


class Network:
    def __init__(self, nodes):
        self._ports = {node.name: f"{{ {node.port}, {node.route_port} }}" for node in nodes}
        self.heal()

    def heal(self):
        self.cut(Partition("", frozenset()))

    def cut(self, partition):
        """Packets are dropped as they arrive, so the sender learns of it only by silence."""
        _require_private()
        marks = [f"ct state new meta skgid {group} ct mark set {group}" for group in GROUPS.values()]
        drops = []
        for sender, receiver in partition.cuts:
            if receiver in self._ports:
                drops.append(f"ct mark {GROUPS[sender]} tcp dport {self._ports[receiver]} drop")
            if sender in self._ports:
                drops.append(f"ct mark {GROUPS[receiver]} tcp sport {self._ports[sender]} drop")
        lines = ["table ip drill", "delete table ip drill", "table ip drill {"]
        for hook, rules in (("output", marks), ("input", drops)):
            lines += [f"chain {hook} {{", f"type filter hook {hook} priority 0;", *rules, "}"]
        subprocess.run(["nft", "-f", "-"], input="\n".join([*lines, "}", ""]), text=True, check=True)
