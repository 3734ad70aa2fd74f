"""Messages that came before their turn, and our request for the ones that they overtook."""

from typing import final

from precedence.gateway.fix.codec.limits import GAP_RETRY_NS, MAX_EARLY_BYTES, MAX_EARLY_MESSAGES
from precedence.gateway.fix.codec.message import fields
from precedence.gateway.fix.codec.rejects import Violation
from precedence.gateway.fix.dictionary import msg_types, tags
from precedence.gateway.fix.session.session import Session


@final
class Gap:
    def __init__(self, session: Session) -> None:
        self.open = False
        self._session = session
        # By MsgSeqNum. One that was acted on at once is empty: only its number is left to count.
        self._early: dict[int, bytes] = {}
        self._bytes = 0
        self._highest = 0
        # The last request is answered once this number is expected.
        self._asked_until = 0
        self._stuck_at = 0
        self._stuck_since_ns = 0

    def hold(self, number: int, message: bytes) -> None:
        if number in self._early:
            return
        if len(self._early) >= MAX_EARLY_MESSAGES or self._bytes + len(message) > MAX_EARLY_BYTES:
            raise Violation(
                f"at most {MAX_EARLY_MESSAGES} messages or {MAX_EARLY_BYTES >> 20} MiB may wait "
                f"for MsgSeqNum {self._session.expected}"
            )
        self.open = True
        self._early[number] = message
        self._bytes += len(message)
        self._highest = max(self._highest, number)

    def expect_resend(self) -> None:
        """The client knows of the gap, so it needs no request."""
        self._asked_until = self._highest

    def take(self) -> bytes | None:
        """The message whose turn has come. If that is missing, it is asked for, once."""
        expected = int(self._session.expected)
        message = self._early.pop(expected, None)
        if message is not None:
            self._bytes -= len(message)
        elif expected > self._highest:
            self._early.clear()
            self.open, self._bytes, self._asked_until = False, 0, 0
        elif expected >= self._asked_until:
            self.ask()
        return message

    def ask(self) -> None:
        self._session.offer(
            msg_types.RESEND_REQUEST, fields((tags.BEGIN_SEQ_NO, int(self._session.expected)), (tags.END_SEQ_NO, 0))
        )
        self.expect_resend()

    def tick(self, now_ns: int) -> None:
        """Asks again if the gap has stopped closing, as when the resend itself was garbled."""
        stuck_at = int(self._session.expected) if self.open else 0
        if stuck_at != self._stuck_at:
            self._stuck_at, self._stuck_since_ns = stuck_at, now_ns
        elif self.open and now_ns - self._stuck_since_ns >= GAP_RETRY_NS:
            self._stuck_since_ns = now_ns
            self.ask()
