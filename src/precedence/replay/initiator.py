"""A small FIX initiator for a session that starts from 1 and ends with its connection: no store, and no resends."""

import asyncio
import ssl
import time
from collections import deque
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import Final, cast

from librt.strings import BytesWriter

from precedence.exchange.base.addresses import Address
from precedence.exchange.base.errors import UserError
from precedence.gateway.fix.codec.framing import Envelope
from precedence.gateway.fix.codec.message import fields
from precedence.gateway.fix.codec.parser import Parser
from precedence.gateway.fix.codec.rejects import Garbled, Violation
from precedence.gateway.fix.codec.timestamps import Clock

PATIENCE_SECONDS: Final = 60


class Initiator(asyncio.Protocol):
    """Messages are sent in batches, each closed by a `fence`. `on_message` may not keep the parser that it is given."""

    def __init__(self, sender: str, target: str) -> None:
        self.on_message: Callable[[Parser], None] = lambda _: None
        self.clock = Clock(time.time_ns)
        self._envelope = Envelope(sender.encode(), target.encode())
        self._parser = Parser()
        self._number = 1
        self._out = BytesWriter()
        self._input = b""
        self._fences: deque[asyncio.Future[float]] = deque()
        self._logged_on = False
        # Why the session is over.
        self._ended = ""

    def send(self, msg_type: bytes, body: bytes) -> None:
        if len(self._out) == 0:
            self.clock.read()
        self._envelope.write(self._out, msg_type, self._number, self.clock, body)
        self._number += 1

    def fence(self) -> asyncio.Future[float]:
        """Sends the batch. The result is the loop's time once all its answers are in, or the session has ended."""
        fence: asyncio.Future[float] = asyncio.get_running_loop().create_future()
        self._fences.append(fence)
        self.send(b"1", b"112=%d\x01" % self._number)
        self._flush()
        if self._ended:
            self._end(self._ended)
        return fence

    async def passed(self, fence: asyncio.Future[float]) -> float:
        """Raises UserError if the session has ended."""
        await asyncio.wait([fence], timeout=PATIENCE_SECONDS)
        if self._ended or not fence.done():
            raise UserError(self._ended or f"the venue has not answered for {PATIENCE_SECONDS} s")
        return fence.result()

    async def settle(self) -> None:
        await self.passed(self.fence())

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)

    def data_received(self, data: bytes) -> None:
        data, parser, at = self._input + data, self._parser, 0
        try:
            while not self._ended and parser.read(data, at, True):
                at = parser.end
                self._receive(parser)
        except (Garbled, Violation) as error:
            self._end(f"what answers there does not speak FIX 4.4: {error.text}")
        self._input = data[at:]

    def connection_lost(self, exc: Exception | None) -> None:
        hint = "" if self._logged_on else " with no answer, as it does when that participant is logged on already"
        self._end(f"the venue closed the connection{hint}")

    def _receive(self, message: Parser) -> None:
        self._logged_on = True
        if message.type == b"0" and message.has(112):
            self._fences.popleft().set_result(asyncio.get_running_loop().time())
        elif message.type == b"5":
            self._end(f"the venue ended the session: {message.get(58).decode(errors='replace')}")
        else:
            self.on_message(message)

    def _flush(self) -> None:
        if not self._transport.is_closing():
            self._transport.write(self._out.getvalue())
        self._out.truncate(0)

    def _end(self, why: str) -> None:
        self._ended = self._ended or why
        self._transport.close()
        while self._fences:
            self._fences.popleft().set_result(0)


@asynccontextmanager
async def logged_on(
    address: Address, tls: ssl.SSLContext | None, sender: str, target: str, password: str
) -> AsyncIterator[Initiator]:
    """The fences show that each side is alive, so the session asks for no heartbeats."""
    initiator = Initiator(sender, target)
    try:
        transport, _ = await asyncio.get_running_loop().create_connection(lambda: initiator, *address, ssl=tls)
    except ssl.SSLError as error:
        raise UserError(f"TLS failed with {address}: {error.reason}") from None
    except OSError:
        raise UserError(f"no venue answers at {address}: start it with `precedence run`") from None
    try:
        initiator.send(b"A", fields((98, 0), (108, 0), (141, "Y"), (554, password)))
        await initiator.settle()
        yield initiator
        initiator.send(b"5", b"")
        # The Logout in reply ends the session, and with it this fence.
        await asyncio.wait([initiator.fence()], timeout=PATIENCE_SECONDS)
    finally:
        transport.abort()
