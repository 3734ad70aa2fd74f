"""TradeCaptureReportRequest(AD): a participant's trades, each with how far clearing has taken it."""

import asyncio
import datetime
from collections.abc import AsyncIterator, Callable
from typing import Final

from precedence.exchange.base.errors import Reason, Refusal
from precedence.exchange.messages.clearing_queries import ClearingQueries, TradeRecord
from precedence.gateway.fix.app.allowance import Allowance
from precedence.gateway.fix.app.book_view import TRADE_KINDS
from precedence.gateway.fix.app.drop_copy import parties
from precedence.gateway.fix.app.flow import NO_SYMBOL, echo
from precedence.gateway.fix.app.limits import ENTRIES_PER_LEDGER_PAGE
from precedence.gateway.fix.app.trade_criteria import Criteria, exec_id, order_id
from precedence.gateway.fix.app.vocabulary import SIDES, letter
from precedence.gateway.fix.codec.limits import TURN_MESSAGES
from precedence.gateway.fix.codec.message import Message, fields
from precedence.gateway.fix.codec.timestamps import format_timestamp
from precedence.gateway.fix.gateway import Gateway
from precedence.gateway.fix.session.connection import Connection
from precedence.gateway.fix.session.session import Session

# TradeRequestStatus(750)
_ACCEPTED: Final = 0
_COMPLETED: Final = 1
_REJECTED: Final = 2
# TradeRequestResult(749)
_RESULTS: Final[dict[Reason, int]] = {"forbidden": 3, "unsupported": 8}
_OTHER: Final = 99
# ClearingStatus(20040)
_STATUSES: Final = {"matched": "M", "cleared": "C", "settled": "S", "busted": "B"}
_CONGESTION_SECONDS: Final = 0.02


class TradeCapture:
    def __init__(self, gateway: Gateway, clearing_queries: ClearingQueries) -> None:
        self._gateway = gateway
        self._clearing_queries = clearing_queries
        self._allowance = Allowance(gateway.clock)
        self._tasks: set[asyncio.Task[None]] = set()
        gateway.handlers[b"AD"] = self._handle

    def _handle(self, session: Session, request: Message) -> None:
        """The session's next request waits for this one, so it has one at a time, and its answers stay in order."""
        assert session.connection is not None
        task = asyncio.create_task(self._answer(session, session.connection, request, session.pause()))
        self._tasks.add(task)
        task.add_done_callback(self._finished)

    def _finished(self, task: asyncio.Task[None]) -> None:
        self._tasks.remove(task)
        if not task.cancelled():
            task.result()

    async def _answer(
        self, session: Session, connection: Connection, request: Message, resume: Callable[[], None]
    ) -> None:
        def send(msg_type: bytes, body: bytes) -> None:
            if not connection.closed:
                self._gateway.clock.read()
                session.offer(msg_type, body)

        # Each report is held back until the next is found, so that the last can say that it is.
        held = b""
        try:
            async for report in self._reports(session, connection, request):
                send(*((b"AE", held + fields((912, "N"))) if held else (b"AQ", _ack(request, _ACCEPTED))))
                held = report
            send(*((b"AE", held + fields((912, "Y"))) if held else (b"AQ", _ack(request, _COMPLETED))))
        except Refusal as refusal:
            send(b"AQ", _ack(request, _REJECTED, refusal))
        finally:
            resume()

    async def _reports(self, session: Session, connection: Connection, request: Message) -> AsyncIterator[bytes]:
        self._allowance.admit(session)
        criteria = Criteria(session, request, self._gateway.venue.policy.time_zone)
        date = criteria.clearing_day
        for participant in criteria.participants:
            after: str | None = ""
            while after is not None and await self._is_ready(connection):
                page = await self._clearing_queries.trades(participant, date=date, after=after, limit=TURN_MESSAGES)
                self._allowance.charge(session, ENTRIES_PER_LEDGER_PAGE)
                after = page.next
                for record in page.items:
                    for side in criteria.sides_wanted(record.trade, participant):
                        yield echo(request, 568) + _report(record, side, participant, criteria.date_of(record.trade))

    async def _is_ready(self, connection: Connection) -> bool:
        """Waits until the back office can see every trade so far, and the client has read most of what it was sent."""
        durable = asyncio.Event()
        self._gateway.channels.when_durable(durable.set)
        await durable.wait()
        while not connection.closed and connection.congested():
            await asyncio.sleep(_CONGESTION_SECONDS)
        return not connection.closed


def _ack(request: Message, status: int, refusal: Refusal | None = None) -> bytes:
    return echo(request, 568, 569) + fields(
        (748, 0 if status == _COMPLETED else None),
        (749, 0 if refusal is None else _RESULTS.get(refusal.reason, _OTHER)),
        (750, status),
        (55, request.get(55) or NO_SYMBOL),
        (58, None if refusal is None else refusal.text),
    )


def _report(record: TradeRecord, side: int, participant: str, day: datetime.date) -> bytes:
    """One side of the trade. The other is never named."""
    trade, status = record.trade, _STATUSES[record.status]
    return fields(
        (571, f"{exec_id(trade, side)}-{status}"),
        (150, "H" if record.status == "busted" else "F"),
        (880, trade.id),
        (17, exec_id(trade, side)),
        (570, "Y"),
        (55, trade.symbol),
        (32, trade.quantity),
        (31, trade.price),
        (75, f"{day:%Y%m%d}"),
        (60, format_timestamp(trade.time_ns)),
        (64, None if record.settled_on is None else f"{record.settled_on:%Y%m%d}"),
        (573, 0),
        (552, [[(54, letter(SIDES, side)), (37, order_id(trade, side)), parties(participant)]]),
        (20031, TRADE_KINDS[trade.kind]),
        (20040, status),
    )
