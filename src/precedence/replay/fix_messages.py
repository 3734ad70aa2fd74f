"""A replay's requests as FIX messages, and the venue's answers as its score."""

from fractions import Fraction
from typing import Final

from precedence.exchange.base.codes import BUY, IOC, SELL
from precedence.exchange.messages.order_request import CANCEL, ENTER, REPLACE, OrderRequest
from precedence.gateway.fix.codec.parser import Parser
from precedence.replay.score import Score

CL_ORD_ID: Final = 11
LAST_QTY: Final = 32
TEXT: Final = 58
CXL_REJ_REASON: Final = 102
EXEC_TYPE: Final = 150
LEAVES_QTY: Final = 151
SECONDARY_EXEC_ID: Final = 527

EXECUTION_REPORT: Final = b"8"
CANCEL_REJECT: Final = b"9"
REJECTS: Final = (b"3", b"j")

_MESSAGE_TYPES: Final = {ENTER: b"D", CANCEL: b"F", REPLACE: b"G"}
_SIDES: Final = {BUY: b"1", SELL: b"2"}
_TRADE: Final = b"F"
_REJECTED: Final = b"8"
# Too late, and unknown order.
_NOT_OPEN: Final = (b"0", b"1")


def message_for(request: OrderRequest, now: bytes) -> tuple[bytes, bytes]:
    """Its type and body."""
    body = b"11=%b\x0155=%b\x0160=%b\x0154=%b\x01" % (request.client_id, request.symbol, now, _SIDES[request.side])
    if request.action != ENTER:
        body += b"41=%b\x01" % request.original_id
    if request.action != CANCEL:
        body += b"38=%b\x0140=2\x0144=%b\x01" % (request.quantity, request.price)
    if request.time_in_force == IOC:
        body += b"59=3\x01"
    return _MESSAGE_TYPES[request.action], body


def note_answer(score: Score, message: Parser) -> None:
    client_id = message.get(CL_ORD_ID)
    if message.type == CANCEL_REJECT and message.get(CXL_REJ_REASON) in _NOT_OPEN:
        score.too_late += 1
    elif message.type in (CANCEL_REJECT, *REJECTS) or message.get(EXEC_TYPE) == _REJECTED:
        score.note_reject(client_id, message.get(TEXT).decode(errors="replace"))
    elif message.type == EXECUTION_REPORT and client_id.startswith(score.prefix):
        if message.get(EXEC_TYPE) == _TRADE:
            score.note_fill(client_id, message.get(SECONDARY_EXEC_ID), Fraction(message.get(LAST_QTY).decode()))
        if message.get(LEAVES_QTY) == b"0":
            score.note_end(client_id)
