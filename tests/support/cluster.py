"""A replicated venue on loopback: three real NATS nodes, and its exchanges."""

import json
import os
import re
import subprocess
import time
from datetime import datetime
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import ProxyHandler, build_opener

from precedence.server.processes.queue import find_nats_server
from tests.support.venue import COMMAND, PATIENCE_SECONDS, RunningVenue, free_port, wait_until

fetch = build_opener(ProxyHandler({})).open
# As in docker/nats-cluster.conf.
QUICK_PINGS = {"ping_interval": "1s", "ping_max": 3}


class Node:
    def __init__(self, folder, name, group):
        self.name, self.folder, self.group = name, Path(folder, name), group
        self.port, self.route_port, self.monitor_port = free_port(), free_port(), free_port()
        self.process = None

    def configure(self, nodes, pings):
        routes = [f"nats://127.0.0.1:{node.route_port}" for node in nodes if node is not self]
        settings = {
            "server_name": self.name,
            "listen": f"127.0.0.1:{self.port}",
            "http": f"127.0.0.1:{self.monitor_port}",
            "log_file": str(self.folder / "log"),
            "jetstream": {"store_dir": str(self.folder), "sync_interval": "always"},
            "cluster": {"name": "precedence", "listen": f"127.0.0.1:{self.route_port}", "routes": routes, **pings},
        }
        self.folder.mkdir(parents=True)
        (self.folder / "nats.conf").write_text(json.dumps(settings))

    def start(self):
        self.process = subprocess.Popen([find_nats_server(), "--config", self.folder / "nats.conf"], group=self.group)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        """It hands over whatever it leads."""
        self.process.terminate()
        self.process.wait()

    def report(self, page):
        """Nothing while it is down or unwell."""
        try:
            with fetch(f"http://127.0.0.1:{self.monitor_port}/{page}", timeout=5) as answer:
                return json.load(answer)
        except OSError:
            return {}

    def copy_of(self, stream):
        """What it says of its own copy, or nothing."""
        accounts = self.report("jsz?streams=true").get("account_details", [])
        streams = [each for account in accounts for each in account.get("stream_detail", [])]
        return next((each for each in streams if each["name"] == stream), {})

    def elections(self, streams):
        """When it became the leader of one of those streams, or of the cluster."""
        news = "|".join([*(rf"new stream leader for '\$G > {name}'" for name in streams), "Self is new JetStream"])
        times = re.findall(rf"\] (\S+ \S+) \[INF\] .*(?:{news})", (self.folder / "log").read_text())
        return [datetime.strptime(each, "%Y/%m/%d %H:%M:%S.%f").timestamp() for each in times]

    def leads(self, stream):
        return self.copy_of(stream).get("cluster", {}).get("leader") == self.name


class Cluster:
    """It elects its leaders in the background, and whatever uses it waits for that."""

    def __init__(self, folder, groups=(), quick_pings=False):
        """By a machine's name, `groups` may give the group id under which it runs."""
        self.groups = dict(groups)
        self._pings = QUICK_PINGS if quick_pings else {}
        self.nodes = [Node(folder, name, self.groups.get(name)) for name in ("nats1", "nats2", "nats3")]
        self.url = ",".join(f"nats://127.0.0.1:{node.port}" for node in self.nodes)

    def leader_of(self, stream):
        return wait_until(lambda: next((node for node in self.nodes if node.leads(stream)), None))

    def elections(self, *streams):
        return [each for node in self.nodes for each in node.elections(streams)]

    def await_health(self):
        """Until every node has caught up."""
        wait_until(lambda: all(node.report("healthz") for node in self.nodes) or time.sleep(0.2))

    def __enter__(self):
        for node in self.nodes:
            node.configure(self.nodes, self._pings)
            node.start()
        return self

    def __exit__(self, *_):
        for node in self.nodes:
            node.kill()


class Member(RunningVenue):
    """One exchange of a replicated venue. Starting it does not wait, for it may stay a standby."""

    def __init__(self, folder, cluster, **keys):
        super().__init__(folder, **{"clearing": False, "durability": "replicated", "queue_url": cluster.url, **keys})
        self.group = cluster.groups.get(self.folder.name)

    def start(self):
        self.write_config()
        with (self.folder / "log").open("ab") as log:
            self._log_start = log.tell()
            line = [*COMMAND, "exchange", "--config", self.config]
            self.process = subprocess.Popen(
                line, stdout=log, stderr=log, env=os.environ | self.variables, start_new_session=True, group=self.group
            )

    @property
    def role(self):
        assert self.process.poll() is None, self.log()
        changes = re.findall(r'"event": "(listening|standing by|deposed)', self.log()[self._log_start :])
        return {"listening": "primary", "standing by": "standby"}.get(changes[-1]) if changes else None

    def await_role(self, role):
        wait_until(lambda: self.role == role)
        return self

    def await_refusal(self):
        """The line with which it gives up."""
        assert self.process.wait(PATIENCE_SECONDS) == 2, self.log()
        return self.log().splitlines()[-1]

    def health(self):
        try:
            with fetch(f"http://127.0.0.1:{self.http_port}/healthz", timeout=PATIENCE_SECONDS) as answer:
                return json.load(answer)
        except HTTPError as refusal:
            assert refusal.code == 503
            return json.load(refusal)


def primary_and_standby(members):
    """Waits until one of two is each."""
    wait_until(lambda: {member.role for member in members} == {"primary", "standby"})
    return sorted(members, key=lambda member: member.role != "primary")
