import secrets
from dataclasses import replace

import pytest

from precedence.exchange.base.errors import UserError
from precedence.exchange.config.passwords import Passwords, hash_password
from precedence.exchange.journal.files import ARCHIVE
from precedence.exchange.messages.commands import AdmitParticipant
from precedence.exchange.messages.settings import Participant
from tests.support.fix import Harness


def test_a_participant_removed_from_the_file_cannot_log_on_but_one_that_an_operator_added_can():
    harness, hashed = Harness(), hash_password(b"new")
    for name in ("BOB", "CAROL"):
        harness.execute(AdmitParticipant("OPS", Participant(name), hashed))
    config = harness.config
    only_alice = Passwords({"ALICE": config.passwords.participants["ALICE"]}, {})
    harness.config = replace(config, participants=config.participants[:1], passwords=only_alice)
    harness.restart()
    assert [harness.exchange.credentials.admits(name) for name in ("ALICE", "BOB", "CAROL")] == [True, False, True]


def test_settings_that_the_venue_refuses_are_the_users_mistake():
    harness = Harness()
    harness.log_on("ALICE").buy(1, "100", "59=1")
    harness.config = replace(harness.config, instruments=())
    with pytest.raises(UserError, match="XYZ is gone from the settings, but has open orders"):
        harness.restart()


def test_a_report_that_waits_for_an_offline_session_is_not_archived():
    harness = Harness()
    harness.config = replace(harness.config, sizes=harness.config.sizes._replace(snapshot_bytes=1 << 18, keep_bytes=0))
    harness.restart()
    alice, bob = harness.log_on("ALICE"), harness.log_on("BOB")
    alice.buy(1, "100")
    alice.disconnect()
    bob.sell(1, "100")
    while harness.exchange.history.position < 1 << 20:
        bob.ask(f"35=1|112={secrets.token_hex(500)}")
        harness.exchange.snapshotter.step()

    harness.exchange.archive(facts_cleared=100)
    assert harness.disk.names(ARCHIVE) == []
    alice.log_on()
    assert alice.received() == ["150=F"]
    harness.exchange.archive(facts_cleared=100)
    assert harness.disk.names(ARCHIVE)
