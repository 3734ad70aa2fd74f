"""Copies of other participants' ExecutionReports, whichever gateway their orders came by."""

from typing import Final

from precedence.exchange.base.codes import ON_STATUS
from precedence.exchange.face import Account, Listener, Order, Report
from precedence.exchange.messages.notices import AnyNotice
from precedence.gateway.fix.app.corrections import Correction, encode_correction, forgotten_state, order_of
from precedence.gateway.fix.app.echo import parties_of, read_echo, security_id
from precedence.gateway.fix.app.reports import ReportEncoder, state_of
from precedence.gateway.fix.codec.dialect import Dialect
from precedence.gateway.fix.codec.message import Field, fields
from precedence.gateway.fix.dictionary import msg_types, tags
from precedence.gateway.fix.dictionary.versions import FIX44
from precedence.gateway.fix.gateway import Gateway

# A copy's reader did not choose the values that the order's owner did, so it gets only those of the standard.
_STANDARD: Final = Dialect(FIX44, standard=True)


class DropCopies(Listener):
    """It listens to the venue only while some participant is a drop copy."""

    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        self._encoder = ReportEncoder()
        # By the participant that is copied.
        self._readers: dict[str, list[str]] = {}
        gateway.venue.on_admission.append(self._take_up_settings)
        self._take_up_settings()

    def on_report(self, account: Account, report: Report, gateways: int) -> None:
        if account.name in self._readers and report.kind != ON_STATUS:
            self._copy(account, report.order, self._encoder.encode(report, False))

    def on_notice(self, account: Account, notice: AnyNotice, gateways: int) -> None:
        if account.name in self._readers and isinstance(notice, Correction):
            order = order_of(account, notice)
            state = forgotten_state(notice) if order is None else state_of(order)
            self._copy(account, order, state + encode_correction(notice))

    def _copy(self, account: Account, order: Order | None, report: bytes) -> None:
        copy = report + _identifiers(account, order) + fields((tags.COPY_MSG_INDICATOR, "Y"))
        for reader in self._readers[account.name]:
            session = self._gateway.session(reader)
            session.send_via(session.home_route, msg_types.EXECUTION_REPORT, copy)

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


def _identifiers(account: Account, order: Order | None) -> bytes:
    """The order's own, with its owner as the first of the parties."""
    own = _STANDARD.fitted(
        msg_types.EXECUTION_REPORT, b"" if order is None else read_echo(order.conditions.echo).identifiers
    )
    return security_id(own) + fields((tags.NO_PARTY_IDS, [_firm(account.name), *parties_of(own)]))


def _firm(participant: str) -> list[Field]:
    return [(tags.PARTY_ID, participant), (tags.PARTY_ID_SOURCE, "D"), (tags.PARTY_ROLE, 1)]


def parties(participant: str) -> Field:
    """The Parties group that names an executing firm by the venue's own id for it."""
    return tags.NO_PARTY_IDS, [_firm(participant)]
