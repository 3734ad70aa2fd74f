"""What the fuzz tests share. FUZZ_EXAMPLES makes them run for longer."""

import datetime
import os
import random
from collections import Counter

from precedence.clearing.posting.engine import PostingEngine
from precedence.clearing.reporting.statements import read_statements
from precedence.exchange.journal.channels import split_records
from tests.simulator.audit import Audit
from tests.simulator.clearing import Clearing
from tests.support.invariants import describe

EXAMPLES = max(int(os.environ.get("FUZZ_EXAMPLES", "40")), 20)
_EDGES = (2**31, 2**32, 2**61, 2**62, 2**63, 2**64, 10**12, 10**18)
NUMBERS = [
    *("0", "1", "2", "-1", "9" * 40, "0" * 30 + "1", "." + "0" * 17 + "1", "999999999.999999999"),
    *(f"{sign}{edge + step}" for edge in _EDGES for step in (-1, 0, 1) for sign in ("", "-")),
]


def assert_recoverable(harness):
    """The venue restarts to the same state, every event can be read back, and clearing takes every fact."""
    harness.settle()
    harness.restart()
    audit = Audit(harness.disk)
    audit.check_state(describe(harness.venue))
    for account in harness.venue.registry.numbered_accounts:
        for block in filter(None, harness.exchange.history.read(account.events.name, 1)):
            assert all(harness.venue.read_event(record) for record in split_records(block.payload))
    with Clearing(random.Random(0), Counter()).books() as books:
        assert books.post(PostingEngine("", books, 0).enter(audit.facts, books))
        audit.check_ledger(books)
        read_statements(books, None, datetime.date(2026, 1, 5))
