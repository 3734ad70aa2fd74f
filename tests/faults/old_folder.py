"""Data folders as releases wrote them, with what their participants must find on opening one.

`python -m tests.faults.old_folder` writes this release's. Once a release is out, its folder is never written again.
"""

import dataclasses
import json
import tarfile
import tempfile
from pathlib import Path
from typing import get_args

from structlog.testing import capture_logs

from precedence import __version__
from precedence.exchange.base.codes import REPORT_KINDS
from precedence.exchange.base.worker import InlineWorker
from precedence.exchange.config.load import JournalSizes, load_config
from precedence.exchange.journal.snapshot import snapshot_positions
from precedence.exchange.journal.snapshotter import Snapshotter
from precedence.exchange.messages import clearing_events, commands, notices
from precedence.exchange.recovery.snapshot import snapshot_slices
from precedence.exchange.state.records import Record
from tests.faults.a_full_day import INSTRUMENTS, MEMBERS, Day
from tests.simulator.audit import Audit
from tests.simulator.coverage import count_rules
from tests.support.fix import MONDAY_NOON, SECOND, Harness
from tests.support.journal import MemoryDisk
from tests.support.venue import PASSWORD, RunningVenue

FOLDERS = Path(__file__).with_name("folders")
EXPECTED = "expected.json"
# The fields of a status report that say what an order is, how far it has got and where it stands.
_STATUS_TAGS = (37, 11, 39, 55, 54, 38, 40, 44, 59, 14, 6, 18, 99, 111, 126, 20001, 20003, 20004, 20010, 20011)


def load_disk(data_dir):
    """A copy in memory of the journal and snapshots."""
    disk = MemoryDisk()
    for path in data_dir.glob("*/0*"):
        file = disk.create(f"{path.parent.name}/{path.name}")
        file.write(0, path.read_bytes())
        file.sync()
    return disk


def save_disk(disk, data_dir):
    for name, file in disk.files.items():
        if name.endswith((".journal", ".snapshot")):
            (path := data_dir / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(file.data)


def open_folder(folder, now_ns):
    harness = Harness()
    harness.config = dataclasses.replace(load_config(folder / "venue.toml"), sizes=JournalSizes(file_bytes=32 << 10))
    harness.disk, harness.now_ns = load_disk(folder / "data"), now_ns
    harness.restart()
    return harness


def as_participants_find_it(harness):
    """For each: its sequence numbers, what it is owed, what is resent to it, and its open orders."""
    found = {}
    for name in (participant.id for participant in harness.config.participants):
        version = "FIX.4.2" if name == "FUNDED" else "FIX.4.4"
        client = harness.client(name, version=version)
        client.next_number = next_in = int(harness.gateway.session(name).expected)
        reply, owed = client.log_on(heartbeat=0), client.received()
        resent = client.ask(f"35=2|7=1|16={reply[34]}")
        orders = client.ask("35=AF|584=all|585=7")
        found[name] = {
            "numbers": [next_in, int(reply[34])],
            "owed": [_text(message, (35, 11, 150)) for message in owed],
            "resent": [_text(message, (34, 35, 11, 17, 150, 32, 31)) for message in resent],
            "orders": [_text(order, _STATUS_TAGS) for order in orders],
        }
    return found


def _text(message, tags):
    return "|".join(f"{tag}={message[tag]}" for tag in tags if tag in message)


def _trade(folder):
    harness = open_folder(folder, MONDAY_NOON + 70 * SECOND)
    day, exchange = Day(harness), harness.exchange
    day.finish_one_of_everything()
    day.leave_everything_open()
    snapshotter = Snapshotter(
        exchange.recovered, exchange.writer, lambda: snapshot_slices(harness.venue), InlineWorker(), 0
    )
    while not snapshot_positions(harness.disk):
        snapshotter.step()
        harness.settle()
    day.customer.buy(1, 90, symbol="TIME")
    exchange.committer.checkpoint()
    _check_complete(harness)
    save_disk(harness.disk, folder / "data")
    return harness.now_ns


def _check_complete(harness):
    stored = get_args(commands.AnyOperation | clearing_events.Fact | notices.AnyNotice)
    wanted = [
        *(kind.__name__ for kind in stored),
        *(f"{kind.__name__} by FIX" for kind in get_args(commands.AnyRequest)),
        *(f"report {kind}" for kind in REPORT_KINDS),
        *(kind.__name__ for kind in Record.__subclasses__()),
        *("Tick", "Disconnected", "Refused by FIX", "rfq traded", "vended trade", "improved trade", "vended workup"),
    ]
    tally = count_rules(Audit(harness.disk))
    tally.update(type(record).__name__ for record in harness.venue.registry.saver.records.values())
    missing = [name for name in wanted if not tally[name]]
    assert not missing, f"a_full_day.py must bring about {missing}"


def write_folder(archive):
    with tempfile.TemporaryDirectory() as scratch, capture_logs():
        members = [table | {"password": PASSWORD} for table in MEMBERS]
        venue = RunningVenue(scratch, INSTRUMENTS, members, fix_listen="127.0.0.1:9878")
        now_ns = _trade(venue.folder) + SECOND
        venue.command("ledger", "rebuild")
        expected = {
            "now_ns": now_ns,
            "participants": as_participants_find_it(open_folder(venue.folder, now_ns)),
            "statements": json.loads(venue.command("statement", "--json")),
        }
        (venue.folder / EXPECTED).write_text(json.dumps(expected, indent=1))
        with tarfile.open(archive, "w:xz") as tar:
            for path in sorted(venue.folder.rglob("*")):
                if path.is_file() and path.suffix != ".lock":
                    tar.add(path, path.relative_to(venue.folder))


if __name__ == "__main__":
    FOLDERS.mkdir(exist_ok=True)
    write_folder(path := FOLDERS / f"{__version__}.tar.xz")
    print(f"wrote {path}, {path.stat().st_size:,} bytes")
