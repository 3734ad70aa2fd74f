"""Statements, which are the difference between two sets of balances."""

import datetime
from collections import defaultdict
from decimal import Decimal

from precedence.clearing.ledger.books import SqlBooks
from precedence.clearing.money import postings as kinds
from precedence.clearing.money.amounts import ZERO, exactly, text
from precedence.clearing.money.balances import CASH, CONTRACTS, UNITS, Account, by_symbol, rebates_carried, total
from precedence.clearing.posting.rows import RUNNING
from precedence.clearing.reporting.days import Days
from precedence.exchange.messages.clearing_queries import Statement


class _Totals:
    """One participant's, over all segments."""

    def __init__(self) -> None:
        self.flows: Account = defaultdict(Decimal)
        self.closing: Account = defaultdict(Decimal)
        self.carried_in = self.carried_out = ZERO

    def add(self, opening: Account, closing: Account, carried_out: Decimal) -> None:
        for key, amount in closing.items():
            self.flows[key] += amount - opening.get(key, ZERO)
            self.closing[key] += amount
        self.carried_in += total(opening, *CASH)
        self.carried_out += carried_out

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
        )


def read_statements(
    books: SqlBooks, date: datetime.date | None, today: datetime.date, participant: str | None = None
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
            for name in closing.keys() - kinds.HOUSE_ACCOUNTS:
                account = closing[name]
                carried = (
                    rebates_carried(last.get(name, {}), account) if span.through is None else total(account, *CASH)
                )
                totals[name].add(closed[span.after].get(name, {}), account, carried)
        return {name: totals[name].statement() for name in sorted(totals)}


def _texts(quantities: dict[str, Decimal]) -> dict[str, str]:
    return {symbol: text(quantity) for symbol, quantity in quantities.items() if quantity}
