"""Sends the rows in pipelined batches, no faster than the clock of the file or the participant's throttle allows."""

import asyncio
import secrets
import ssl
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Final

from precedence.exchange.base.errors import UserError
from precedence.exchange.base.numbers import to_text
from precedence.exchange.config.load import Config
from precedence.exchange.messages.settings import Participant
from precedence.gateway.fix.codec.message import Message, fields
from precedence.gateway.fix.codec.parser import Parser
from precedence.replay.initiator import Initiator, logged_on
from precedence.replay.lobster import Row
from precedence.replay.script import ID_PREFIX, Score, Script

_BATCH: Final = 256
_IN_FLIGHT: Final = 4 * _BATCH
# SecurityTradingStatus(326)
_SHUT: Final = {b"18": "closed", b"2": "halted"}


@dataclass(frozen=True)
class Result:
    rows: int
    requests: int
    trades: int
    volume: int | str
    same_maker: int
    skipped_other_types: int
    skipped_unknown_orders: int
    too_late: int
    rejected: int
    reject_reasons: dict[str, int]
    seconds: float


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

    async def play(self, rows: Iterable[Row], speed: float | None, on_row: Callable[[], None]) -> Result:
        script, score = Script(self._symbol, self._run), Score(self._run)
        self._initiator.on_message = score.note
        clock = asyncio.get_running_loop().time
        started, first_seconds, count, requests = clock(), 0.0, 0, 0
        for count, row in enumerate(rows, 1):
            first_seconds = row.seconds if count == 1 else first_seconds
            if speed is not None and (due := started + (row.seconds - first_seconds) / speed) > clock():
                await self._pacer.settle()
                await sleep_until(due)
                self._initiator.clock.read()
            if (request := script.request(row, self._initiator.clock.stamp.text)) is not None:
                await self._pacer.send(*request)
                requests += 1
            on_row()
        await self._pacer.settle()
        return _result(count, requests, script, score, clock() - started)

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


def _result(rows: int, requests: int, script: Script, score: Score, seconds: float) -> Result:
    return Result(
        rows=rows,
        requests=requests,
        trades=score.trades,
        volume=int(score.volume) if score.volume.denominator == 1 else to_text(score.volume),
        same_maker=score.same_maker,
        skipped_other_types=script.other_types,
        skipped_unknown_orders=script.unknown_orders,
        too_late=score.too_late,
        rejected=score.rejected,
        reject_reasons=dict(score.reasons.most_common()),
        seconds=round(seconds, 3),
    )


async def replay(
    config: Config,
    participant: Participant,
    password: str,
    symbol: str,
    rows: Iterable[Row],
    speed: float | None,
    on_row: Callable[[], None],
) -> Result:
    address = config.fix_listen.reachable
    async with logged_on(address, _trust(config), participant.id, config.comp_id, password) as initiator:
        player = Player(initiator, participant, symbol)
        await player.check_market()
        await player.clear_leftovers()
        return await player.play(rows, speed, on_row)


def check_can_replay(participant: Participant) -> None:
    if participant.role in ("market_center", "drop_copy"):
        raise UserError(f"{participant.id} is a {participant.role}, which cannot trade with the book")
    if participant.self_trade != "allow":
        raise UserError(f'{participant.id} takes both sides of a replay, so it needs `self_trade = "allow"`')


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
