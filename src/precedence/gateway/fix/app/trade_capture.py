"""TradeCaptureReportRequest(AD): a participant's trades, each with how far clearing has taken it."""

import asyncio
import datetime
from collections.abc import AsyncIterator, Callable
from typing import Final

import structlog

from precedence.exchange.base.errors import Reason, Refusal
from precedence.exchange.messages.clearing_queries import ClearingQueries, TradeRecord
from precedence.gateway.fix.app.allowance import Allowance
from precedence.gateway.fix.app.book_view import TRADE_KINDS
from precedence.gateway.fix.app.drop_copy import parties
from precedence.gateway.fix.app.echo import security_id
from precedence.gateway.fix.app.flow import echo
from precedence.gateway.fix.app.limits import ENTRIES_PER_LEDGER_PAGE
from precedence.gateway.fix.app.trade_criteria import Criteria, exec_id, order_id
from precedence.gateway.fix.app.vocabulary import NO_SYMBOL, SIDES, letter, symbol_of
from precedence.gateway.fix.codec.limits import TURN_MESSAGES
from precedence.gateway.fix.codec.message import Message, fields
from precedence.gateway.fix.codec.timestamps import format_timestamp
from precedence.gateway.fix.dictionary import msg_types, tags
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

_log: Final = structlog.get_logger()


class TradeCapture:
    def __init__(self, gateway: Gateway, clearing_queries: ClearingQueries) -> None:
        self._gateway = gateway
        self._clearing_queries = clearing_queries
        self._allowance = Allowance(gateway.clock)
        self._tasks: set[asyncio.Task[None]] = set()
        gateway.handlers[msg_types.TRADE_CAPTURE_REPORT_REQUEST] = self._handle

    def _handle(self, session: Session, request: Message) -> None:
        """The session's next request waits for this one, so it has one at a time, and its answers stay in order."""
        assert session.connection is not None
        task = asyncio.create_task(self._answer(session, session.connection, session.route, request, session.pause()))
        self._tasks.add(task)
        task.add_done_callback(self._finished)

    def _finished(self, task: asyncio.Task[None]) -> None:
        self._tasks.remove(task)
        if not task.cancelled():
            task.result()

    async def _answer(
        self, session: Session, connection: Connection, route: bytes, request: Message, resume: Callable[[], None]
    ) -> None:
        def send(msg_type: bytes, body: bytes) -> None:
            if not connection.closed:
                self._gateway.clock.read()
                session.offer_via(route, msg_type, body)

        # Each report is held back until the next is found, so that the last can say that it is.
        held = b""
        try:
            async for report in self._reports(session, connection, request):
                send(
                    *(
                        (msg_types.TRADE_CAPTURE_REPORT, held + fields((tags.LAST_RPT_REQUESTED, "N")))
                        if held
                        else (msg_types.TRADE_CAPTURE_REPORT_REQUEST_ACK, _ack(request, _ACCEPTED))
                    )
                )
                held = report
            send(
                *(
                    (msg_types.TRADE_CAPTURE_REPORT, held + fields((tags.LAST_RPT_REQUESTED, "Y")))
                    if held
                    else (msg_types.TRADE_CAPTURE_REPORT_REQUEST_ACK, _ack(request, _COMPLETED))
                )
            )
        except Refusal as refusal:
            send(msg_types.TRADE_CAPTURE_REPORT_REQUEST_ACK, _ack(request, _REJECTED, refusal))
        finally:
            resume()

    async def _reports(self, session: Session, connection: Connection, request: Message) -> AsyncIterator[bytes]:
        self._allowance.admit(session)
        criteria = Criteria(session, request, self._gateway.venue.policy.time_zone)
        for participant in criteria.participants:
            after: str | None = ""
            while after is not None and await self._is_ready(connection):
                after, reports = await self._page(participant, criteria, after)
                self._allowance.charge(session, ENTRIES_PER_LEDGER_PAGE)
                for report in reports:
                    yield echo(request, tags.TRADE_REQUEST_ID) + report + security_id(request)

    async def _page(self, participant: str, criteria: Criteria, after: str) -> tuple[str | None, list[bytes]]:
        """Where the next page starts, and this one's reports. Whatever the ledger holds, it stops only this request."""
        try:
            day = criteria.clearing_day
            page = await self._clearing_queries.trades(participant, date=day, after=after, limit=TURN_MESSAGES)
            return page.next, [
                _report(record, side, participant, criteria.date_of(record.trade))
                for record in page.items
                for side in criteria.sides_wanted(record.trade, participant)
            ]
        except Refusal:
            raise
        except Exception as error:
            _log.error("fix trade capture failed", participant=participant, cause=repr(error))
            raise Refusal("closed", "the ledger cannot be read; ask the operator") from error

    async def _is_ready(self, connection: Connection) -> bool:
        """Waits until clearing can see every trade so far, and the client has read most of what it was sent."""
        durable = asyncio.Event()
        self._gateway.channels.when_durable(durable.set)
        await durable.wait()
        while not connection.closed and connection.congested():
            await asyncio.sleep(_CONGESTION_SECONDS)
        return not connection.closed


def _ack(request: Message, status: int, refusal: Refusal | None = None) -> bytes:
    return (
        echo(request, tags.TRADE_REQUEST_ID, tags.TRADE_REQUEST_TYPE)
        + security_id(request)
        + fields(
            (tags.TOT_NUM_TRADE_REPORTS, 0 if status == _COMPLETED else None),
            (tags.TRADE_REQUEST_RESULT, 0 if refusal is None else _RESULTS.get(refusal.reason, _OTHER)),
            (tags.TRADE_REQUEST_STATUS, status),
            (tags.SYMBOL, symbol_of(request) or NO_SYMBOL),
            (tags.TEXT, None if refusal is None else refusal.text),
        )
    )


def _report(record: TradeRecord, side: int, participant: str, day: datetime.date) -> bytes:
    """One side of the trade. The other is never named."""
    trade, status = record.trade, _STATUSES[record.status]
    return fields(
        (tags.TRADE_REPORT_ID, f"{exec_id(trade, side)}-{status}"),
        (tags.EXEC_TYPE, "H" if record.status == "busted" else "F"),
        (tags.TRD_MATCH_ID, trade.id),
        (tags.EXEC_ID, exec_id(trade, side)),
        (tags.PREVIOUSLY_REPORTED, "Y"),
        (tags.SYMBOL, trade.symbol),
        (tags.LAST_QTY, trade.quantity),
        (tags.LAST_PX, trade.price),
        (tags.TRADE_DATE, f"{day:%Y%m%d}"),
        (tags.TRANSACT_TIME, format_timestamp(trade.time_ns)),
        (tags.SETTL_DATE, None if record.settled_on is None else f"{record.settled_on:%Y%m%d}"),
        (tags.MATCH_STATUS, 0),
        (
            tags.NO_SIDES,
            [[(tags.SIDE, letter(SIDES, side)), (tags.ORDER_ID, order_id(trade, side)), parties(participant)]],
        ),
        (tags.TRADE_KIND, TRADE_KINDS[trade.kind]),
        (tags.CLEARING_STATUS, status),
    )
