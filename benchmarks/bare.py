"""The simulation's engine, with no gateway, disk or clearing."""

import gc
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import islice

from benchmarks.harness import Failed
from precedence.exchange.base.numbers import convert
from precedence.exchange.journal.channels import FACTS, Block, split_records
from precedence.exchange.messages.clearing_events import Fact, Trade, decode_fact
from precedence.exchange.messages.commands import AnyRequest, Connected, Started
from precedence.exchange.messages.notices import AnyNotice, Rejected
from precedence.exchange.messages.order_request import OrderRequest
from precedence.exchange.messages.settings import Instrument, Participant, Policy
from precedence.exchange.state.report import Report
from precedence.sim import engine

Settings = Mapping[str, object]

SYMBOL = b"S0"
TRADER = "LOAD0"
NOW_NS = 1_800_000_000 * 10**9
_BATCH = 256


class Engine:
    """One instrument with a tick of 1. Each batch is sealed as for the journal, and only its facts are kept."""

    def __init__(self, keys: Settings | None = None, participants: Sequence[Settings] = ({"id": TRADER},)) -> None:
        instrument = convert({"symbol": SYMBOL.decode(), "tick": 1, **(keys or {})}, Instrument)
        core = engine.Engine(NOW_NS)
        core.execute(Started(Policy(), (instrument,), convert(participants, tuple[Participant, ...])))
        for name in core.venue.accounts:
            core.execute(Connected(name))
        self.venue, self._commit = core.venue, core.commit
        self._facts: list[Block] = []
        self.venue.channels.open(FACTS).followers.append(self._facts.append)

    def run(self, requests: Iterable[AnyRequest | OrderRequest]) -> None:
        execute, rest = self.venue.execute, iter(requests)
        for first in rest:
            execute(first, NOW_NS)
            for request in islice(rest, _BATCH - 1):
                execute(request, NOW_NS)
            self._commit()

    def time(self, requests: Iterable[AnyRequest | OrderRequest]) -> float:
        with stopwatch() as seconds:
            self.run(requests)
        return seconds[0]

    def ask(self, request: AnyRequest) -> Report | AnyNotice:
        """Returns the direct answer, which must not be a reject. It is slow: for writing a flow, not timing it."""
        (_, answer), *_ = self.venue.ask(request, NOW_NS)
        if isinstance(answer, Rejected):
            raise Failed(f"{request} was refused: {answer.text}")
        self._commit()
        return answer

    def open_orders(self) -> int:
        return sum(len(account.orders) for account in self.venue.registry.numbered_accounts)

    def facts(self) -> list[Fact]:
        return [decode_fact(record) for block in self._facts for record in split_records(block.payload)]

    def trades(self) -> list[Trade]:
        return [fact for fact in self.facts() if isinstance(fact, Trade)]


@contextmanager
def stopwatch() -> Iterator[list[float]]:
    """Leaves the CPU seconds in the list. The collector is off, or it would walk the benchmark's own data."""
    seconds: list[float] = []
    gc.disable()
    start = time.process_time()
    try:
        yield seconds
    finally:
        seconds.append(time.process_time() - start)
        gc.enable()
