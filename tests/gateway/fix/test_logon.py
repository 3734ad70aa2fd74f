import pytest
from structlog.testing import capture_logs

from precedence.exchange.config.passwords import hash_password
from precedence.exchange.messages.commands import AdmitParticipant, ResetSession
from precedence.exchange.messages.settings import Participant
from precedence.gateway.fix.codec.limits import MAX_AWAITING_LOGON
from tests.support.fix import Harness, frame
from tests.support.venue import PASSWORD

LOGON = f"35=A|98=0|108=30|554={PASSWORD}"


def attempt(client, text, number=None):
    client.connect()
    return client.ask(text, number)


def status(venue, name):
    return next(each for each in venue.gateway.statuses() if each.participant == name)


def test_nothing_follows_the_logon_reply_unasked(venue):
    assert attempt(venue.client("ALICE"), LOGON) == ["35=A|34=1|49=EXCHANGE|56=ALICE|98=0|108=30|141=|554=|789="]
    assert venue.venue.accounts["ALICE"].online


@pytest.mark.parametrize(
    ("logon", "cause"),
    [
        ("35=A|98=0|108=30|554=guess|141=Y", "wrong Password"),
        ("35=A|98=0|108=30|141=Y", "wrong Password"),
        (f"{LOGON}|141=Y".replace("35=A", "35=A|49=EVE"), "unknown SenderCompID"),
        (f"{LOGON}|141=Y".replace("35=A", "35=A|56=OTHER"), "TargetCompID(56) must be EXCHANGE"),
        (f"{LOGON}|141=Y".replace("35=A", "35=A|52=20010101-00:00:00"), "SendingTime(52)"),
        (f"{LOGON}|141=Y".replace("35=A", "35=A|34=7"), "must be 1 with ResetSeqNumFlag"),
        (f"{LOGON}|141=Y".replace("98=0", "98=1"), "EncryptMethod(98)"),
        (f"{LOGON}|141=Y".replace("108=30", "108=-1"), "HeartBtInt(108)"),
        (f"{LOGON}|141=Y|9999=x", "Tag 9999"),
        (f"{LOGON}|141=Y|789=2", "NextExpectedMsgSeqNum(789)"),
        (LOGON, "MsgSeqNum too low, expecting 4 but received 1"),
    ],
)
def test_a_logon_that_fails_says_why_and_changes_nothing(venue, alice, logon, cause):
    alice.buy(1, 100)
    alice.log_out()
    before = dict(venue.exchange.history.tips)
    (logout,) = attempt(alice, logon, 1)
    assert logout == "35=5" and cause in logout[58] and alice.closed
    assert venue.exchange.history.tips == before
    assert alice.log_on() == "34=4"


@pytest.mark.parametrize(
    "first",
    [
        frame("35=0|34=1|49=ALICE|52=20260105-12:00:00|56=EXCHANGE|"),
        frame("35=A|34=1|49=ALICE|52=20260105-12:00:00|56=EXCHANGE|98=0|108=30|", version="FIX.4.2"),
        b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n",
        b"8=FIX.4.4\x019=9000\x01" + b"x" * 5000,
    ],
    ids=["heartbeat", "other version", "http", "oversize"],
)
def test_a_connection_that_does_not_start_with_a_logon_is_dropped(venue, first):
    client = venue.client("ALICE")
    client.connect()
    client.write(first)
    assert client.closed and client.received() == []


def test_a_wrong_password_without_a_reset_is_explained_only_in_the_log(venue):
    alice = venue.client("ALICE")
    with capture_logs() as logs:
        assert attempt(alice, LOGON + "x") == [] and alice.closed
    assert "wrong Password(554)" in logs[0]["reason"]


def test_a_second_connection_is_refused_and_the_first_goes_on(venue, alice):
    twin = venue.client("ALICE")
    assert attempt(twin, f"{LOGON}|141=Y") == []
    assert twin.closed and alice.buy(1, 100) == ["34=2|150=0"]


def test_a_password_reaches_neither_the_log_nor_the_journal(venue):
    with capture_logs() as logs:
        alice = venue.client("ALICE")
        attempt(alice, LOGON + "x", 1)
        attempt(alice, LOGON + "|554=again", 1)
        attempt(alice, LOGON, 5)
        alice.ask(LOGON + "|141=Y", 1)
    assert len(logs) == 3 and PASSWORD not in str(logs)
    assert not any(PASSWORD.encode() in file.data for file in venue.disk.files.values())


class LateWorker:
    def submit(self, work, done):
        self.finish = lambda: done(work())


def test_input_waits_for_a_slow_password_check_and_others_do_not():
    venue = Harness()
    venue.password_worker = LateWorker()
    venue.restart()
    venue.execute(AdmitParticipant("op", Participant("CAROL"), hash_password(PASSWORD.encode())))
    carol = venue.client("CAROL")
    carol.connect()
    carol.write(carol.encode(LOGON) + carol.encode(carol.order_text(1, 1, 100)))
    assert carol.received() == [] and not carol.transport.reading
    assert venue.log_on("BOB").buy(1, 99) == ["150=0"]
    venue.password_worker.finish()
    venue.settle()
    assert carol.received() == ["35=A", "150=0"] and carol.transport.reading


def test_a_connection_has_ten_seconds_to_log_on(venue):
    client = venue.client("ALICE")
    client.connect()
    venue.wait(9.9)
    assert not client.closed
    venue.wait(0.1)
    assert client.closed


def test_idle_connections_cannot_keep_a_participant_out(venue):
    idlers = [venue.client("EVE") for _ in range(MAX_AWAITING_LOGON)]
    for idler in idlers:
        idler.connect()
    venue.log_on("ALICE")
    assert [idler for idler in idlers if idler.closed] == idlers[:1]


def test_numbers_go_on_across_a_disconnect_and_a_power_cut(venue, alice):
    alice.buy(1, 100)
    alice.disconnect()
    assert not venue.venue.accounts["ALICE"].online
    assert alice.log_on() == "34=3"
    venue.restart()
    assert alice.log_on() == "34=4" and alice.received() == []
    assert status(venue, "ALICE") == ("ALICE", True, "127.0.0.1", 5, 5, 0)


def test_a_reset_flag_starts_both_numbers_again_at_logon_or_later(alice):
    alice.buy(1, 100)
    alice.log_out()
    alice.next_number = 1
    assert alice.log_on("141=Y") == "34=1|141=Y"
    alice.buy(2, 100)
    alice.next_number = 1
    assert alice.ask("35=A|98=0|108=30|141=Y") == ["35=A|34=1|141=Y"]
    assert alice.buy(3, 100) == ["34=2|38=3"]
    assert alice.ask("35=2|7=1|16=0") == ["35=4|34=1|36=2", "34=2|38=3"]


def test_a_second_logon_without_the_reset_flag_ends_the_session(alice):
    assert alice.ask(LOGON) == ["35=5|58=a second Logon needs ResetSeqNumFlag(141)"]


def test_reset_on_logon_needs_no_flag():
    alice = Harness(participants=[{"id": "ALICE", "reset_on_logon": True}]).log_on("ALICE")
    alice.log_out()
    alice.next_number = 1
    assert alice.log_on() == "34=1|141="


def test_an_operator_resets_a_session_whether_or_not_it_is_online(venue, alice, bob):
    bob.log_out()
    for client in (alice, bob):
        venue.execute(ResetSession("op", client.name))
        client.next_number = 1
    assert alice.received() == ["35=5|34=2"] and alice.closed and not venue.venue.accounts["ALICE"].online
    venue.restart()
    assert [alice.log_on(), bob.log_on()] == ["34=1", "34=1"]


def test_next_expected_number_gets_what_was_missed_without_a_request(alice):
    alice.buy(1, 100)
    alice.buy(2, 100)
    alice.disconnect()
    assert alice.log_on("789=3") == "34=4|789=5"
    assert alice.received() == ["34=3|43=Y|38=2", "35=4|34=4|36=5"]


def test_next_expected_number_tells_the_client_of_its_own_gap(alice):
    alice.disconnect()
    missed = alice.order_text(1, 1, 100).replace("35=D", "35=D|43=Y|122=<NOW>")
    alice.next_number = 3
    assert alice.log_on("789=2") == "34=2|789=2" and alice.received() == []
    assert alice.ask(missed, 2) == ["150=0"]
    assert alice.drain() == []


def test_messages_made_for_one_connection_never_go_to_the_next(venue, alice):
    venue.committing = False
    alice.buy(1, 100)
    alice.disconnect()
    attempt(alice, LOGON)
    venue.committing = True
    venue.settle()
    assert alice.received() == ["35=A|34=3"]


def test_cancel_on_disconnect_reports_at_the_next_logon():
    alice = Harness(participants=[{"id": "ALICE", "cancel_on_disconnect": True}]).log_on("ALICE")
    alice.buy(1, 100, id="a")
    alice.disconnect()
    alice.log_on()
    assert alice.received() == ["11=a|150=4|43="]
