import random

import pytest

from precedence.clearing.reconcile import verify
from precedence.clearing.reconcile.checkpoint import Checkpoint
from precedence.clearing.reconcile.verify import reconcile
from precedence.exchange.base.numbers import pack
from precedence.exchange.messages.clearing_events import Break, BreakResolved
from tests.support.facts import end_of_day, listed, now, random_facts, trade

TRADE = trade("B", "S", 10, 100)
CAUSE = f"trade {TRADE.id} (fact 2)"
MAKER_FEE = "brokerage 1 from B to (venue) for 10 XYZ at 0.1"


@pytest.fixture
def ledger(ledger):
    ledger.clear(listed(maker_fee="0.1", taker_fee="0.3"), TRADE, end_of_day(1))
    assert ledger.breaks() == []
    return ledger


def test_a_missing_posting_is_named(ledger):
    ledger.execute("DELETE FROM postings WHERE fact = 2 AND line = 1")
    assert ledger.breaks() == [f"Missing posting of {CAUSE}: {MAKER_FEE}"]


def test_a_doubled_posting_is_named(ledger):
    rest = "kind, payer, payee, amount, symbol, quantity, rate"
    ledger.execute(f"INSERT INTO postings SELECT segment, fact, 9, {rest} FROM postings WHERE fact = 2 AND line = 1")
    assert ledger.breaks() == [f"Doubled posting of {CAUSE}: {MAKER_FEE}"]


def test_an_altered_posting_is_named(ledger):
    ledger.execute("UPDATE postings SET amount = '2' WHERE fact = 2 AND line = 1")
    altered = MAKER_FEE.replace("brokerage 1", "brokerage 2")
    assert ledger.breaks() == [f"Altered posting of {CAUSE}: the ledger has {altered}, not {MAKER_FEE}"]


@pytest.mark.parametrize(
    ("tampering", "finding"),
    [
        ("UPDATE balances SET amount = '5' WHERE day = 0 AND account = 'B' AND kind = 'units'", "Wrong balance of B"),
        ("DELETE FROM balances WHERE day = 3 AND account = 'S' AND kind = 'brokerage'", "Wrong balance of S"),
        ("INSERT INTO balances VALUES ('', 2, 'B', 'brokerage', '', '1')", "Unexpected balances at fact 2"),
        ("INSERT INTO postings VALUES ('', 1, 0, 'brokerage', 'S', 'B', '1', '', '', '')", "Unexpected posting of"),
        ("INSERT INTO postings VALUES ('', 9, 0, 'brokerage', 'S', 'B', '1', '', '', '')", "Unexpected postings at"),
        ("UPDATE postings SET line = 7 WHERE fact = 2 AND line = 0", "Altered order"),
        ("DELETE FROM facts WHERE fact = 2", f"Missing fact: {CAUSE}"),
        ("UPDATE facts SET id = 20300102 WHERE fact = 3", "Altered fact: end of day 20300101"),
        ("UPDATE candles SET high = '101' WHERE seconds = 60", "Wrong or missing candle of XYZ for 60 s from 2030-"),
        ("DELETE FROM candles WHERE seconds = 3600", "Wrong or missing candle of XYZ for 3600 s"),
        ("INSERT INTO candles VALUES ('', 'XYZ', 60, 0, '1', '1', '1', '1', '1', 1, 2, 2)", "Unexpected candles"),
        ("DELETE FROM pages WHERE account = 'S'", "Wrong index"),
        ("INSERT INTO segments VALUES ('west', 1)", "Segment west: The ledger has facts of this segment"),
    ],
)
def test_whatever_a_statement_is_read_from_is_checked(ledger, tampering, finding):
    ledger.execute(tampering)
    [found] = ledger.breaks()
    assert found.startswith(finding)


def test_every_kind_of_posting_is_checked(new_ledger):
    ledger = new_ledger()
    ledger.clear(*random_facts(random.Random(1), 300))
    examples = {row[3]: row for row in ledger.contents()["postings"]}
    for _, fact, line, *_ in examples.values():
        ledger.execute(f"DELETE FROM postings WHERE fact = {fact} AND line = {line}")
    assert len(examples) == 11
    assert sorted(found.split(": ")[1].split()[0] for found in ledger.breaks()) == sorted(examples)


def test_a_ledger_ahead_of_its_journal_is_named(ledger):
    del ledger.journals[""][2:]
    [found] = ledger.breaks()
    assert found.startswith("The ledger is ahead of the journal: it has 3 facts, and the journal 2")


def test_a_ledger_of_another_journal_is_named(ledger):
    ledger.journals[""][1:] = [pack(trade("B", "S", 10, 100)), pack(end_of_day(1))]
    [found] = ledger.breaks()
    assert found.startswith("The ledger belongs to another journal: they differ at fact 2")


def test_a_break_stands_until_it_is_resolved(ledger):
    ledger.clear(Break(now(), 7, "CENTRE", "XYZ", "a late fill of 5"))
    assert ledger.breaks() == ["Open break 7: CENTRE in XYZ: a late fill of 5"]
    ledger.clear(BreakResolved(now(), 7, "OPS", "unwound"))
    assert ledger.breaks() == []


@pytest.mark.parametrize("gone", [2, 3])
def test_the_ledgers_copies_stand_in_for_facts_whose_journal_files_are_gone(ledger, gone):
    ledger.execute("DELETE FROM postings WHERE fact = 2 AND line = 1")
    with ledger.books() as books:
        found = reconcile(books, {"": enumerate(ledger.journals[""][gone:] or [b""], gone + 1)})
    assert (found.unjournalled, found.breaks) == (gone, [f"Missing posting of {CAUSE}: {MAKER_FEE}"])


def test_going_on_from_any_checkpoint_finds_a_sound_ledger_sound_and_ends_as_a_full_check_does(ledger, monkeypatch):
    monkeypatch.setattr(verify, "RUN_FACTS", 100)
    monkeypatch.setattr(verify, "_TRADES_AT_ONCE", 1)
    chance, start = random.Random(4), Checkpoint()
    facts = random_facts(chance, 900)
    while facts:
        count = chance.choice([0, 1, 60, 300])
        ledger.clear(*facts[:count])
        del facts[:count]
        with ledger.books() as books:
            new = enumerate(ledger.journals[""][start.fact :], start.fact + 1)
            found = reconcile(books, {"": new}, starts={"": start})
        assert (found.breaks, found.skipped) == ([], start.fact)
        start = found.checkpoints[""]
    with ledger.books() as books:
        whole = reconcile(books, {"": enumerate(ledger.journals[""], 1)}).checkpoints[""]
    assert (whole.fact, sorted(whole.balances)) == (start.fact, sorted(start.balances))
