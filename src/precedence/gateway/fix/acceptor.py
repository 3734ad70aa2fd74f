"""The sockets and the timer around the gateway."""

import asyncio
import socket
import ssl
from collections.abc import Callable
from typing import cast

from precedence.exchange.base.timers import SECOND_NS
from precedence.gateway.fix.codec.limits import CONGESTED_BYTES, LOGON_TIMEOUT_NS, LOGOUT_TIMEOUT_NS, MAX_AWAITING_LOGON
from precedence.gateway.fix.gateway import Gateway

_TICK_SECONDS = 0.1


class Acceptor:
    """`commit` is called after every turn, so that answers do not wait for the loop to come round.

    If that cannot wait for a journal that has fallen behind, `is_congested` says when input should wait instead.
    """

    def __init__(
        self, gateway: Gateway, commit: Callable[[], None], is_congested: Callable[[], bool] | None = None
    ) -> None:
        self._is_congested = is_congested
        self._gateway = gateway
        self._commit = commit
        self._loop = asyncio.get_running_loop()
        self._servers: list[asyncio.Server] = []
        self._timer = self._loop.call_later(_TICK_SECONDS, self._tick)

    async def listen(self, host: str, port: int, tls: ssl.SSLContext | None = None) -> None:
        server = await self._loop.create_server(
            lambda: _Stream(self._gateway, self._commit, self._is_congested),
            host,
            port,
            backlog=MAX_AWAITING_LOGON,
            ssl=tls,
            ssl_handshake_timeout=LOGON_TIMEOUT_NS / SECOND_NS if tls else None,
            ssl_shutdown_timeout=LOGOUT_TIMEOUT_NS / SECOND_NS if tls else None,
        )
        for listener in server.sockets:
            # Connections inherit it. With a HeartBtInt(108) of 0, nothing else would notice a peer that has vanished.
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        self._servers.append(server)

    async def stop(self) -> None:
        """Logs everyone out, and waits a short while for their answers."""
        for server in self._servers:
            server.close()
        self._gateway.log_out_all("the venue is shutting down")
        deadline = self._loop.time() + LOGOUT_TIMEOUT_NS / SECOND_NS + 2 * _TICK_SECONDS
        while self._gateway.connections and self._loop.time() < deadline:
            await asyncio.sleep(_TICK_SECONDS / 10)
        self._timer.cancel()

    def _tick(self) -> None:
        self._timer = self._loop.call_later(_TICK_SECONDS, self._tick)
        self._gateway.tick()


class _Stream(asyncio.Protocol):
    def __init__(self, gateway: Gateway, commit: Callable[[], None], is_congested: Callable[[], bool] | None) -> None:
        self._is_congested = is_congested
        self._gateway = gateway
        self._commit = commit

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        stream = cast(asyncio.Transport, transport)
        stream.set_write_buffer_limits(CONGESTED_BYTES)
        self._encrypted = stream.get_extra_info("ssl_object") is not None
        address = stream.get_extra_info("peername")
        self._connection = self._gateway.connect(stream, address[0] if address else "", self._soon)

    def data_received(self, data: bytes) -> None:
        if self._is_congested is not None and self._is_congested():
            self._connection.pause()
            self._gateway.channels.when_durable(self._connection.resume)
        self._connection.receive(data)
        self._commit()

    def eof_received(self) -> bool:
        """Stays open for the answers to what has been read, which TLS cannot."""
        self._connection.close("the client closed the connection")
        return not self._encrypted

    def resume_writing(self) -> None:
        self._soon(self._connection.on_writable)

    def connection_lost(self, exc: Exception | None) -> None:
        self._connection.on_lost()

    def _soon(self, action: Callable[[], None]) -> None:
        asyncio.get_running_loop().call_soon(self._run, action)

    def _run(self, action: Callable[[], None]) -> None:
        action()
        self._commit()
