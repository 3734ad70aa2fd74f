"""Runs each set of rules with each seed, on as many cores as it is given."""

import os
import signal
import sys
import threading
import warnings
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import redirect_stdout
from functools import partial
from multiprocessing import get_context
from multiprocessing.connection import Connection
from typing import NamedTuple

from precedence.exchange.base.errors import UserError
from precedence.exchange.base.timers import SECOND_NS
from precedence.exchange.rules import custom_steps
from precedence.lab.book_sampler import SAMPLE_NS, BookSampler
from precedence.lab.gains import gains, worth
from precedence.lab.measures import Readings
from precedence.lab.order_tracker import OrderTracker
from precedence.lab.study import TAPE, Study
from precedence.replay import Playback, ReplayWarning, Result
from precedence.sim import Simulation


class Run(NamedTuple):
    rules: str
    seed: int
    readings: Readings
    refusals: Counter[str]
    # How many allocations went by time because a plug-in failed.
    plug_in_failures: int
    replay: Result | None


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_all(study: Study, processes: int) -> Iterator[Run]:
    """Yields each run as it ends. A run depends on its rules and its seed alone."""
    plans = [(rules, seed) for seed in range(1, study.seeds + 1) for rules in study.venues]
    if processes == 1:
        yield from (run(study, *plan) for plan in plans)
        return
    # A fork would copy the progress bar's thread in whatever state it was.
    context = get_context("spawn")
    watched, held = context.Pipe(duplex=False)
    with watched, ProcessPoolExecutor(min(processes, len(plans)), context, _start_worker, (watched,)) as pool, held:
        try:
            for future in as_completed([pool.submit(run, study, *plan) for plan in plans]):
                yield future.result()
        except BrokenProcessPool:
            raise UserError(
                "a run's process died, as it does if memory runs out or a plug-in crashes: try fewer --processes"
            ) from None
        pool.shutdown()


def run(study: Study, rules: str, seed: int) -> Run:
    failures = custom_steps.failures.total()
    # The report says how well a recording played, in place of a warning from each run.
    with (
        Simulation(study.venues[rules], seed=seed) as sim,
        warnings.catch_warnings(action="ignore", category=ReplayWarning),
        # What a plug-in prints, and the log of its failure, stay out of the table.
        redirect_stdout(sys.stderr),
    ):
        market = sim.venue.markets[study.symbol.encode()]
        from_ns = sim.now_ns + round(study.warm_up_seconds * SECOND_NS)
        end_ns = from_ns + round(study.seconds * SECOND_NS)
        sampler = BookSampler(market, study.tick, partial(sim.value, study.symbol) if study.feed is None else None)
        tracker = OrderTracker(sampler, study.markout_seconds, from_ns)
        sim.venue.listeners.append(tracker)
        playback = None if study.feed is None else Playback(sim, study.feed, study.symbol, TAPE)

        def sample() -> None:
            sampler.sample(sim.now_ns)
            sim.call_at(sim.now_ns + SAMPLE_NS, sample)

        def unit_value() -> float:
            mid = sampler.mid()
            price = tracker.last_price if mid is None else mid
            return price * study.tick * float(market.instrument.multiplier)

        sim.call_at(from_ns, sample)
        sim.advance(until=from_ns)
        before = worth(sim, unit_value())
        sim.advance(until=end_ns)
        readings = sampler.readings() | tracker.readings(study.seconds) | gains(before, worth(sim, unit_value()))
        failures = custom_steps.failures.total() - failures
        return Run(rules, seed, readings, tracker.refusals, failures, None if playback is None else playback.result())


def _start_worker(watched: Connection) -> None:
    """Ctrl-C is the parent's to handle. When it gives up or dies the pipe closes, and no run is worth finishing."""

    def exit_with_parent() -> None:
        watched.poll(None)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=exit_with_parent, daemon=True).start()
