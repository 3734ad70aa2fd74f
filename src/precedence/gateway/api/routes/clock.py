"""The venue's time, and an operator's word on a step of the wall clock."""

import structlog
from fastapi import Depends

from precedence.exchange.base.errors import Refusal
from precedence.exchange.base.guarded_clock import MAX_STEP_NS, GuardedClock, held_step_seconds
from precedence.exchange.base.timers import SECOND_NS
from precedence.exchange.messages.commands import RewindClock
from precedence.gateway.api.callers import Operator, operator_name
from precedence.gateway.api.fields import Body
from precedence.gateway.api.gateway import Gateway, TheGateway
from precedence.gateway.api.messages.oversight import ClockStatus
from precedence.gateway.api.router import Router
from precedence.gateway.api.routes.operations import operate
from precedence.gateway.api.wire import time_of

router = Router("operations", "/v1/admin/clock", dependencies=[Depends(operator_name)])


class ClockStep(Body):
    step_seconds: int
    """As `held_step_seconds` gave it, so that a different step is not confirmed unseen."""


def clock_status(gateway: Gateway) -> ClockStatus:
    held, now_ns = held_step_seconds(gateway.clock), gateway.clock()
    return ClockStatus(time_of(now_ns), held, max(gateway.venue.counters.now_ns - now_ns, 0) // SECOND_NS)


def health_status(gateway: Gateway) -> str:
    status = clock_status(gateway)
    if status.held_step_seconds:
        return "clock_step_held"
    return "clock_behind_journal" if status.journal_ahead_seconds * SECOND_NS > MAX_STEP_NS else "ok"


@router.get("")
async def get_clock(gateway: TheGateway) -> ClockStatus:
    """The venue's time, and any step of the wall clock that it holds back."""
    return clock_status(gateway)


@router.post("/confirm")
async def confirm_clock_step(gateway: TheGateway, operator: Operator, body: ClockStep) -> ClockStatus:
    """The venue takes the wall clock's time. After a step forward, every close and expiry that it skips happens."""
    clock, held = gateway.clock, held_step_seconds(gateway.clock)
    if not held or not isinstance(clock, GuardedClock):
        raise Refusal("invalid", "no step of the clock is held back")
    if abs(held - body.step_seconds) * SECOND_NS > MAX_STEP_NS:
        raise Refusal("invalid", f"the step that is held back is {held} s, not {body.step_seconds} s")
    clock.confirm()
    structlog.get_logger().warning("a step of the clock was confirmed", seconds=held, operator=operator)
    gateway.venue.advance(clock())
    return clock_status(gateway)


@router.post("/rewind")
async def rewind_clock(gateway: TheGateway, operator: Operator) -> ClockStatus:
    """Sets the journal's time back to the clock's, so that timers run again. Orders, trades and closed days stand."""
    if held_step_seconds(gateway.clock):
        raise Refusal("invalid", "a step of the clock is held back: confirm it first, or set the clock right")
    operate(gateway, RewindClock(operator))
    return clock_status(gateway)
