import threading

import pytest

from precedence.exchange.base.errors import UserError
from precedence.exchange.base.worker import ThreadWorker
from precedence.exchange.config.authentication import (
    FAILURE_WINDOW_SECONDS,
    MAX_FAILURES_PER_NAME,
    MAX_FAILURES_PER_PEER,
    MAX_WAITING_CHECKS,
    Credentials,
)
from precedence.exchange.config.passwords import Password, Passwords, hash_password

HASH = hash_password(b"hashed")
PASSWORDS = Passwords(
    {"PLAIN": Password(text="plain"), "HASHED": Password(hash=HASH), "OPEN": Password()}, {"OPS": Password(text="ops")}
)


class Gateway:
    def __init__(self, worker=None):
        self.now, self.set_by_operator = 0, {}
        self.credentials = Credentials(
            PASSWORDS, lambda name: self.set_by_operator.get(name, ""), worker, lambda: self.now
        )

    def knock(self, name, password, kind="participant", peer="127.0.0.1"):
        verdicts = []
        self.credentials.check(kind, name, password, peer, verdicts.append)
        return verdicts[0] if verdicts else "waiting"


class IdleWorker:
    def submit(self, work, done):
        pass


@pytest.mark.parametrize(("name", "password"), [("PLAIN", b"plain"), ("HASHED", b"hashed")])
def test_only_the_right_password_is_accepted(name, password):
    gateway = Gateway()
    assert [gateway.knock(name, each) for each in (b"", password, b"wrong", password)] == ["refused", "accepted"] * 2


def test_a_participant_with_no_password_needs_none_but_a_stranger_is_refused():
    assert [Gateway().knock(name, b"") for name in ("OPEN", "STRANGER")] == ["accepted", "refused"]


def test_participants_and_operators_cannot_use_each_others_doors():
    gateway = Gateway()
    assert gateway.knock("OPS", b"ops", "operator") == "accepted"
    assert gateway.knock("OPS", b"ops") == gateway.knock("PLAIN", b"plain", "operator") == "refused"


def test_a_password_that_an_operator_set_replaces_the_one_in_the_file():
    gateway = Gateway()
    gateway.set_by_operator = {"PLAIN": HASH, "ADDED": HASH}
    assert gateway.knock("PLAIN", b"hashed") == gateway.knock("ADDED", b"hashed") == "accepted"
    assert gateway.knock("PLAIN", b"plain") == "refused"


def test_guessing_is_stopped_for_a_while_but_locks_out_no_other_address():
    gateway = Gateway()
    assert {gateway.knock("PLAIN", b"guess") for _ in range(MAX_FAILURES_PER_NAME)} == {"refused"}
    assert gateway.knock("PLAIN", b"plain") == "throttled"
    assert gateway.knock("PLAIN", b"plain", peer="127.0.0.2") == "accepted"
    gateway.now += FAILURE_WINDOW_SECONDS
    assert gateway.knock("PLAIN", b"plain") == "accepted"


def test_guessing_across_many_names_is_stopped_too():
    gateway = Gateway()
    assert {gateway.knock(f"NAME{number}", b"guess") for number in range(MAX_FAILURES_PER_PEER)} == {"refused"}
    assert gateway.knock("PLAIN", b"plain") == "throttled"


def test_slow_checks_in_flight_are_bounded_for_each_address_and_in_all():
    gateway = Gateway(IdleWorker())
    assert [gateway.knock("HASHED", b"guess") for _ in range(50)].count("waiting") == MAX_FAILURES_PER_NAME
    verdicts = [gateway.knock("HASHED", b"guess", peer=str(number)) for number in range(500)]
    assert verdicts.count("waiting") == MAX_WAITING_CHECKS - MAX_FAILURES_PER_NAME


async def test_a_hash_is_checked_off_the_loop_and_answered_on_it():
    worker, threads = ThreadWorker("passwords"), []
    gateway = Gateway(worker)
    gateway.credentials.check(
        "participant", "HASHED", b"wrong", "", lambda _: threads.append(threading.current_thread())
    )
    assert threads == []
    assert await gateway.credentials.verify("participant", "HASHED", b"hashed", "") == "accepted"
    assert threads == [threading.current_thread()]
    worker.close()


def test_a_password_variable_that_is_not_set_stops_start_up():
    with pytest.raises(UserError, match="NO_SUCH_VARIABLE, named by `password_env`"):
        Credentials(Passwords({"A": Password(variable="NO_SUCH_VARIABLE")}, {}), lambda _: "")
