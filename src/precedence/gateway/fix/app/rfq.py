"""Requests for quote: what the requester sends and sees, and what responders are told. They answer with quotes."""

from typing import Final

from precedence.exchange.base.codes import BUY, EITHER_SIDE, FIX, SELL
from precedence.exchange.base.errors import Reason, Refusal
from precedence.exchange.base.timers import SECOND_NS
from precedence.exchange.face import Rfq, requests_of
from precedence.exchange.messages.commands import AcceptQuotes, PassQuotes, RequestQuotes
from precedence.exchange.messages.notices import RfqClosed, RfqOpened, RfqQuote
from precedence.gateway.fix.app.echo import identifiers_for, security_id_fields
from precedence.gateway.fix.app.flow import Flow, echo, flag, needed, needed_symbol
from precedence.gateway.fix.app.quotes import ACCEPTED, CANCELLED_FOR_SYMBOL, refuse_with_status, venue_id
from precedence.gateway.fix.app.refusals import reject_order
from precedence.gateway.fix.app.vocabulary import (
    ALL_OR_NONE,
    NO_SYMBOL,
    SIDES,
    code_of,
    letter,
    read_instructions,
    read_time_ns,
    side_of,
    symbol_of,
    unless_zero,
    unsupported,
)
from precedence.gateway.fix.codec.message import Field, Message, fields
from precedence.gateway.fix.codec.timestamps import format_timestamp
from precedence.gateway.fix.dictionary import msg_types, tags
from precedence.gateway.fix.gateway import Gateway
from precedence.gateway.fix.session.session import Session

# FIX lets a request leave out ExpireTime(126), but every request here has a time limit.
_DEFAULT_LIFE_NS: Final = 60 * SECOND_NS
_TRADEABLE: Final = 1
# QuoteRespType(694)
_HIT_OR_LIFT: Final = b"1"
_PASS: Final = b"6"
# TimeInForce(59)
_FILL_OR_KILL: Final = b"4"
# QuoteStatus(297). A request that has traded is "removed from market".
_OUTCOMES: Final = {"traded": 6, "expired": 7, "passed": 11, "cancelled": CANCELLED_FOR_SYMBOL}
# QuoteRequestRejectReason(658)
_REASONS: Final[dict[Reason, int]] = {"unknown_symbol": 1, "closed": 2, "limit": 3, "forbidden": 6, "unsupported": 8}
_OTHER: Final = 99
# The price of a quote at which the requester would trade on each side.
_TAKEN_PRICES: Final = {BUY: tags.OFFER_PX, SELL: tags.BID_PX}


class RequestsForQuote(Flow):
    def __init__(self, gateway: Gateway) -> None:
        super().__init__(gateway)
        self.serve(msg_types.QUOTE_REQUEST, self._read_request, _refuse_request)
        self.serve(msg_types.QUOTE_RESPONSE, _read_response, refuse_with_status)
        # OrderEntry leaves this flow the orders whose OrdType(40) is "previously quoted". FIX 4.2 has no other way.
        self.serve(msg_types.NEW_ORDER_SINGLE, _read_order, self._refuse_order)

    def _refuse_order(self, session: Session, message: Message, refusal: Refusal) -> None:
        reject_order(session, message, refusal, self.gateway.clock.now_ns)

    def _read_request(self, session: Session, message: Message) -> RequestQuotes:
        if len(message.group(tags.NO_RELATED_SYM)) != 1:
            raise Refusal("invalid", "a request is for one instrument")
        wanted = message.group(tags.NO_RELATED_SYM)[0]
        return RequestQuotes(
            session.id,
            FIX,
            message[tags.QUOTE_REQ_ID],
            symbol=needed_symbol(wanted),
            side=side_of(wanted),
            quantity=needed(wanted, tags.ORDER_QTY),
            expire_ns=read_time_ns(wanted, tags.EXPIRE_TIME) or self.gateway.clock.now_ns + _DEFAULT_LIFE_NS,
            min_size=unless_zero(message, tags.MIN_QTY) or unless_zero(wanted, tags.MIN_QTY),
            min_quotes=int(message.get(tags.MIN_QUOTES) or 1),
            max_spread=message.get(tags.MAX_SPREAD),
            limit=wanted.get(tags.PRICE),
            auto_execute=message.get(tags.AUTO_EXECUTE) == b"Y",
            guaranteed=message.get(tags.GUARANTEE_TO_TRADE) == b"Y",
            secret_side=code_of(SIDES, tags.SECRET_SIDE, message.get(tags.SECRET_SIDE)),
            all_or_none=ALL_OR_NONE in read_instructions(message, ALL_OR_NONE),
        )

    def on_closed(self, session: Session, notice: RfqClosed) -> None:
        status = _status(notice, _OUTCOMES[notice.outcome]) + fields((tags.TEXT, notice.text))
        if not notice.client_id:
            session.offer(msg_types.QUOTE_STATUS_REPORT, status)
        elif notice.outcome == "passed":
            session.send(msg_types.QUOTE_STATUS_REPORT, status + echo(self.asked, tags.QUOTE_RESP_ID))
        else:
            session.send(msg_types.QUOTE_STATUS_REPORT, status)


def _refuse_request(session: Session, message: Message, refusal: Refusal) -> None:
    symbols: list[list[Field]] = [
        [(tags.SYMBOL, symbol_of(wanted) or NO_SYMBOL), *security_id_fields(wanted)]
        for wanted in message.group(tags.NO_RELATED_SYM) or [Message(message.type)]
    ]
    reason = _REASONS.get(refusal.reason, _OTHER)
    session.send(
        msg_types.QUOTE_REQUEST_REJECT,
        fields(
            (tags.QUOTE_REQ_ID, message[tags.QUOTE_REQ_ID]),
            (tags.QUOTE_REQUEST_REJECT_REASON, reason),
            (tags.NO_RELATED_SYM, symbols),
            (tags.TEXT, refusal.text),
        ),
    )


def _read_response(session: Session, message: Message) -> AcceptQuotes | PassQuotes:
    _, rfq_id, quote_id = _named(session, message)
    client_id = message.get(tags.CL_ORD_ID) or message[tags.QUOTE_RESP_ID]
    if message[tags.QUOTE_RESP_TYPE] == _PASS:
        return PassQuotes(session.id, FIX, client_id, rfq_id)
    if message[tags.QUOTE_RESP_TYPE] != _HIT_OR_LIFT:
        raise unsupported(tags.QUOTE_RESP_TYPE, message[tags.QUOTE_RESP_TYPE], (_HIT_OR_LIFT, _PASS))
    side = side_of(message)
    price = message.get(tags.PRICE) or (b"" if side == EITHER_SIDE else message.get(_TAKEN_PRICES[side]))
    return AcceptQuotes(session.id, FIX, client_id, rfq_id, side, price, message.get(tags.ORDER_QTY), quote_id)


def _read_order(session: Session, order: Message) -> AcceptQuotes:
    rfq, rfq_id, quote_id = _named(session, order)
    may_fill_in_part = rfq is not None and not (rfq.record.all_or_none or rfq.record.guaranteed)
    if may_fill_in_part and _forbids_a_small_fill(order):
        raise Refusal(
            "unsupported",
            "an order on a quote may fill in part: leave out fill-or-kill, all-or-none and MinQty(110), "
            "or put ExecInst(18)=G on the QuoteRequest",
        )
    return AcceptQuotes(
        session.id,
        FIX,
        order[tags.CL_ORD_ID],
        rfq_id,
        side_of(order),
        order.get(tags.PRICE),
        order.get(tags.ORDER_QTY),
        quote_id,
    )


def _forbids_a_small_fill(order: Message) -> bool:
    is_whole = order.get(tags.TIME_IN_FORCE) == _FILL_OR_KILL or ALL_OR_NONE in order.get(tags.EXEC_INST).split()
    return is_whole or bool(unless_zero(order, tags.MIN_QTY))


def _named(session: Session, message: Message) -> tuple[Rfq | None, int, int]:
    """The open request, its id and the quote's. QuoteID(117) may name either: they are numbered in one series."""
    number = venue_id(needed(message, tags.QUOTE_ID), "quote")
    for rfq in requests_of(session.account):
        record = rfq.record
        if number == record.id or number in record.quote_ids.values():
            _check_symbol(rfq, message, number)
            return rfq, record.id, 0 if number == record.id else number
    # The venue refuses it, unless it is a resend of one that has had its answer.
    return None, number, 0


def _check_symbol(rfq: Rfq, message: Message, number: int) -> None:
    if rfq.account.registry.markets.get(symbol_of(message)) not in (None, rfq.market):
        raise Refusal("invalid", f"QuoteID(117) {number} is for {rfq.market.name}, which Symbol(55) does not name")


def on_opened(session: Session, notice: RfqOpened, request: Message) -> None:
    side = None if notice.side == EITHER_SIDE else letter(SIDES, notice.side)
    wanted: list[Field] = [
        (tags.SIDE, side),
        (tags.ORDER_QTY, notice.quantity),
        (tags.EXPIRE_TIME, format_timestamp(notice.expire_ns)),
        (tags.PRICE, notice.limit),
    ]
    if notice.client_id:
        named = b"".join(
            identifiers_for(session, msg_types.QUOTE_STATUS_REPORT, entry)
            for entry in request.group(tags.NO_RELATED_SYM)
        )
        session.send(msg_types.QUOTE_STATUS_REPORT, _status(notice, ACCEPTED) + fields(*wanted) + named)
        return
    invitation = fields(
        (tags.QUOTE_REQ_ID, notice.rfq_id),
        (tags.NO_RELATED_SYM, [[(tags.SYMBOL, notice.symbol), (tags.QUOTE_TYPE, _TRADEABLE), *wanted]]),
        (tags.MIN_QTY, notice.min_size),
        (tags.EXEC_INST, ALL_OR_NONE if notice.all_or_none else None),
        (tags.MIN_QUOTES, notice.min_quotes if notice.min_quotes > 1 else None),
        (tags.MAX_SPREAD, notice.max_spread),
        (tags.GUARANTEE_TO_TRADE, flag(notice.guaranteed)),
    )
    session.offer(msg_types.QUOTE_REQUEST, invitation)


def _status(notice: RfqOpened | RfqClosed, status: int) -> bytes:
    """Only the requester knows the request by the id that it chose."""
    return fields(
        (tags.QUOTE_REQ_ID, notice.client_id or notice.rfq_id),
        (tags.QUOTE_ID, notice.rfq_id),
        (tags.SYMBOL, notice.symbol),
        (tags.QUOTE_STATUS, status),
    )


def on_quote(session: Session, quote: RfqQuote) -> None:
    ids = fields((tags.QUOTE_REQ_ID, quote.client_id), (tags.QUOTE_ID, quote.quote_id))
    if not quote.bid_size and not quote.offer_size:
        session.send(
            msg_types.QUOTE_CANCEL,
            ids
            + fields(
                (tags.QUOTE_CANCEL_TYPE, CANCELLED_FOR_SYMBOL), (tags.NO_QUOTE_ENTRIES, [[(tags.SYMBOL, quote.symbol)]])
            ),
        )
        return
    sides = fields(
        (tags.QUOTE_TYPE, _TRADEABLE),
        (tags.SYMBOL, quote.symbol),
        (tags.BID_PX, quote.bid_price),
        (tags.OFFER_PX, quote.offer_price),
        (tags.BID_SIZE, quote.bid_size),
        (tags.OFFER_SIZE, quote.offer_size),
        (tags.TRANSACT_TIME, format_timestamp(quote.time_ns)),
        (tags.BID_IMPROVED, flag(quote.bid_improved)),
        (tags.OFFER_IMPROVED, flag(quote.offer_improved)),
    )
    session.send(msg_types.QUOTE, ids + sides)
