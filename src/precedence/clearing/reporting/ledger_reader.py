"""Reads the ledger from inside an exchange, which nothing in the ledger may stop or mislead."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Final, NamedTuple, TypeVar

import structlog

from precedence.clearing.ledger.books import SqlBooks
from precedence.clearing.ledger.database import Database, NoLedger
from precedence.clearing.posting import mismatch
from precedence.clearing.posting.journals import numbered_records
from precedence.exchange.base.errors import Refusal, UserError
from precedence.exchange.journal.channels import FACTS
from precedence.exchange.journal.history import History

T = TypeVar("T")

MAX_WAITING: Final = 256
# Damage shows only when a question meets it, so it is remembered for long enough that monitoring sees it.
_DAMAGE_SECONDS: Final = 300


class _Fact(NamedTuple):
    number: int
    record: bytes


class _Trouble(NamedTuple):
    cause: str
    until: float
    # Whether any answer shows that it has passed.
    passing: bool


class LedgerReader:
    """It reads on one thread, so that questions wait for each other and orders do not."""

    def __init__(self, ledger_url: str, segment: str, history: History) -> None:
        self._database = Database(ledger_url, writable=False)
        self._segment = segment
        self._history = history
        self._thread = ThreadPoolExecutor(1, "ledger")
        self._waiting = 0
        # A fact that the ledger and the journal were seen to share. Clearing adds only what follows on from it.
        self._shared: _Fact | None = None
        self._trouble: _Trouble | None = None

    @property
    def problem(self) -> str:
        """Why questions were refused lately, for operators."""
        return self._trouble.cause if self._trouble and time.monotonic() < self._trouble.until else ""

    async def ask(self, read: Callable[[SqlBooks], T], without_ledger: Callable[[], T]) -> T:
        """A new venue opens before clearing has made its ledger. Until then it answers as an empty one would."""
        if self._waiting >= MAX_WAITING:
            raise Refusal("limit", f"{MAX_WAITING} questions are already waiting for the ledger")
        self._waiting += 1
        try:
            loop = asyncio.get_running_loop()
            while isinstance(answer := await loop.run_in_executor(self._thread, self._read, read), _Fact):
                await self._check_is_ours(answer)
        except NoLedger:
            return without_ledger()
        except Refusal:
            raise
        except UserError as error:
            raise self._refuse(str(error), passing=True) from None
        except Exception as error:
            raise self._refuse(self._database.damage(error), passing=False) from None
        finally:
            self._waiting -= 1
        if self._trouble and self._trouble.passing:
            self._trouble = None
        return answer

    def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)
        self._database.close()

    def _read(self, read: Callable[[SqlBooks], T]) -> T | _Fact:
        """The answer, or else the ledger's last fact, if that must first be compared with the journal's.

        After a restore from a backup, the ledger may have trades that the journal no longer has.
        """
        with self._database.transaction() as connection:
            books, shared = SqlBooks(connection), self._shared
            cleared = books.cleared(self._segment)
            if cleared > (journalled := self._history.durable_next(FACTS) - 1):
                raise UserError(mismatch.ahead(cleared, journalled))
            if cleared and (shared is None or books.record(self._segment, shared.number) != shared.record):
                return _Fact(cleared, books.record(self._segment, cleared))
            return read(books)

    async def _check_is_ours(self, last: _Fact) -> None:
        async for number, record in journalled_facts(self._history, last.number):
            # If the journal's file has been taken away, there is nothing to compare.
            if number == last.number and record != last.record:
                raise UserError(mismatch.foreign(number))
            break
        self._shared = last

    def _refuse(self, cause: str, passing: bool) -> Refusal:
        if cause != self.problem:
            structlog.get_logger().error("questions to the ledger are refused", cause=cause)
        self._trouble = _Trouble(cause, time.monotonic() + _DAMAGE_SECONDS, passing)
        # The cause says where the ledger is, which is no business of a participant's.
        return Refusal("closed", "The ledger cannot be read at the moment")


async def journalled_facts(history: History, first: int) -> AsyncIterator[tuple[int, bytes]]:
    """Those that are durable now, with their numbers. Orders are served meanwhile."""
    end = history.durable_next(FACTS)
    try:
        for block in history.read(FACTS, first):
            if block is not None:
                if block.first >= end:
                    return
                for numbered in numbered_records([block], first):
                    yield numbered
            await asyncio.sleep(0)
    except (UserError, OSError):
        raise Refusal("closed", "The journal cannot be read back at the moment") from None
