"""The postings of every fact that needs no balance to work out: trades, priority, transfers and their corrections."""

from bisect import bisect
from typing import Final, Protocol, TypeVar, final

from precedence.exchange.messages.clearing_events import (
    Bust,
    DayClosed,
    Fact,
    Listed,
    Swap,
    SwapBust,
    Trade,
    TradeCorrected,
    WorkupEnded,
)
from precedence.exchange.messages.funds_facts import Transfer
from precedence.exchange.money.amounts import exactly
from precedence.exchange.money.fees import FeeSchedule, Unearned
from precedence.exchange.money.postings import (
    BANK,
    DEFAULT_FUND,
    HOLDING,
    VENUE,
    PlainPosting,
    Posting,
    restatement,
)

F = TypeVar("F", bound=Fact)

_OTHER_SIDES: Final = {"deposit": BANK, "withdrawal": BANK, "adjustment": VENUE, "write_off": DEFAULT_FUND}


class Past(Protocol):
    """The facts before the one in hand. Their numbers give their order."""

    def find(self, kind: type[F], fact_id: int | None = None) -> list[tuple[int, F]]:
        """Oldest first. It is never asked for trades or swaps."""

    def number_of(self, fact: Trade | Swap) -> int | None: ...


@final
class Charges:
    def __init__(self) -> None:
        # Those in force, by symbol.
        self.schedules: dict[str, FeeSchedule] = {}
        self._listings: dict[str, list[tuple[int, FeeSchedule]]] = {}
        # Trades and swaps are numbered in one series.
        self._busted: set[int] = set()
        self._corrected_prices: dict[int, str] = {}
        self._unearned: dict[str, Unearned] = {}

    def recall(self, past: Past) -> None:
        """Takes up where the past leaves off."""
        for number, listed in past.find(Listed):
            self._list(number, listed)
        self._busted = {bust.trade.id for _, bust in past.find(Bust)} | {
            bust.swap.id for _, bust in past.find(SwapBust)
        }
        self._corrected_prices = {fact.trade.id: fact.price for _, fact in past.find(TradeCorrected)}
        if any(schedule.keeps_tallies for listings in self._listings.values() for _, schedule in listings):
            opened = max([0, *[number for number, _ in past.find(DayClosed)]])
            for number, workup in past.find(WorkupEnded):
                if number > opened:
                    self._workups([(number, workup)], self._unearned.setdefault(workup.symbol, {}))

    def trade(self, trade: Trade) -> list[PlainPosting]:
        return self.schedules[trade.symbol].plain_trade(trade, trade.price)

    def post(self, number: int, fact: Fact, past: Past) -> list[Posting]:
        """Any fact but a trade."""
        if isinstance(fact, WorkupEnded):
            return self._workups([(number, fact)], self._unearned.setdefault(fact.symbol, {}))
        if isinstance(fact, Swap):
            return self.schedules[fact.symbol].swap(fact)
        if isinstance(fact, Transfer):
            return [_transfer(fact)]
        if isinstance(fact, Bust):
            return self._bust(fact.trade, past)
        if isinstance(fact, SwapBust):
            return self._bust_swap(fact.swap, past)
        if isinstance(fact, TradeCorrected):
            return self._correct(fact.trade, fact.price, past)
        if isinstance(fact, Listed):
            self._list(number, fact)
        elif isinstance(fact, DayClosed):
            self._unearned.clear()
        return []

    def _list(self, number: int, listed: Listed) -> None:
        schedule = self.schedules[listed.instrument.symbol] = FeeSchedule(listed.instrument)
        self._listings.setdefault(schedule.symbol, []).append((number, schedule))

    def _schedule_at(self, number: int, symbol: str) -> FeeSchedule:
        listings = self._listings[symbol]
        _, schedule = listings[max(bisect([at for at, _ in listings], number) - 1, 0)]
        return schedule

    def _charged_under(self, fact: Trade | Swap, past: Past) -> FeeSchedule | None:
        """None if it never happened, or is busted already."""
        number = None if fact.id in self._busted else past.number_of(fact)
        return None if number is None else self._schedule_at(number, fact.symbol)

    def _price_of(self, trade: Trade) -> str:
        return self._corrected_prices.get(trade.id, trade.price)

    def _correct(self, trade: Trade, price: str, past: Past) -> list[Posting]:
        if (schedule := self._charged_under(trade, past)) is None:
            return []
        charged = schedule.trade(trade, self._price_of(trade))
        self._corrected_prices[trade.id] = price
        return restatement(charged, schedule.trade(trade, price))

    def _bust_swap(self, swap: Swap, past: Past) -> list[Posting]:
        if (schedule := self._charged_under(swap, past)) is None:
            return []
        self._busted.add(swap.id)
        return restatement(schedule.swap(swap), [])

    def _bust(self, trade: Trade, past: Past) -> list[Posting]:
        """Reverses at the rates that were charged, and restates whatever that changes in ended workups."""
        if (schedule := self._charged_under(trade, past)) is None:
            return []
        workups, is_open = self._workups_bound_to(trade, past)
        charged = self._workups(workups, {})
        self._busted.add(trade.id)
        unearned: Unearned = {}
        restated = restatement(charged, self._workups(workups, unearned))
        if is_open:
            self._unearned[trade.symbol] = unearned
        return restatement(schedule.trade(trade, self._price_of(trade)), []) + restated

    def _workups_bound_to(self, trade: Trade, past: Past) -> tuple[list[tuple[int, WorkupEnded]], bool]:
        """Its own, or all of that day if tallies were kept through it. Also whether those are the open day's."""
        own = past.find(WorkupEnded, trade.workup) if trade.workup else []
        if not own:
            return [], False
        number, _ = own[0]
        if not self._schedule_at(number, trade.symbol).keeps_tallies:
            return own, False
        closes = [at for at, _ in past.find(DayClosed)]
        day = bisect(closes, number)
        workups = [(at, workup) for at, workup in past.find(WorkupEnded) if workup.symbol == trade.symbol]
        return [(at, workup) for at, workup in workups if bisect(closes, at) == day], day == len(closes)

    def _workups(self, workups: list[tuple[int, WorkupEnded]], unearned: Unearned) -> list[Posting]:
        postings: list[Posting] = []
        with exactly():
            for number, workup in workups:
                postings += self._schedule_at(number, workup.symbol).workup(workup, self._busted, unearned)
        return postings


def _transfer(fact: Transfer) -> Posting:
    other, amount = fact.counterparty or _OTHER_SIDES[fact.kind], fact.amount
    payer, payee = (fact.participant, other) if amount.startswith("-") else (other, fact.participant)
    return Posting(HOLDING if fact.symbol else fact.kind, payer, payee, amount.lstrip("-"), fact.symbol)
