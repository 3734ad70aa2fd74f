"""verify, statement and ledger, on a journal in a real folder."""

import csv
import io
import json
import shutil
import sys
from contextlib import closing

import pytest

from precedence import cli
from precedence.clearing.ledger.schema import metadata
from precedence.exchange.journal.disk import LocalDisk
from precedence.exchange.messages.clearing_queries import ExplainedPosting, postings_csv
from tests.clearing.conftest import Ledger, write_facts
from tests.support.facts import bust, end_of_day, listed, trade
from tests.support.journal import MemoryJournal
from tests.support.venue import RunningVenue

BUSTED = trade("ALICE", "BOB", 1, 7)
FACTS = [listed(maker_fee="0.02"), trade("ALICE", "BOB", 10, 100), end_of_day(1), BUSTED, bust(BUSTED, "\x1b[2J[bold]")]


@pytest.fixture
def venue(tmp_path):
    """It is never started."""
    venue = RunningVenue(tmp_path)
    venue.data_dir.mkdir()
    venue.journal = MemoryJournal()
    venue.journal.disk = LocalDisk(venue.data_dir)
    venue.journal.reopen()
    write_facts(venue.journal, *FACTS)
    return venue


@pytest.fixture
def run(venue, monkeypatch, capsys):
    def run(line, status=0):
        monkeypatch.setattr(sys, "argv", ["precedence", *line.split(), "--config", str(venue.config)])
        with pytest.raises(SystemExit) as stopped:
            cli.main()
        printed = "".join(capsys.readouterr())
        assert stopped.value.code == status, printed
        return printed

    assert "Posted 5 facts" in run("ledger rebuild")
    return run


def test_a_complete_ledger_is_verified_with_nothing_running(run):
    assert run("verify") == "The ledger equals the journal: 5 facts, 2 trades, 10 postings.\n"


def test_a_statement_gives_a_treasurys_prices_in_32nds_except_to_programs(run, venue):
    note = listed("UST", tick="1/256", price_format="32nds", settlement="future", maker_fee="0.5")
    write_facts(venue.journal, note, trade("ALICE", "BOB", 2, "100.390625", "UST"), end_of_day(2, UST="100.5"))
    run("ledger rebuild")
    shown = run("statement --explain")
    for words in ("bought 2 UST at 100-12+", "UST marked to 100-16", "maker fee on 2 at 0.5", "10 XYZ at 100\n"):
        assert words in shown
    for flag in ("--json", "--csv"):
        assert "bought 2 UST at 100.390625" in run(f"statement --explain {flag}")


def test_verify_gives_up_on_a_clearing_that_stands_still(run, venue):
    write_facts(venue.journal, trade("ALICE", "BOB", 1, 1))
    assert "stood at fact 5 of 6 for 0.05 s" in run("verify --timeout 0.05", status=1)
    assert "Posted 1 facts" in run("ledger rebuild")
    run("verify")


def test_a_damaged_ledger_fails_until_it_is_discarded(run, venue):
    ledger = Ledger(f"sqlite:///{venue.data_dir}/ledger.sqlite")
    ledger.execute("DELETE FROM postings WHERE fact = 2 AND line = 0")
    ledger.close()
    assert run("verify", status=1).startswith("Missing posting of trade")
    run("ledger rebuild --discard")
    run("verify")


@pytest.mark.parametrize("table", metadata.tables)
def test_a_dropped_table_is_named_and_a_rebuild_makes_it_again(run, venue, table):
    ledger = Ledger(f"sqlite:///{venue.data_dir}/ledger.sqlite")
    ledger.execute(f"DROP TABLE {table}")
    ledger.close()
    assert f"no such table: {table}" in run("verify --timeout 0.1", status=2)
    run("ledger rebuild --discard")
    run("verify")


def test_an_incremental_verify_checks_what_is_new_and_every_running_balance(run, venue):
    assert "5 facts" in run("verify --incremental")
    write_facts(venue.journal, trade("ALICE", "BOB", 1, 1), bust(FACTS[1]))
    run("ledger rebuild")
    assert run("verify --incremental").splitlines() == [
        "The first 5 facts were found sound before, and were not checked again.",
        "The ledger equals the journal: 2 facts, 1 trades, 4 postings.",
    ]
    with closing(Ledger(f"sqlite:///{venue.data_dir}/ledger.sqlite")) as ledger:
        ledger.execute("UPDATE balances SET amount = '7' WHERE day = 0 AND account = 'BOB' AND kind = 'units'")
    assert run("verify --incremental", status=1).startswith("Wrong balance of BOB units XYZ now")


def test_once_a_full_verify_finds_an_old_break_an_incremental_one_does_too(run, venue):
    run("verify")
    with closing(Ledger(f"sqlite:///{venue.data_dir}/ledger.sqlite")) as ledger:
        ledger.execute("DELETE FROM postings WHERE fact = 2 AND line = 0")
    run("verify --incremental")
    assert run("verify", status=1) == run("verify --incremental", status=1)


def test_a_checkpoint_that_is_damaged_or_of_another_journal_is_passed_over(run, venue):
    run("verify")
    file = venue.data_dir / "verified"
    sound = file.read_bytes()
    file.write_bytes(sound[:-1] + b"7")
    assert run("verify --incremental").startswith("The ledger equals the journal: 5 facts")
    shutil.rmtree(venue.data_dir / "journal")
    venue.journal.reopen()
    write_facts(venue.journal, listed(), *(trade("ALICE", "BOB", 1, 1) for _ in range(5)))
    assert "belongs to another journal" in run("verify --incremental --timeout 0", status=1)


def test_a_file_that_is_not_a_ledger_gets_one_line(run, venue):
    (venue.data_dir / "ledger.sqlite").write_text("not a database" * 100)
    assert run("statement", status=2).endswith("ledger.sqlite cannot be used: file is not a database\n")
    assert "move it and any -wal and -shm away" in run("ledger rebuild --discard", status=2)


def test_a_ledger_whose_schema_is_garbled_gets_one_line(run, venue):
    file = venue.data_dir / "ledger.sqlite"
    file.write_bytes(file.read_bytes().replace(b"NOT NULL", b"NOT N\xd5LL"))
    for command in ("verify --timeout 0", "statement", "ledger rebuild --discard"):
        assert "cannot be used: malformed database schema" in run(command, status=2)


@pytest.mark.parametrize(
    ("damage", "command"),
    [
        ("UPDATE segments SET cleared = 'x'", "verify"),
        ("INSERT INTO segments VALUES (x'00', 1)", "verify"),
        ("UPDATE balances SET amount = 'x'", "statement"),
        ("UPDATE balances SET amount = 'x'", "ledger rebuild"),
    ],
)
def test_a_row_that_cannot_be_used_gets_one_line_with_the_remedy(run, venue, damage, command):
    with closing(Ledger(f"sqlite:///{venue.data_dir}/ledger.sqlite")) as ledger:
        ledger.execute(damage)
    assert "ledger.sqlite is damaged" in run(command, status=2)
    run("ledger rebuild --discard")
    run("verify")


def test_once_a_full_verify_cannot_read_an_old_row_an_incremental_one_does_not_pass(run, venue):
    run("verify")
    with closing(Ledger(f"sqlite:///{venue.data_dir}/ledger.sqlite")) as ledger:
        ledger.execute("UPDATE postings SET payer = CAST(x'ff' AS TEXT) WHERE fact = 2")
    assert run("verify", status=2) == run("verify --incremental", status=2)


def test_a_backup_names_a_ledger_that_it_cannot_copy_and_the_way_round(run, venue, tmp_path):
    (venue.data_dir / "ledger.sqlite").write_text("not a database" * 100)
    assert "ledger.sqlite cannot be copied" in run(f"backup {tmp_path}/monday", status=2)
    assert "but no ledger" in run(f"backup {tmp_path}/monday --segment main")


def test_moving_to_postgresql_keeps_every_statement(run, venue, postgres):
    before = run("statement --json --explain")
    assert "set `ledger_url` to the new ledger first" in run("ledger import", status=2)
    venue.settings["ledger_url"] = postgres.new_ledger()
    venue.write_config()
    assert "Copied 5 facts" in run("ledger import")
    (venue.data_dir / "ledger.sqlite").unlink()
    run("verify")
    assert run("statement --json --explain") == before


def test_json_has_each_participants_figures_as_exact_text(run):
    assert json.loads(run("statement --json"))["ALICE"] == {
        **dict.fromkeys(["acquirer_fees", "swap_fees", "swap_credits", "variation_margin"], "0"),
        **dict.fromkeys(["vendor_rebates", "improvement_rebates", "rebates_carried"], "0"),
        "positions": {"XYZ": "10"},
        "consideration": "-1000",
        "brokerage": "0.2",
        "net": "-1000.2",
        "settled": "-1000.2",
        "deliveries": {"XYZ": "10"},
    }


def test_a_participant_and_a_date_narrow_the_statement(run):
    found = json.loads(run("statement --json --explain --participant BOB --date 2030-01-01"))
    assert list(found) == ["BOB"]
    assert [line["kind"] for line in found["BOB"]["postings"]] == ["consideration", "delivery", "settlement"]


def test_tables_show_an_operators_words_as_plain_text(run):
    printed = run("statement --explain --participant ALICE")
    assert ["Net", "-1000.2"] in [line.split() for line in printed.splitlines()]
    assert "[2J[bold]" in printed and "\x1b" not in printed


def test_csv_has_a_figure_or_a_posting_a_row(run):
    assert ["ALICE", "net", "", "-1000.2"] in csv.reader(io.StringIO(run("statement --csv")))
    rows = list(csv.DictReader(io.StringIO(run("statement --csv --explain --participant BOB"))))
    assert [row["amount"] for row in rows] == ["1000", "-10", "-1000", "7", "-7"]


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1+1", "@SUM(A1)", "\t=1", " =1"])
def test_a_formula_stays_text_in_csv_and_a_negative_amount_stays_a_number(text):
    posting = ExplainedPosting("A", 0, "brokerage", "XYZ", "-1.5", "1", "1.5", "trade", 1, text)
    [row] = csv.DictReader(io.StringIO(postings_csv([posting])))
    assert (row["explanation"], row["amount"]) == ("'" + text, "-1.5")


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ("--date 31/01/2030", "--date is a date such as"),
        ("--date 1999-01-01", "No day was closed on 1999-01-01"),
        ("--participant CAROL", "a participant 'CAROL'"),
        ("--json --csv", "not both"),
    ],
)
def test_a_bad_option_is_named(run, options, problem):
    assert problem in run(f"statement {options}", status=2)
