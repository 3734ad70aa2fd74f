"""PriorityKey(U1), and its answer, PriorityKeyAck(U2)."""

from precedence.exchange.base.codes import FIX
from precedence.exchange.base.errors import Refusal
from precedence.exchange.messages.commands import PriorityKey
from precedence.exchange.messages.notices import KeyPressed
from precedence.gateway.fix.app.flow import Flow, echo
from precedence.gateway.fix.app.vocabulary import SIDES, code_of
from precedence.gateway.fix.codec.message import Message, fields
from precedence.gateway.fix.gateway import Gateway
from precedence.gateway.fix.session.session import Session


class PriorityKeys(Flow):
    def __init__(self, gateway: Gateway) -> None:
        super().__init__(gateway)
        self.serve(b"U1", _read, _answer)
        gateway.notices[KeyPressed] = lambda session, _: _answer(session, self.asked, None)


def _read(session: Session, message: Message) -> PriorityKey:
    side = code_of(SIDES, 54, message[54])
    return PriorityKey(session.id, FIX, message[11], message[55], side, "vend" if message[20005] == b"V" else "done")


def _answer(session: Session, message: Message, refusal: Refusal | None) -> None:
    outcome = fields((20006, "Y")) if refusal is None else fields((20006, "N"), (58, refusal.text))
    session.send(b"U2", echo(message, 11, 55, 54, 20005) + outcome)
