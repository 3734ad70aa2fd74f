"""Says in words how the ledger's rows differ from those that the journal gives."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import UTC, datetime
from operator import eq

from precedence.clearing.ledger.candles import CandleRow
from precedence.clearing.ledger.rows import StoredBalance, StoredFact, StoredPosting
from precedence.clearing.posting.rows import RUNNING


def parting(expected: Sequence[StoredFact], stored: Mapping[int, StoredFact]) -> int | None:
    """The fact from which the ledger is another journal's, if it is. Such facts differ to the end, and in time too."""
    last = stored.get(expected[-1].fact)
    if last is None or last.time_ns == expected[-1].time_ns or last.record == expected[-1].record:
        return None
    return next(row.fact for row in expected if row.fact in stored and stored[row.fact].record != row.record)


def of_facts(expected: Iterable[StoredFact], stored: Mapping[int, StoredFact]) -> Iterator[str]:
    for row in expected:
        if stored.get(row.fact) != row:
            yield f"{'Altered' if row.fact in stored else 'Missing'} fact: {row}"


def of_postings(
    expected: Sequence[StoredPosting], stored: Sequence[StoredPosting], causes: Mapping[int, StoredFact]
) -> list[str]:
    # A posting's line gives only its order, and a copy has to differ in it.
    due, found = (Counter(row._replace(line=0) for row in rows) for rows in (expected, stored))
    extra: defaultdict[int, list[StoredPosting]] = defaultdict(list)
    for row in (found - due).elements():
        extra[row.fact].append(row)
    texts = []
    for row in (due - found).elements():
        if strangers := [other for other in extra[row.fact] if other not in due]:
            likest = max(strangers, key=lambda other: sum(map(eq, other, row)))
            extra[row.fact].remove(likest)
            texts.append(f"Altered posting of {causes[row.fact]}: the ledger has {likest}, not {row}")
        else:
            texts.append(f"Missing posting of {causes[row.fact]}: {row}")
    for rows in extra.values():
        texts += [f"{'Doubled' if row in due else 'Unexpected'} posting of {causes[row.fact]}: {row}" for row in rows]
    return texts or [f"Altered order of the postings of {causes[min(row.fact for row in {*stored} ^ {*expected})]}"]


def of_balances(day: int, expected: Iterable[StoredBalance], stored: Iterable[StoredBalance]) -> Iterator[str]:
    due, found = ({f"{row.account} {row.kind} {row.symbol}": row.amount for row in rows} for rows in (expected, stored))
    when = "now" if day == RUNNING else f"at the end of day in fact {day}"
    for what in sorted(due.keys() | found.keys()):
        if due.get(what) != found.get(what):
            has, should_have = found.get(what, "nothing"), due.get(what, "nothing")
            yield f"Wrong balance of {what.rstrip()} {when}: the ledger has {has}, not {should_have}"


def of_candle(expected: CandleRow) -> str:
    start = datetime.fromtimestamp(expected.start, UTC)
    return f"Wrong or missing candle of {expected.symbol} for {expected.seconds} s from {start:%Y-%m-%dT%H:%MZ}"
