"""TradingSessionStatusRequest(g). The venue has one trading session, which is open while any of its markets is."""

from typing import Final

from precedence.exchange.base.errors import Refusal, shown
from precedence.gateway.fix.app.allowance import Allowance
from precedence.gateway.fix.app.flow import business_reject
from precedence.gateway.fix.app.limits import MAX_SUBSCRIPTIONS_TO_SYMBOL
from precedence.gateway.fix.app.subscriptions import SUBSCRIBE, UNSUBSCRIBE
from precedence.gateway.fix.codec.message import Message, fields
from precedence.gateway.fix.dictionary import msg_types, tags
from precedence.gateway.fix.gateway import Gateway
from precedence.gateway.fix.session.session import Session

_DAY_SESSION: Final = b"1"
# TradSesStatus(340), by the first of these phases that some market is in: open, pre-open, halted.
_STATUSES: Final = {"continuous": 2, "auction": 4, "halted": 1}
_CLOSED: Final = 3


class TradingSession:
    def __init__(self, gateway: Gateway, allowance: Allowance) -> None:
        self._gateway = gateway
        self._allowance = allowance
        # By TradSesReqID(335): the route and the fields that each update repeats.
        self._subscribers: dict[Session, dict[bytes, tuple[bytes, bytes]]] = {}
        self._shown = _CLOSED
        gateway.handlers[msg_types.TRADING_SESSION_STATUS_REQUEST] = self._handle
        gateway.perishable.add(msg_types.TRADING_SESSION_STATUS)
        gateway.on_tick.append(self._publish)
        gateway.on_disconnect.append(self._forget)

    def _handle(self, session: Session, request: Message) -> None:
        about = fields(
            (tags.TRAD_SES_REQ_ID, request[tags.TRAD_SES_REQ_ID]),
            (tags.TRADING_SESSION_ID, request.get(tags.TRADING_SESSION_ID) or _DAY_SESSION),
        )
        self._publish()
        try:
            self._allowance.admit(session)
            if request[tags.SUBSCRIPTION_REQUEST_TYPE] == SUBSCRIBE:
                self._subscribe(session, request[tags.TRAD_SES_REQ_ID], about)
            elif request[tags.SUBSCRIPTION_REQUEST_TYPE] == UNSUBSCRIBE and not self._subscribers.get(session, {}).pop(
                request[tags.TRAD_SES_REQ_ID], None
            ):
                raise Refusal("unknown_order", f"there is no subscription {shown(request[tags.TRAD_SES_REQ_ID])}")
        except Refusal as refusal:
            raise business_reject(refusal, request[tags.TRAD_SES_REQ_ID]) from None
        self._shown = self._status()
        session.offer(
            msg_types.TRADING_SESSION_STATUS,
            about + fields((tags.UNSOLICITED_INDICATOR, "N"), (tags.TRAD_SES_STATUS, self._shown)),
        )

    def _subscribe(self, session: Session, request_id: bytes, about: bytes) -> None:
        running = self._subscribers.setdefault(session, {})
        if request_id in running:
            raise Refusal("duplicate", f"subscription {shown(request_id)} is running already")
        if len(running) >= MAX_SUBSCRIPTIONS_TO_SYMBOL:
            raise Refusal("limit", f"a session has at most {MAX_SUBSCRIPTIONS_TO_SYMBOL} of these subscriptions")
        running[request_id] = session.route, about

    def _publish(self) -> None:
        """It polls, because to watch every market would slow their orders."""
        if self._subscribers and (status := self._status()) != self._shown:
            self._shown = status
            for session, running in self._subscribers.items():
                for route, about in running.values():
                    session.offer_via(
                        route,
                        msg_types.TRADING_SESSION_STATUS,
                        about + fields((tags.UNSOLICITED_INDICATOR, "Y"), (tags.TRAD_SES_STATUS, status)),
                    )

    def _status(self) -> int:
        phases = {market.phase for market in self._gateway.venue.markets.values()}
        return next((status for phase, status in _STATUSES.items() if phase in phases), _CLOSED)

    def _forget(self, session: Session) -> None:
        self._subscribers.pop(session, None)
