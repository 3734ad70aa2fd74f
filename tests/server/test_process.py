import resource
import secrets
import socket
import ssl
import subprocess
import sys
from urllib.request import urlopen

import pytest

from precedence.exchange.config.passwords import hash_password
from precedence.exchange.journal.files import file_path
from tests.support import venue as support
from tests.support.clock import VenueWithClock
from tests.support.fix import FixClient, timestamp
from tests.support.venue import PASSWORD, PATIENCE_SECONDS, RunningVenue, wait_until


def logged_on(venue, name="ALICE", **options):
    client = FixClient(venue.fix_port, name, **options)
    client.log_on()
    return client


def assert_one_line(result, text):
    assert result.returncode == 2
    assert text in result.stderr
    assert result.stderr.count("\n") == 1


@pytest.mark.parametrize("durability", ["fsync", "os"])
def test_a_killed_exchange_comes_back_with_its_book_and_sequence_numbers(tmp_path, durability):
    with RunningVenue(tmp_path, clearing=False, durability=durability) as venue, logged_on(venue) as alice:
        (accepted,) = alice.buy(10, "100")
        venue.kill()
        venue.start()
        assert int(alice.log_on()[34]) == int(accepted[34]) + 2
        assert alice.sell(4, "100")[-1] == "150=F|32=4"


def test_a_clean_stop_logs_everyone_out_and_then_damage_to_the_last_batch_is_found(tmp_path):
    with RunningVenue(tmp_path, clearing=False) as venue, logged_on(venue) as alice:
        alice.buy(10, "100")
        venue.process.terminate()
        assert alice.receive() == "35=5"
        alice.send("35=5")
        assert venue.process.wait(PATIENCE_SECONDS) == 0
    file = venue.data_dir / file_path(0)
    data = bytearray(file.read_bytes())
    data[data.rindex(b"ALICE")] ^= 1
    file.write_bytes(data)
    assert_one_line(venue.run("exchange"), f"the journal is damaged in {file} at offset ")


def test_a_timer_fires_with_no_input(tmp_path):
    with VenueWithClock(tmp_path, clearing=False) as venue, logged_on(venue) as alice:
        with venue.clock_stopped() as now_ns:
            assert alice.buy(10, "100", f"59=6|126={alice.stamp(0.3)}") == [f"150=0|60={timestamp(now_ns)}"]
        assert alice.receive() == "150=C"


def test_a_folder_in_use_and_a_taken_port_each_get_one_line(tmp_path):
    with RunningVenue(tmp_path / "first", clearing=False) as venue:
        assert_one_line(
            venue.run("exchange"), f"is in use by another `precedence exchange` (process {venue.process.pid})"
        )
        other = RunningVenue(tmp_path / "second", fix_listen=f"127.0.0.1:{venue.fix_port}")
        assert_one_line(other.run("run"), "another program is using that port; change `fix_listen`")


@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
def test_when_the_disk_refuses_a_write_the_exchange_stops_and_acknowledges_nothing(tmp_path):
    with RunningVenue(tmp_path, clearing=False) as venue, logged_on(venue) as alice:
        for _ in range(20):
            alice.buy(1, "100")
        resource.prlimit(venue.process.pid, resource.RLIMIT_FSIZE, (4096, 4096))
        alice.send(alice.order_text(1, 1, "100"))
        assert alice.receive() is None
        assert venue.process.wait(PATIENCE_SECONDS) == 1
        assert "the journal cannot be written, and nothing unsaved was acknowledged" in venue.log()


SABOTAGED = """
from precedence.cli import main
from precedence.exchange.state.listener import Listener
from precedence.server.core.assembly import Exchange

class Faulty(Listener):
    def on_report(self, account, report, doors):
        assert report.client_id != b"fatal"

start = Exchange.start
Exchange.start = lambda self: (start(self), self.venue.listeners.append(Faulty()))
main()
"""


def test_a_broken_invariant_stops_the_exchange_without_committing_the_command(tmp_path, monkeypatch):
    monkeypatch.setattr(support, "COMMAND", [sys.executable, "-c", SABOTAGED])
    with RunningVenue(tmp_path, clearing=False) as venue, logged_on(venue) as alice:
        alice.buy(1, "100", id="sound")
        alice.send(alice.order_text(1, 1, "100", id="fatal"))
        assert alice.receive() is None
        assert venue.process.wait(PATIENCE_SECONDS) == 1
    assert "AssertionError" in venue.log()
    trail = venue.command("journal")
    assert "sound" in trail
    assert "fatal" not in trail


def test_both_ports_speak_tls_and_fix_takes_a_hashed_password(tmp_path):
    request = "req -x509 -newkey ed25519 -nodes -subj /CN=localhost -addext subjectAltName=DNS:localhost"
    subprocess.run(
        ["openssl", *request.split(), "-keyout", "key", "-out", "cert"], cwd=tmp_path, check=True, capture_output=True
    )
    participants = [{"id": "ALICE", "password_hash": hash_password(PASSWORD.encode())}]
    keys = {"fix_tls_certificate": "cert", "fix_tls_key": "key", "http_tls_certificate": "cert", "http_tls_key": "key"}
    with RunningVenue(tmp_path, participants=participants, http=True, clearing=False, **keys) as venue:
        trust = ssl.create_default_context(cafile=tmp_path / "cert")
        with urlopen(f"https://localhost:{venue.http_port}/healthz", context=trust) as answer:
            assert answer.status == 200
        with socket.create_connection(("127.0.0.1", venue.fix_port)) as plain:
            plain.sendall(b"8=FIX.4.4\x019=5\x0135=A\x0110=000\x01")
            assert b"FIX" not in plain.recv(100)
        with logged_on(venue, tls=trust) as alice:
            assert alice.buy(1, "100") == ["150=0"]
    venue.settings["fix_tls_key"] = "cert"
    venue.write_config()
    assert_one_line(venue.run("exchange"), "must be a PEM certificate and its unencrypted key")


def test_a_busy_exchange_takes_snapshots_and_archives_and_restarts_from_what_is_left(tmp_path):
    sizes = {"journal_file_mb": 1, "snapshot_every_mb": 1, "archive_after_mb": 0}
    with RunningVenue(tmp_path, **sizes) as venue, logged_on(venue) as alice:
        (first,) = alice.buy(7, "100")
        while len(list(venue.data_dir.glob("snapshots/*.snapshot"))) < 2:
            # The quickest way to fill a journal: each Heartbeat echoes a kilobyte.
            alice.write(b"".join(alice.encode(f"35=1|112={secrets.token_hex(500)}") for _ in range(100)))
            assert len(alice.drain()) == 100
        wait_until(lambda: list(venue.data_dir.glob("archive/*")))
        venue.kill()
        for file in venue.data_dir.glob("archive/*"):
            file.unlink()
        venue.clearing = False
        venue.start()
        alice.log_on()
        assert f"37={first[37]}|150=F|32=7" in alice.sell(7, "100")
