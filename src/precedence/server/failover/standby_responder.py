"""What a standby answers on `http_listen`: 503 and the reason, whatever is asked."""

import asyncio
import json
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, closing, suppress

from precedence.exchange.config.load import Config
from precedence.server.host.listening import opening_port, tls_context

_REQUEST_SECONDS = 2
_HEAD = b"HTTP/1.1 503 Service Unavailable\r\ncontent-type: application/json\r\nconnection: close\r\n"


@asynccontextmanager
async def standby_responder(config: Config, problem: Callable[[], str]) -> AsyncIterator[None]:
    async def answer(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with closing(writer), suppress(OSError, EOFError, asyncio.LimitOverrunError):
            async with asyncio.timeout(_REQUEST_SECONDS):
                await reader.readuntil(b"\r\n\r\n")
                reason, text = ("stalled", problem()) if problem() else ("standby", "this exchange is a standby")
                body = json.dumps({"reason": reason, "text": text}).encode()
                writer.write(_HEAD + b"content-length: %d\r\n\r\n" % len(body) + body)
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
