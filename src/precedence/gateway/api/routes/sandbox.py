"""Makes a FIX session misbehave on cue, on a venue that is a sandbox."""

from fractions import Fraction
from typing import Annotated

import structlog
from fastapi import Depends
from pydantic import ConfigDict, Field, WithJsonSchema

from precedence.exchange.base.errors import Refusal
from precedence.exchange.base.timers import SECOND_NS
from precedence.gateway.api.callers import Operator, operator_name
from precedence.gateway.api.constraints import absent, all_of, any_of, given, has, when
from precedence.gateway.api.fields import Body, Number
from precedence.gateway.api.gateway import TheGateway
from precedence.gateway.api.messages.orders import Message
from precedence.gateway.api.router import Router
from precedence.gateway.fix.app.limits import MAX_CUED_MESSAGES, MAX_CUED_SECONDS
from precedence.gateway.fix.app.sandbox import Action

router = Router("operations", "/v1/admin", dependencies=[Depends(operator_name)])


_SECONDS = any_of(
    {"type": "string", "pattern": r"^0{0,6}([0-9]{1,2}(\.[0-9]{1,9})?|100(\.0{1,9})?)$", "not": {"pattern": "^[0.]*$"}},
    {"type": "integer", "minimum": 1, "maximum": MAX_CUED_SECONDS},
)
_CUE_RULES = all_of(
    when(has("action", "drop", "silence"), absent("count")),
    when(given("seconds"), has("action", "delay", "silence")),
)


class Cue(Body):
    model_config = ConfigDict(json_schema_extra=_CUE_RULES)

    action: Action
    """Drop the connection, lose messages, delay or repeat them, fall silent, or reject orders."""
    count: Annotated[int, Field(ge=1, le=MAX_CUED_MESSAGES)] | None = None
    """How many of the next messages or orders, for gap, delay, repeat and reject. The default is 1."""
    seconds: Annotated[Number, Field(pattern=r"^[0-9]{1,9}(\.[0-9]{1,9})?$"), WithJsonSchema(_SECONDS)] | None = None
    """How long, for delay and silence. The default is 5."""


@router.post("/participants/{name:path}/misbehave")
async def misbehave(gateway: TheGateway, operator: Operator, name: str, body: Cue) -> Message:
    """Makes the participant's FIX session misbehave. It needs `sandbox = true` in the settings."""
    if gateway.fix_sandbox is None:
        raise Refusal("forbidden", "this venue is no sandbox: set `sandbox = true` under [venue], and restart it")
    if body.count is not None and body.action in ("drop", "silence"):
        raise Refusal("invalid", f"{body.action} takes no count")
    if body.seconds is not None and body.action not in ("delay", "silence"):
        raise Refusal("invalid", f"{body.action} takes no seconds")
    seconds = Fraction(body.seconds or 5)
    if not 0 < seconds <= MAX_CUED_SECONDS:
        raise Refusal("invalid", f"seconds is above 0 and at most {MAX_CUED_SECONDS}")
    gateway.fix_sandbox.cue(name, body.action, body.count or 1, int(seconds * SECOND_NS))
    structlog.get_logger().info("sandbox cue", participant=name, action=body.action, operator=operator)
    return Message()
