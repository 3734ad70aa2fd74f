"""Order entry: turns D, F, G and H into commands. It refuses only what the venue has no word for."""

from typing import Final, final

from mypy_extensions import i64

from precedence.exchange.base.codes import AT_CLOSE, DAY, DEFAULT, EITHER_SIDE, FIX, LIMIT, ON_STATUS, STOP_LIMIT
from precedence.exchange.base.errors import Refusal, shown
from precedence.exchange.messages.commands import Cancel, Replace, Status, Terms
from precedence.exchange.messages.notices import Rejected
from precedence.exchange.messages.order_request import CANCEL, ENTER, REPLACE, OrderRequest
from precedence.gateway.fix.app.echo import identifiers, read_echo, write_echo
from precedence.gateway.fix.app.order_ids import OrderIds
from precedence.gateway.fix.app.refusals import on_change_rejected, reject_change, reject_order, reject_status
from precedence.gateway.fix.app.vocabulary import (
    NO_SYMBOL,
    ORDER_TYPES,
    SIDES,
    TIMES_IN_FORCE,
    drop_idle_terms,
    read_terms,
    unsupported,
)
from precedence.gateway.fix.codec.message import fields
from precedence.gateway.fix.codec.parser import Parser
from precedence.gateway.fix.codec.rejects import missing
from precedence.gateway.fix.dictionary import msg_types, tags
from precedence.gateway.fix.gateway import Gateway, OrderHandler
from precedence.gateway.fix.session.session import Session

_UNSUPPORTED: Final = 255


def _codes(letters: bytes, synonyms: dict[str, str]) -> bytes:
    """The venue's code at the index of each of FIX's letters."""
    codes = {letter: code for code, letter in enumerate(letters)}
    codes |= {ord(synonym): codes[ord(letter)] for synonym, letter in synonyms.items()}
    return bytes([codes.get(letter, _UNSUPPORTED) for letter in range(256)])


# A short sale is a sale. Market on close and limit on close are FIX 4.2's way to give that time in force.
_SIDE_CODES: Final = _codes(SIDES, {"5": "2", "6": "2"})
_TYPE_CODES: Final = _codes(ORDER_TYPES, {"5": "1", "B": "2"})
_TIME_CODES: Final = _codes(TIMES_IN_FORCE, {})
_SELL: Final = 50
_MARKET_ON_CLOSE: Final = 53
_LIMIT_ON_CLOSE: Final = 66
_PREVIOUSLY_QUOTED: Final = 68
# What clients put in a ClOrdID that is required, when they name the order by its OrderID.
_PLACEHOLDERS: Final = frozenset((b"", b"0", b"NONE", b"NA", b"N/A", b"[N/A]"))


@final
class OrderEntry(OrderHandler):
    """The venue answers while it executes a request, so the parser still holds the message then."""

    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        self._order_ids = OrderIds(gateway.venue)

    def handle(self, session: Session, message: Parser) -> bool:
        if message.type == msg_types.NEW_ORDER_SINGLE:
            if message.letter(tags.ORD_TYPE) == _PREVIOUSLY_QUOTED:
                return False
            if not _was_seen(session, message):
                self._enter(session, message)
            elif session.account.find(message.get(tags.CL_ORD_ID)) is not None:
                self._ask_status(session, message)
        elif message.type == msg_types.ORDER_CANCEL_REQUEST or message.type == msg_types.ORDER_CANCEL_REPLACE_REQUEST:
            if not _was_seen(session, message):
                self._change(session, message)
        elif message.type == msg_types.ORDER_STATUS_REQUEST:
            self._ask_status(session, message)
        else:
            return False
        return True

    def on_change_rejected(self, session: Session, request: Cancel | Replace, notice: Rejected) -> None:
        """A reject that has an order may come later, when the parser holds some other message."""
        message = self._gateway.parser(session.dialect.version)
        asked = b"" if notice.order_id or message.plain else identifiers(message.message())
        on_change_rejected(session, request, notice, asked)

    def on_status_rejected(self, session: Session, notice: Rejected) -> None:
        request = self._gateway.parser(session.dialect.version).message()
        reject_status(session, request, Refusal(notice.reason, notice.text), notice.time_ns)

    def _enter(self, session: Session, message: Parser) -> None:
        if not message.has(tags.SYMBOL) and not message.has(tags.SECURITY_ID):
            raise missing(tags.SYMBOL)
        try:
            if session.cued_rejects:
                session.cued_rejects -= 1
                raise Refusal("invalid", "the sandbox's operator asked for this order to be rejected; send another")
            order = _request(ENTER, session, message, b"")
            self._fill_in(order, session, message, DAY)
        except Refusal as refusal:
            self._gateway.audit_refusal(session, message.message(), refusal.text)
            reject_order(session, message.message(), refusal, self._gateway.clock.now_ns)
        else:
            self._gateway.execute(order)

    def _change(self, session: Session, message: Parser) -> None:
        original_id = b""
        try:
            original_id = self._order_named(session, message, tags.ORIG_CL_ORD_ID)
            request = _request(
                CANCEL if message.type == msg_types.ORDER_CANCEL_REQUEST else REPLACE, session, message, original_id
            )
            if request.action == REPLACE:
                self._fill_in(request, session, message, DEFAULT)
                if message.plain and message.letter(tags.SIDE) == _SELL and _is_short_sale(session, original_id):
                    request.terms = self._terms(request, session, message)
        except Refusal as refusal:
            self._gateway.audit_refusal(session, message.message(), refusal.text)
            reject_change(session, message.message(), original_id, refusal, self._gateway.clock.now_ns)
        else:
            self._gateway.execute(request)

    def _order_named(self, session: Session, message: Parser, tag: i64) -> bytes:
        """The ClOrdID in that field; failing one, that of the order in OrderID(37)."""
        client_id = message.get(tag)
        if not message.has(tags.ORDER_ID):
            if len(client_id) == 0:
                raise missing(tag)
        elif len(client_id) <= len(NO_SYMBOL) and client_id in _PLACEHOLDERS and not session.account.is_used(client_id):
            client_id = self._order_ids.client_id(session.account, message.get(tags.ORDER_ID))
            if not client_id:
                raise Refusal(
                    "unknown_order", f"you have no open order with OrderID(37) {shown(message.get(tags.ORDER_ID))}"
                )
        return client_id

    def _fill_in(self, request: OrderRequest, session: Session, message: Parser, usual_time_in_force: i64) -> None:
        """What an order and a replace have, and a cancel does not."""
        request.quantity = message.get(tags.ORDER_QTY)
        request.type = _code(message, tags.ORD_TYPE, _TYPE_CODES)
        if request.type == LIMIT or request.type == STOP_LIMIT:
            request.price = message.get(tags.PRICE)
        if message.letter(tags.ORD_TYPE) in (_MARKET_ON_CLOSE, _LIMIT_ON_CLOSE):
            request.time_in_force = AT_CLOSE
        else:
            request.time_in_force = (
                _code(message, tags.TIME_IN_FORCE, _TIME_CODES)
                if message.has(tags.TIME_IN_FORCE)
                else usual_time_in_force
            )
        if not message.plain or message.letter(tags.SIDE) > _SELL:
            request.terms = self._terms(request, session, message)

    def _terms(self, request: OrderRequest, session: Session, parser: Parser) -> Terms | None:
        message = parser.message()
        drop_idle_terms(message, request.type)
        replaced = session.account.orders.get(request.original_id) if request.action == REPLACE else None
        echo = write_echo(session, message, b"" if replaced is None else replaced.conditions.echo)
        return read_terms(message, self._gateway.venue.policy.time_zone, echo)

    def _ask_status(self, session: Session, message: Parser) -> None:
        try:
            client_id = self._order_named(session, message, tags.CL_ORD_ID)
        except Refusal as refusal:
            reject_status(session, message.message(), refusal, self._gateway.clock.now_ns)
            return
        request_id = fields((tags.ORD_STATUS_REQ_ID, message.get(tags.ORD_STATUS_REQ_ID)))
        session.annotate = lambda report: request_id if report.kind == ON_STATUS else b""
        self._gateway.execute(Status(session.id, FIX, client_id))
        session.annotate = None


def _was_seen(session: Session, message: Parser) -> bool:
    """Under PossResend(97), a request that has had its answer is not acted on again."""
    return message.flag(tags.POSS_RESEND) and session.account.is_used(message.get(tags.CL_ORD_ID))


def _is_short_sale(session: Session, client_id: bytes) -> bool:
    order = session.account.orders.get(client_id)
    return order is not None and order.has_conditions and len(read_echo(order.conditions.echo).side) > 0


def _request(action: i64, session: Session, message: Parser, original_id: bytes) -> OrderRequest:
    symbol = message.get(tags.SYMBOL)
    if not message.plain and (len(symbol) == 0 or symbol == NO_SYMBOL):
        symbol = message.get(tags.SECURITY_ID)
    side = _code(message, tags.SIDE, _SIDE_CODES) if message.has(tags.SIDE) else EITHER_SIDE
    return OrderRequest(action, session.id, FIX, message.get(tags.CL_ORD_ID), original_id, symbol, side)


def _code(message: Parser, tag: i64, codes: bytes) -> i64:
    code: i64 = codes[message.letter(tag)]
    if code == _UNSUPPORTED:
        letters = [bytes([letter]) for letter in range(256) if codes[letter] != _UNSUPPORTED]
        dictionary = message.version.dictionary()
        field = dictionary.field(tag)
        raise unsupported(tag, message.get(tag), [each for each in letters if field is not None and field.allows(each)])
    return code
