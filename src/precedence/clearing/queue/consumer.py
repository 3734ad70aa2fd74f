"""Clearing's side: which of the facts that arrive to post, and what to tell the exchange."""

from collections.abc import Iterable

from zlib_ng.zlib_ng import crc32

from precedence.clearing.posting import mismatch
from precedence.clearing.posting.engine import PostingEngine
from precedence.clearing.posting.rows import Books
from precedence.clearing.queue.messages import UNKNOWN, Batch, Progress, Unreadable, decode
from precedence.exchange.journal.channels import split_records


class Consumer:
    """Of one segment. Messages may be lost, repeated or late, and another process may be posting too."""

    def __init__(self, segment: str) -> None:
        self.segment = segment
        self._posting_engine: PostingEngine | None = None
        self._cleared = 0
        self._last_checksum = 0
        self._run = 0
        self._problem = ""
        self._begun: Batch | None = None
        self._parts = bytearray()

    def clear(self, messages: Iterable[bytes], books: Books) -> Progress:
        """Call within a transaction, and send the result once that has committed. If it fails, call `forget`."""
        self._look_at(books)
        before, records = self._cleared, []
        for message in messages:
            try:
                batch = decode(message, Batch)
            except Unreadable as error:
                self._run, self._problem = 0, str(error)
                continue
            if (payload := self._assemble(batch)) is not None:
                records += self._new_records(batch, payload)
        if records:
            posting_engine, self._posting_engine = (
                self._posting_engine or PostingEngine(self.segment, books, before),
                None,
            )
            if books.post(posting_engine.enter(records, books)):
                self._posting_engine = posting_engine
            else:
                self._cleared = before
                self._look_at(books)
        return Progress(self._cleared, self._run, self._problem)

    def forget(self) -> None:
        """Trusts nothing but the ledger from here on."""
        self._posting_engine, self._cleared, self._run = None, 0, 0

    def _look_at(self, books: Books) -> None:
        cleared = books.cleared(self.segment)
        if cleared < self._cleared:
            self.forget()
        if cleared != self._cleared:
            self._posting_engine, self._cleared = None, cleared
            self._last_checksum = crc32(books.record(self.segment, cleared))

    def _assemble(self, batch: Batch) -> bytes | None:
        """The batch's payload, once its last part has come."""
        if batch.offset == 0:
            self._begun, self._parts = batch, bytearray()
        begun = self._begun
        if begun is None or (begun.run, begun.first, begun.count) != (batch.run, batch.first, batch.count):
            return None
        if batch.offset != len(self._parts):
            return None
        self._parts += batch.part
        return bytes(self._parts) if len(self._parts) == batch.size else None

    def _new_records(self, batch: Batch, payload: bytes) -> list[bytes]:
        known = self._cleared + 1 - batch.first
        if known > batch.count:
            return []
        if known < 0 or (known == 0 and self._cleared and batch.previous is None):
            self._run = 0
            return []
        records = split_records(payload)
        checksum = crc32(records[known - 1]) if known else batch.previous
        if self._cleared and checksum not in (self._last_checksum, UNKNOWN):
            self._run, self._problem = 0, mismatch.foreign(self._cleared)
            return []
        self._cleared, self._last_checksum = batch.first + batch.count - 1, crc32(records[-1])
        self._run, self._problem = batch.run, ""
        return records[known:]
