"""Copies of other participants' ExecutionReports, whichever gateway their orders came by."""

from precedence.exchange.base.codes import ON_STATUS
from precedence.exchange.face import Account, Listener, Report
from precedence.exchange.messages.notices import AnyNotice, Busted
from precedence.gateway.fix.app.refusals import encode_bust
from precedence.gateway.fix.codec.message import Field, fields
from precedence.gateway.fix.gateway import Gateway


class DropCopies(Listener):
    """It listens to the venue only while some participant is a drop copy."""

    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        # By the participant that is copied.
        self._readers: dict[str, list[str]] = {}
        gateway.venue.on_admission.append(self._take_up_settings)
        self._take_up_settings()

    def on_report(self, account: Account, report: Report, gateways: int) -> None:
        if account.name in self._readers and report.kind != ON_STATUS:
            self._copy(account, self._gateway.encoder.encode(report))

    def on_notice(self, account: Account, notice: AnyNotice, gateways: int) -> None:
        if account.name in self._readers and isinstance(notice, Busted):
            self._copy(account, encode_bust(account, notice))

    def _copy(self, account: Account, report: bytes) -> None:
        copy = report + fields(parties(account.name), (797, "Y"))
        for reader in self._readers[account.name]:
            self._gateway.session(reader).send(b"8", copy)

    def _take_up_settings(self) -> None:
        venue = self._gateway.venue
        self._readers = {}
        for account in venue.accounts.values():
            for copied in dict.fromkeys(account.settings.copies):
                self._readers.setdefault(copied, []).append(account.name)
        if self in venue.listeners:
            venue.listeners.remove(self)
        if self._readers:
            venue.listeners.append(self)


def parties(participant: str) -> Field:
    """The Parties group that names an executing firm by the venue's own id for it."""
    return 453, [[(448, participant), (447, "D"), (452, 1)]]
