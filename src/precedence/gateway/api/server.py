"""Serves the API with uvicorn's protocols on the exchange's own event loop, within limits that uvicorn lacks."""

import asyncio
import functools
import ssl
from collections.abc import Sequence

import structlog
from uvicorn import Config
from uvicorn.protocols.http.httptools_impl import STATUS_LINE, HttpToolsProtocol
from uvicorn.protocols.websockets.websockets_sansio_impl import WebSocketsSansIOProtocol
from uvicorn.server import ServerState

from precedence.exchange.base.addresses import Address
from precedence.gateway.api import limits
from precedence.gateway.api.app import build_app
from precedence.gateway.api.gateway import Gateway
from precedence.gateway.api.messages.session import Problem
from precedence.gateway.api.wire import encode

_FAREWELL_SECONDS = 1
_HEAD_TOO_LONG = f"a URL and its headers are at most {limits.MAX_HEAD_BYTES} bytes"


class ApiServer:
    def __init__(self, server: asyncio.Server, state: ServerState) -> None:
        self._server = server
        self._state = state

    async def stop(self) -> None:
        """Answers that are under way get a moment to leave."""
        self._server.close()
        for connection in list(self._state.connections):
            connection.shutdown()
        if self._state.tasks:
            await asyncio.wait(self._state.tasks, timeout=_FAREWELL_SECONDS)
        for connection in list(self._state.connections):
            connection.transport.abort()


async def start_api(
    gateway: Gateway, address: Address, origins: Sequence[str], tls: ssl.SSLContext | None
) -> ApiServer:
    config = Config(
        build_app(gateway, address, origins),
        interface="asgi3",
        lifespan="off",
        ws=_WebSocket,
        ws_max_size=limits.MAX_SOCKET_MESSAGE_BYTES,
        # Compression would be paid for each subscriber, on the thread that matches.
        ws_per_message_deflate=False,
        timeout_keep_alive=limits.IDLE_SECONDS,
        # Failed logins count against the peer's address, which a header must not be able to change.
        proxy_headers=False,
        log_config=None,
        access_log=False,
    )
    config.load()
    state = ServerState()
    server = await asyncio.get_running_loop().create_server(
        lambda: _Http(config, state, {}),
        *address,
        ssl=tls,
        ssl_handshake_timeout=limits.REQUEST_SECONDS if tls else None,
    )
    return ApiServer(server, state)


class _Deadline:
    """Drops a connection unless it is cleared in time."""

    def __init__(self) -> None:
        self._timer: asyncio.TimerHandle | None = None

    def set(self, seconds: float, transport: asyncio.Transport) -> None:
        if self._timer is None:
            self._timer = asyncio.get_running_loop().call_later(seconds, transport.abort)

    def clear(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
            self._timer = None


class _DropsStalled(asyncio.Protocol):
    transport: asyncio.Transport

    @functools.cached_property
    def _stall(self) -> _Deadline:
        return _Deadline()

    def pause_writing(self) -> None:
        self._stall.set(limits.STALL_SECONDS, self.transport)
        super().pause_writing()

    def resume_writing(self) -> None:
        self._stall.clear()
        super().resume_writing()

    def connection_lost(self, exc: Exception | None) -> None:
        self._stall.clear()
        super().connection_lost(exc)


class _WebSocket(_DropsStalled, WebSocketsSansIOProtocol):
    pass


class _Http(_DropsStalled, HttpToolsProtocol):
    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        self._arrival = _Deadline()
        self._in_head = True
        self._head_bytes = 0
        super().connection_made(transport)
        self._arrival.set(limits.REQUEST_SECONDS, transport)
        if len(self.connections) > limits.MAX_CONNECTIONS:
            self._turn_away(503, f"the API takes at most {limits.MAX_CONNECTIONS} connections")

    def data_received(self, data: bytes) -> None:
        self._arrival.set(limits.REQUEST_SECONDS, self.transport)
        self._head_bytes += len(data)
        try:
            super().data_received(data)
        except Exception as error:
            # No command has run yet, and what escapes from our own code stops the exchange.
            structlog.get_logger().warning("dropped an HTTP connection", cause=type(error).__name__)
            self.transport.abort()
        if self._in_head and self._head_bytes > limits.MAX_HEAD_BYTES:
            self._turn_away(431, _HEAD_TOO_LONG)

    def on_headers_complete(self) -> None:
        self._in_head = False
        if len(self.url) + sum(len(name) + len(value) for name, value in self.headers) > limits.MAX_HEAD_BYTES:
            self._turn_away(431, _HEAD_TOO_LONG)
            # The parser stops at an exception.
            raise ValueError(_HEAD_TOO_LONG)
        super().on_headers_complete()

    def on_message_complete(self) -> None:
        self._arrival.clear()
        self._in_head, self._head_bytes = True, 0
        super().on_message_complete()

    def connection_lost(self, exc: Exception | None) -> None:
        self._arrival.clear()
        super().connection_lost(exc)

    def send_400_response(self, msg: str) -> None:
        self._turn_away(400, "that is not HTTP/1.1", "invalid")

    def _turn_away(self, status: int, text: str, reason: str = "limit") -> None:
        if not self.transport.is_closing():
            body = encode(Problem(reason, text))
            head = b"content-type: application/json\r\ncontent-length: %d\r\nconnection: close\r\n\r\n" % len(body)
            self.transport.write(STATUS_LINE[status] + head + body)
            self.transport.close()
