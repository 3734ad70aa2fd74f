"""Quote(S), MassQuote(i) and QuoteCancel(Z): in the book, or with QuoteReqID(131) in answer to a request."""

from collections.abc import Iterable
from typing import Final

from msgspec.structs import replace

from precedence.exchange.base.codes import FIX
from precedence.exchange.base.errors import Reason, Refusal, shown
from precedence.exchange.messages.commands import CancelQuotes, Quote, QuoteEntry, Terms
from precedence.exchange.messages.notices import Quoted, QuotesCancelled
from precedence.gateway.fix.app.echo import identifiers_for, write_echo
from precedence.gateway.fix.app.flow import Flow, echo, needed_symbol
from precedence.gateway.fix.app.vocabulary import (
    NO_SYMBOL,
    read_terms,
    read_time_ns,
    symbol_of,
    unless_zero,
    unsupported,
)
from precedence.gateway.fix.codec.limits import MAX_WHOLE_DIGITS
from precedence.gateway.fix.codec.message import Field, Message, fields
from precedence.gateway.fix.dictionary import msg_types, tags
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
        self.serve(msg_types.QUOTE, self._read_quote, refuse_with_status)
        self.serve(msg_types.MASS_QUOTE, self._read_mass_quote, _refuse_mass_quote)
        self.serve(msg_types.QUOTE_CANCEL, _read_cancel, refuse_with_status)

    def _read_quote(self, session: Session, message: Message) -> Quote:
        if unless_zero(message, tags.MIN_BID_SIZE) or unless_zero(message, tags.MIN_OFFER_SIZE):
            raise Refusal("unsupported", "MinBidSize(647) and MinOfferSize(648) are not supported; leave them out")
        needed_symbol(message)
        entry = _entry(message, b"", message.get(tags.ORDER_QTY), message.get(tags.ORDER_QTY))
        return self._quote(session, message, [entry], read_time_ns(message, tags.VALID_UNTIL_TIME))

    def _read_mass_quote(self, session: Session, message: Message) -> Quote:
        given = _entries_of(message)
        expiries = {
            read_time_ns(entry, tags.VALID_UNTIL_TIME) or read_time_ns(quote_set, tags.QUOTE_SET_VALID_UNTIL_TIME)
            for quote_set, entry in given
        }
        if len(expiries) > 1:
            raise Refusal("unsupported", "the entries of a MassQuote must all be valid until the same time")
        entries = [
            _entry(
                entry,
                quote_set[tags.QUOTE_SET_ID] + b"." + entry[tags.QUOTE_ENTRY_ID],
                message.get(tags.DEF_BID_SIZE),
                message.get(tags.DEF_OFFER_SIZE),
            )
            for quote_set, entry in given
        ]
        return self._quote(session, message, entries, max(expiries, default=0))

    def _quote(self, session: Session, message: Message, entries: list[QuoteEntry], expire_ns: int) -> Quote:
        if message.get(tags.QUOTE_TYPE) == _INDICATIVE:
            raise Refusal("unsupported", "every quote is firm, so QuoteType(537) may not be indicative")
        terms = read_terms(message, self.gateway.venue.policy.time_zone, write_echo(session, message))
        if expire_ns:
            terms = replace(terms or Terms(), expire_ns=expire_ns)
        return Quote(session.id, FIX, message[tags.QUOTE_ID], tuple(entries), terms, _request_answered(message))

    def on_quoted(self, session: Session, notice: Quoted) -> None:
        if self.asked.type == msg_types.QUOTE:
            _send_status(session, self.asked, ACCEPTED)
        else:
            outcome = fields((tags.QUOTE_STATUS, ACCEPTED)) + self._exceptions(notice)
            session.send(msg_types.MASS_QUOTE_ACKNOWLEDGEMENT, _acknowledging(session, self.asked) + outcome)

    def _exceptions(self, notice: Quoted) -> bytes:
        """The entries that were refused. They have no Text(58) of their own, so the first explains itself."""
        if not notice.refused:
            return b""
        given = _entries_of(self.asked)
        sets: dict[bytes, list[list[Field]]] = {}
        for index, reason, _ in notice.refused:
            quote_set, entry = given[index]
            refused: list[Field] = [
                (tags.QUOTE_ENTRY_ID, entry[tags.QUOTE_ENTRY_ID]),
                (tags.SYMBOL, symbol_of(entry)),
                (tags.QUOTE_ENTRY_REJECT_REASON, _REASONS.get(reason, _OTHER)),
            ]
            sets.setdefault(quote_set[tags.QUOTE_SET_ID], []).append(refused)
        groups: list[list[Field]] = [
            [(tags.QUOTE_SET_ID, name), (tags.TOT_NO_QUOTE_ENTRIES, len(found)), (tags.NO_QUOTE_ENTRIES, found)]
            for name, found in sets.items()
        ]
        return fields((tags.TEXT, notice.refused[0][2]), (tags.NO_QUOTE_SETS, groups))

    def on_cancelled(self, session: Session, notice: QuotesCancelled) -> None:
        status = CANCELLED_ALL if self.asked[tags.QUOTE_CANCEL_TYPE] == _ALL_QUOTES else CANCELLED_FOR_SYMBOL
        _send_status(session, self.asked, status if notice.orders else NOT_FOUND)


def _entries_of(mass_quote: Message) -> list[tuple[Message, Message]]:
    return [
        (quote_set, entry)
        for quote_set in mass_quote.group(tags.NO_QUOTE_SETS)
        for entry in quote_set.group(tags.NO_QUOTE_ENTRIES)
    ]


def _entry(quote: Message, entry_id: bytes, bid_size: bytes, offer_size: bytes) -> QuoteEntry:
    """The sizes are defaults, for a side that has a price and no size."""
    bid, offer = quote.get(tags.BID_PX), quote.get(tags.OFFER_PX)
    bid_size, offer_size = (
        quote.get(tags.BID_SIZE) or (bid and bid_size),
        quote.get(tags.OFFER_SIZE) or (offer and offer_size),
    )
    return QuoteEntry(symbol_of(quote), bid, bid_size, offer, offer_size, entry_id)


def _read_cancel(session: Session, message: Message) -> CancelQuotes:
    if message[tags.QUOTE_CANCEL_TYPE] not in (_FOR_SYMBOLS, _ALL_QUOTES):
        raise unsupported(tags.QUOTE_CANCEL_TYPE, message[tags.QUOTE_CANCEL_TYPE], (_FOR_SYMBOLS, _ALL_QUOTES))
    symbols = tuple(_symbols(message)) if message[tags.QUOTE_CANCEL_TYPE] == _FOR_SYMBOLS else ()
    if message[tags.QUOTE_CANCEL_TYPE] == _FOR_SYMBOLS and not symbols and tags.QUOTE_REQ_ID not in message:
        raise Refusal("invalid", "QuoteCancelType(298) 1 needs a Symbol(55) or a QuoteReqID(131)")
    return CancelQuotes(session.id, FIX, message.get(tags.QUOTE_ID), symbols, _request_answered(message))


def _symbols(cancel: Message) -> Iterable[bytes]:
    return (symbol_of(entry) for entry in cancel.group(tags.NO_QUOTE_ENTRIES))


def _request_answered(message: Message) -> int:
    return venue_id(message[tags.QUOTE_REQ_ID], "request") if tags.QUOTE_REQ_ID in message else 0


def venue_id(text: bytes, kind: str) -> int:
    """The number of a request or a quote, which the venue gave out."""
    if not text.isdigit() or len(text) > MAX_WHOLE_DIGITS or int(text) == 0:
        raise Refusal("invalid", f"the venue has no {kind} {shown(text)}")
    return int(text)


def _send_status(session: Session, message: Message, status: int, text: str = "") -> None:
    symbol = symbol_of(message) or next(iter(_symbols(message)), b"") or NO_SYMBOL
    about = fields(
        (tags.QUOTE_ID, message.get(tags.QUOTE_ID) or "NONE"),
        (tags.SYMBOL, symbol),
        (tags.QUOTE_STATUS, status),
        (tags.TEXT, text),
    )
    session.send(
        msg_types.QUOTE_STATUS_REPORT,
        echo(message, tags.QUOTE_REQ_ID, tags.QUOTE_RESP_ID)
        + about
        + identifiers_for(session, msg_types.QUOTE_STATUS_REPORT, message),
    )


def refuse_with_status(session: Session, message: Message, refusal: Refusal) -> None:
    _send_status(session, message, REJECTED, refusal.text)


def _refuse_mass_quote(session: Session, message: Message, refusal: Refusal) -> None:
    outcome = fields(
        (tags.QUOTE_STATUS, REJECTED),
        (tags.QUOTE_REJECT_REASON, _REASONS.get(refusal.reason, _OTHER)),
        (tags.TEXT, refusal.text),
    )
    session.send(msg_types.MASS_QUOTE_ACKNOWLEDGEMENT, _acknowledging(session, message) + outcome)


def _acknowledging(session: Session, mass_quote: Message) -> bytes:
    return echo(mass_quote, tags.QUOTE_REQ_ID, tags.QUOTE_ID) + identifiers_for(
        session, msg_types.MASS_QUOTE_ACKNOWLEDGEMENT, mass_quote
    )
