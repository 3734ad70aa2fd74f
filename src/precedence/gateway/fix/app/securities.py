"""SecurityListRequest(x), SecurityDefinitionRequest(c) and SecurityStatusRequest(e)."""

from collections.abc import Iterator
from functools import partial
from typing import Final

from precedence.exchange.base.codes import BUY, SELL
from precedence.exchange.base.errors import Refusal, shown
from precedence.exchange.base.numbers import to_text
from precedence.exchange.face import Market, condition_of
from precedence.exchange.messages.market_data import Changes, WorkupView
from precedence.exchange.messages.settings import Instrument
from precedence.gateway.fix.app.allowance import Allowance
from precedence.gateway.fix.app.echo import security_id, security_id_fields
from precedence.gateway.fix.app.flow import business_reject, echo, needed_symbol
from precedence.gateway.fix.app.limits import SECURITIES_IN_FRAGMENT
from precedence.gateway.fix.app.subscriptions import SUBSCRIBE, UNSUBSCRIBE, Subscriptions, answer_in_turns
from precedence.gateway.fix.app.vocabulary import SIDES, letter, symbol_of, unsupported
from precedence.gateway.fix.codec.message import Field, Message, fields
from precedence.gateway.fix.codec.timestamps import format_timestamp
from precedence.gateway.fix.dictionary import msg_types, tags
from precedence.gateway.fix.gateway import Gateway
from precedence.gateway.fix.session.session import Session

# SecurityListRequestType(559)
_BY_SYMBOL: Final = b"0"
_ALL_SECURITIES: Final = b"4"
# SecurityRequestResult(560)
_VALID: Final = 0
_UNSUPPORTED: Final = 1
_NONE_FOUND: Final = 2
# SecurityRequestType(321): by its specification, or in FIX 5.0 by symbol; and a list, or in FIX 5.0 all.
_ONE_DEFINITION: Final = (b"0", b"1", b"4")
_MANY_DEFINITIONS: Final = (b"3", b"8")
# SecurityResponseType(323)
_ACCEPTED: Final = b"1"
_LISTED: Final = b"4"
_REJECTED: Final = b"5"
_NO_MATCH: Final = b"6"
# SecurityIDSource(22)
_EXCHANGE_SYMBOL: Final = 8
# SecurityTradingStatus(326): not available, pre-open, ready to trade, halt.
_PHASES: Final = {"closed": 18, "auction": 21, "continuous": 17, "halted": 2}
# MarketRules(20032), by the setting that turns each on.
_RULES: Final = {
    "book": "B",
    "allocation": "A",
    "vending": "V",
    "workup_seconds": "W",
    "improvement_levels": "I",
    "swaps": "S",
    "routing": "R",
    "rfq": "Q",
}


class Securities:
    def __init__(self, gateway: Gateway, subscriptions: Subscriptions, allowance: Allowance) -> None:
        self._gateway = gateway
        self._subscriptions = subscriptions
        self._allowance = allowance
        gateway.handlers[msg_types.SECURITY_LIST_REQUEST] = self._send_list
        gateway.handlers[msg_types.SECURITY_DEFINITION_REQUEST] = self._send_definitions
        gateway.handlers[msg_types.SECURITY_STATUS_REQUEST] = self._send_status
        gateway.perishable.add(msg_types.SECURITY_STATUS)

    def _send_list(self, session: Session, request: Message) -> None:
        try:
            self._allowance.admit(
                session,
                len(self._gateway.venue.markets) if request[tags.SECURITY_LIST_REQUEST_TYPE] == _ALL_SECURITIES else 0,
            )
        except Refusal as refusal:
            raise business_reject(refusal, request[tags.SECURITY_REQ_ID]) from None
        try:
            listed = self._listed(request)
            result = _VALID if listed else _NONE_FOUND
        except Refusal:
            listed, result = [], _UNSUPPORTED
        answer_in_turns(self._gateway, session, msg_types.SECURITY_LIST, self._fragments(request, listed, result))

    def _fragments(self, request: Message, listed: list[Instrument], result: int) -> Iterator[bytes]:
        named = security_id_fields(request) if request[tags.SECURITY_LIST_REQUEST_TYPE] == _BY_SYMBOL else []
        for start in range(0, len(listed) or 1, SECURITIES_IN_FRAGMENT):
            stop = start + SECURITIES_IN_FRAGMENT
            yield fields(
                (tags.SECURITY_REQ_ID, request[tags.SECURITY_REQ_ID]),
                (tags.SECURITY_RESPONSE_ID, self._answer_id(request, start)),
                (tags.SECURITY_REQUEST_RESULT, result),
                (tags.TOT_NO_RELATED_SYM, len(listed)),
                (tags.LAST_FRAGMENT, "N" if stop < len(listed) else "Y"),
                (tags.NO_RELATED_SYM, [_definition(instrument, named) for instrument in listed[start:stop]] or None),
            )

    def _listed(self, request: Message) -> list[Instrument]:
        if request.get(tags.SUBSCRIPTION_REQUEST_TYPE) in (SUBSCRIBE, UNSUBSCRIBE):
            raise unsupported(tags.SUBSCRIPTION_REQUEST_TYPE, request[tags.SUBSCRIPTION_REQUEST_TYPE], [b"0"])
        if request[tags.SECURITY_LIST_REQUEST_TYPE] not in (_BY_SYMBOL, _ALL_SECURITIES):
            raise unsupported(
                tags.SECURITY_LIST_REQUEST_TYPE, request[tags.SECURITY_LIST_REQUEST_TYPE], (_BY_SYMBOL, _ALL_SECURITIES)
            )
        return self._instruments(
            needed_symbol(request) if request[tags.SECURITY_LIST_REQUEST_TYPE] == _BY_SYMBOL else b""
        )

    def _instruments(self, symbol: bytes) -> list[Instrument]:
        """With no symbol, all of them."""
        markets = self._gateway.venue.markets
        found = [markets.get(symbol)] if symbol else markets.values()
        return [each.instrument for each in found if each is not None and not each.record.delisted]

    def _send_definitions(self, session: Session, request: Message) -> None:
        try:
            if request[tags.SECURITY_REQUEST_TYPE] not in _ONE_DEFINITION + _MANY_DEFINITIONS:
                raise unsupported(tags.SECURITY_REQUEST_TYPE, request[tags.SECURITY_REQUEST_TYPE], (b"0", b"1", b"3"))
            symbol = (
                needed_symbol(request) if request[tags.SECURITY_REQUEST_TYPE] in _ONE_DEFINITION else symbol_of(request)
            )
            self._allowance.admit(session, 0 if symbol else len(self._gateway.venue.markets))
            if not (listed := self._instruments(symbol)):
                raise Refusal(
                    "unknown_symbol", f"there is no symbol {shown(symbol)}" if symbol else "nothing is listed"
                )
        except Refusal as refusal:
            outcome = _NO_MATCH if refusal.reason == "unknown_symbol" else _REJECTED
            session.offer(
                msg_types.SECURITY_DEFINITION,
                self._answering(session, request, outcome, 0, 0) + fields((tags.TEXT, refusal.text)),
            )
        else:
            answer_in_turns(
                self._gateway, session, msg_types.SECURITY_DEFINITION, self._definitions(session, request, listed)
            )

    def _definitions(self, session: Session, request: Message, listed: list[Instrument]) -> Iterator[bytes]:
        is_list = request[tags.SECURITY_REQUEST_TYPE] in _MANY_DEFINITIONS and session.dialect.allows(
            tags.SECURITY_RESPONSE_TYPE, _LISTED
        )
        for number, instrument in enumerate(listed):
            head = self._answering(session, request, _LISTED if is_list else _ACCEPTED, number, len(listed))
            ours: list[Field] = [(tags.SECURITY_ID, instrument.symbol), (tags.SECURITY_ID_SOURCE, _EXCHANGE_SYMBOL)]
            yield head + fields(*_definition(instrument, security_id_fields(request) or ours))

    def _answering(self, session: Session, request: Message, outcome: bytes, number: int, total: int) -> bytes:
        count = total if session.dialect.has(msg_types.SECURITY_DEFINITION, tags.TOT_NO_RELATED_SYM) else None
        return fields(
            (tags.SECURITY_REQ_ID, request[tags.SECURITY_REQ_ID]),
            (tags.SECURITY_RESPONSE_ID, self._answer_id(request, number)),
            (tags.SECURITY_RESPONSE_TYPE, outcome),
            (tags.TOT_NO_RELATED_SYM, count),
        )

    def _answer_id(self, request: Message, part: int) -> str:
        return f"{self._gateway.clock.now_ns}-{int(request[tags.MSG_SEQ_NUM])}-{part}"

    def _send_status(self, session: Session, request: Message) -> None:
        named = security_id(request)
        try:
            if request[tags.SUBSCRIPTION_REQUEST_TYPE] != UNSUBSCRIBE:
                self._allowance.admit(session)
            market = self._gateway.venue.registry.market(needed_symbol(request))
            if request[tags.SUBSCRIPTION_REQUEST_TYPE] == SUBSCRIBE:
                self._subscriptions.open(
                    session, (tags.SECURITY_STATUS_REQ_ID, request[tags.SECURITY_STATUS_REQ_ID]), [market]
                )
                view_of = partial(StatusView, security_id=named)
                self._subscriptions.watch(
                    session,
                    (tags.SECURITY_STATUS_REQ_ID, request[tags.SECURITY_STATUS_REQ_ID]),
                    market,
                    (StatusView, named),
                    view_of,
                )
            elif request[tags.SUBSCRIPTION_REQUEST_TYPE] == UNSUBSCRIBE:
                self._subscriptions.end(session, (tags.SECURITY_STATUS_REQ_ID, request[tags.SECURITY_STATUS_REQ_ID]))
        except Refusal as refusal:
            raise business_reject(refusal, request[tags.SECURITY_STATUS_REQ_ID]) from None
        session.offer(
            msg_types.SECURITY_STATUS,
            echo(request, tags.SECURITY_STATUS_REQ_ID)
            + _status(market)
            + named
            + fields((tags.UNSOLICITED_INDICATOR, "N")),
        )


class StatusView:
    def __init__(self, market: Market, security_id: bytes) -> None:
        self._security_id = security_id
        self._market = market
        self._shown = _status(market)

    def updates(self, changes: Changes) -> Iterator[tuple[bytes, bytes]]:
        before, self._shown = self._shown, _status(self._market)
        if self._shown != before:
            yield msg_types.SECURITY_STATUS, self._shown + self._security_id + fields((tags.UNSOLICITED_INDICATOR, "Y"))


def _definition(instrument: Instrument, named: list[Field]) -> list[Field]:
    return [
        (tags.SYMBOL, instrument.symbol),
        *named,
        (tags.SECURITY_TYPE, "FUT" if instrument.settlement == "future" else None),
        (tags.MATURITY_MONTH_YEAR, None if instrument.expiry is None else f"{instrument.expiry:%Y%m}"),
        (tags.CONTRACT_MULTIPLIER, to_text(instrument.multiplier)),
        (tags.SECURITY_DESC, instrument.description),
        (tags.ROUND_LOT, to_text(instrument.lot)),
        (tags.MIN_PRICE_INCREMENT, to_text(instrument.tick)),
        (tags.MARKET_RULES, " ".join(code for key, code in _RULES.items() if getattr(instrument, key))),
    ]


def _status(market: Market) -> bytes:
    condition = condition_of(market)
    status = fields(
        (tags.SYMBOL, market.symbol),
        (tags.SECURITY_TRADING_STATUS, _PHASES[condition.phase]),
        (tags.PRIORITY_AVAILABLE, _sides(condition.acquirable)),
    )
    status += fields(
        (tags.AUCTION_END_TIME, format_timestamp(condition.auction_ends_ns) if condition.auction_ends_ns else None)
    )
    return status if condition.workup is None else status + _workup(market, condition.workup)


def _workup(market: Market, workup: WorkupView) -> bytes:
    return fields(
        (tags.WORKUP_ID, workup.id),
        (tags.WORKUP_PRICE, market.prices.text(workup.price)),
        (tags.AGGRESSOR_SIDE, letter(SIDES, workup.aggressor)),
        (tags.WORKUP_VOLUME, market.lots.text(workup.volume)),
        (tags.WORKUP_END_TIME, format_timestamp(workup.deadline_ns)),
        (tags.WORKUP_HELD_SIDES, _sides(workup.held)),
    )


def _sides(by_side: tuple[bool, bool]) -> bytes:
    return b" ".join(letter(SIDES, side) for side in (BUY, SELL) if by_side[side])
