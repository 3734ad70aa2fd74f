"""PriorityKey(U1) and PriorityDefaults(U3), with their answers."""

from typing import Final, Literal

from precedence.exchange.base.codes import FIX
from precedence.exchange.base.errors import Refusal
from precedence.exchange.messages.commands import PriorityKey, SetDefaults
from precedence.exchange.messages.notices import DefaultsSet
from precedence.gateway.fix.app.flow import Flow, echo
from precedence.gateway.fix.app.vocabulary import side_of, unsupported
from precedence.gateway.fix.codec.message import Message, fields
from precedence.gateway.fix.dictionary import msg_types, tags
from precedence.gateway.fix.gateway import Gateway
from precedence.gateway.fix.session.session import Session

_PRIORITIES: Final[dict[bytes, Literal["none", "vend", "acquire"]]] = {b"N": "none", b"V": "vend", b"A": "acquire"}
_IMPROVEMENTS: Final[dict[bytes, Literal["none", "dynamic"]]] = {b"0": "none", b"D": "dynamic"}
_LETTERS: Final = {name: letter for letter, name in _PRIORITIES.items()}


class PriorityKeys(Flow):
    def __init__(self, gateway: Gateway) -> None:
        super().__init__(gateway)
        self.serve(msg_types.PRIORITY_KEY, _read, _answer)
        self.serve(msg_types.PRIORITY_DEFAULTS, _read_defaults, _refuse_defaults)

    def on_pressed(self, session: Session) -> None:
        _answer(session, self.asked, None)

    def on_defaults_set(self, session: Session, notice: DefaultsSet) -> None:
        now = fields(
            (tags.PRIORITY_INTENT, _LETTERS[notice.priority]),
            (tags.IMPROVEMENT_LEVEL, "D" if notice.improvement == "dynamic" else 0),
        )
        session.send(
            msg_types.PRIORITY_DEFAULTS_ACK, fields((tags.CL_ORD_ID, notice.client_id), (tags.KEY_ACCEPTED, "Y")) + now
        )


def _read_defaults(session: Session, message: Message) -> SetDefaults:
    level = message.get(tags.IMPROVEMENT_LEVEL)
    if level and level not in _IMPROVEMENTS:
        raise unsupported(tags.IMPROVEMENT_LEVEL, level, list(_IMPROVEMENTS))
    return SetDefaults(
        session.id,
        FIX,
        message[tags.CL_ORD_ID],
        _PRIORITIES.get(message.get(tags.PRIORITY_INTENT)),
        _IMPROVEMENTS.get(level),
    )


def _refuse_defaults(session: Session, message: Message, refusal: Refusal) -> None:
    session.send(
        msg_types.PRIORITY_DEFAULTS_ACK,
        fields((tags.CL_ORD_ID, message[tags.CL_ORD_ID]), (tags.KEY_ACCEPTED, "N"), (tags.TEXT, refusal.text)),
    )


def _read(session: Session, message: Message) -> PriorityKey:
    side = side_of(message)
    return PriorityKey(
        session.id,
        FIX,
        message[tags.CL_ORD_ID],
        message[tags.SYMBOL],
        side,
        "vend" if message[tags.PRIORITY_ACTION] == b"V" else "done",
    )


def _answer(session: Session, message: Message, refusal: Refusal | None) -> None:
    outcome = (
        fields((tags.KEY_ACCEPTED, "Y"))
        if refusal is None
        else fields((tags.KEY_ACCEPTED, "N"), (tags.TEXT, refusal.text))
    )
    session.send(
        msg_types.PRIORITY_KEY_ACK,
        echo(message, tags.CL_ORD_ID, tags.SYMBOL, tags.SIDE, tags.PRIORITY_ACTION) + outcome,
    )
