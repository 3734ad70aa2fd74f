"""What goes wrong around the exchange must not get into its journal."""

import resource
import shutil
import subprocess
import sys
import time

import pytest

from tests.faults.old_folder import open_folder, save_disk
from tests.support.fix import SECOND, FixClient
from tests.support.venue import COMMAND, PATIENCE_SECONDS, RunningVenue, frozen, is_listening, wait_until


@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
def test_a_log_that_cannot_be_written_neither_stops_trading_nor_keeps_a_failed_exchange_alive(tmp_path):
    venue = RunningVenue(tmp_path, clearing=False)
    line = [*COMMAND, "exchange", "--config", venue.config]
    venue.process = subprocess.Popen(line, stderr=subprocess.PIPE, start_new_session=True)
    try:
        assert any(b"listening" in entry for entry in venue.process.stderr)
        venue.process.stderr.close()
        wait_until(lambda: is_listening(venue.fix_port))
        with FixClient(venue.fix_port, "ALICE") as alice:
            alice.log_on()
            assert alice.buy(1, 100) == ["150=0"]
            resource.prlimit(venue.process.pid, resource.RLIMIT_FSIZE, (1, 1))
            alice.send(alice.order_text(1, 1, 100))
            assert venue.process.wait(PATIENCE_SECONDS) == 1
            assert alice.receive() is None
    finally:
        venue.kill()


def test_deleting_the_lock_file_does_not_let_a_second_exchange_in(tmp_path):
    with RunningVenue(tmp_path, clearing=False) as venue:
        (venue.data_dir / "exchange.lock").unlink()
        second = venue.run("exchange")
        assert second.returncode == 2 and "is in use by another `precedence exchange`" in second.stderr


@pytest.mark.parametrize("is_replaced", [False, True])
def test_moving_the_journal_from_under_a_running_exchange_stops_it(tmp_path, is_replaced):
    venue = RunningVenue(tmp_path, clearing=False)
    venue.start()
    try:
        with FixClient(venue.fix_port, "ALICE") as alice:
            alice.log_on()
        with frozen(venue.process.pid):
            venue.data_dir.rename(tmp_path / "old")
            if is_replaced:
                shutil.copytree(tmp_path / "old", venue.data_dir)
        assert venue.process.wait(PATIENCE_SECONDS) == 2
        assert "was moved, deleted or replaced" in venue.events("stopping")[0]["cause"]
    finally:
        venue.kill()


def test_a_clock_that_is_behind_the_journal_is_named_at_start_up(tmp_path):
    venue = RunningVenue(tmp_path, clearing=False)
    save_disk(open_folder(tmp_path, time.time_ns() + 3600 * SECOND).disk, venue.data_dir)
    with venue:
        wait_until(lambda: venue.events("listening"))
    (warning,) = venue.events("the clock is behind the journal, so timers stand still")
    assert 3500 < warning["seconds"] <= 3600
