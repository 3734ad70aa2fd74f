"""Operators' commands on prices and money, and the notices that they cause, read well in the audit trail."""

import json

import pytest

from precedence.exchange.base.codes import API, FIX
from precedence.exchange.journal.channels import FACTS, split_records
from precedence.exchange.messages import commands, funds
from precedence.exchange.messages.clearing_events import Trade, decode_fact
from tests.cli.test_journal_and_backup import trail_of
from tests.support.fix import Harness

NOTE = {"symbol": "NOTE", "tick": "1/64", "price_format": "32nds", "settlement": "future", "initial_margin": "5"}
ALICE = {"id": "ALICE", "prefunded": True, "opening_cash": "1000"}


@pytest.fixture(scope="module")
def trail(tmp_path_factory):
    harness = Harness([NOTE], [ALICE, {"id": "BOB"}])
    alice, bob = harness.log_on("ALICE"), harness.log_on("BOB")
    alice.buy(2, "100.5", symbol="NOTE")
    bob.sell(2, "100.5", symbol="NOTE")
    blocks = filter(None, harness.exchange.history.read(FACTS, 1))
    facts = [decode_fact(record) for block in blocks for record in split_records(block.payload)]
    [trade] = [fact for fact in facts if isinstance(fact, Trade)]
    for command in (
        commands.SetDefaults("BOB", API, b"d1", priority="none"),
        commands.Refused("BOB", FIX, b"r1", "D", "Tag 44 has the wrong format"),
        commands.SetReference("OPS", "NOTE", "100.25"),
        commands.StageSettlement("OPS", "NOTE", "100.75"),
        funds.MoveFunds("OPS", "deposit", "ALICE", "250", reference="wire 7"),
        funds.CorrectTrade("OPS", trade, "100.25", "mistyped"),
        funds.Mark("OPS", {"NOTE": "100.125"}),
        funds.Expire("OPS", "NOTE", "101"),
    ):
        harness.execute(command)
    return trail_of(harness, tmp_path_factory.mktemp("trail"))


@pytest.mark.parametrize(
    "words",
    [
        "from BOB SetDefaults door=api client_id=d1 priority=none",
        "from BOB Refused door=fix client_id=r1 message=D text='Tag 44 has the wrong format'",
        "operator OPS SetReference symbol=NOTE price=100-08",
        "operator OPS StageSettlement symbol=NOTE price=100-24",
        "operator OPS MoveFunds kind=deposit participant=ALICE amount=250 reference='wire 7'",
        "maker_side=buy exec_id=3) price=100-08 reason=mistyped",
        "Balances(prefunded=True cash=1250 margin=10 maintenance_margin=10 available=1240)",
        "operator OPS Mark prices=[NOTE=100-04]",
        "operator OPS Expire symbol=NOTE price=101-00",
    ],
)
def test_a_command_names_who_gave_it_and_has_its_prices_in_the_instruments_format(trail, words):
    assert any(line.endswith(words) for line in trail()), "\n".join(trail())


def test_money_is_in_its_owners_trail_and_a_correction_in_its_orders(trail):
    def events(*options):
        return {json.loads(line)["event"] for line in trail("--json", *options)}

    assert events("--participant", "ALICE") >= {"MoveFunds", "FundsChanged", "Repriced"}
    assert events("--order", "1") == {"NewOrder", "accepted", "fill", "CorrectTrade", "Repriced"}
    assert events("--client-id", "r1") == {"Refused"}
