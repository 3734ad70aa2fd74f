"""Logging in and out."""

import structlog
from fastapi import Request

from precedence.exchange.config.authentication import FAILURE_WINDOW_SECONDS, Kind
from precedence.gateway.api.callers import Anyone
from precedence.gateway.api.fields import Body, Name
from precedence.gateway.api.gateway import TheGateway
from precedence.gateway.api.messages.orders import Message
from precedence.gateway.api.messages.session import Token
from precedence.gateway.api.problems import Denied
from precedence.gateway.api.router import Router

router = Router("logins")


class Claim(Body):
    name: Name
    password: str = ""
    operator: bool = False


@router.post("/login")
async def log_in(gateway: TheGateway, request: Request, body: Claim) -> Token:
    kind: Kind = "operator" if body.operator else "participant"
    peer = request.client.host if request.client else ""
    verdict = await gateway.credentials.verify(kind, body.name, body.password.encode(), peer)
    if verdict == "throttled":
        raise Denied(429, "throttled", f"too many failed logins: try again in {FAILURE_WINDOW_SECONDS} seconds")
    if verdict == "refused":
        # The name is left out, because people type passwords into the wrong box.
        structlog.get_logger().warning("API login refused", kind=kind, peer=peer)
        raise Denied(401, "unauthorized", "wrong name or password")
    role = kind if body.operator else gateway.venue.accounts[body.name].settings.role
    return Token(gateway.tokens.issue(kind, body.name).token, body.name, role)


@router.post("/logout")
async def log_out(gateway: TheGateway, login: Anyone) -> Message:
    """Ends the token, and the streams that logged in with it."""
    gateway.tokens.revoke(login)
    return Message()
