"""Runs the venue's timers, callbacks and blocking strategies in order of virtual time.

A strategy runs on a greenlet, so it is a plain function here as on a live venue, and only one thing runs at a time.
At one instant the venue's timers come first, and then the rest in the order in which it was scheduled.
"""

import sys
from collections.abc import Callable
from contextlib import ExitStack
from heapq import heappop, heappush
from itertools import count
from threading import current_thread
from typing import NamedTuple

from greenlet import getcurrent, greenlet

from precedence.exchange.messages.commands import MAX_INT
from precedence.sim.engine import Engine

NEVER = MAX_INT
# A strategy that is being ended may wait again in a `finally` block, but not for ever.
_MAX_THROWS = 100


class _Wait(NamedTuple):
    is_over: Callable[[], object]
    deadline_ns: int


class Scheduler:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._queue: list[tuple[int, int, Callable[[], object]]] = []
        self._order = count()
        # Every strategy that has begun and not ended, and those of them that wait for a condition.
        self._tasks: dict[greenlet, None] = {}
        self._waits: dict[greenlet, _Wait] = {}
        self._thread = current_thread()
        self.is_closing = False
        self._is_running = False
        self._deliveries = 0

    @property
    def changes(self) -> int:
        """It rises whenever any client may have something new to see."""
        return self._engine.commands + self._deliveries

    @property
    def is_on_its_thread(self) -> bool:
        """A greenlet runs only on the thread that began it."""
        return not self._tasks or current_thread() is self._thread

    def call_at(self, time_ns: int, action: Callable[[], object]) -> None:
        heappush(self._queue, (time_ns, next(self._order), action))

    def deliver_at(self, time_ns: int, action: Callable[[], object]) -> None:
        def deliver() -> None:
            self._deliveries += 1
            action()

        self.call_at(time_ns, deliver)

    def spawn(self, strategy: Callable[[], object]) -> None:
        def begin() -> None:
            task = greenlet(run)
            self._tasks[task] = None
            self._thread = current_thread()
            task.switch()

        def run() -> None:
            try:
                strategy()
            finally:
                del self._tasks[getcurrent()]

        self.call_at(self._engine.now_ns, begin)

    def sleep_until(self, time_ns: int) -> None:
        """A strategy gives way to the rest. Any other caller runs them meanwhile."""
        self.check_open()
        task = getcurrent()
        if task in self._tasks:
            self.call_at(time_ns, task.switch)
            _suspend(task)
        else:
            self._run(time_ns, None)

    def wait(self, is_over: Callable[[], object], deadline_ns: int) -> None:
        """Returns once `is_over`, which must not block, or at the deadline, or when nothing is left to happen."""
        self.check_open()
        task = getcurrent()
        if task in self._tasks:
            self._waits[task] = _Wait(is_over, deadline_ns)
            _suspend(task)
        else:
            self._run(deadline_ns, is_over)

    def check_open(self) -> None:
        if self._engine.is_closed:
            raise RuntimeError("the simulation is closed")

    def close(self) -> None:
        """Unwinds each strategy from where it waits, so that its `finally` blocks run."""
        if self._is_running:
            raise RuntimeError("a simulation cannot be closed by one of its own strategies or callbacks")
        self._check_thread()
        self.is_closing = True
        # The steps run last first, and each runs whatever the others raise.
        with ExitStack() as steps:
            for step in (self._engine.close, self._queue.clear, self._waits.clear, self._tasks.clear):
                steps.callback(step)
            for task in reversed(self._tasks):
                steps.callback(_unwind, task)

    def _check_thread(self) -> None:
        if not self.is_on_its_thread:
            raise RuntimeError("a simulation with strategies or stock traders runs only on the thread that began them")

    def _run(self, until_ns: int, is_over: Callable[[], object] | None) -> None:
        if self._is_running:
            raise RuntimeError("a callback cannot wait or make a call with latency: use `spawn`")
        self._check_thread()
        self._is_running = True
        try:
            while (is_over is None or not is_over()) and self._step(until_ns):
                pass
        finally:
            self._is_running = False

    def _step(self, until_ns: int) -> bool:
        """Moves the clock to the next thing that happens, or to `until_ns`. Returns whether anything did."""
        engine, queue = self._engine, self._queue
        timeout_ns = self._end_waits() if self._waits else NEVER
        action_ns = queue[0][0] if queue else NEVER
        next_ns = min(until_ns, timeout_ns, action_ns)
        if engine.fire_timers(next_ns):
            return True
        if next_ns == NEVER:
            return False
        engine.now_ns = next_ns
        if next_ns == action_ns:
            heappop(queue)[2]()
            return True
        return next_ns == timeout_ns

    def _end_waits(self) -> int:
        """Schedules the strategies whose waits are over, and returns the first deadline of the rest."""
        now_ns, first_ns = self._engine.now_ns, NEVER
        for task, wait in list(self._waits.items()):
            if wait.deadline_ns <= now_ns or wait.is_over():
                del self._waits[task]
                self.call_at(now_ns, task.switch)
            else:
                first_ns = min(first_ns, wait.deadline_ns)
        return first_ns


class Lease:
    """Closes a simulation once the program has dropped all that could make time pass in it.

    The collector cannot see into a waiting greenlet or a compiled order, so it would never free one that stayed open.
    Nothing that the scheduler or the venue holds may refer to this.
    """

    def __init__(self, scheduler: Scheduler) -> None:
        self._scheduler = scheduler

    def __del__(self, is_exiting: Callable[[], bool] = sys.is_finalizing) -> None:
        if not is_exiting() and self._scheduler.is_on_its_thread:
            self._scheduler.close()


def _unwind(task: greenlet) -> None:
    # A greenlet ends into its parent, and the caller may be another simulation's strategy.
    task.parent = getcurrent()
    for _ in range(_MAX_THROWS):
        task.throw()
        if task.dead:
            return
    raise RuntimeError("a strategy would not end: let it catch `Exception`, since a bare `except` catches its end too")


def _suspend(task: greenlet) -> None:
    assert task.parent is not None
    task.parent.switch()
