import asyncio
from types import SimpleNamespace

import pytest

from precedence.server.host import busy_poll


@pytest.fixture
def core(monkeypatch):
    """The clock that the vigil reads, and how often it has given up the core."""
    core = SimpleNamespace(now=1.0, yields=0)
    monkeypatch.setattr(busy_poll, "monotonic", lambda: core.now)
    monkeypatch.setattr(busy_poll, "os", SimpleNamespace(sched_yield=lambda: setattr(core, "yields", core.yields + 1)))
    return core


async def polls_in_ten_turns(core):
    before = core.yields
    for _ in range(10):
        await asyncio.sleep(0)
    return core.yields - before


async def test_sparse_input_lets_the_loop_sleep(core):
    watch = busy_poll.BusyPoll()
    for _ in range(3):
        watch.note_input()
        assert await polls_in_ten_turns(core) == 0
        core.now += 2 * busy_poll.BUSY_POLL_SECONDS


async def test_close_input_keeps_it_polling_once_a_turn_until_the_input_stops(core):
    watch = busy_poll.BusyPoll()
    for _ in range(3):
        watch.note_input()
        core.now += busy_poll.BUSY_POLL_SECONDS / 2
    assert await polls_in_ten_turns(core) == 10
    core.now += busy_poll.BUSY_POLL_SECONDS
    assert await polls_in_ten_turns(core) == 0
