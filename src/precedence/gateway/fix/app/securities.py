"""SecurityListRequest(x) and SecurityStatusRequest(e). A status has the phase, the workup and priority on offer."""

from collections.abc import Iterator
from typing import Final

from precedence.exchange.base.codes import BUY, SELL
from precedence.exchange.base.errors import Refusal
from precedence.exchange.base.numbers import to_text
from precedence.exchange.face import Market, condition_of
from precedence.exchange.messages.market_data import Changes, WorkupView
from precedence.exchange.messages.settings import Instrument
from precedence.gateway.fix.app.allowance import Allowance
from precedence.gateway.fix.app.flow import business_reject, echo, needed
from precedence.gateway.fix.app.limits import SECURITIES_IN_FRAGMENT
from precedence.gateway.fix.app.subscriptions import SUBSCRIBE, UNSUBSCRIBE, Subscriptions, answer_in_turns
from precedence.gateway.fix.app.vocabulary import SIDES, letter, unsupported
from precedence.gateway.fix.codec.message import Field, Message, fields
from precedence.gateway.fix.codec.timestamps import format_timestamp
from precedence.gateway.fix.gateway import Gateway
from precedence.gateway.fix.session.session import Session

# SecurityListRequestType(559)
_BY_SYMBOL: Final = b"0"
_ALL_SECURITIES: Final = b"4"
# SecurityRequestResult(560)
_VALID: Final = 0
_UNSUPPORTED: Final = 1
_NONE_FOUND: Final = 2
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
        gateway.handlers[b"x"] = self._send_list
        gateway.handlers[b"e"] = self._send_status
        gateway.perishable.add(b"f")

    def _send_list(self, session: Session, request: Message) -> None:
        try:
            self._allowance.admit(session, len(self._gateway.venue.markets) if request[559] == _ALL_SECURITIES else 0)
        except Refusal as refusal:
            raise business_reject(refusal, request[320]) from None
        try:
            listed = self._listed(request)
            result = _VALID if listed else _NONE_FOUND
        except Refusal:
            listed, result = [], _UNSUPPORTED
        answer_in_turns(self._gateway, session, b"y", self._fragments(request, listed, result))

    def _fragments(self, request: Message, listed: list[Instrument], result: int) -> Iterator[bytes]:
        for start in range(0, len(listed) or 1, SECURITIES_IN_FRAGMENT):
            stop = start + SECURITIES_IN_FRAGMENT
            yield fields(
                (320, request[320]),
                (322, f"{self._gateway.clock.now_ns}-{int(request[34])}-{start}"),
                (560, result),
                (393, len(listed)),
                (893, "N" if stop < len(listed) else "Y"),
                (146, [_definition(instrument) for instrument in listed[start:stop]] or None),
            )

    def _listed(self, request: Message) -> list[Instrument]:
        if request.get(263) in (SUBSCRIBE, UNSUBSCRIBE):
            raise unsupported(263, request[263])
        if request[559] not in (_BY_SYMBOL, _ALL_SECURITIES):
            raise unsupported(559, request[559])
        markets = self._gateway.venue.markets
        found = [markets.get(needed(request, 55))] if request[559] == _BY_SYMBOL else markets.values()
        return [each.instrument for each in found if each is not None and not each.record.delisted]

    def _send_status(self, session: Session, request: Message) -> None:
        try:
            if request[263] != UNSUBSCRIBE:
                self._allowance.admit(session)
            market = self._gateway.venue.registry.market(needed(request, 55))
            if request[263] == SUBSCRIBE:
                self._subscriptions.open(session, (324, request[324]), [market])
                self._subscriptions.watch(session, (324, request[324]), market, StatusView, StatusView)
            elif request[263] == UNSUBSCRIBE:
                self._subscriptions.end(session, (324, request[324]))
        except Refusal as refusal:
            raise business_reject(refusal, request[324]) from None
        session.offer(b"f", echo(request, 324) + _status(market) + fields((325, "N")))


class StatusView:
    def __init__(self, market: Market) -> None:
        self._market = market
        self._shown = _status(market)

    def updates(self, changes: Changes) -> Iterator[tuple[bytes, bytes]]:
        before, self._shown = self._shown, _status(self._market)
        if self._shown != before:
            yield b"f", self._shown + fields((325, "Y"))


def _definition(instrument: Instrument) -> list[Field]:
    return [
        (55, instrument.symbol),
        (167, "FUT" if instrument.settlement == "future" else None),
        (231, to_text(instrument.multiplier)),
        (107, instrument.description),
        (561, to_text(instrument.lot)),
        (969, to_text(instrument.tick)),
        (20032, " ".join(code for key, code in _RULES.items() if getattr(instrument, key))),
    ]


def _status(market: Market) -> bytes:
    condition = condition_of(market)
    status = fields((55, market.symbol), (326, _PHASES[condition.phase]), (20033, _sides(condition.acquirable)))
    return status if condition.workup is None else status + _workup(market, condition.workup)


def _workup(market: Market, workup: WorkupView) -> bytes:
    return fields(
        (20034, workup.id),
        (20035, market.prices.text(workup.price)),
        (2446, letter(SIDES, workup.aggressor)),
        (20036, market.lots.text(workup.volume)),
        (20037, format_timestamp(workup.deadline_ns)),
        (20038, _sides(workup.held)),
    )


def _sides(by_side: tuple[bool, bool]) -> bytes:
    return b" ".join(letter(SIDES, side) for side in (BUY, SELL) if by_side[side])
