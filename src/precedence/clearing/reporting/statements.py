"""Statements, which are the difference between two sets of balances."""

import datetime
from collections import defaultdict
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Protocol

from precedence.clearing.money.balances import (
    ADJUSTMENTS,
    CASH,
    CONTRACTS,
    DEPOSITS,
    UNITS,
    Account,
    Balances,
    by_symbol,
    funds,
    holdings,
    rebates_carried,
    total,
)
from precedence.clearing.posting.rows import RUNNING, F
from precedence.clearing.reporting.days import DayEnds, Days
from precedence.exchange.messages.clearing_events import Listed
from precedence.exchange.messages.clearing_queries import Statement
from precedence.exchange.messages.funds_facts import MarginCalled
from precedence.exchange.messages.settings import Instrument
from precedence.exchange.money import postings as kinds
from precedence.exchange.money.amounts import ZERO, exactly, text, unscaled
from precedence.exchange.money.margin import Leg, MarginRate, margin


class StatementBooks(DayEnds, Protocol):
    """The ledger, as statements see it."""

    def segments(self) -> dict[str, int]: ...

    def find(self, segment: str, kind: type[F], fact_id: int | None = None) -> list[tuple[int, F]]: ...

    def balances(self, segment: str, day: int, account: str | None = None) -> Balances: ...


class _MarginTerms:
    """A segment's margin rates and calls as they stood after one fact, or with None now. They are read on demand."""

    def __init__(self, books: StatementBooks, segment: str, through: int | None) -> None:
        self._books = books
        self._segment = segment
        self._through = through

    @cached_property
    def calls(self) -> dict[str, str]:
        return {call.participant: call.amount for call in self._facts(MarginCalled)}

    def margin(self, account: Account, *, maintenance: bool) -> Decimal:
        legs = []
        for symbol, contracts in by_symbol(account, CONTRACTS).items():
            instrument = self._instruments[symbol]
            lots = Fraction(contracts) // instrument.lot
            legs.append(Leg(MarginRate(instrument, maintenance), lots, lots))
        return Decimal(unscaled(margin(legs)))

    @cached_property
    def _instruments(self) -> dict[str, Instrument]:
        return {listed.instrument.symbol: listed.instrument for listed in self._facts(Listed)}

    def _facts(self, kind: type[F]) -> list[F]:
        found = self._books.find(self._segment, kind)
        return [fact for number, fact in found if self._through is None or number <= self._through]


class _Totals:
    """One participant's, over all segments."""

    def __init__(self) -> None:
        self.flows: Account = defaultdict(Decimal)
        self.closing: Account = defaultdict(Decimal)
        self.carried_in = self.carried_out = ZERO
        self.is_prefunded = False
        self.margin = self.maintenance_margin = self.margin_call = ZERO

    def add(self, opening: Account, closing: Account, carried_out: Decimal) -> None:
        for key, amount in closing.items():
            self.flows[key] += amount - opening.get(key, ZERO)
            self.closing[key] += amount
        self.carried_in += total(opening, *CASH)
        self.carried_out += carried_out

    def add_margin(self, name: str, closing: Account, terms: _MarginTerms) -> None:
        self.is_prefunded = True
        self.margin += terms.margin(closing, maintenance=False)
        self.maintenance_margin += terms.margin(closing, maintenance=True)
        self.margin_call += Decimal(terms.calls.get(name, "0"))

    def statement(self) -> Statement:
        flows = self.flows
        settled = -total(flows, kinds.SETTLEMENT)
        return Statement(
            positions=_texts(by_symbol(self.closing, UNITS, CONTRACTS)),
            consideration=text(total(flows, kinds.CONSIDERATION)),
            brokerage=text(-total(flows, kinds.BROKERAGE)),
            acquirer_fees=text(-total(flows, kinds.ACQUIRER_FEE)),
            swap_fees=text(-total(flows, kinds.SWAP_FEE)),
            swap_credits=text(total(flows, kinds.SWAP_CREDIT)),
            vendor_rebates=text(total(flows, kinds.VENDOR_REBATE)),
            improvement_rebates=text(total(flows, kinds.IMPROVEMENT_REBATE)),
            rebates_carried=text(self.carried_out),
            variation_margin=text(total(flows, kinds.VARIATION_MARGIN)),
            net=text(total(flows, *CASH) + settled + self.carried_in - self.carried_out),
            settled=text(settled),
            deliveries=_texts(by_symbol(flows, kinds.DELIVERY)),
            maker_rebates=text(total(flows, kinds.MAKER_REBATE)),
            adjustments=text(total(flows, *ADJUSTMENTS)),
            deposits=text(total(flows, *DEPOSITS)),
            cash=text(funds(self.closing, self.carried_out)) if self.is_prefunded else "0",
            holdings=_texts(holdings(self.closing)) if self.is_prefunded else {},
            margin=text(self.margin),
            maintenance_margin=text(self.maintenance_margin),
            margin_call=text(self.margin_call),
        )


def read_statements(
    books: StatementBooks, date: datetime.date | None, today: datetime.date, participant: str | None = None
) -> dict[str, Statement]:
    """Of one participant or of all, leaving out whoever has never had a posting."""
    days = Days(books)
    totals: defaultdict[str, _Totals] = defaultdict(_Totals)
    with exactly():
        for segment, span in days.spans(books.segments(), date, today).items():
            ends = {span.after, span.through or 0, days.last_end(segment)}
            closed = {end: books.balances(segment, end, participant) if end else {} for end in ends}
            last = closed[days.last_end(segment)]
            closing = books.balances(segment, RUNNING, participant) if span.through is None else closed[span.through]
            terms = _MarginTerms(books, segment, span.through)
            for name in closing.keys() - kinds.HOUSE_ACCOUNTS:
                account = closing[name]
                carried = (
                    rebates_carried(last.get(name, {}), account) if span.through is None else total(account, *CASH)
                )
                totals[name].add(closed[span.after].get(name, {}), account, carried)
                # Only a prefunded participant can have had a deposit.
                if any(kind in (kinds.DEPOSIT, kinds.HOLDING) for kind, _ in account):
                    totals[name].add_margin(name, account, terms)
        return {name: totals[name].statement() for name in sorted(totals)}


def _texts(quantities: dict[str, Decimal]) -> dict[str, str]:
    return {symbol: text(quantity) for symbol, quantity in quantities.items() if quantity}
