"""Rations the requests whose answers are long, so that no session keeps the venue busy by asking again and again."""

from precedence.exchange.base.errors import Refusal
from precedence.exchange.base.timers import SECOND_NS
from precedence.gateway.fix.app.limits import ENTRIES_PER_REQUEST, ENTRIES_PER_SECOND
from precedence.gateway.fix.codec.timestamps import Clock
from precedence.gateway.fix.session.session import Session


class Allowance:
    """An answer is never cut short. One that overdraws the allowance is paid off before the next request."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        # How many entries each session had yet to pay off, and when.
        self._debts: dict[Session, tuple[int, int]] = {}

    def admit(self, session: Session, entries: int = 0) -> None:
        if self._debt(session) >= ENTRIES_PER_SECOND:
            raise Refusal("limit", f"the allowance of {ENTRIES_PER_SECOND} entries a second is used up; ask later")
        self.charge(session, ENTRIES_PER_REQUEST + entries)

    def charge(self, session: Session, entries: int) -> None:
        self._debts[session] = self._debt(session) + entries, self._clock.now_ns

    def _debt(self, session: Session) -> int:
        debt, then_ns = self._debts.get(session, (0, 0))
        return max(debt - max(self._clock.now_ns - then_ns, 0) * ENTRIES_PER_SECOND // SECOND_NS, 0)
