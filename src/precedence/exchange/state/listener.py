"""How a gateway hears from the venue."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mypy_extensions import mypyc_attr

if TYPE_CHECKING:
    from precedence.exchange.messages.notices import AnyNotice
    from precedence.exchange.state.account import Account
    from precedence.exchange.state.report import Report


@mypyc_attr(allow_interpreted_subclasses=True)
class Listener:
    """Is called in the middle of a command, before anything is durable, and must not call back in.

    `gateways` has the bit of each gateway that the event is meant for. Every event, whatever its gateways, is also
    a record of the participant's events channel.
    """

    def on_report(self, account: Account, report: Report, gateways: int) -> None:
        raise NotImplementedError

    def on_notice(self, account: Account, notice: AnyNotice, gateways: int) -> None:
        raise NotImplementedError
