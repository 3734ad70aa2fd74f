"""What every request passes on its way in, and every answer on its way out."""

import asyncio
from collections.abc import Sequence
from typing import NoReturn
from urllib.parse import urlsplit

import msgspec
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from precedence.exchange.base.addresses import Address
from precedence.gateway.api.gateway import Gateway
from precedence.gateway.api.limits import MAX_BODY_BYTES
from precedence.gateway.api.problems import FLOAT_REFUSED, Denied

_STALL_POLL_SECONDS = 0.1
_PRIVATE_HEADERS = [(b"cache-control", b"no-store"), (b"x-content-type-options", b"nosniff")]


def _refuse_float(text: str) -> NoReturn:
    raise FloatingPointError


_decode_exactly = msgspec.json.Decoder(float_hook=_refuse_float).decode
_decode_floats_as_zero = msgspec.json.Decoder(float_hook=lambda _: 0.0).decode


def _check_json(body: bytes | bytearray) -> None:
    try:
        _decode_exactly(body)
    except FloatingPointError:
        place = _place_of_float(_decode_floats_as_zero(body)) or ["body"]
        raise Denied(400, "invalid", f"`{'.'.join(place)}`: {FLOAT_REFUSED}") from None


def _place_of_float(value: object) -> list[str] | None:
    parts = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    for name, part in parts:
        if (place := _place_of_float(part)) is not None:
            return [str(name)[:40], *place]
    return [] if isinstance(value, float) else None


class Guard:
    """A venue on loopback may have no passwords, so no other site's page may reach it through a browser.

    Such a page shows itself by its Origin, or, if it has pointed its own name at this machine, by the Host.
    """

    def __init__(self, app: ASGIApp, gateway: Gateway, address: Address, origins: Sequence[str]) -> None:
        self._app = app
        self._gateway = gateway
        self._is_local = address.is_loopback
        self._origins = {origin.lower() for origin in origins}
        self._hosts = {_host_of(origin) for origin in origins}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers = Headers(scope=scope)
        try:
            self._check_source(headers)
            if scope["type"] == "http":
                receive = await _checked_body(headers, receive)
                if scope["path"] == "/healthz":
                    await self._check_commits()
                else:
                    send = self._once_durable(send, scope["path"].startswith("/v1/"))
        except Denied as denied:
            await (
                denied.response()(scope, receive, send)
                if scope["type"] == "http"
                else send({"type": "websocket.close"})
            )
        else:
            await self._app(scope, receive, send)

    def _check_source(self, headers: Headers) -> None:
        host, origin = headers.get("host", "").lower(), headers.get("origin", "").lower()
        name = _host_of(f"//{host}")
        if self._is_local and not Address(name, 0).is_loopback and name not in self._hosts:
            raise Denied(403, "forbidden", "that Host is not this machine, nor one of `allowed_origins`")
        if origin and origin not in (f"http://{host}", f"https://{host}") and origin not in self._origins:
            raise Denied(403, "forbidden", "that Origin is not one of `allowed_origins`")

    async def _check_commits(self) -> None:
        """Any other answer waits as long as the journal does. This one must be able to say why."""
        committed: asyncio.Future[None] | None = None
        while not (stall := self._gateway.stall()):
            committed = committed or self._gateway.durable()
            if (await asyncio.wait([committed], timeout=_STALL_POLL_SECONDS))[0]:
                return
        raise Denied(503, "stalled", stall)

    def _once_durable(self, send: Send, is_private: bool) -> Send:
        async def send_later(message: Message) -> None:
            if message["type"] == "http.response.start":
                await self._gateway.durable()
                if is_private:
                    message["headers"] = [*message["headers"], *_PRIVATE_HEADERS]
            await send(message)

        return send_later


def _host_of(url: str) -> str:
    try:
        return urlsplit(url).hostname or ""
    except ValueError:
        return ""


async def _checked_body(headers: Headers, receive: Receive) -> Receive:
    """Reads it whole. What passes is UTF-8 JSON with no float and no lone surrogate."""
    body = bytearray()
    while True:
        message = await receive()
        if message["type"] != "http.request":
            raise Denied(400, "invalid", "the request was cut short")
        body += message["body"]
        if len(body) > MAX_BODY_BYTES:
            raise Denied(413, "limit", f"a body is at most {MAX_BODY_BYTES} bytes")
        if not message["more_body"]:
            break
    # A page cannot send this type to another site unless that site agrees first. Nor can it send a token, without
    # which a request that has no body does nothing.
    is_json = headers.get("content-type", "").partition(";")[0].strip().lower() == "application/json"
    if body and not is_json:
        raise Denied(415, "invalid", "send `Content-Type: application/json`")
    body = body.removeprefix(b"\xef\xbb\xbf")
    try:
        _check_json(body or b"{}")
    except (ValueError, RecursionError, msgspec.MsgspecError) as error:
        raise Denied(400, "invalid", f"the body is not JSON in UTF-8: {error}") from None
    unread: list[Message] = [{"type": "http.request", "body": bytes(body), "more_body": False}]

    async def replay() -> Message:
        return unread.pop() if unread else await receive()

    return replay
