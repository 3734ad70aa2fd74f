"""Tells participants what has happened: each event goes to its owner's channel, and to the gateways."""

from typing import final

from precedence.exchange.base.codes import ON_STATUS
from precedence.exchange.book.order import Order
from precedence.exchange.messages.notices import AnyNotice
from precedence.exchange.state.account import Account
from precedence.exchange.state.codec import write_notice, write_report
from precedence.exchange.state.counters import Counters
from precedence.exchange.state.listener import Listener
from precedence.exchange.state.report import Report


@final
class Reporter:
    def __init__(self, counters: Counters) -> None:
        self.listeners: list[Listener] = []
        self._counters = counters

    def draft(self, kind: int, order: Order) -> Report:
        return Report(kind, order, self._counters.next_exec_id(), self._counters.now_ns)

    def send(self, report: Report, gateways: int) -> None:
        """Whatever is reported is also saved, so that no owner is told of a change that a restart would undo."""
        order = report.order
        if report.kind != ON_STATUS:
            order.save()
        account = order.account
        write_report(account.events, report)
        for listener in self.listeners:
            listener.on_report(account, report, gateways)

    def report(self, kind: int, order: Order) -> None:
        self.send(self.draft(kind, order), order.gateway)

    def notify(self, account: Account, notice: AnyNotice, gateways: int) -> None:
        write_notice(account.events, notice)
        for listener in self.listeners:
            listener.on_notice(account, notice, gateways)
