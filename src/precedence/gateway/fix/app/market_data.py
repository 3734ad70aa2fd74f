"""MarketDataRequest(V): a snapshot of each symbol, and for a subscription the updates that follow it."""

from functools import partial
from typing import Final

from precedence.exchange.base.errors import Reason, Refusal, shown
from precedence.exchange.face import Market
from precedence.gateway.fix.app.allowance import Allowance
from precedence.gateway.fix.app.book_view import ENTRY_TYPES, THEORETICAL, BookView, Interest, snapshot
from precedence.gateway.fix.app.echo import security_id
from precedence.gateway.fix.app.flow import business_reject, echo
from precedence.gateway.fix.app.limits import MAX_DEPTH, MAX_SYMBOLS_IN_REQUEST, MAX_WHOLE_BOOK_PRICES
from precedence.gateway.fix.app.subscriptions import SUBSCRIBE, UNSUBSCRIBE, Subscriptions, answer_in_turns
from precedence.gateway.fix.app.vocabulary import symbol_of
from precedence.gateway.fix.codec.message import Message, fields, prefix
from precedence.gateway.fix.dictionary import msg_types, tags
from precedence.gateway.fix.dictionary.versions import tag_name
from precedence.gateway.fix.gateway import Gateway
from precedence.gateway.fix.session.session import Session

_FULL_REFRESH: Final = b"0"
# MDReqRejReason(281): unknown symbol, duplicate MDReqID, insufficient bandwidth.
_REASONS: Final[dict[Reason, str]] = {"unknown_symbol": "0", "duplicate": "1", "limit": "2"}
# The same, by the tag whose value is not supported.
_TAG_REASONS: Final = {
    tags.MARKET_DEPTH: "5",
    tags.AGGREGATED_BOOK: "7",
    tags.MD_ENTRY_TYPE: "8",
    tags.MD_IMPLICIT_DELETE: "C",
}


class _UnsupportedValue(Refusal):
    def __init__(self, tag: int, problem: str) -> None:
        super().__init__("unsupported", f"{tag_name(tag)} {problem}")
        self.tag = tag


class MarketData:
    def __init__(self, gateway: Gateway, subscriptions: Subscriptions, allowance: Allowance) -> None:
        self._gateway = gateway
        self._subscriptions = subscriptions
        self._allowance = allowance
        gateway.handlers[msg_types.MARKET_DATA_REQUEST] = self._handle
        gateway.perishable.update(
            (msg_types.MARKET_DATA_SNAPSHOT_FULL_REFRESH, msg_types.MARKET_DATA_INCREMENTAL_REFRESH)
        )

    def _handle(self, session: Session, request: Message) -> None:
        if request[tags.SUBSCRIPTION_REQUEST_TYPE] == UNSUBSCRIBE:
            self._unsubscribe(session, request[tags.MD_REQ_ID])
            return
        try:
            self._allowance.admit(session)
            interest, markets = _read_interest(session, request), self._read_markets(request)
            for market in markets if interest.depth == 0 else ():
                self._check_whole_book(session, market, interest)
            if request[tags.SUBSCRIPTION_REQUEST_TYPE] == SUBSCRIBE:
                self._subscriptions.open(session, (tags.MD_REQ_ID, request[tags.MD_REQ_ID]), list(markets))
        except Refusal as refusal:
            code = _TAG_REASONS[refusal.tag] if isinstance(refusal, _UnsupportedValue) else _REASONS.get(refusal.reason)
            session.send(
                msg_types.MARKET_DATA_REQUEST_REJECT,
                fields(
                    (tags.MD_REQ_ID, request[tags.MD_REQ_ID]), (tags.MD_REQ_REJ_REASON, code), (tags.TEXT, refusal.text)
                ),
            )
        else:
            snapshots = (
                self._snapshot(session, request, market, interest._replace(security_id=named))
                for market, named in markets.items()
            )
            answer_in_turns(self._gateway, session, msg_types.MARKET_DATA_SNAPSHOT_FULL_REFRESH, snapshots)

    def _snapshot(self, session: Session, request: Message, market: Market, interest: Interest) -> bytes:
        if request[tags.SUBSCRIPTION_REQUEST_TYPE] == SUBSCRIBE:
            view_of = partial(BookView, interest=interest)
            self._subscriptions.watch(session, (tags.MD_REQ_ID, request[tags.MD_REQ_ID]), market, interest, view_of)
        else:
            # Or a session that also subscribes would get older updates after the snapshot.
            market.feed.flush()
        body = snapshot(market, interest)
        self._allowance.charge(session, body.count(prefix(tags.MD_ENTRY_TYPE)))
        return echo(request, tags.MD_REQ_ID) + body

    def _check_whole_book(self, session: Session, market: Market, interest: Interest) -> None:
        most = MAX_WHOLE_BOOK_PRICES
        for side in interest.sides:
            # Only the prices that show are counted, or the refusal would tell of hidden orders.
            if len(market.book.side(side).levels) > most and len(market.feed.depth(side, most + 1)) > most:
                self._allowance.charge(session, most)
                raise _UnsupportedValue(
                    tags.MARKET_DEPTH, f"is 1 to {MAX_DEPTH} while {market.name} has over {most} prices a side"
                )

    def _unsubscribe(self, session: Session, request_id: bytes) -> None:
        """FIX has no acknowledgement for this, so the extended dialect sends a reject with no reason."""
        try:
            self._subscriptions.end(session, (tags.MD_REQ_ID, request_id))
        except Refusal as refusal:
            raise business_reject(refusal, request_id) from None
        if not session.dialect.standard:
            session.send(
                msg_types.MARKET_DATA_REQUEST_REJECT,
                fields((tags.MD_REQ_ID, request_id), (tags.TEXT, "the subscription has ended")),
            )

    def _read_markets(self, request: Message) -> dict[Market, bytes]:
        """Each with the SecurityID(48) that the request gave it."""
        symbols = {symbol_of(entry): security_id(entry) for entry in request.group(tags.NO_RELATED_SYM)}
        if not 0 < len(symbols) <= MAX_SYMBOLS_IN_REQUEST:
            raise Refusal("limit", f"a request names 1 to {MAX_SYMBOLS_IN_REQUEST} symbols")
        return {self._gateway.venue.registry.market(symbol): named for symbol, named in symbols.items()}


def _read_interest(session: Session, request: Message) -> Interest:
    depth = int(request[tags.MARKET_DEPTH])
    if not 0 <= depth <= MAX_DEPTH:
        raise _UnsupportedValue(tags.MARKET_DEPTH, f"is 1 to {MAX_DEPTH}, or 0 for the whole book")
    if request.get(tags.AGGREGATED_BOOK) == b"N":
        raise _UnsupportedValue(tags.AGGREGATED_BOOK, "must be Y: the book is shown by price, not by order")
    if request.get(tags.MD_IMPLICIT_DELETE) == b"Y":
        raise _UnsupportedValue(tags.MD_IMPLICIT_DELETE, "must be N: every deletion is sent")
    offered = frozenset(kind for kind in ENTRY_TYPES if session.dialect.allows(tags.MD_ENTRY_TYPE, kind))
    types = offered.intersection(entry.get(tags.MD_ENTRY_TYPE) for entry in request.group(tags.NO_MD_ENTRY_TYPES))
    if not types:
        raise _UnsupportedValue(tags.MD_ENTRY_TYPE, f"is one or more of {shown(b' '.join(sorted(offered)))}")
    refreshes = (
        request[tags.SUBSCRIPTION_REQUEST_TYPE] == SUBSCRIBE and request.get(tags.MD_UPDATE_TYPE) == _FULL_REFRESH
    )
    indicative = session.dialect.allows(tags.OPEN_CLOSE_SETTL_FLAG, THEORETICAL)
    return Interest(types, (depth or MAX_DEPTH) if refreshes else depth, not refreshes, indicative)
