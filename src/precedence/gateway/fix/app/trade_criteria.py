"""Which trades a TradeCaptureReportRequest(AD) asks for. A criterion that the venue cannot apply gets it refused."""

import datetime
from collections.abc import Iterator
from typing import Final, NamedTuple

from precedence.exchange.base.codes import BUY, SELL
from precedence.exchange.base.errors import Refusal, shown
from precedence.exchange.base.timers import MILLISECOND_NS
from precedence.exchange.face import local_date
from precedence.exchange.messages.clearing_events import Trade
from precedence.gateway.fix.app.flow import refuse_tags
from precedence.gateway.fix.app.subscriptions import SUBSCRIBE, UNSUBSCRIBE
from precedence.gateway.fix.app.vocabulary import SIDES, letter, read_time_ns, symbol_of, unsupported
from precedence.gateway.fix.codec.message import Message
from precedence.gateway.fix.dictionary import tags
from precedence.gateway.fix.session.session import Session

# TradeRequestType(569): all trades, and matched trades, which here are the same.
_REQUEST_TYPES: Final = (b"0", b"1")
_UNSUPPORTED_CRITERIA: Final = (
    tags.CL_ORD_ID,
    tags.EXEC_TYPE,
    tags.TRADE_REPORT_ID,
    tags.MATCH_STATUS,
    tags.CLEARING_BUSINESS_DATE,
    tags.SECONDARY_TRADE_REPORT_ID,
    tags.TRADE_LINK_ID,
    tags.TRD_TYPE,
)
# PartyRole(452): contra firm, contra clearing firm and contra trader. Counterparties are never named.
_CONTRA_ROLES: Final = (b"17", b"18", b"37")


class _Bound(NamedTuple):
    """One end of a period. A time, if it is not 0, counts in place of the day."""

    day: datetime.date | None
    time_ns: int


_OPEN: Final = _Bound(None, 0)


class Criteria:
    def __init__(self, session: Session, request: Message, time_zone: str) -> None:
        _check(request)
        self.participants = _read_participants(session, request)
        self._request = request
        self._time_zone = time_zone
        self._symbol = symbol_of(request)
        bounds = [
            _Bound(_read_date(entry), read_time_ns(entry, tags.TRANSACT_TIME)) for entry in request.group(tags.NO_DATES)
        ]
        if len(bounds) > 2 or any(bound == _OPEN for bound in bounds):
            raise Refusal("unsupported", "NoDates(580) is one or two entries, with TradeDate(75) or TransactTime(60)")
        # One entry is a clearing day; or with a time, the start of a period that has no end.
        self.clearing_day = bounds[0].day if len(bounds) == 1 and not bounds[0].time_ns else None
        self._first, self._last = (*bounds, _OPEN, _OPEN)[:2] if self.clearing_day is None else (_OPEN, _OPEN)

    def sides_wanted(self, trade: Trade, participant: str) -> Iterator[int]:
        for side, owner in ((BUY, trade.buyer), (SELL, trade.seller)):
            if owner == participant and self._matches(trade, side) and self._is_in_period(trade):
                yield side

    def date_of(self, trade: Trade) -> datetime.date:
        return self.clearing_day or local_date(trade.time_ns, self._time_zone)

    def _matches(self, trade: Trade, side: int) -> bool:
        values = {
            tags.SIDE: letter(SIDES, side),
            tags.TRD_MATCH_ID: b"%d" % trade.id,
            tags.TRADE_ID: b"%d" % trade.id,
            tags.ORDER_ID: b"%d" % order_id(trade, side),
            tags.EXEC_ID: b"%d" % exec_id(trade, side),
        }
        is_wanted = all(self._request.get(tag) in (b"", value) for tag, value in values.items())
        return is_wanted and self._symbol in (b"", trade.symbol.encode())

    def _is_in_period(self, trade: Trade) -> bool:
        """Both ends count, at the precision with which a trade's time is reported."""
        first, last = self._first, self._last
        day, time_ns = self.date_of(trade), trade.time_ns - trade.time_ns % MILLISECOND_NS
        begun = first.time_ns <= time_ns if first.time_ns else (first.day or day) <= day
        return begun and (time_ns <= last.time_ns if last.time_ns else day <= (last.day or day))


def order_id(trade: Trade, side: int) -> int:
    return trade.buy_order if side == BUY else trade.sell_order


def exec_id(trade: Trade, side: int) -> int:
    return trade.exec_id + (side != trade.maker_side)


def _check(request: Message) -> None:
    if request[tags.TRADE_REQUEST_TYPE] not in _REQUEST_TYPES:
        raise unsupported(tags.TRADE_REQUEST_TYPE, request[tags.TRADE_REQUEST_TYPE], _REQUEST_TYPES)
    if request.get(tags.SUBSCRIPTION_REQUEST_TYPE) in (SUBSCRIBE, UNSUBSCRIBE):
        raise Refusal("unsupported", "there is no subscription to trades: a drop copy gets each as it happens")
    refuse_tags(request, *_UNSUPPORTED_CRITERIA)


def _read_participants(session: Session, request: Message) -> list[str]:
    visible = session.account.settings.copies or (session.id,)
    parties = request.group(tags.NO_PARTY_IDS)
    for party in parties:
        if party.get(tags.PARTY_ROLE) in _CONTRA_ROLES or all(
            party[tags.PARTY_ID] != name.encode() for name in visible
        ):
            raise Refusal("forbidden", f"you cannot select trades by PartyID(448) {shown(party[tags.PARTY_ID])}")
    return [name for name in visible if not parties or any(party[tags.PARTY_ID] == name.encode() for party in parties)]


def _read_date(entry: Message) -> datetime.date | None:
    if not (text := entry.get(tags.TRADE_DATE)):
        return None
    try:
        return datetime.date.fromisoformat(text.decode())
    except ValueError:
        raise Refusal("invalid", f"TradeDate(75) {shown(text)} is not a date") from None
