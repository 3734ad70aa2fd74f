"""A real venue in a scratch folder, run through the command line as a user would."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

COMMAND = [sys.executable, "-m", "precedence"]
PASSWORD = "open-sesame"
XYZ = {"symbol": "XYZ", "tick": "0.01"}
TRADERS = [{"id": name, "password": PASSWORD} for name in ("ALICE", "BOB")]
# For whatever must happen. Only a failure waits so long, and clearing is niced, so a busy machine starves it.
PATIENCE_SECONDS = 120
# Below those that the system hands to clients, and to servers that ask for any port.
_ports = iter(range(20_000, 32_768))
_claims = []


def free_port():
    """It stays ours while its server is down: every test process keeps off a port whose UDP twin is taken."""
    for port in _ports:
        claim = socket.socket(type=socket.SOCK_DGRAM)
        try:
            claim.bind(("127.0.0.1", port))
            with socket.socket() as probe:
                probe.bind(("127.0.0.1", port))
        except OSError:
            claim.close()
        else:
            _claims.append(claim)
            return port
    raise AssertionError("no port is free")


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def wait_until(condition, seconds=PATIENCE_SECONDS):
    """Returns the first true result."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"still not true after {seconds} s"
        time.sleep(0.02)
    return result


def thread_states(pid):
    """The letters that Linux gives them, such as T for stopped and Z for dead. Other systems give none."""
    states = set()
    with suppress(OSError):
        for thread in Path(f"/proc/{pid}/task").iterdir():
            with suppress(OSError):
                states.add((thread / "stat").read_text().rpartition(") ")[2][0])
    return states


@contextmanager
def frozen(*pids):
    """A process's other threads run on until the one that takes SIGSTOP has had a turn, so this waits for them all."""
    try:
        for pid in pids:
            os.kill(pid, signal.SIGSTOP)
        wait_until(lambda: all(thread_states(pid) <= {"T"} for pid in pids))
        yield
    finally:
        for pid in pids:
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGCONT)


def precedence(*arguments, **options):
    line = [*COMMAND, *map(str, arguments)]
    return subprocess.run(line, capture_output=True, text=True, timeout=2 * PATIENCE_SECONDS, **options)


def toml_value(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {toml_value(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    return json.dumps(value)


class RunningVenue:
    """Runs for the length of a `with` block. With `clearing=False` it is the exchange alone, which starts faster.

    Change `settings`, `instruments`, `participants` or `operators` and start it again to run with an edited file.
    """

    def __init__(
        self, folder, instruments=(XYZ,), participants=TRADERS, operators=(), http=False, clearing=True, **keys
    ):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.config = self.folder / "venue.toml"
        self.data_dir = self.folder / keys.get("data_dir", "data")
        self.fix_port = free_port()
        self.http_port = free_port() if http else None
        self.settings = {"comp_id": "EXCHANGE", "fix_listen": f"127.0.0.1:{self.fix_port}", **keys}
        if http:
            self.settings["http_listen"] = f"127.0.0.1:{self.http_port}"
        self.instruments, self.participants, self.operators = list(instruments), list(participants), list(operators)
        self.segments, self.traders = [], []
        self.clearing = clearing
        self.variables = {}
        self.process = None
        self.write_config()

    def write_config(self):
        tables = [("[venue]", self.settings)]
        for name in ("segment", "instrument", "participant", "operator", "trader"):
            tables += [(f"[[{name}]]", table) for table in getattr(self, f"{name}s")]
        lines = []
        for header, table in tables:
            lines += [header, *(f"{key} = {toml_value(value)}" for key, value in table.items()), ""]
        self.config.write_text("\n".join(lines))

    def start(self):
        self.write_config()
        line = [*COMMAND, "run" if self.clearing else "exchange", "--config", self.config]
        with (self.folder / "log").open("ab") as log:
            environment = os.environ | self.variables
            self.process = subprocess.Popen(line, stdout=log, stderr=log, env=environment, start_new_session=True)
        ports = [port for port in (self.fix_port, self.http_port) if port]
        try:
            wait_until(lambda: self.process.poll() is not None or all(map(is_listening, ports)))
            assert self.process.poll() is None, f"the venue did not start:\n{self.log()}"
        except BaseException:
            self.kill()
            raise

    def stop(self):
        """Stops it cleanly, and returns its exit status."""
        self.process.terminate()
        return self.process.wait(PATIENCE_SECONDS)

    def kill(self):
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
        wait_until(lambda: not is_listening(self.fix_port))

    def log(self):
        return (self.folder / "log").read_text()

    def events(self, event):
        """The log's records of one kind."""
        records = [json.loads(line) for line in self.log().splitlines() if line.startswith("{") and line.endswith("}")]
        return [record for record in records if record["event"] == event]

    def pid(self, child):
        """The process id of "queue", "exchange" or "clearing" under `precedence run`."""
        started = wait_until(lambda: [record for record in self.events("started") if record.get("child") == child])
        return started[-1]["pid"]

    def run(self, *arguments, **options):
        return precedence(*arguments, "--config", self.config, **options)

    def command(self, *arguments):
        result = self.run(*arguments)
        assert result.returncode == 0, f"{result.stdout}{result.stderr}\n{self.log()[-2000:]}"
        return result.stdout

    def verify(self, *options):
        """Waits for clearing to catch up."""
        return self.command("verify", "--timeout", PATIENCE_SECONDS, *options)

    def statement(self):
        self.verify()
        return json.loads(self.command("statement", "--json"))

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()
