"""Plays a feed over FIX in pipelined batches, no faster than the file's clock or the participant's throttle allows."""

import asyncio
import secrets
import ssl
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Final

from precedence.exchange.base.errors import UserError
from precedence.exchange.base.timers import SECOND_NS
from precedence.exchange.config.load import Config
from precedence.exchange.messages.settings import Participant
from precedence.gateway.fix.codec.message import Message, fields
from precedence.gateway.fix.codec.parser import Parser
from precedence.replay.feeds.events import Selection
from precedence.replay.feeds.feed import Feed
from precedence.replay.fix_messages import message_for, note_answer
from precedence.replay.initiator import Initiator, logged_on
from precedence.replay.score import ID_PREFIX, Result, Score
from precedence.replay.script import Script

_BATCH: Final = 256
_IN_FLIGHT: Final = 4 * _BATCH
# SecurityTradingStatus(326)
_SHUT: Final = {b"18": "closed", b"2": "halted"}


class Pacer:
    """Bounds the requests in flight, or under a throttle those that the venue may count in one second.

    A request is not sent until a second after the answer to the one `per_second` before it. The venue saw that
    one before it answered, so no delay on the way can put the two in the same second.
    """

    def __init__(self, initiator: Initiator, per_second: int | None) -> None:
        self._initiator = initiator
        self._window = per_second or _IN_FLIGHT
        self._rest_seconds = 1.0 if per_second else 0.0
        self._batch = 0
        # The participant may have used up its throttle just before this logon.
        self._batches = deque([(initiator.fence(), self._window)])
        self._counted = self._window

    async def send(self, msg_type: bytes, body: bytes) -> None:
        if self._batch >= _BATCH or self._counted >= self._window:
            self.flush()
        while self._counted >= self._window:
            fence, requests = self._batches.popleft()
            await sleep_until(await self._initiator.passed(fence) + self._rest_seconds)
            self._counted -= requests
        self._initiator.send(msg_type, body)
        self._batch += 1
        self._counted += 1

    def flush(self) -> None:
        if self._batch:
            self._batches.append((self._initiator.fence(), self._batch))
            self._batch = 0

    async def settle(self) -> None:
        self.flush()
        await self._initiator.settle()


async def sleep_until(loop_time: float) -> None:
    while (delay := loop_time - asyncio.get_running_loop().time()) > 0:
        await asyncio.sleep(delay)


class Player:
    def __init__(self, initiator: Initiator, participant: Participant, symbol: str) -> None:
        self._initiator = initiator
        self._pacer = Pacer(initiator, participant.max_messages_per_second)
        self._participant = participant.id
        self._symbol = symbol
        self._run = secrets.token_hex(4).encode()

    async def check_market(self) -> None:
        for answer in await self._ask(b"e", fields((324, self._run), (55, self._symbol), (263, 0)), b"f"):
            if answer[326] in _SHUT:
                raise UserError(f"{self._symbol} is {_SHUT[answer[326]]}, so it takes no orders")

    async def clear_leftovers(self) -> None:
        """Cancels what earlier replays left in the book, and none of the participant's other orders."""
        reports = await self._ask(b"AF", fields((584, self._run), (585, 1), (55, self._symbol)), b"8")
        leftovers = [report for report in reports if 584 in report and report.get(11).startswith(ID_PREFIX)]
        for number, order in enumerate(leftovers):
            ids = fields((11, b"%b%b:old:%d" % (ID_PREFIX, self._run, number)), (41, order[11]))
            now = self._initiator.clock.stamp.text
            await self._pacer.send(b"F", ids + fields((55, self._symbol), (54, order[54]), (60, now)))
        await self._pacer.settle()

    async def play(self, feed: Feed, speed: float | None, on_progress: Callable[[int], None]) -> Result:
        score, selection = Score(self._run), Selection(feed.symbol)
        script = Script(self._participant, self._symbol, score)
        self._initiator.on_message = partial(note_answer, score)
        clock = asyncio.get_running_loop().time
        started = clock()
        for event in feed.events(selection):
            if speed is not None and (due := started + feed.offset_ns(event) / SECOND_NS / speed) > clock():
                await self._pacer.settle()
                await sleep_until(due)
                self._initiator.clock.read()
            if (request := script.request(event)) is not None:
                await self._pacer.send(*message_for(request, self._initiator.clock.stamp.text))
            on_progress(selection.rows)
        await self._pacer.settle()
        return score.result(selection.rows, clock() - started)

    async def _ask(self, msg_type: bytes, body: bytes, answer_type: bytes) -> list[Message]:
        answers: list[Message] = []

        def keep(message: Parser) -> None:
            if message.type in (answer_type, b"j", b"3"):
                answers.append(message.message())

        self._initiator.on_message = keep
        await self._pacer.send(msg_type, body)
        await self._pacer.settle()
        self._initiator.on_message = lambda _: None
        for answer in answers:
            if answer.type != answer_type:
                raise UserError(f"the venue says: {answer.get(58).decode(errors='replace')}")
        return answers


async def replay(
    config: Config,
    participant: Participant,
    password: str,
    symbol: str,
    feed: Feed,
    speed: float | None,
    on_progress: Callable[[int], None],
) -> Result:
    address = config.fix_listen.reachable
    async with logged_on(address, _trust(config), participant.id, config.comp_id, password) as initiator:
        player = Player(initiator, participant, symbol)
        await player.check_market()
        await player.clear_leftovers()
        return await player.play(feed, speed, on_progress)


def _trust(config: Config) -> ssl.SSLContext | None:
    """It trusts the venue's own certificate, whatever name that is for."""
    if config.fix_tls is None:
        return None
    try:
        context = ssl.create_default_context(cafile=config.fix_tls.certificate)
    except OSError as error:
        raise UserError(f"cannot use the certificate {config.fix_tls.certificate}: {error.strerror}") from None
    context.check_hostname = False
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    return context
