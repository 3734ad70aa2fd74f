"""Exchange processes that share a stream, as an operator and a trading program see them."""

import asyncio
import secrets

import pytest

from precedence.client import Client
from tests.support.cluster import Member, fetch, primary_and_standby
from tests.support.fix import FixClient
from tests.support.venue import PASSWORD, PATIENCE_SECONDS, XYZ, RunningVenue, frozen, is_listening, wait_until


def copy_journal(source, member):
    source.command("backup", member.data_dir)
    return member


def test_one_machine_becomes_two_and_the_python_client_follows_the_primary(cluster, tmp_path):
    keys = {"comp_id": "GROWING", "http": True}
    with RunningVenue(tmp_path / "a", clearing=False, comp_id="GROWING") as alone:
        with FixClient(alone.fix_port, "ALICE", "GROWING") as alice:
            alice.log_on()
            alice.buy(5, "100", id="from-before")
        alone.stop()

    async def trade(first, second):
        addresses = [f"http://127.0.0.1:{member.http_port}" for member in (second, first)]
        async with Client(addresses, "BOB", PASSWORD, timeout=PATIENCE_SECONDS) as bob:
            await bob.sell("XYZ", 2, "100")
            first.kill()
            await bob.sell("XYZ", 9, "100", client_id="after")
            assert bob.positions == {"XYZ": -5}
            assert bob.orders["after"].leaves == 6

    with Member(tmp_path / "a", cluster, **keys) as first:
        first.await_role("primary")
        with Member(tmp_path / "empty", cluster, comp_id="GROWING") as empty:
            assert "`precedence backup` of the primary's" in empty.await_refusal()
        with copy_journal(first, Member(tmp_path / "b", cluster, **keys)) as second:
            primary, standby = primary_and_standby([first, second])
            # Either says "stalled" for as long as NATS is slow.
            wait_until(lambda: (primary.health(), standby.health().get("reason")) == ({"status": "ok"}, "standby"))
            asyncio.run(trade(primary, standby))
            assert standby.stop() == 0

    alone.write_config()
    assert "this journal is replicated" in alone.run("exchange").stderr


def test_a_standby_can_start_from_its_own_snapshot_and_a_stopped_primary_hands_over(cluster, tmp_path):
    keys = {"comp_id": "SNAPSHOTS", "snapshot_every_mb": 1, "lease_seconds": 60}
    with Member(tmp_path / "a", cluster, **keys) as one, Member(tmp_path / "b", cluster, **keys) as other:
        primary, standby = primary_and_standby([one, other])
        with FixClient(primary.fix_port, "ALICE", "SNAPSHOTS") as alice:
            alice.log_on()
            for number in range(200):
                alice.send(alice.order_text(1, 1, "100", f"1={'a' * 64}", id=f"{number:064}"))
            assert len(alice.drain()) == 200
            while not list(standby.data_dir.glob("snapshots/*.snapshot")):
                alice.write(b"".join(alice.encode(f"35=1|112={secrets.token_hex(500)}") for _ in range(100)))
                alice.drain()
            standby.kill()
            standby.start()
            standby.await_role("standby")
            alice.log_out()
            assert primary.stop() == 0
            alice.port = standby.await_role("primary").fix_port
            alice.log_on()
            assert len(alice.ask("35=AF|584=all|585=7")) == 200


def test_without_a_quorum_it_acknowledges_nothing_and_says_why_and_then_goes_on(cluster, tmp_path):
    with Member(tmp_path, cluster, comp_id="QUORUM", http=True, lease_seconds=60) as venue:
        venue.await_role("primary")
        with FixClient(venue.fix_port, "ALICE", "QUORUM") as alice:
            alice.log_on()
            leader = cluster.leader_of("precedence-journal-QUORUM")
            with frozen(*(node.process.pid for node in cluster.nodes if node is not leader)):
                alice.send(alice.order_text(1, 5, "100", id="waits"))
                assert "NATS" in wait_until(lambda: venue.health().get("text"))
                assert venue.events("nothing can be acknowledged")
                alice.socket.settimeout(0.1)
                with pytest.raises(TimeoutError):
                    alice.receive()
                assert "waits" not in venue.command("journal")
            alice.socket.settimeout(PATIENCE_SECONDS)
            assert alice.drain() == ["35=8|150=0|11=waits"]
        wait_until(lambda: venue.health() == {"status": "ok"})
        assert "A lost stream" not in venue.log()


def test_a_primary_that_is_cut_off_from_nats_sends_its_clients_away(cluster, tmp_path):
    with Member(tmp_path, cluster, comp_id="ALONE") as venue, FixClient(venue.fix_port, "ALICE", "ALONE") as alice:
        venue.await_role("primary")
        alice.log_on()
        alice.buy(5, "100")
        with frozen(*(node.process.pid for node in cluster.nodes)):
            assert alice.receive() is None
            wait_until(lambda: not is_listening(venue.fix_port))
        venue.await_role("primary")
        alice.log_on()
        assert alice.sell(5, "100")[-1] == "150=F|32=5"


def test_a_standby_that_could_not_open_says_so_while_there_is_still_a_primary(cluster, tmp_path):
    keys = {"comp_id": "UNFIT", "lease_seconds": 60}
    with Member(tmp_path / "a", cluster, instruments=[XYZ, XYZ | {"symbol": "ABC"}], **keys) as primary:
        primary.await_role("primary")
        with Member(tmp_path / "b", cluster, participants=[{"id": "BOB", "password_env": "UNSET"}], **keys) as standby:
            assert "UNSET, named by `password_env`, is not set" in standby.await_refusal()
        with Member(tmp_path / "b", cluster, instruments=[XYZ | {"tick": "0.5"}], **keys) as standby:
            assert "`tick` of XYZ cannot change" in standby.await_refusal()

        # Its file drops ABC, which is allowed only while that has no open orders.
        standby = Member(tmp_path / "b", cluster, http=True, **keys)
        with standby, FixClient(primary.fix_port, "ALICE", "UNFIT") as alice:
            standby.await_role("standby")
            alice.log_on()
            alice.buy(1, "100", symbol="ABC")
            wait_until(lambda: standby.health()["reason"] == "unfit")
            assert "ABC is gone from the settings" in standby.health()["text"]
            assert b"precedence_standby_ready 0" in fetch(f"http://127.0.0.1:{standby.http_port}/metrics").read()
            alice.sell(1, "100", symbol="ABC")
            wait_until(lambda: standby.health()["reason"] == "standby")
        assert len(primary.events("taking over")) == 1
