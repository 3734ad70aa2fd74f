"""Stays logged in at whichever of the venue's addresses answers."""

import asyncio
import json
import random
import ssl
import time
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from http import HTTPStatus
from typing import Any, TypeVar

import httpx
import msgspec

from precedence.client.decoding import decode
from precedence.client.errors import Refused, Unreachable
from precedence.exchange.base.addresses import redact
from precedence.gateway.api.messages.session import Problem, Token

T = TypeVar("T")

# After this long without an answer, the next address is tried.
ATTEMPT_SECONDS = 5
_LONGEST_PAUSE_SECONDS = 0.5
_NOT_THE_PRIMARY = ("standby", "stalled")


class Session:
    def __init__(
        self,
        addresses: str | Sequence[str],
        claim: Mapping[str, object],
        tls: ssl.SSLContext | None,
        patience_seconds: float,
    ) -> None:
        addresses = [addresses] if isinstance(addresses, str) else addresses
        if not addresses or not all(address.startswith(("http://", "https://")) for address in addresses):
            raise ValueError('an address is a URL such as "http://127.0.0.1:8080"')
        self._addresses = [address.rstrip("/") for address in addresses]
        self.address = self._addresses[0]
        self.patience_seconds = patience_seconds
        # Called when it gives up on an address for another.
        self.on_move: Callable[[], None] = lambda: None
        # Loading the system's certificates takes a while, so a plain connection goes without.
        is_secure = any(address.startswith("https://") for address in addresses)
        self.tls = tls or (ssl.create_default_context() if is_secure else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT))
        self._http = httpx.AsyncClient(verify=self.tls, trust_env=False, headers={"Content-Type": "application/json"})
        self._claim = claim
        self._tokens: dict[str, str] = {}
        self._logging_in = asyncio.Lock()

    async def close(self) -> None:
        await self._http.aclose()

    async def call(self, method: str, path: str, kind: type[T], fields: Mapping[str, object] | None = None) -> T:
        """Sends the same request until it is answered, or patience runs out."""
        deadline, failures = time.monotonic() + self.patience_seconds, 0
        while True:
            try:
                return await self.call_once(method, path, kind, fields or {})
            except Unreachable:
                if time.monotonic() >= deadline:
                    raise
            await pause(failures)
            failures += 1

    async def call_once(self, method: str, path: str, kind: type[T], fields: Mapping[str, object]) -> T:
        address = self.address
        try:
            return _read(await self._send_logged_in(address, method, path, fields), kind)
        except Unreachable:
            self.give_up(address)
            raise

    async def find_primary(self) -> None:
        """Logs in at an address that is trading. Call it before a request that cannot be repeated."""
        await self.call("GET", "/healthz", object)

    async def token(self, address: str) -> str:
        async with self._logging_in:
            if address not in self._tokens:
                answer = await self._send(address, "POST", "/v1/login", self._claim, "")
                self._tokens[address] = _read(answer, Token).token
            return self._tokens[address]

    def forget(self, token: str) -> None:
        self._tokens = {address: known for address, known in self._tokens.items() if known != token}

    def give_up(self, address: str) -> None:
        """Several calls may fail at one address, and only the first moves on."""
        if address == self.address and len(self._addresses) > 1:
            self.address = self._addresses[(self._addresses.index(address) + 1) % len(self._addresses)]
            self.on_move()

    async def _send_logged_in(self, address: str, method: str, path: str, fields: Mapping[str, Any]) -> httpx.Response:
        token = await self.token(address)
        response = await self._send(address, method, path, fields, token)
        if response.status_code != HTTPStatus.UNAUTHORIZED:
            return response
        self.forget(token)
        return await self._send(address, method, path, fields, await self.token(address))

    async def _send(
        self, address: str, method: str, path: str, fields: Mapping[str, Any], token: str
    ) -> httpx.Response:
        in_query = method in ("GET", "DELETE")
        try:
            return await self._http.request(
                method,
                address + path,
                params={name: value for name, value in fields.items() if in_query and value is not None},
                content=None if in_query else json.dumps(fields, default=_as_text),
                headers={"Authorization": f"Bearer {token}"} if token else None,
                timeout=ATTEMPT_SECONDS,
            )
        except httpx.TransportError as error:
            raise Unreachable(f"no answer from {redact(address)}: {str(error) or type(error).__name__}") from error


async def pause(failures: int) -> None:
    """Longer each time, and uneven, so that clients do not all come back at once."""
    await asyncio.sleep(min(0.02 * 2 ** min(failures, 10), _LONGEST_PAUSE_SECONDS) * random.uniform(0.5, 1))


def _as_text(value: object) -> str:
    if isinstance(value, Decimal):
        return format(value, "f")
    if isinstance(value, date):
        return value.isoformat()
    raise TypeError(f"a {type(value).__name__} cannot be sent to the venue")


def _read(response: httpx.Response, kind: type[T]) -> T:
    if response.is_success:
        answer: T = decode(response.content, kind)
        return answer
    try:
        problem = msgspec.json.decode(response.content, type=Problem)
    except msgspec.DecodeError:
        raise Unreachable(
            f"{response.url.netloc.decode()} answered {response.status_code}, and not as a venue"
        ) from None
    if problem.reason in _NOT_THE_PRIMARY:
        raise Unreachable(f"{response.url.netloc.decode()} is not trading: {problem.text}")
    raise Refused(problem.reason, problem.text)
