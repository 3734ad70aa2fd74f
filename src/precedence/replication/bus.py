"""Connections to every NATS node at once, and requests that find a way to JetStream through any of them.

A node may be connected and yet frozen, cut off from its peers, or passing requests on to one that is. None of that
gives an error, only silence. So a request that is not answered promptly is sent again through the next node, while the
first may still be answered. Every request must be safe to repeat.
"""

import asyncio
import itertools
import json
import secrets
from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing
from typing import Any, Final, NamedTuple

from nats.aio.msg import Msg

from precedence.exchange.base.addresses import nats_nodes
from precedence.replication import Unavailable
from precedence.replication.link import Link

Answer = dict[str, Any]
Headers = dict[str, str]

TIMEOUT_SECONDS: Final = 1
# A request is repeated after this long, and two round trips.
_REPEAT_SECONDS: Final = 0.06
_LEADERLESS: Final = 10008
_END_OF_BATCH: Final = ("204", "404")
NO_QUORUM: Final = "JetStream has no leader or no quorum: two of the three NATS nodes must be up and in touch"


class Refused(Unavailable):
    """JetStream answered with an error."""

    def __init__(self, error: dict[str, Any]) -> None:
        self.code: int = error.get("err_code", 0)
        self.description: str = error.get("description", "")
        super().__init__(f"NATS refuses: {self.description}")


class _Reply(NamedTuple):
    link: Link
    # Which copy of the request it answers, and how many have been sent.
    copy: int
    copies: int
    message: Msg


class Bus:
    """`run` keeps it connected. Each stream has its own leader, so each has the link that last reached it."""

    def __init__(self, url: str) -> None:
        inbox = f"_INBOX.{secrets.token_hex(8)}"
        self._links = [Link(logins, inbox, self._deliver) for logins in nats_nodes(url)]
        self._link_to: dict[str, Link] = {}
        self._listeners: dict[str, Callable[[Link, int, Msg], None]] = {}
        self._names = map(str, itertools.count())

    async def run(self) -> None:
        async with asyncio.TaskGroup() as links:
            for link in self._links:
                links.create_task(link.run())

    def reaches_majority(self) -> bool:
        return 2 * sum(link.is_up for link in self._links) > len(self._links)

    def server_version(self) -> tuple[int, int]:
        return min(link.server_version for link in self._links_for(""))

    def listen(self, on_answer: Callable[[int, Msg], None]) -> str:
        """A name to give `send`, as the reply NAME.NUMBER."""
        name = next(self._names)
        self._listeners[name] = lambda _, number, answer: on_answer(number, answer)
        return name

    async def send(
        self, stream: str, subject: str, data: bytes, reply: str = "", headers: Headers | None = None
    ) -> None:
        await self._links_for(stream)[0].send(subject, data, reply, headers)

    async def ask(
        self,
        stream: str,
        subject: str,
        data: bytes,
        headers: Headers | None = None,
        is_fresh: Callable[[Answer], bool] = lambda _: True,
        repeat: bool = True,
    ) -> Answer:
        """A request to a stream's leader, which answers in JSON."""
        refusal: Refused | None = None
        answered = 0
        async with aclosing(self._replies(stream, subject, data, headers, lambda: repeat and not refusal)) as replies:
            async for link, _, copies, message in replies:
                answered += 1
                try:
                    if is_fresh(answer := read_answer(message)):
                        self._link_to[stream] = link
                        return answer
                except Refused as error:
                    # A copy of a write is refused because of the first, whose own answer may yet come.
                    refusal = refusal or error
                except Unavailable:
                    pass
                if refusal and answered == copies:
                    break
        raise refusal or Unavailable(NO_QUORUM)

    async def api(
        self, stream: str, call: str, is_fresh: Callable[[Answer], bool] = lambda _: True, **fields: object
    ) -> Answer:
        data = json.dumps(fields).encode() if fields else b""
        return await self.ask(stream, f"$JS.API.STREAM.{call}.{stream}", data, is_fresh=is_fresh)

    async def fetch(self, stream: str, **fields: object) -> list[Msg]:
        """A batch of messages, from whichever copy of the stream begins to answer first."""
        batch: list[Msg] = []
        chosen = 0
        subject, data = f"$JS.API.DIRECT.GET.{stream}", json.dumps(fields).encode()
        async with aclosing(self._replies(stream, subject, data, None, lambda: not batch)) as replies:
            async for _, copy, _, message in replies:
                if batch and copy != chosen:
                    continue
                if _status(message) in _END_OF_BATCH:
                    return batch
                if not _status(message):
                    chosen = copy
                    batch.append(message)
        # What did arrive is sound, and a slow network must not mean no progress at all.
        if not batch:
            raise Unavailable(NO_QUORUM)
        return batch

    async def _replies(
        self, stream: str, subject: str, data: bytes, headers: Headers | None, should_repeat: Callable[[], bool]
    ) -> AsyncGenerator[_Reply, None]:
        """Sends a request through one link after another, and yields what comes back until the time is up."""
        loop, name, copies = asyncio.get_running_loop(), next(self._names), 0
        links = itertools.cycle(self._links_for(stream))
        arrivals: asyncio.Queue[tuple[Link, int, Msg]] = asyncio.Queue()
        self._listeners[name] = lambda *arrival: arrivals.put_nowait(arrival)
        repeat_at = loop.time()
        deadline = repeat_at + TIMEOUT_SECONDS
        try:
            while not arrivals.empty() or loop.time() < deadline:
                if arrivals.empty() and loop.time() >= repeat_at:
                    link = next(links)
                    repeat_at = loop.time() + _REPEAT_SECONDS + 2 * min(link.round_trip_seconds, _REPEAT_SECONDS)
                    if not copies or should_repeat():
                        copies += 1
                        await link.send(subject, data, f"{name}.{copies}", headers)
                try:
                    async with asyncio.timeout_at(min(repeat_at, deadline)):
                        link, copy, message = await arrivals.get()
                except TimeoutError:
                    continue
                yield _Reply(link, copy, copies, message)
        finally:
            del self._listeners[name]

    def _links_for(self, stream: str) -> list[Link]:
        """Those that are up, best first."""
        best = self._link_to.get(stream)
        links = sorted((link for link in self._links if link.is_up), key=lambda link: link is not best)
        if not links:
            raise Unavailable(self._links[0].problem)
        return links

    def _deliver(self, link: Link, message: Msg) -> None:
        _, name, number = message.subject.rsplit(".", 2)
        if listener := self._listeners.get(name):
            listener(link, int(number), message)


def _status(message: Msg) -> str:
    return (message.headers or {}).get("Status", "")


def read_answer(message: Msg) -> Answer:
    if _status(message):
        raise Unavailable(NO_QUORUM)
    answer: Answer = json.loads(message.data)
    if error := answer.get("error"):
        raise Unavailable(NO_QUORUM) if error.get("err_code") == _LEADERLESS else Refused(error)
    return answer
