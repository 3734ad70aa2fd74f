"""What the flows that put requests to the venue have in common."""

from collections.abc import Callable
from typing import Final

from precedence.exchange.base.errors import Reason, Refusal
from precedence.exchange.messages.commands import AcceptQuotes, AnyRequest, MassCancel, PriorityKey, RequestQuotes
from precedence.exchange.messages.notices import Rejected
from precedence.gateway.fix.app.vocabulary import symbol_of
from precedence.gateway.fix.codec import rejects
from precedence.gateway.fix.codec.message import Message, fields
from precedence.gateway.fix.dictionary import tags
from precedence.gateway.fix.dictionary.versions import tag_name
from precedence.gateway.fix.gateway import Gateway
from precedence.gateway.fix.session.session import Session

_NO_MESSAGE: Final = Message(b"")
_WITH_UNIQUE_IDS: Final = (MassCancel, PriorityKey, RequestQuotes, AcceptQuotes)
_BUSINESS_REASONS: Final[dict[Reason, int]] = {
    "unknown_symbol": rejects.UNKNOWN_SECURITY,
    "unknown_order": rejects.UNKNOWN_ID,
    "forbidden": rejects.NOT_AUTHORIZED,
}

Reader = Callable[[Session, Message], AnyRequest | None]
Refuser = Callable[[Session, Message, Refusal], None]


class Flow:
    """The venue answers while it executes a request, and `asked` is then the message that the request came from."""

    def __init__(self, gateway: Gateway) -> None:
        self.gateway = gateway
        self.asked = _NO_MESSAGE
        self._refusal: Refusal | None = None

    def serve(self, msg_type: bytes, read: Reader, refuse: Refuser) -> None:
        """`refuse` answers for whichever of `read` and the venue turns the request down."""

        def handle(session: Session, message: Message) -> None:
            self.asked = message
            try:
                request = self._read(read, session, message)
                if request is not None and not _was_seen(session, message, request):
                    self._execute(request)
            except Refusal as refusal:
                refuse(session, message, refusal)
            finally:
                self.asked = _NO_MESSAGE

        self.gateway.handlers[msg_type] = handle

    def on_rejected(self, notice: Rejected) -> None:
        self._refusal = Refusal(notice.reason, notice.text)

    def _read(self, read: Reader, session: Session, message: Message) -> AnyRequest | None:
        try:
            return read(session, message)
        except Refusal as refusal:
            self.gateway.audit_refusal(session, message, refusal.text)
            raise

    def _execute(self, request: AnyRequest) -> None:
        self._refusal = None
        self.gateway.execute(request)
        if self._refusal is not None:
            raise self._refusal


def _was_seen(session: Session, message: Message, request: AnyRequest) -> bool:
    """Under PossResend(97), a request that has had its answer gets no second one."""
    resent = message.get(tags.POSS_RESEND) == b"Y" and isinstance(request, _WITH_UNIQUE_IDS)
    return resent and session.account.is_used(request.client_id)


def echo(message: Message, *tags: int) -> bytes:
    """Those of the fields that the message has."""
    return fields(*((tag, message.get(tag)) for tag in tags))


def flag(is_set: bool) -> bytes | None:
    """A Boolean field that is left out unless it is true."""
    return b"Y" if is_set else None


def business_reject(refusal: Refusal, ref_id: bytes) -> rejects.BusinessReject:
    """For a request that FIX gives no reject of its own."""
    return rejects.BusinessReject(_BUSINESS_REASONS.get(refusal.reason, rejects.OTHER), refusal.text, ref_id)


def refuse_tags(message: Message, *tags: int) -> None:
    """For fields that would change what a request means if they were passed over."""
    for tag in tags:
        if message.get(tag):
            raise Refusal("unsupported", f"{tag_name(tag)} is not supported; leave it out")


def needed_symbol(message: Message) -> bytes:
    if not (symbol := symbol_of(message)):
        raise Refusal("invalid", "Symbol(55) or SecurityID(48) is required")
    return symbol


def needed(message: Message, tag: int) -> bytes:
    """A field that this request must have, though the dictionary lets others of its type leave it out."""
    if tag not in message:
        raise Refusal("invalid", f"{tag_name(tag)} is required")
    return message[tag]
