import json
import random
import time

import pytest

from precedence.exchange.base.guarded_clock import MAX_STEP_NS, GuardedClock, held_step_seconds
from precedence.exchange.base.worker import InlineWorker
from precedence.exchange.config.authentication import FAILURE_WINDOW_SECONDS, MAX_FAILURES_PER_NAME
from precedence.server.core.assembly import Exchange
from precedence.server.host.clock_file import CLOCK_FILE
from tests.support.clock import VenueWithClock, far_from_now
from tests.support.cluster import fetch
from tests.support.fix import MONDAY_NOON, SECOND, FixClient, Harness
from tests.support.journal import InlineSyncer, MemoryDisk
from tests.support.venue import PASSWORD, RunningVenue, wait_until

DAY = 86_400
OPERATORS = [{"id": "ADMIN", "password": PASSWORD}]


class Machine:
    def __init__(self):
        self.elapsed_ns = self.step_ns = 0
        self.clock = GuardedClock(lambda: MONDAY_NOON + self.elapsed_ns + self.step_ns, lambda: self.elapsed_ns)


def page(venue, path):
    return fetch(f"http://127.0.0.1:{venue.http_port}/{path}").read().decode()


@pytest.mark.parametrize("seed", range(20))
def test_time_follows_small_steps_and_runs_on_through_large_ones(seed):
    machine, chance, accepted_ns = Machine(), random.Random(seed), 0
    for _ in range(200):
        machine.elapsed_ns += chance.randrange(3 * SECOND)
        sizes = (0, 0, 5 * SECOND, MAX_STEP_NS, MAX_STEP_NS + 1, 365 * DAY * SECOND)
        machine.step_ns = accepted_ns + chance.choice(sizes) * chance.choice((1, -1))
        if chance.random() < 0.1:
            machine.clock.confirm()
            accepted_ns = machine.step_ns
        elif abs(machine.step_ns - accepted_ns) <= MAX_STEP_NS:
            accepted_ns = machine.step_ns
        assert machine.clock() == MONDAY_NOON + machine.elapsed_ns + accepted_ns
        assert machine.clock.held_step_ns() == machine.step_ns - accepted_ns


def test_a_long_silence_is_no_step():
    machine = Machine()
    machine.elapsed_ns = 400 * DAY * SECOND
    assert (machine.clock(), held_step_seconds(machine.clock)) == (MONDAY_NOON + machine.elapsed_ns, 0)


@pytest.mark.parametrize("step_seconds", [DAY, -DAY])
def test_the_login_throttle_follows_elapsed_time_even_through_a_confirmed_step(step_seconds):
    machine, verdicts = Machine(), []
    exchange = Exchange(Harness().config, MemoryDisk(), InlineSyncer(), InlineWorker(), InlineWorker(), machine.clock)

    def attempt(password):
        exchange.credentials.check("participant", "ALICE", password.encode(), "peer", verdicts.append)
        return verdicts[-1]

    for _ in range(MAX_FAILURES_PER_NAME):
        attempt("guess")
    machine.step_ns = step_seconds * SECOND
    machine.clock.confirm()
    assert attempt(PASSWORD) == "throttled"
    machine.elapsed_ns += FAILURE_WINDOW_SECONDS * SECOND
    assert attempt(PASSWORD) == "accepted"


def test_a_year_ahead_closes_no_day_even_across_a_restart_and_ends_when_the_clock_is_set_right(tmp_path):
    venue = VenueWithClock(tmp_path, http=True, clearing=False, end_of_day=far_from_now())
    with venue, FixClient(venue.fix_port, "ALICE") as alice:
        alice.log_on()
        alice.buy(10, "100")
        venue.set_clock(365 * DAY)
        assert alice.sell(1, "100")[-1] == "150=F"
        assert json.loads(page(venue, "healthz"))["status"] == "clock_step_held"
        assert "precedence_clock_step_seconds 3.1536e+07" in page(venue, "metrics")
        assert wait_until(lambda: venue.events("a step of the clock is held back"))[0]["seconds"] == 365 * DAY

        venue.kill()
        venue.start()
        alice.log_on()
        assert alice.sell(1, "100")[-1] == "150=F"
        venue.set_clock(0)
        assert json.loads(page(venue, "healthz"))["status"] == "ok"
        assert alice.sell(8, "100")[-1] == "150=F|39=2"


def test_an_operator_confirms_a_step_and_only_then_does_the_day_close(tmp_path):
    venue = VenueWithClock(tmp_path, operators=OPERATORS, http=True, clearing=False, end_of_day=far_from_now())
    with venue, FixClient(venue.fix_port, "ALICE") as alice:
        alice.log_on()
        alice.buy(10, "100")
        venue.set_clock(DAY)
        assert "86,400 s ahead, which is held back" in venue.command("clock", "show")
        assert alice.drain() == []
        assert "held back" not in venue.command("clock", "confirm")
        assert alice.receive() == "150=C"
        assert venue.events("a step of the clock was confirmed")[0]["operator"] == "ADMIN"


def test_the_way_back_from_a_step_that_was_confirmed_by_mistake_loses_no_trade_and_no_order(tmp_path):
    with VenueWithClock(tmp_path, operators=OPERATORS, http=True) as venue, FixClient(venue.fix_port, "ALICE") as alice:
        venue.set_clock(365 * DAY)
        venue.command("clock", "confirm")
        alice.now_ns = lambda: time.time_ns() + 365 * DAY * SECOND
        alice.log_on()
        alice.buy(10, "100", "59=1")
        alice.sell(4, "100")
        alice.log_out()

        venue.set_clock(0)
        alice.now_ns = time.time_ns
        assert "so timers stand still" in venue.command("clock", "confirm")
        assert json.loads(page(venue, "healthz"))["status"] == "clock_behind_journal"
        assert "stand still" not in venue.command("clock", "rewind")
        alice.log_on()
        assert "150=F|14=10" in alice.sell(6, "100")
        with venue.clock_stopped():
            assert alice.buy(1, "100", f"59=6|126={alice.stamp(0.3)}") == ["150=0"]
        assert alice.receive() == "150=C"
        assert " 2 trades" in venue.verify()


def test_after_a_reboot_a_very_long_absence_needs_confirming_before_it_closes_days(tmp_path):
    venue = RunningVenue(tmp_path, clearing=False, end_of_day="17:00")
    venue.data_dir.mkdir()
    last = {"boot": "another", "origin_ns": 0, "time_ns": time.time_ns() - 365 * DAY * SECOND}
    (venue.data_dir / CLOCK_FILE).write_text(json.dumps(last))
    assert "last ran 365 days ago" in venue.run("exchange").stderr
    assert "not running" in venue.command("clock", "confirm")
    with venue:
        assert not venue.events("a step of the clock is held back")
