"""What a standby answers on `http_listen`: one gauge on /metrics, and to all else 503 and the reason."""

import asyncio
import json
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, closing, suppress

from precedence.exchange.config.load import Config
from precedence.server.host.listening import opening_port, tls_context

_REQUEST_SECONDS = 2
_GAUGE = """\
# HELP precedence_standby_ready 1 while this standby follows the journal and could open
# TYPE precedence_standby_ready gauge
precedence_standby_ready {:d}
"""


@asynccontextmanager
async def standby_responder(config: Config, standing: Callable[[], tuple[str, str]]) -> AsyncIterator[None]:
    async def answer(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with closing(writer), suppress(OSError, EOFError, asyncio.LimitOverrunError):
            async with asyncio.timeout(_REQUEST_SECONDS):
                request = await reader.readuntil(b"\r\n\r\n")
                writer.write(response(request, *standing()))
                # Closing with a body unread would reset the connection, and lose the answer.
                while await reader.read(1 << 16):
                    pass

    if config.http_listen is None:
        yield
        return
    with opening_port("http_listen", config.http_listen):
        server = await asyncio.start_server(answer, *config.http_listen, ssl=tls_context(config.http_tls, "http"))
    with closing(server):
        yield


def response(request: bytes, reason: str, text: str) -> bytes:
    if request.startswith(b"GET /metrics "):
        status, kind, body = "200 OK", "text/plain; version=0.0.4", _GAUGE.format(reason == "standby")
    else:
        status, kind, body = "503 Service Unavailable", "application/json", json.dumps({"reason": reason, "text": text})
    head = f"HTTP/1.1 {status}\r\ncontent-type: {kind}\r\ncontent-length: {len(body)}\r\nconnection: close"
    return f"{head}\r\n\r\n{body}".encode()
