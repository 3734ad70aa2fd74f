"""The share of the event loop that the API's trading takes, on a clock that only work and rest move."""

from types import SimpleNamespace

import pytest

from precedence.gateway.api import pacer


@pytest.mark.parametrize(("fix_reports", "share"), [(0, 1), (1, 1 / 6)])
async def test_trading_gives_way_only_while_another_gateway_is_at_work(monkeypatch, fix_reports, share):
    clock, counters = SimpleNamespace(now=0.0), SimpleNamespace(exec_id=0)

    async def sleep(seconds):
        clock.now += seconds

    monkeypatch.setattr(pacer, "time", SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.setattr(pacer, "asyncio", SimpleNamespace(sleep=sleep, Lock=pacer.asyncio.Lock))
    paced = pacer.Pacer(counters)
    for _ in range(2000):
        counters.exec_id += fix_reports
        async with paced.trading():
            clock.now += 0.001
            counters.exec_id += 16
    assert 2 / clock.now == pytest.approx(share, rel=0.05)
