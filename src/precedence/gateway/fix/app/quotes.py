"""Quote(S), MassQuote(i) and QuoteCancel(Z): in the book, or with QuoteReqID(131) in answer to a request."""

from collections.abc import Iterable
from typing import Final

from msgspec.structs import replace

from precedence.exchange.base.codes import FIX
from precedence.exchange.base.errors import Reason, Refusal, shown
from precedence.exchange.messages.commands import CancelQuotes, Quote, QuoteEntry, Terms
from precedence.exchange.messages.notices import Quoted, QuotesCancelled
from precedence.gateway.fix.app.flow import NO_SYMBOL, Flow, echo, needed, refuse_tags
from precedence.gateway.fix.app.vocabulary import read_terms, read_time_ns, unsupported
from precedence.gateway.fix.codec.limits import MAX_WHOLE_DIGITS
from precedence.gateway.fix.codec.message import Field, Message, fields
from precedence.gateway.fix.gateway import Gateway
from precedence.gateway.fix.session.session import Session

# QuoteStatus(297)
ACCEPTED: Final = 0
CANCELLED_FOR_SYMBOL: Final = 1
CANCELLED_ALL: Final = 4
REJECTED: Final = 5
NOT_FOUND: Final = 9

_INDICATIVE: Final = b"0"
_FOR_SYMBOLS: Final = b"1"
_ALL_QUOTES: Final = b"4"
# QuoteRejectReason(300) and QuoteEntryRejectReason(368)
_REASONS: Final[dict[Reason, int]] = {
    "unknown_symbol": 1,
    "closed": 2,
    "limit": 3,
    "too_late": 4,
    "duplicate": 6,
    "forbidden": 9,
}
_OTHER: Final = 99


class Quotes(Flow):
    def __init__(self, gateway: Gateway) -> None:
        super().__init__(gateway)
        self.serve(b"S", self._read_quote, refuse_with_status)
        self.serve(b"i", self._read_mass_quote, _refuse_mass_quote)
        self.serve(b"Z", _read_cancel, refuse_with_status)
        gateway.notices[Quoted] = self._on_quoted
        gateway.notices[QuotesCancelled] = self._on_cancelled

    def _read_quote(self, session: Session, message: Message) -> Quote:
        refuse_tags(message, 647, 648)
        needed(message, 55)
        entry = _entry(message, b"", message.get(38), message.get(38))
        return self._quote(session, message, [entry], read_time_ns(message, 62))

    def _read_mass_quote(self, session: Session, message: Message) -> Quote:
        given = _entries_of(message)
        expiries = {read_time_ns(entry, 62) or read_time_ns(quote_set, 367) for quote_set, entry in given}
        if len(expiries) > 1:
            raise Refusal("unsupported", "the entries of a MassQuote must all be valid until the same time")
        entries = [
            _entry(entry, quote_set[302] + b"." + entry[299], message.get(293), message.get(294))
            for quote_set, entry in given
        ]
        return self._quote(session, message, entries, max(expiries, default=0))

    def _quote(self, session: Session, message: Message, entries: list[QuoteEntry], expire_ns: int) -> Quote:
        if message.get(537) == _INDICATIVE:
            raise Refusal("unsupported", "every quote is firm, so QuoteType(537) may not be indicative")
        terms = read_terms(message, self.gateway.venue.policy.time_zone)
        if expire_ns:
            terms = replace(terms or Terms(), expire_ns=expire_ns)
        return Quote(session.id, FIX, message[117], tuple(entries), terms, _request_answered(message))

    def _on_quoted(self, session: Session, notice: Quoted) -> None:
        if self.asked.type == b"S":
            _send_status(session, self.asked, ACCEPTED)
        else:
            session.send(b"b", echo(self.asked, 131, 117) + fields((297, ACCEPTED)) + self._exceptions(notice))

    def _exceptions(self, notice: Quoted) -> bytes:
        """The entries that were refused. They have no Text(58) of their own, so the first explains itself."""
        if not notice.refused:
            return b""
        given = _entries_of(self.asked)
        sets: dict[bytes, list[list[Field]]] = {}
        for index, reason, _ in notice.refused:
            quote_set, entry = given[index]
            refused: list[Field] = [(299, entry[299]), (55, entry.get(55)), (368, _REASONS.get(reason, _OTHER))]
            sets.setdefault(quote_set[302], []).append(refused)
        groups: list[list[Field]] = [[(302, name), (304, len(found)), (295, found)] for name, found in sets.items()]
        return fields((58, notice.refused[0][2]), (296, groups))

    def _on_cancelled(self, session: Session, notice: QuotesCancelled) -> None:
        status = CANCELLED_ALL if self.asked[298] == _ALL_QUOTES else CANCELLED_FOR_SYMBOL
        _send_status(session, self.asked, status if notice.orders else NOT_FOUND)


def _entries_of(mass_quote: Message) -> list[tuple[Message, Message]]:
    return [(quote_set, entry) for quote_set in mass_quote.group(296) for entry in quote_set.group(295)]


def _entry(quote: Message, entry_id: bytes, bid_size: bytes, offer_size: bytes) -> QuoteEntry:
    """The sizes are defaults, for a side that has a price and no size."""
    bid, offer = quote.get(132), quote.get(133)
    bid_size, offer_size = quote.get(134) or (bid and bid_size), quote.get(135) or (offer and offer_size)
    return QuoteEntry(quote.get(55), bid, bid_size, offer, offer_size, entry_id)


def _read_cancel(session: Session, message: Message) -> CancelQuotes:
    if message[298] not in (_FOR_SYMBOLS, _ALL_QUOTES):
        raise unsupported(298, message[298])
    symbols = tuple(_symbols(message)) if message[298] == _FOR_SYMBOLS else ()
    if message[298] == _FOR_SYMBOLS and not symbols and 131 not in message:
        raise Refusal("invalid", "QuoteCancelType(298) 1 needs a Symbol(55) or a QuoteReqID(131)")
    return CancelQuotes(session.id, FIX, message[117], symbols, _request_answered(message))


def _symbols(cancel: Message) -> Iterable[bytes]:
    return (entry.get(55) for entry in cancel.group(295))


def _request_answered(message: Message) -> int:
    return venue_id(message[131], "request") if 131 in message else 0


def venue_id(text: bytes, kind: str) -> int:
    """The number of a request or a quote, which the venue gave out."""
    if not text.isdigit() or len(text) > MAX_WHOLE_DIGITS or int(text) == 0:
        raise Refusal("invalid", f"the venue has no {kind} {shown(text)}")
    return int(text)


def _send_status(session: Session, message: Message, status: int, text: str = "") -> None:
    symbol = message.get(55) or next(iter(_symbols(message)), NO_SYMBOL)
    about = fields((117, message.get(117) or "NONE"), (55, symbol), (297, status), (58, text))
    session.send(b"AI", echo(message, 131, 693) + about)


def refuse_with_status(session: Session, message: Message, refusal: Refusal) -> None:
    _send_status(session, message, REJECTED, refusal.text)


def _refuse_mass_quote(session: Session, message: Message, refusal: Refusal) -> None:
    outcome = fields((297, REJECTED), (300, _REASONS.get(refusal.reason, _OTHER)), (58, refusal.text))
    session.send(b"b", echo(message, 131, 117) + outcome)
