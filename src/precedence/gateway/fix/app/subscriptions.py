"""Who watches which market. Those who want the same view of one share the work of making it."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Final, Protocol

from precedence.exchange.base.errors import Refusal, shown
from precedence.exchange.face import Market
from precedence.exchange.messages.market_data import Changes
from precedence.gateway.fix.app.limits import MAX_SUBSCRIPTIONS, MAX_SUBSCRIPTIONS_TO_SYMBOL
from precedence.gateway.fix.codec.message import fields
from precedence.gateway.fix.gateway import Gateway
from precedence.gateway.fix.session.session import Session

# SubscriptionRequestType(263)
SUBSCRIBE: Final = b"1"
UNSUBSCRIBE: Final = b"2"

# The tag and value of the id that a request gave, which each message of its subscription repeats.
RequestId = tuple[int, bytes]


class View(Protocol):
    def updates(self, changes: Changes) -> Iterable[tuple[bytes, bytes]]:
        """The type and body of each message that brings a subscriber up to date. None if nothing shows."""


class _Stream:
    def __init__(self, gateway: Gateway, market: Market, kind: Hashable, view: View) -> None:
        self.market = market
        self.key = market.symbol, kind
        # The route of each, and its id as it goes on the wire.
        self.subscribers: dict[tuple[Session, RequestId], tuple[bytes, bytes]] = {}
        self._clock = gateway.clock
        self._view = view

    def publish(self, changes: Changes) -> None:
        for msg_type, body in self._view.updates(changes):
            self._clock.read()
            for (session, _), (route, id_field) in self.subscribers.items():
                session.offer_via(route, msg_type, id_field + body)


class Subscriptions:
    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        self._streams: dict[Hashable, _Stream] = {}
        self._requests: dict[Session, dict[RequestId, list[_Stream]]] = {}
        gateway.on_disconnect.append(self._end_all)

    def open(self, session: Session, request_id: RequestId, markets: list[Market]) -> None:
        """Makes sure that there is room to `watch` each of the markets."""
        requests = self._requests.setdefault(session, {})
        if request_id in requests:
            raise Refusal("duplicate", f"subscription {shown(request_id[1])} is running already")
        held = Counter([*markets, *(stream.market for streams in requests.values() for stream in streams)])
        if held.total() > MAX_SUBSCRIPTIONS or max(held.values()) > MAX_SUBSCRIPTIONS_TO_SYMBOL:
            most = f"{MAX_SUBSCRIPTIONS} subscriptions, and {MAX_SUBSCRIPTIONS_TO_SYMBOL} to one symbol"
            raise Refusal("limit", f"a session has at most {most}")
        requests[request_id] = []

    def watch(
        self, session: Session, request_id: RequestId, market: Market, kind: Hashable, view_of: Callable[[Market], View]
    ) -> None:
        """Views of one `kind` must be alike. The caller sends, at once, the snapshot that the updates will follow."""
        # What has happened so far is in the snapshot, so only those who subscribed earlier may hear of it.
        market.feed.flush()
        stream = self._streams.get((market.symbol, kind))
        if stream is None:
            stream = _Stream(self._gateway, market, kind, view_of(market))
            self._streams[stream.key] = stream
            market.feed.watch(stream.publish)
        stream.subscribers[session, request_id] = session.route, fields(request_id)
        self._requests[session][request_id].append(stream)

    def end(self, session: Session, request_id: RequestId) -> None:
        streams = self._requests.get(session, {}).pop(request_id, None)
        if streams is None:
            raise Refusal("unknown_order", f"there is no subscription {shown(request_id[1])}")
        for stream in streams:
            stream.market.feed.flush()
            del stream.subscribers[session, request_id]
            if not stream.subscribers:
                del self._streams[stream.key]
                stream.market.feed.unwatch(stream.publish)

    def _end_all(self, session: Session) -> None:
        for request_id in list(self._requests.get(session, ())):
            self.end(session, request_id)


def answer_in_turns(gateway: Gateway, session: Session, msg_type: bytes, bodies: Iterator[bytes]) -> None:
    """Makes and sends one message a commit, so that a long answer delays only the next request of whoever asked."""
    connection, route, resume = session.connection, session.route, session.pause()

    def take_turn() -> None:
        if (
            session.online
            and session.connection is connection
            and _send_next(gateway, session, route, msg_type, bodies)
        ):
            gateway.channels.when_durable(take_turn)
        else:
            resume()

    take_turn()


def _send_next(gateway: Gateway, session: Session, route: bytes, msg_type: bytes, bodies: Iterator[bytes]) -> bool:
    """The message is made, and any subscription begun, as if its request were still in hand."""
    in_hand, session.route = session.route, route
    body = next(bodies, None)
    if body is not None:
        gateway.clock.read()
        session.offer(msg_type, body)
    session.route = in_hand
    return body is not None
