"""The real journal, on disks in memory, replicated through real NATS nodes."""

import asyncio
import itertools
import random
import subprocess
import time
from contextlib import suppress

import pytest

from precedence.exchange.base.errors import UserError
from precedence.exchange.base.guarded_clock import GuardedClock, held_step_seconds
from precedence.exchange.journal.channels import STATE, split_records
from precedence.replication import Deposed, Unavailable
from precedence.replication.appender import Appender
from precedence.replication.bus import Bus
from precedence.replication.committer import MAX_UNCOMMITTED_BYTES, ReplicatedCommitter
from precedence.replication.follower import Follower
from precedence.replication.lease import Lease
from precedence.replication.parts import PART_BYTES, Part
from precedence.replication.replica import Replica
from precedence.replication.stream import WINDOW, JournalStream
from precedence.server.processes.queue import find_nats_server
from tests.support.journal import InlineSyncer, MemoryJournal
from tests.support.venue import PATIENCE_SECONDS, free_port, frozen, wait_until

names = (f"test{number}" for number in itertools.count())


class FaultyBus(Bus):
    """Loses appends, or their answers, when `loses` says so."""

    def loses(self, what):
        return False

    def listen(self, on_answer):
        return super().listen(lambda *answer: self.loses("answer") or on_answer(*answer))

    async def send(self, stream, subject, data, reply="", headers=None):
        if not (reply and self.loses("append")):
            await super().send(stream, subject, data, reply, headers)


def noise(size):
    """Frames are compressed, and this is not made smaller."""
    return random.Random(size).randbytes(size)


async def patiently(attempt):
    async with asyncio.timeout(PATIENCE_SECONDS):
        while True:
            with suppress(Unavailable):
                return await attempt()
            await asyncio.sleep(0.02)


async def until(condition):
    async with asyncio.timeout(PATIENCE_SECONDS):
        while not condition():
            await asyncio.sleep(0.005)


async def refusal(attempt, text):
    """Waits out any other refusal, such as for an answer that came too late."""

    async def refused():
        with pytest.raises(Unavailable) as raised:
            await attempt()
        if text not in str(raised.value):
            raise raised.value

    await patiently(refused)


async def on_every_node(cluster, stream, condition):
    """The leader answers before the others have done the same, and a read may go to any of them."""
    await asyncio.to_thread(wait_until, lambda: all(condition(node.copy_of(stream.name)) for node in cluster.nodes))


async def cancel(*tasks):
    """The NATS client's waits can swallow a cancellation."""
    while running := [task for task in tasks if task.cancel()]:
        await asyncio.wait(running, timeout=1)
    await asyncio.gather(*tasks, return_exceptions=True)


class Machine:
    def __init__(self, url, name, journal):
        self.journal, self.bus, self.acknowledged = journal, FaultyBus(url), []
        self.stream = JournalStream(self.bus, name, 64 << 20)
        self.clock = GuardedClock(time.time_ns)
        self.lease = Lease(self.bus, name, seconds=0.2, clock=self.clock)
        self.replica = Replica(journal.writer, journal.history, InlineSyncer())
        self.follower = Follower(self.stream, self.replica, journal.state.append)
        self.appender = Appender(self.stream)
        self.tasks = [asyncio.create_task(self.bus.run())]

    async def catch_up(self):
        async def attempt():
            await self.stream.ensure()
            await self.follower.find_place(has_followed=False)
            while self.follower.sequence < (await self.stream.bounds()).stop - 1:
                await self.follower.follow()

        await patiently(attempt)

    async def take_over(self):
        async def attempt():
            await self.catch_up()
            return await self.follower.claim()

        self.appender.begin(await patiently(attempt), self.replica.end)
        for name, tip in self.journal.history.tips.items():
            self.journal.channels.open(name).resume(*tip)
        self.committer = ReplicatedCommitter(self.journal.channels, self.replica, self.appender)
        self.appender.on_commit = self.committer.commit
        self.appending = asyncio.create_task(self.appender.run())
        self.tasks.append(self.appending)
        return self

    def write(self, *records):
        for record in records:
            self.journal.channels.open(STATE).append(record)
            self.journal.channels.when_durable(lambda record=record: self.acknowledged.append(record))
            self.committer.commit()

    async def commit(self, *records):
        goal = len(self.acknowledged) + len(records)
        self.write(*records)
        await until(lambda: len(self.acknowledged) == goal)

    def stored(self):
        """What a restart would find on its own disk."""
        after_restart = MemoryJournal()
        after_restart.disk = self.journal.disk
        after_restart.reopen()
        return [record for payload in after_restart.state for record in split_records(payload)]


@pytest.fixture
async def machine(cluster):
    name, made = next(names), []

    def make(journal=None):
        made.append(Machine(cluster.url, name, journal or MemoryJournal()))
        return made[-1]

    yield make
    await cancel(*(task for each in made for task in each.tasks))


def journal_of(*records):
    journal = MemoryJournal()
    for record in records:
        journal.channels.open(STATE).append(record)
        journal.committer.checkpoint()
    return journal


async def test_a_standby_gets_every_frame_whatever_its_size(machine):
    primary, standby = await machine().take_over(), machine()
    records = [b"small", noise((WINDOW + 2) * PART_BYTES), b"after"]
    await primary.commit(*records)
    await standby.catch_up()
    assert standby.stored() == primary.stored() == records


async def test_a_standby_finds_its_place_again_without_a_search(machine, monkeypatch):
    primary, standby = machine(), machine()
    await primary.take_over()
    for number in range(40):
        await primary.commit(b"%d" % number)
        if number == 25:
            await standby.catch_up()
    place, read, asked = standby.follower.sequence, standby.stream.read, set()
    monkeypatch.setattr(standby.stream, "read", lambda first, most: asked.add(first) or read(first, most))
    await patiently(lambda: standby.follower.find_place(has_followed=True))
    assert (standby.follower.sequence, asked) == (place, {place, place + 1})


async def test_a_bus_ends_though_the_nats_client_swallows_its_cancellation(cluster, monkeypatch):
    flushing = asyncio.Event()

    async def flush(_, timeout):
        flushing.set()
        with suppress(asyncio.CancelledError):
            await asyncio.sleep(timeout)

    monkeypatch.setattr("nats.aio.client.Client.flush", flush)
    running = asyncio.create_task(Bus(cluster.url).run())
    await flushing.wait()
    running.cancel()
    await until(running.cancelled)


async def test_a_frame_waits_for_input_that_has_been_read_but_not_for_a_flood(machine):
    primary = await machine().take_over()
    primary.committer.is_input_waiting = lambda: True
    primary.write(b"one", b"two")
    assert primary.journal.channels.pending
    primary.write(*[b"flood"] * 7)
    await until(lambda: len(primary.acknowledged) == 9)
    assert len(list(primary.journal.history.read_back(STATE))) == 1


async def test_nothing_is_acknowledged_or_reaches_the_local_journal_until_the_stream_has_it(machine):
    primary = await machine().take_over()
    primary.bus.loses = lambda what: what == "append"
    primary.write(b"one", noise(MAX_UNCOMMITTED_BYTES))
    await until(lambda: primary.appender.problem)
    assert primary.acknowledged == primary.stored() == []
    assert primary.committer.is_congested()
    primary.bus.loses = lambda _: False
    await until(lambda: len(primary.acknowledged) == 2)
    assert not primary.committer.is_congested()


async def test_appends_and_answers_that_are_lost_lose_and_double_nothing(machine):
    primary, standby, chance = await machine().take_over(), machine(), random.Random(2)
    primary.bus.loses = lambda _: chance.random() < 0.15
    records = [b"%d" % number + noise(chance.choice([0, 2 * PART_BYTES])) for number in range(12)]
    await primary.commit(*records)
    await standby.catch_up()
    assert primary.acknowledged == primary.stored() == standby.stored() == records


async def test_a_deposed_primary_stores_none_of_the_appends_that_it_has_in_flight(machine):
    old = await machine().take_over()
    await old.commit(b"before")
    new = await machine().take_over()
    old.write(noise(2 * WINDOW * PART_BYTES), b"too late")
    with pytest.raises(Deposed):
        await old.appending
    assert (await patiently(new.stream.bounds)).stop - 1 == new.follower.sequence + WINDOW
    await new.commit(b"after")
    assert old.acknowledged == old.stored() == [b"before"]
    assert new.stored() == [b"before", b"after"]


async def test_whenever_a_claim_lands_among_appends_the_new_primary_has_all_that_the_old_acknowledged(machine):
    old, chance = await machine().take_over(), random.Random(3)
    for turn in range(8):
        taking_over = asyncio.create_task(machine().take_over())
        numbers = itertools.count()
        while not old.appending.done():
            number = next(numbers)
            old.write(b"%d.%d" % (turn, number))
            # The pauses grow, so that a claim is sure to find a gap.
            await asyncio.sleep(chance.random() * min(number / 2000, 0.5))
        new = await taking_over
        assert isinstance(old.appending.exception(), Deposed)
        assert new.stored()[: len(old.stored())] == old.stored()
        assert set(old.acknowledged) <= set(new.stored())
        assert (await patiently(new.stream.bounds)).stop - 1 == new.follower.sequence + WINDOW
        old = new


async def test_a_primary_whose_stream_is_deleted_acknowledges_nothing_more_and_says_why(cluster, machine):
    primary = await machine().take_over()

    async def delete():
        with suppress(Unavailable):
            await primary.bus.api(primary.stream.name, "DELETE")
        await primary.stream.bounds()

    await refusal(delete, "stream not found")
    await on_every_node(cluster, primary.stream, lambda copy: not copy)
    await patiently(primary.stream.ensure)
    primary.write(b"one")
    await until(lambda: "has lost messages" in primary.appender.problem)
    assert primary.acknowledged == []


async def test_a_frame_that_a_dead_primary_left_unfinished_is_dropped(machine):
    old = await machine().take_over()
    sent = itertools.count()
    old.bus.loses = lambda what: what == "append" and next(sent) > 0
    old.write(noise(2 * PART_BYTES))
    await until(lambda: old.appender.problem)
    new, standby = await machine().take_over(), machine()
    await new.commit(b"whole")
    await standby.catch_up()
    assert standby.stored() == [b"whole"]


async def test_what_a_power_cut_takes_from_the_local_journal_comes_back_from_the_stream(machine):
    primary = await machine().take_over()
    await primary.commit(b"synced")
    primary.committer.flush()
    await primary.commit(b"one", b"two")
    primary.journal.disk.lose_power()
    primary.journal.reopen()
    assert primary.stored() == [b"synced"]
    assert (await machine(primary.journal).take_over()).stored() == [b"synced", b"one", b"two"]


async def test_a_single_machine_journal_becomes_replicated_and_only_a_copy_of_it_can_follow(machine):
    primary, copy = await machine(journal_of(b"old")).take_over(), machine(journal_of(b"old"))
    await primary.commit(b"new")
    await copy.catch_up()
    assert copy.stored() == [b"old", b"new"]
    with pytest.raises(UserError, match="before the oldest that the stream"):
        await machine().catch_up()
    with pytest.raises(UserError, match="this journal is not the one in the stream"):
        await machine(journal_of(b"odd")).catch_up()


async def test_a_journal_that_only_happens_to_end_where_the_stream_does_cannot_take_over(machine):
    primary, other = await machine().take_over(), MemoryJournal()
    await primary.commit(b"ours")
    other.channels.open(STATE).append(b"else")
    other.commit()
    assert other.history.position == primary.replica.end
    with pytest.raises(UserError, match="this journal is not the one in the stream"):
        await machine(other).take_over()


async def test_a_standby_that_the_stream_has_left_behind_says_so(cluster, machine):
    primary, standby = await machine().take_over(), machine()
    await standby.catch_up()
    await primary.commit(b"one")
    await primary.commit(b"two")
    await patiently(lambda: primary.bus.api(primary.stream.name, "PURGE", keep=1))
    oldest = (await patiently(primary.stream.bounds)).start
    await on_every_node(cluster, primary.stream, lambda copy: copy and copy["state"]["first_seq"] == oldest)

    async def follow():
        await standby.follower.follow()
        raise Unavailable

    primary.write(b"three")
    with pytest.raises(UserError, match="precedence backup"):
        await patiently(follow)


async def test_a_stream_that_has_lost_what_a_journal_has_is_not_followed(machine):
    ahead = machine(journal_of(b"acknowledged"))
    await patiently(ahead.stream.ensure)
    await refusal(lambda: ahead.follower.find_place(has_followed=True), "has been emptied")
    await machine().take_over()
    await refusal(lambda: ahead.follower.find_place(has_followed=True), "beyond the end")


async def test_a_lease_lapses_when_it_is_not_renewed_and_its_old_holder_finds_out(machine):
    first, second = machine().lease, machine().lease

    async def take(lease):
        await lease.ensure()
        while not await lease.is_free():
            await asyncio.sleep(0.02)
        await lease.take()

    await patiently(lambda: take(first))
    assert not await patiently(second.is_free)
    renewing = asyncio.create_task(first.keep(lambda: 7))
    await until(lambda: first.term.cleared == 7)
    await cancel(renewing)
    await patiently(lambda: take(second))
    assert second.term.cleared == 7
    with pytest.raises(Deposed):
        await first.keep(lambda: 7)


async def test_a_standby_judges_its_wall_clock_by_the_primarys_time(machine):
    primary, standby = machine(), machine()
    primary.clock.follow(time.time_ns() - 3600 * 10**9)
    await patiently(primary.lease.ensure)
    primary.tasks.append(asyncio.create_task(primary.lease.keep(lambda: 0)))
    async with asyncio.timeout(PATIENCE_SECONDS):
        while not standby.clock.held_step_ns():
            await patiently(standby.lease.is_free)
    assert held_step_seconds(standby.clock) == pytest.approx(3600, abs=10)


async def test_reads_that_go_to_a_frozen_node_are_answered_by_another(cluster, machine):
    primary, standby = await machine().take_over(), machine()
    await primary.commit(b"one")
    await on_every_node(cluster, primary.stream, lambda copy: copy and copy["state"]["last_seq"] > WINDOW)
    await standby.catch_up()
    leader, failures = cluster.leader_of(primary.stream.name), 0
    with frozen(next(node for node in cluster.nodes if node is not leader).process.pid):
        for _ in range(30):
            try:
                assert await standby.stream.read(1)
            except Unavailable:
                failures += 1
        await primary.commit(b"two")
    # A third would, if each were sent once. A busy machine may still spoil a few.
    assert failures < 4


async def test_a_node_with_no_quorum_is_not_believed_about_where_the_stream_ends(cluster, machine):
    primary = await machine().take_over()
    leader = cluster.leader_of(primary.stream.name)
    with frozen(*(node.process.pid for node in cluster.nodes if node is not leader)):
        await until(lambda: not primary.bus.reaches_majority())
        await asyncio.sleep(2)
        await refusal(primary.stream.bounds, "no leader or no quorum")
    await primary.commit(b"after")


@pytest.mark.parametrize(("password", "written"), [("a/b,c@d", "a/b,c@d"), ("a/b", "a%2Fb"), ("a%2Fb", "a%2Fb")])
async def test_a_nats_password_may_hold_anything_escaped_or_not(password, written):
    port = free_port()
    line = [find_nats_server(), "-a", "127.0.0.1", "-p", str(port), "--user", "venue", "--pass", password]
    with subprocess.Popen(line, stderr=subprocess.DEVNULL) as server:
        bus = Bus(f"nats://venue:{written}@127.0.0.1:{port}")
        running = asyncio.create_task(bus.run())
        try:
            await until(bus.reaches_majority)
        finally:
            server.kill()
            await cancel(running)


def test_messages_of_format_1_are_read_and_a_later_format_is_refused_by_name():
    message = Part(1, 2, 3, 4, 0, b"data").encode()
    assert Part.decode(b"\x01" + message[1:]) == Part(1, 2, 3, 4, 0, b"data")
    with pytest.raises(UserError, match="not in format 1 to 2"):
        Part.decode(b"\x03" + message[1:])
