import os
import signal
import socket
import stat
import sys

import pytest

from precedence.exchange.config.load import load_config
from precedence.server.host.ports import reserve_port
from precedence.server.processes.queue import PrivateQueue
from tests.support.fix import FixClient
from tests.support.venue import PATIENCE_SECONDS, RunningVenue, is_listening, thread_states, wait_until

CHILDREN = ("queue", "exchange", "clearing")
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


def is_running(pid):
    return bool(thread_states(pid) - {"Z"})


def test_each_child_that_dies_is_restarted_and_all_stop_cleanly(tmp_path):
    with RunningVenue(tmp_path) as venue, FixClient(venue.fix_port, "ALICE") as alice:
        alice.log_on()
        alice.buy(10, "100")
        killed = [venue.pid(child) for child in CHILDREN]
        for pid in killed:
            os.kill(pid, signal.SIGKILL)
        wait_until(lambda: not {venue.pid(child) for child in CHILDREN} & set(killed) and is_listening(venue.fix_port))
        alice.log_on()
        with FixClient(venue.fix_port, "BOB") as bob:
            bob.log_on()
            bob.sell(10, "100")
        assert venue.statement()["ALICE"]["positions"] == {"XYZ": "10"}

        address = venue.data_dir / "queue.url"
        assert stat.S_IMODE(address.stat().st_mode) == 0o600
        password = address.read_text().split(":")[2].partition("@")[0]
        alice.disconnect()
        assert venue.stop() == 0
        assert not any(is_running(venue.pid(child)) for child in CHILDREN)
        assert f"127.0.0.1:{venue.fix_port}, TargetCompID EXCHANGE" in venue.log()
        assert password not in venue.log()
        assert "Traceback" not in venue.log()


def test_the_queue_keeps_off_a_port_that_the_exchange_has_yet_to_open(tmp_path, monkeypatch):
    venue = RunningVenue(tmp_path, http=True)
    offered = [venue.fix_port, venue.http_port]
    bind = socket.socket.bind
    monkeypatch.setattr(socket.socket, "bind", lambda own, to: bind(own, (to[0], offered.pop() if offered else to[1])))
    PrivateQueue(load_config(venue.config)).prepare()
    port = int((venue.data_dir / "queue.url").read_text().rpartition(":")[2])
    assert not offered
    assert port not in (venue.fix_port, venue.http_port)
    assert reserve_port(port) == port


def test_no_child_outlives_a_supervisor_that_is_killed(tmp_path):
    with RunningVenue(tmp_path) as venue:
        children = [venue.pid(child) for child in CHILDREN]
        venue.process.kill()
        wait_until(lambda: not any(map(is_running, children)))


def test_the_supervisor_gives_up_when_the_exchange_cannot_be_restarted(tmp_path):
    with RunningVenue(tmp_path) as venue:
        venue.pid("clearing")
        venue.config.write_text("[venue]\nmistake = 1\n")
        os.kill(venue.pid("exchange"), signal.SIGKILL)
        assert venue.process.wait(PATIENCE_SECONDS) == 2
        assert "unknown key `mistake`" in venue.log()
