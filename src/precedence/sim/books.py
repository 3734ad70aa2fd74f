"""A ledger in memory, for clearing's own posting engine and statements."""

from collections import defaultdict, deque
from collections.abc import Iterator
from copy import deepcopy
from decimal import Decimal
from typing import NamedTuple

from precedence.clearing.money.balances import Balances
from precedence.clearing.money.profit import RunningProfit, standing
from precedence.clearing.posting.rows import FACT_KINDS, Entries, F, id_of
from precedence.exchange.messages.clearing_events import (
    Bust,
    DayClosed,
    Fact,
    Swap,
    Trade,
    TradeCorrected,
    WorkupEnded,
    decode_fact,
)
from precedence.exchange.messages.clearing_queries import Profit
from precedence.exchange.money.postings import Posting

# A simulation is one market segment, whatever its settings say.
SEGMENT = ""
# Unless the run is recorded, at least this many of the latest facts are kept. No balance depends on them.
FACTS_KEPT = 20_000
# The kinds that grow with trading. Facts of other kinds are always kept.
_FREQUENT = frozenset(FACT_KINDS[kind] for kind in (Trade, Swap, WorkupEnded))


class Posted(NamedTuple):
    number: int
    fact: Fact
    postings: list[Posting]


class MemoryBooks:
    def __init__(self, keeps_all: bool) -> None:
        self._keeps_all = keeps_all
        self._cleared = 0
        self._recent: deque[Entries] = deque()
        self._rare: list[tuple[int, Fact]] = []
        self._balances_by_day: dict[int, Balances] = {}
        # Of the facts that are gone: some accounts' profit from them, and the other accounts that they touched.
        self._profits: dict[str, RunningProfit] = {}
        self._forgotten: set[str] = set()

    @property
    def first_kept(self) -> int:
        return self._recent[0].first if self._recent else 1

    def segments(self) -> dict[str, int]:
        return {SEGMENT: self._cleared}

    def cleared(self, segment: str) -> int:
        return self._cleared

    def record(self, segment: str, number: int) -> bytes:
        found = (record for entries in self._recent for _, at, _, _, _, record in entries.facts if at == number)
        return next(found, b"")

    def find(self, segment: str, kind: type[F], fact_id: int | None = None) -> list[tuple[int, F]]:
        facts = self._frequent(FACT_KINDS[kind], fact_id) if FACT_KINDS[kind] in _FREQUENT else self._rare
        return [(number, fact) for number, fact in facts if isinstance(fact, kind) and fact_id in (None, id_of(fact))]

    def find_anywhere(self, kind: type[F], fact_id: int | None = None) -> list[tuple[str, int, F]]:
        return [(SEGMENT, number, fact) for number, fact in self.find(SEGMENT, kind, fact_id)]

    def day_ends(self) -> list[tuple[str, int, int]]:
        return [(SEGMENT, number, id_of(fact)) for number, fact in self.find(SEGMENT, DayClosed)]

    def balances(self, segment: str, day: int, account: str | None = None) -> Balances:
        stored = self._balances_by_day.get(day, {})
        return {name: dict(stored[name]) for name in (stored if account is None else stored.keys() & {account})}

    def post(self, entries: Entries) -> bool:
        self._cleared += len(entries.facts)
        self._keep_rare(entries)
        for _, day, name, kind, symbol, amount in entries.balances:
            self._balances_by_day.setdefault(day, {}).setdefault(name, {})[kind, symbol] = Decimal(amount)
        entries.balances.clear()
        entries.trades.clear()
        entries.others.clear()
        recent = self._recent
        recent.append(entries)
        while not self._keeps_all and len(recent) > 1 and recent[1].first <= self._cleared + 1 - FACTS_KEPT:
            self._forget(recent.popleft())
        return True

    def follow_profit(self, name: str) -> None:
        """From now on the account's profit outlasts the facts behind it. That takes time, so it is on request."""
        if name not in self._profits and name not in self._forgotten:
            self._profits[name] = RunningProfit(name)

    def profits(self, name: str) -> list[Profit] | None:
        """None if it depends on facts that are gone."""
        if name in self._forgotten:
            return None
        self.follow_profit(name)
        running = deepcopy(self._profits[name])
        running.add(standing(posting for posted in self.involving(name) for posting in posted.postings))
        return running.profits()

    def involving(self, name: str) -> Iterator[Posted]:
        """The kept facts that moved anything to or from that account, each with those of its postings."""
        for entries in list(self._recent):
            by_fact: dict[int, list[Posting]] = {}
            for _, number, _, kind, payer, payee, amount, symbol, quantity, rate in entries.postings:
                if name in (payer, payee):
                    by_fact.setdefault(number, []).append(Posting(kind, payer, payee, amount, symbol, quantity, rate))
            for number, postings in by_fact.items():
                *_, record = entries.facts[number - entries.first]
                yield Posted(number, decode_fact(record), postings)

    def _keep_rare(self, entries: Entries) -> None:
        rare = [(number, fact) for number, fact in entries.others if FACT_KINDS[type(fact)] not in _FREQUENT]
        self._rare += rare
        # A profit that has counted a trade cannot undo it, so the trade must stay.
        self._keeps_all |= any(isinstance(fact, Bust | TradeCorrected) for _, fact in rare)

    def _forget(self, entries: Entries) -> None:
        profits = self._profits
        self._forgotten |= {name for _, name, _ in entries.pages} - profits.keys()
        by_name: defaultdict[str, list[Posting]] = defaultdict(list)
        for _, _, _, kind, payer, payee, amount, symbol, quantity, rate in entries.postings:
            if payer in profits or payee in profits:
                for name in {payer, payee} & profits.keys():
                    by_name[name].append(Posting(kind, payer, payee, amount, symbol, quantity, rate))
        for name, postings in by_name.items():
            profits[name].add(postings)

    def _frequent(self, wanted_kind: str, wanted_id: int | None) -> list[tuple[int, Fact]]:
        return [
            (number, decode_fact(record))
            for entries in self._recent
            for _, number, kind, fact_id, _, record in entries.facts
            if kind == wanted_kind and wanted_id in (None, fact_id)
        ]
