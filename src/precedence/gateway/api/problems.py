"""Every way that a request can fail, as one JSON shape with a fitting status."""

import re
from collections.abc import Mapping
from http import HTTPStatus

from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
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
_MAX_ERRORS = 5
# Pydantic's names for the members of a union, which it puts where a field's name would be.
_UNION_MEMBER = re.compile(r"(constrained-\w+|[\w-]+\[.*\]|\[key\])")

FLOAT_REFUSED = "a number with a fraction or an exponent loses digits in JSON: put it in quotes"


class Denied(Exception):
    """The API's own refusal, of what never reached the venue."""

    def __init__(self, status: int, reason: str, text: str, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(text)
        self.headers = headers
        self.status = status
        self.problem = Problem(reason, text)

    def response(self) -> Response:
        headers = {"WWW-Authenticate": "Bearer"} if self.status == HTTPStatus.UNAUTHORIZED else self.headers
        return Response(encode(self.problem), self.status, headers, "application/json")


EXPECTED = (Denied, Refusal, UserError, RequestValidationError, HTTPException)


def problem_of(error: Exception) -> Problem:
    """For one of those that are EXPECTED."""
    return as_denied(error).problem


def as_denied(error: Exception) -> Denied:
    if isinstance(error, Denied):
        return error
    if isinstance(error, Refusal):
        return Denied(_STATUSES[error.reason], error.reason, error.text)
    if isinstance(error, HTTPException):
        return Denied(error.status_code, "invalid", error.detail, error.headers)
    return Denied(400, "invalid", _explain(error) if isinstance(error, RequestValidationError) else str(error))


def _explain(error: RequestValidationError) -> str:
    """The values are left out, because one may be a password."""
    faults: dict[str, list[str]] = {}
    for each in error.errors():
        place, *path = each["loc"]
        name = ".".join(str(part)[:40] for part in path if not _UNION_MEMBER.fullmatch(str(part))) or place
        text = "should be a JSON object" if each["type"].startswith("model") else each["msg"]
        faults.setdefault(name, []).append(text.removeprefix("Value error, "))
    return "; ".join(f"`{name}`: {_either(texts)}" for name, texts in list(faults.items())[:_MAX_ERRORS])


def _either(texts: list[str]) -> str:
    """A field that may be one of several things fails once for each."""
    return ", or ".join([texts[0], *(text.removeprefix("Input should be ") for text in texts[1:])])
