"""Heartbeats and TestRequests."""

from typing import final

from precedence.exchange.base.timers import SECOND_NS
from precedence.gateway.fix.codec.message import fields
from precedence.gateway.fix.dictionary import msg_types, tags
from precedence.gateway.fix.session.session import Session


@final
class HeartbeatTimer:
    """An interval of 0 turns both off."""

    def __init__(self, session: Session, seconds: int, now_ns: int) -> None:
        # Set by each message that arrives.
        self.heard = False
        self._session = session
        self._interval_ns = seconds * SECOND_NS
        # A fifth more allows for transmission.
        self._patience_ns = self._interval_ns * 6 // 5
        self._heard_ns = self._spoke_ns = now_ns
        self._asked_ns = 0

    def tick(self, now_ns: int, wrote_ns: int) -> bool:
        """Sends what is due, and says whether the client still counts as alive."""
        if self.heard:
            self.heard, self._heard_ns, self._asked_ns = False, now_ns, 0
        if not self._interval_ns:
            return True
        if self._asked_ns:
            # Timed from the question, so that a pause of ours, or a jump of the clock, is not the client's silence.
            return now_ns - self._asked_ns < self._patience_ns
        if now_ns - self._heard_ns >= self._patience_ns:
            self._asked_ns = self._spoke_ns = now_ns
            self._session.offer(msg_types.TEST_REQUEST, fields((tags.TEST_REQ_ID, now_ns // SECOND_NS)))
        elif now_ns - max(wrote_ns, self._spoke_ns) >= self._interval_ns:
            self._spoke_ns = now_ns
            self._session.offer(msg_types.HEARTBEAT, b"")
        return True
