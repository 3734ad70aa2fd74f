"""Requests for quote: what the requester sends and sees, and what responders are told. They answer with quotes."""

from typing import Final

from precedence.exchange.base.codes import BUY, EITHER_SIDE, FIX, SELL
from precedence.exchange.base.errors import Reason, Refusal
from precedence.exchange.base.timers import SECOND_NS
from precedence.exchange.messages.commands import AcceptQuotes, PassQuotes, RequestQuotes
from precedence.exchange.messages.notices import RfqClosed, RfqOpened, RfqQuote
from precedence.gateway.fix.app.flow import NO_SYMBOL, Flow, echo, flag, needed
from precedence.gateway.fix.app.quotes import ACCEPTED, CANCELLED_FOR_SYMBOL, refuse_with_status, venue_id
from precedence.gateway.fix.app.vocabulary import SIDES, code_of, letter, read_time_ns, unsupported
from precedence.gateway.fix.codec.message import Field, Message, fields
from precedence.gateway.fix.codec.timestamps import format_timestamp
from precedence.gateway.fix.gateway import Gateway
from precedence.gateway.fix.session.session import Session

# FIX lets a request leave out ExpireTime(126), but every request here has a time limit.
_DEFAULT_LIFE_NS: Final = 60 * SECOND_NS
_TRADEABLE: Final = 1
# QuoteRespType(694)
_HIT_OR_LIFT: Final = b"1"
_PASS: Final = b"6"
# QuoteStatus(297). A request that has traded is "removed from market".
_OUTCOMES: Final = {"traded": 6, "expired": 7, "passed": 11, "cancelled": CANCELLED_FOR_SYMBOL}
# QuoteRequestRejectReason(658)
_REASONS: Final[dict[Reason, int]] = {"unknown_symbol": 1, "closed": 2, "limit": 3, "forbidden": 6, "unsupported": 8}
_OTHER: Final = 99
# The price of a quote at which the requester would trade on each side.
_TAKEN_PRICES: Final = {BUY: 133, SELL: 132}


class RequestsForQuote(Flow):
    def __init__(self, gateway: Gateway) -> None:
        super().__init__(gateway)
        self.serve(b"R", self._read_request, _refuse_request)
        self.serve(b"AJ", _read_response, refuse_with_status)
        gateway.notices[RfqOpened] = _on_opened
        gateway.notices[RfqQuote] = _on_quote
        gateway.notices[RfqClosed] = self._on_closed

    def _read_request(self, session: Session, message: Message) -> RequestQuotes:
        if len(message.group(146)) != 1:
            raise Refusal("invalid", "a request is for one instrument")
        wanted = message.group(146)[0]
        return RequestQuotes(
            session.id,
            FIX,
            message[131],
            symbol=needed(wanted, 55),
            side=code_of(SIDES, 54, wanted.get(54)),
            quantity=needed(wanted, 38),
            expire_ns=read_time_ns(wanted, 126) or self.gateway.clock.now_ns + _DEFAULT_LIFE_NS,
            min_size=message.get(110),
            min_quotes=int(message.get(20020) or 1),
            max_spread=message.get(20021),
            limit=wanted.get(44),
            auto_execute=message.get(20022) == b"Y",
            guaranteed=message.get(20023) == b"Y",
            secret_side=code_of(SIDES, 20024, message.get(20024)),
        )

    def _on_closed(self, session: Session, notice: RfqClosed) -> None:
        status = _status(notice, _OUTCOMES[notice.outcome]) + fields((58, notice.text))
        if not notice.client_id:
            session.offer(b"AI", status)
        elif notice.outcome == "passed":
            session.send(b"AI", status + echo(self.asked, 693))
        else:
            session.send(b"AI", status)


def _refuse_request(session: Session, message: Message, refusal: Refusal) -> None:
    symbols = [[(55, wanted.get(55))] for wanted in message.group(146)] or [[(55, NO_SYMBOL)]]
    reason = _REASONS.get(refusal.reason, _OTHER)
    session.send(b"AG", fields((131, message[131]), (658, reason), (146, symbols), (58, refusal.text)))


def _read_response(session: Session, message: Message) -> AcceptQuotes | PassQuotes:
    rfq_id, quote_id = _named(session, venue_id(needed(message, 117), "quote"))
    client_id = message.get(11) or message[693]
    if message[694] == _PASS:
        return PassQuotes(session.id, FIX, client_id, rfq_id)
    if message[694] != _HIT_OR_LIFT:
        raise unsupported(694, message[694])
    side = code_of(SIDES, 54, message.get(54))
    price = message.get(44) or (b"" if side == EITHER_SIDE else message.get(_TAKEN_PRICES[side]))
    return AcceptQuotes(session.id, FIX, client_id, rfq_id, side, price, message.get(38), quote_id)


def _named(session: Session, number: int) -> tuple[int, int]:
    """The request and the quote. QuoteID(117) may name either, because they are numbered in one series."""
    for rfq in session.account.rfqs.values():
        if number in rfq.quote_ids.values():
            return rfq.id, number
    return number, 0


def _on_opened(session: Session, notice: RfqOpened) -> None:
    side = None if notice.side == EITHER_SIDE else letter(SIDES, notice.side)
    wanted: list[Field] = [
        (54, side),
        (38, notice.quantity),
        (126, format_timestamp(notice.expire_ns)),
        (44, notice.limit),
    ]
    if notice.client_id:
        session.send(b"AI", _status(notice, ACCEPTED) + fields(*wanted))
        return
    invitation = fields(
        (131, notice.rfq_id),
        (146, [[(55, notice.symbol), (537, _TRADEABLE), *wanted]]),
        (110, notice.min_size),
        (20020, notice.min_quotes if notice.min_quotes > 1 else None),
        (20021, notice.max_spread),
        (20023, flag(notice.guaranteed)),
    )
    session.offer(b"R", invitation)


def _status(notice: RfqOpened | RfqClosed, status: int) -> bytes:
    """Only the requester knows the request by the id that it chose."""
    return fields((131, notice.client_id or notice.rfq_id), (117, notice.rfq_id), (55, notice.symbol), (297, status))


def _on_quote(session: Session, quote: RfqQuote) -> None:
    ids = fields((131, quote.client_id), (117, quote.quote_id))
    if not quote.bid_size and not quote.offer_size:
        session.send(b"Z", ids + fields((298, CANCELLED_FOR_SYMBOL), (295, [[(55, quote.symbol)]])))
        return
    sides = fields(
        (537, _TRADEABLE),
        (55, quote.symbol),
        (132, quote.bid_price),
        (133, quote.offer_price),
        (134, quote.bid_size),
        (135, quote.offer_size),
        (60, format_timestamp(quote.time_ns)),
        (20025, flag(quote.bid_improved)),
        (20026, flag(quote.offer_improved)),
    )
    session.send(b"S", ids + sides)
