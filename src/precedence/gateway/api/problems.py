"""Every way that a request can fail, as one JSON shape with a fitting status."""

from collections.abc import Mapping
from http import HTTPStatus

from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from precedence.exchange.base.errors import Reason, Refusal, UserError
from precedence.gateway.api.messages.session import Problem
from precedence.gateway.api.wire import encode

_STATUSES: Mapping[Reason, int] = {
    "invalid": 400,
    "unsupported": 400,
    "forbidden": 403,
    "unknown_symbol": 404,
    "unknown_order": 404,
    "duplicate": 409,
    "too_late": 409,
    "pending": 409,
    "closed": 409,
    "limit": 422,
}
_MAX_MISTAKES = 5


class Denied(Exception):
    """The API's own refusal, of what never reached the venue."""

    def __init__(self, status: int, reason: str, text: str) -> None:
        super().__init__(text)
        self.status = status
        self.problem = Problem(reason, text)

    def response(self) -> Response:
        headers = {"WWW-Authenticate": "Bearer"} if self.status == HTTPStatus.UNAUTHORIZED else None
        return Response(encode(self.problem), self.status, headers, "application/json")


EXPECTED = (Denied, Refusal, UserError, RequestValidationError, HTTPException)


async def respond(_request: Request, error: Exception) -> Response:
    return _as_denied(error).response()


def _as_denied(error: Exception) -> Denied:
    if isinstance(error, Denied):
        return error
    if isinstance(error, Refusal):
        return Denied(_STATUSES[error.reason], error.reason, error.text)
    if isinstance(error, HTTPException):
        return Denied(error.status_code, "invalid", error.detail)
    return Denied(400, "invalid", _mistakes(error) if isinstance(error, RequestValidationError) else str(error))


def _mistakes(error: RequestValidationError) -> str:
    """The values are left out, because one may be a password."""
    lines = []
    for mistake in error.errors()[:_MAX_MISTAKES]:
        place, *path = mistake["loc"]
        name = ".".join(str(part)[:40] for part in path) or place
        lines.append(f"`{name}`: {mistake['msg'].removeprefix('Value error, ')}")
    return "; ".join(lines)
