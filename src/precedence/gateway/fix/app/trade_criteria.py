"""Which trades a TradeCaptureReportRequest(AD) asks for. A criterion that the venue cannot apply gets it refused."""

import datetime
from collections.abc import Iterator
from typing import Final

from precedence.exchange.base.codes import BUY, SELL
from precedence.exchange.base.errors import Refusal, shown
from precedence.exchange.face import local_date
from precedence.exchange.messages.clearing_events import Trade
from precedence.gateway.fix.app.flow import NO_SYMBOL, needed, refuse_tags
from precedence.gateway.fix.app.subscriptions import SUBSCRIBE, UNSUBSCRIBE
from precedence.gateway.fix.app.vocabulary import SIDES, letter, read_time_ns, unsupported
from precedence.gateway.fix.codec.message import Message
from precedence.gateway.fix.session.session import Session

# TradeRequestType(569): all trades, and matched trades, which here are the same.
_REQUEST_TYPES: Final = (b"0", b"1")
_UNSUPPORTED_CRITERIA: Final = (11, 150, 571, 573, 715, 818, 820, 828)
# PartyRole(452): contra firm, contra clearing firm and contra trader. Counterparties are never named.
_CONTRA_ROLES: Final = (b"17", b"18", b"37")
_MILLISECOND_NS: Final = 1_000_000


class Criteria:
    def __init__(self, session: Session, request: Message, time_zone: str) -> None:
        _check(request)
        self.participants = _read_participants(session, request)
        self._request = request
        self._time_zone = time_zone
        # Each is a date, and a time or 0.
        bounds = [(_read_date(entry), read_time_ns(entry, 60)) for entry in request.group(580)]
        if len(bounds) > 2 or (len(bounds) == 1 and bounds[0][1]):
            raise Refusal("unsupported", "NoDates(580) is one day with no time, or the two ends of a period")
        self.clearing_day = bounds[0][0] if len(bounds) == 1 else None
        self._period = bounds if len(bounds) == 2 else None

    def sides_wanted(self, trade: Trade, participant: str) -> Iterator[int]:
        for side, owner in ((BUY, trade.buyer), (SELL, trade.seller)):
            if owner == participant and self._matches(trade, side) and self._is_in_period(trade):
                yield side

    def date_of(self, trade: Trade) -> datetime.date:
        return self.clearing_day or local_date(trade.time_ns, self._time_zone)

    def _matches(self, trade: Trade, side: int) -> bool:
        values = {
            55: trade.symbol.encode(),
            54: letter(SIDES, side),
            880: b"%d" % trade.id,
            37: b"%d" % order_id(trade, side),
            17: b"%d" % exec_id(trade, side),
        }
        return all(self._request.get(tag) in (b"", NO_SYMBOL, value) for tag, value in values.items())

    def _is_in_period(self, trade: Trade) -> bool:
        """Both ends count, at the precision with which a trade's time is reported."""
        if self._period is None:
            return True
        (first_day, from_ns), (last_day, to_ns) = self._period
        day, time_ns = self.date_of(trade), trade.time_ns - trade.time_ns % _MILLISECOND_NS
        begun = from_ns <= time_ns if from_ns else first_day <= day
        return begun and (time_ns <= to_ns if to_ns else day <= last_day)


def order_id(trade: Trade, side: int) -> int:
    return trade.buy_order if side == BUY else trade.sell_order


def exec_id(trade: Trade, side: int) -> int:
    return trade.exec_id + (side != trade.maker_side)


def _check(request: Message) -> None:
    if request[569] not in _REQUEST_TYPES:
        raise unsupported(569, request[569])
    if request.get(263) in (SUBSCRIBE, UNSUBSCRIBE):
        raise Refusal("unsupported", "there is no subscription to trades: a drop copy gets each as it happens")
    refuse_tags(request, *_UNSUPPORTED_CRITERIA)


def _read_participants(session: Session, request: Message) -> list[str]:
    visible = session.account.settings.copies or (session.id,)
    parties = request.group(453)
    for party in parties:
        if party.get(452) in _CONTRA_ROLES or all(party[448] != name.encode() for name in visible):
            raise Refusal("forbidden", f"you cannot select trades by PartyID(448) {shown(party[448])}")
    return [name for name in visible if not parties or any(party[448] == name.encode() for party in parties)]


def _read_date(entry: Message) -> datetime.date:
    text = needed(entry, 75)
    try:
        return datetime.date.fromisoformat(text.decode())
    except ValueError:
        raise Refusal("invalid", f"TradeDate(75) {shown(text)} is not a date") from None
