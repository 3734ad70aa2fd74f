"""Catches the engine's answer to a request as it is given, which spares reading it back from its stored form."""

from typing import final

from precedence.exchange.face import Account, Listener, Order, Report
from precedence.exchange.messages.notices import AnyNotice, Rejected


@final
class Answers(Listener):
    def __init__(self) -> None:
        self._account: Account | None = None
        self._client_id = b""
        self._order: Order | None = None
        self._rejected: Rejected | None = None

    def expect(self, account: Account, client_id: bytes) -> None:
        self._account, self._client_id = account, client_id

    def take(self) -> Order | Rejected:
        """The order as it stands now, or why the request was refused."""
        answer = self._rejected if self._order is None else self._order
        assert answer is not None, "every request is answered"
        self._account = self._order = self._rejected = None
        return answer

    def on_report(self, account: Account, report: Report, gateways: int) -> None:
        if account is self._account and report.client_id == self._client_id:
            self._order = report.order

    def on_notice(self, account: Account, notice: AnyNotice, gateways: int) -> None:
        if account is self._account and isinstance(notice, Rejected):
            self._rejected = notice
