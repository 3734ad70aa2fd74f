"""MarketDataRequest(V): a snapshot of each symbol, and for a subscription the updates that follow it."""

from functools import partial
from typing import Final

from precedence.exchange.base.errors import Reason, Refusal, shown
from precedence.exchange.face import Market
from precedence.gateway.fix.app.allowance import Allowance
from precedence.gateway.fix.app.book_view import ENTRY_TYPES, BookView, Interest, snapshot
from precedence.gateway.fix.app.flow import business_reject, echo
from precedence.gateway.fix.app.limits import MAX_DEPTH, MAX_SYMBOLS_IN_REQUEST, MAX_WHOLE_BOOK_PRICES
from precedence.gateway.fix.app.subscriptions import SUBSCRIBE, UNSUBSCRIBE, Subscriptions, answer_in_turns
from precedence.gateway.fix.codec.message import Message, fields
from precedence.gateway.fix.dictionary.layout import tag_name
from precedence.gateway.fix.gateway import Gateway
from precedence.gateway.fix.session.session import Session

_FULL_REFRESH: Final = b"0"
# MDReqRejReason(281): unknown symbol, duplicate MDReqID, insufficient bandwidth.
_REASONS: Final[dict[Reason, str]] = {"unknown_symbol": "0", "duplicate": "1", "limit": "2"}
# The same, by the tag whose value is not supported.
_TAG_REASONS: Final = {264: "5", 266: "7", 269: "8", 547: "C"}


class _UnsupportedValue(Refusal):
    def __init__(self, tag: int, problem: str) -> None:
        super().__init__("unsupported", f"{tag_name(tag)} {problem}")
        self.tag = tag


class MarketData:
    def __init__(self, gateway: Gateway, subscriptions: Subscriptions, allowance: Allowance) -> None:
        self._gateway = gateway
        self._subscriptions = subscriptions
        self._allowance = allowance
        gateway.handlers[b"V"] = self._handle
        gateway.perishable.update((b"W", b"X"))

    def _handle(self, session: Session, request: Message) -> None:
        if request[263] == UNSUBSCRIBE:
            self._unsubscribe(session, request[262])
            return
        try:
            self._allowance.admit(session)
            interest, markets = _read_interest(request), self._read_markets(request)
            for market in markets if interest.depth == 0 else ():
                self._check_whole_book(session, market, interest)
            if request[263] == SUBSCRIBE:
                self._subscriptions.open(session, (262, request[262]), markets)
        except Refusal as refusal:
            code = _TAG_REASONS[refusal.tag] if isinstance(refusal, _UnsupportedValue) else _REASONS.get(refusal.reason)
            session.send(b"Y", fields((262, request[262]), (281, code), (58, refusal.text)))
        else:
            snapshots = (self._snapshot(session, request, market, interest) for market in markets)
            answer_in_turns(self._gateway, session, b"W", snapshots)

    def _snapshot(self, session: Session, request: Message, market: Market, interest: Interest) -> bytes:
        if request[263] == SUBSCRIBE:
            view_of = partial(BookView, interest=interest)
            self._subscriptions.watch(session, (262, request[262]), market, interest, view_of)
        else:
            # Or a session that also subscribes would get older updates after the snapshot.
            market.feed.flush()
        body = snapshot(market, interest)
        self._allowance.charge(session, body.count(b"\x01269="))
        return echo(request, 262) + body

    def _check_whole_book(self, session: Session, market: Market, interest: Interest) -> None:
        most = MAX_WHOLE_BOOK_PRICES
        for side in interest.sides:
            # Only the prices that show are counted, or the refusal would tell of hidden orders.
            if len(market.book.side(side).levels) > most and len(market.feed.depth(side, most + 1)) > most:
                self._allowance.charge(session, most)
                raise _UnsupportedValue(264, f"is 1 to {MAX_DEPTH} while {market.name} has over {most} prices a side")

    def _unsubscribe(self, session: Session, request_id: bytes) -> None:
        """FIX has no acknowledgement for this, so it is a reject with no reason."""
        try:
            self._subscriptions.end(session, (262, request_id))
        except Refusal as refusal:
            raise business_reject(refusal, request_id) from None
        session.send(b"Y", fields((262, request_id), (58, "the subscription has ended")))

    def _read_markets(self, request: Message) -> list[Market]:
        symbols = dict.fromkeys(entry.get(55) for entry in request.group(146))
        if not 0 < len(symbols) <= MAX_SYMBOLS_IN_REQUEST:
            raise Refusal("limit", f"a request names 1 to {MAX_SYMBOLS_IN_REQUEST} symbols")
        return [self._gateway.venue.registry.market(symbol) for symbol in symbols]


def _read_interest(request: Message) -> Interest:
    depth = int(request[264])
    if not 0 <= depth <= MAX_DEPTH:
        raise _UnsupportedValue(264, f"is 1 to {MAX_DEPTH}, or 0 for the whole book")
    if request.get(266) == b"N":
        raise _UnsupportedValue(266, "must be Y: the book is shown by price, not by order")
    if request.get(547) == b"Y":
        raise _UnsupportedValue(547, "must be N: every deletion is sent")
    types = frozenset(entry[269] for entry in request.group(267))
    if not types or not types <= ENTRY_TYPES:
        raise _UnsupportedValue(269, f"is one or more of {shown(b' '.join(sorted(ENTRY_TYPES)))}")
    refreshes = request[263] == SUBSCRIBE and request.get(265) == _FULL_REFRESH
    return Interest(types, (depth or MAX_DEPTH) if refreshes else depth, incremental=not refreshes)
