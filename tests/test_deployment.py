"""The compose files, as far as they can be tested with no Docker engine."""

import os
import re
import shutil
import subprocess
import sys
import tarfile
from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path

import pytest
import yaml

from precedence.exchange.journal.files import file_path
from precedence.server.processes.queue import find_nats_server
from tests.support.fix import FixClient
from tests.support.manual import block_with
from tests.support.services import Postgres, postgres_programs
from tests.support.venue import COMMAND, PATIENCE_SECONDS, free_port, is_listening, precedence, wait_until

ROOT = Path(__file__).parent.parent
pytestmark = pytest.mark.skipif(not shutil.which("docker-compose"), reason="needs docker-compose")
SINGLE, REPLICATED = "docker-compose.yml", "docker-compose.replicated.yml"
PROGRAMS = {"precedence": COMMAND, "nats-server": [find_nats_server()], "python": [sys.executable]}
needs_postgres = pytest.mark.skipif(not postgres_programs(), reason="needs PostgreSQL")


def compose_config(folder, file):
    for name in (SINGLE, REPLICATED):
        shutil.copy(ROOT / name, folder)
    return subprocess.run(["docker-compose", "-f", file, "config"], cwd=folder, capture_output=True, text=True)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """The services of each."""
    folder = tmp_path_factory.mktemp("compose")
    subprocess.run([ROOT / "docker/make-env"], cwd=folder, check=True, capture_output=True)
    results = {file: compose_config(folder, file) for file in (SINGLE, REPLICATED)}
    assert all(result.returncode == 0 for result in results.values()), results
    return {file: yaml.safe_load(result.stdout)["services"] for file, result in results.items()}


def files_given(service):
    """Those of docker/ that are mounted or built in, with their names in the container."""
    mounts = [volume.split(":") for volume in service.get("volumes", []) if volume.endswith(":ro")]
    given = [(Path(source).name, Path(target).name) for source, target, _ in mounts]
    if "build" in service:
        given.append((service["build"].get("args", {}).get("SETTINGS", "venue.toml"), "venue.toml"))
    return given


def with_stand_in(folder, script):
    """An environment in which `docker compose --file FILE ARGUMENTS` runs the script on the file and the arguments."""
    (folder / "docker").write_text(f'#!/bin/sh\n[ "$2" = version ] && exit\nshift 2\n{script}')
    (folder / "docker").chmod(0o755)
    return {"PATH": f"{folder}{os.pathsep}{os.environ['PATH']}"}


class PlainProcesses(ExitStack):
    """Runs services each in a folder of its own, with a loopback port in place of each container's port."""

    def __init__(self, services, folder):
        super().__init__()
        self.services, self.folder = services, folder
        self.ports = defaultdict(free_port)

    def start(self, once_the_database_is_up=lambda: None):
        self.ports["database", "5432"] = self.enter_context(Postgres()).port
        others = {name: service for name, service in self.services.items() if name != "database"}
        for name, service in others.items():
            (self.folder / name).mkdir(parents=True)
            for source, target in files_given(service):
                (self.folder / name / target).write_text(self.local(name, (ROOT / "docker" / source).read_text()))
        once_the_database_is_up()
        for name, service in others.items():
            process = subprocess.Popen(self.line(name, service["command"]), **self.options(name))
            self.callback(self.enter_context(process).kill)

    def local(self, name, text):
        def move(address):
            host = address[1] if address[1] in self.services else name
            return f"127.0.0.1:{self.ports[host, address[2]]}"

        text = text.replace("port: 4222", 'listen: "0.0.0.0:4222"').replace(":5432/precedence", ":5432/postgres")
        text = text.replace('"/data"', '"data"').replace("/var/lib/precedence", "data").replace("/etc/nats/", "")
        # So that a busy machine causes no takeover.
        text = text.replace('durability = "replicated"', 'durability = "replicated"\nlease_seconds = 60')
        return re.sub(r"([\w.]+):(\d{4})\b", move, text)

    def options(self, name):
        variables = {key: self.local(name, value) for key, value in self.services[name]["environment"].items()}
        return {"cwd": self.folder / name, "env": os.environ | variables}

    def line(self, name, words):
        return [*PROGRAMS[words[0]], *(self.local(name, word) for word in words[1:])]

    def await_health(self, *names):
        for name in names:
            check = self.line(name, self.services[name]["healthcheck"]["test"][1:])
            wait_until(lambda check=check: subprocess.run(check, capture_output=True).returncode == 0)

    def trade_and_verify(self, name, trades_in_all=1):
        password = self.services[name]["environment"]["ALICE_PASSWORD"]
        with FixClient(self.ports[name, "9878"], "ALICE", password=password) as alice:
            alice.log_on("141=Y")
            alice.buy(1, "100", id=f"buy{trades_in_all}")
            alice.sell(1, "100", id=f"sell{trades_in_all}")
        verified = precedence("verify", "--timeout", PATIENCE_SECONDS, **self.options(name))
        assert f"{trades_in_all} trades" in verified.stdout, verified.stdout + verified.stderr
        assert not list(self.folder.rglob("ledger.sqlite"))

    def type_in(self, commands, clone):
        """`exec` and `run` do their command in the exchange's folder. The test itself does `up` and `down`."""
        options = self.options("exchange")
        script = f"""
            case $2 in exec | run) shift 2;; *) exit;; esac
            while [ "${{1#-}}" != "$1" ]; do shift; done
            shift
            cd {options["cwd"]}
            mkdir -p data
            for word; do shift; [ "$word" != /var/lib/precedence ] || word=data; set -- "$@" "$word"; done
            PATH={postgres_programs()}:{Path(sys.executable).parent}:$PATH exec "$@"
        """
        database = {"PGHOST": "127.0.0.1", "PGPORT": str(self.ports["database", "5432"]), "PGDATABASE": "postgres"}
        environment = options["env"] | database | with_stand_in(self.folder, script)
        subprocess.run(["sh", "-ec", commands], cwd=clone, env=environment, check=True, timeout=PATIENCE_SECONDS)


@pytest.mark.parametrize("file", [SINGLE, REPLICATED])
def test_there_are_no_default_passwords(tmp_path, file):
    result = compose_config(tmp_path, file)
    assert result.returncode != 0
    assert "run docker/make-env" in result.stderr


@pytest.mark.parametrize(("file", "exchanges"), [(SINGLE, ["exchange"]), (REPLICATED, ["exchange", "standby"])])
def test_only_exchanges_are_published_and_only_on_loopback(files, file, exchanges):
    assert [name for name, service in files[file].items() if "ports" in service] == exchanges
    assert all("127.0.0.1" in str(port) for name in exchanges for port in files[file][name]["ports"])


def test_the_two_files_share_no_volume(files):
    single, replicated = (
        {volume.split(":")[0] for each in files[file].values() for volume in each.get("volumes", [])}
        for file in (SINGLE, REPLICATED)
    )
    assert single.isdisjoint(replicated)


@pytest.mark.parametrize("file", [SINGLE, REPLICATED])
def test_our_services_share_no_image_tag_and_read_no_file_of_the_clone(files, file):
    ours = [service for service in files[file].values() if "build" in service]
    assert len(ours) > 1
    assert not any("image" in service for service in ours)
    assert not any("/" in volume.split(":")[0] for service in ours for volume in service.get("volumes", []))


@pytest.mark.parametrize(("arguments", "file"), [([], SINGLE), (["replicated"], REPLICATED)])
def test_one_command_starts_it_and_keeps_the_passwords_the_next_time(tmp_path, arguments, file):
    clone = shutil.copytree(ROOT / "docker", tmp_path / "clone/docker").parent
    environment = os.environ | with_stand_in(tmp_path, 'echo "$@"; cat .env')
    first, second = (subprocess.check_output([clone / "docker/up", *arguments], env=environment) for _ in range(2))
    assert second.startswith(f"{file} up --build".encode())
    assert first.endswith(second)
    assert b"ADMIN_PASSWORD=" in second


@needs_postgres
def test_the_services_trade_and_clear_as_plain_processes_and_the_manual_restores_their_backup(files, tmp_path):
    clone = shutil.copytree(ROOT / "docker", tmp_path / "clone/docker").parent
    shutil.copy(ROOT / "Makefile", clone)
    with PlainProcesses(files[SINGLE], tmp_path / "first") as venue:
        venue.start()
        venue.await_health("exchange", "clearing")
        wait_until(lambda: is_listening(venue.ports["exchange", "9878"]))
        venue.trade_and_verify("exchange")
        venue.type_in(block_with("docs/operations.md", "docker/backup").code, clone)
    assert "ALICE" in (clone / "monday/ledger.sql").read_text()
    with tarfile.open(clone / "monday/journal.tar") as journal:
        assert f"./{file_path(0)}" in journal.getnames()

    def restore():
        restored.type_in(block_with("docs/operations.md", "down --volumes").code, clone)
        # Clearing has not started, so the trade can have come only from the dump.
        assert "1 trades" in precedence("verify", "--timeout", 1, **restored.options("exchange")).stdout

    with PlainProcesses(files[SINGLE], tmp_path / "second") as restored:
        restored.start(restore)
        restored.await_health("exchange", "clearing")
        wait_until(lambda: is_listening(restored.ports["exchange", "9878"]))
        restored.trade_and_verify("exchange", trades_in_all=2)


@needs_postgres
def test_so_do_the_replicated_ones_and_both_exchanges_count_as_healthy(files, tmp_path):
    with PlainProcesses(files[REPLICATED], tmp_path) as venue:
        venue.start()
        [primary] = wait_until(
            lambda: [name for name in ("exchange", "standby") if is_listening(venue.ports[name, "9878"])]
        )
        venue.await_health("exchange", "standby", "clearing")
        venue.trade_and_verify(primary)
