"""A trading request, as REST and the WebSocket both make it."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from fastapi.exceptions import RequestValidationError

from precedence.exchange.base.codes import API
from precedence.exchange.face import Account
from precedence.exchange.messages.commands import MAX_ID_BYTES, Refused
from precedence.gateway.api.dispatch import Dispatcher, Endpoint
from precedence.gateway.api.gateway import Gateway
from precedence.gateway.api.messages.events import Answer
from precedence.gateway.api.problems import problem_of
from precedence.gateway.api.routes.all import ROUTERS

_AUDITED_CHARACTERS = 200


@cache
def trading_routes() -> Dispatcher:
    return Dispatcher(ROUTERS, Answer)


async def trade(
    gateway: Gateway, account: Account, endpoint: Endpoint, in_path: Mapping[str, str], fields: Any
) -> Answer:
    """It never suspends. A request that is malformed does not reach the venue, but the audit trail has it."""
    try:
        answer: Answer = await endpoint(gateway, account, in_path, fields)
    except RequestValidationError as error:
        given = fields if isinstance(fields, dict) else {}
        refused = Refused(
            account.name,
            API,
            _clipped(given.get("client_id") or given.get("request_id")),
            message=endpoint.function.__name__,
            text=problem_of(error).text[:_AUDITED_CHARACTERS],
            original_id=_clipped(in_path.get("client_id")),
            symbol=_clipped(given.get("symbol")),
        )
        gateway.venue.execute(refused, gateway.clock())
        raise
    return answer


def _clipped(value: object) -> bytes:
    return value.encode()[:MAX_ID_BYTES] if isinstance(value, str) else b""
