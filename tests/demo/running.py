"""`precedence demo`, run as a user would, and read from what it prints."""

import os
import re
import signal
import subprocess
import tomllib
from contextlib import suppress
from importlib.resources import files
from pathlib import Path
from string import Template

from tests.support.clock import VenueWithClock
from tests.support.venue import COMMAND, precedence, wait_until

PASSWORD = "demo"


class RunningDemo:
    """Runs for the length of a `with` block. Its temporary files go under `folder`."""

    def __init__(self, folder, port, fix_port):
        self.temporary = folder / "temporary"
        self._log = folder / "log"
        self._line = [*COMMAND, "demo", "--port", str(port), "--fix-port", str(fix_port)]

    def __enter__(self):
        self.temporary.mkdir()
        environment = os.environ | {"TMPDIR": str(self.temporary)}
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(self._line, stdout=log, stderr=log, env=environment, start_new_session=True)
        try:
            wait_until(lambda: "Ctrl-C" in self.output() or self.process.poll() is not None)
            assert self.process.poll() is None, self.output()
        except BaseException:
            self.__exit__()
            raise
        self.url = re.search(r"http://127\.0\.0\.1:\d+", self.output())[0]
        self.http_port = int(self.url.rpartition(":")[2])
        self.fix_port = int(re.search(r"FIX +127\.0\.0\.1:(\d+)", self.output())[1])
        self.config = Path(re.search(r"--config (.+)", self.output())[1])
        return self

    def __exit__(self, *_):
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()

    def output(self):
        return self._log.read_text()

    def run(self, *arguments):
        return precedence(*arguments, "--config", self.config)


def quiet_demo(folder, **options):
    """The demo's markets and participants, with nobody trading unless a test does."""
    template = Template(files("precedence.demo").joinpath("venue.toml").read_text("utf-8"))
    tables = tomllib.loads(template.safe_substitute(people=PASSWORD, seeded=PASSWORD))
    return VenueWithClock(folder, tables["instrument"], tables["participant"], tables["operator"], http=True, **options)
