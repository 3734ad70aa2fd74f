"""A simulation, as its users see it."""

import builtins
import contextlib
import datetime
import gc
import os
import socket
import sqlite3
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from random import Random

import numpy as np
import pytest

from precedence.client import BlockingCalls, EventsLost, Refused
from precedence.exchange.base.errors import UserError
from precedence.exchange.state.registry import Registry
from precedence.sim import Latency, Simulation, books, simulation
from tests.sim.venues import CROWD, venue

MS = datetime.timedelta(milliseconds=1)


def pair(**instrument):
    sim = Simulation(venue(**instrument))
    return sim, sim.client("ALICE"), sim.client("BOB")


def test_it_trades_and_clears_with_no_port_file_or_database(monkeypatch):
    Simulation(venue()).statement("ALICE")
    for module, name in ((socket, "socket"), (sqlite3, "connect"), (builtins, "open"), (os, "open")):
        monkeypatch.setattr(module, name, None)
    sim, alice, bob = pair(vending=True, taker_fee="0.01", acquirer_fee="0.05", vendor_rebate="0.03")
    vended = alice.buy("XYZ", 10, "100.25", intent="vend")
    acquired = bob.buy("XYZ", 4, 100.25, intent="acquire")
    taker = alice.sell("XYZ", 1, 200)
    statement = sim.statement("BOB")
    monkeypatch.undo()
    assert (vended.filled, acquired.is_open, taker.price, statement.net) == (0, True, 200, 0)


def test_money_follows_clearings_rules():
    rules = {"vending": True, "taker_fee": "0.01", "acquirer_fee": "0.05", "vendor_rebate": "0.03"}
    sim = Simulation(venue(people=("V", "A", "S"), **rules))
    sim.client("V").buy("XYZ", 10, "100.25", intent="vend")
    sim.client("A").buy("XYZ", 4, "100.25", intent="acquire")
    sim.client("S").sell("XYZ", 6, "100")
    assert sim.statement("V").vendor_rebates == Decimal("0.12")
    assert sim.client("A").statement().net == Decimal("-401.2")
    assert sum(sim.balances("(venue)").values()) == Decimal("0.14")
    assert [posting.kind for posting in sim.client("A").postings()] == ["consideration", "acquirer_fee"]
    assert sorted((row.buyer, row.quantity) for row in sim.trades()) == [("A", 4), ("V", 2)]


def test_timers_fire_at_their_own_deadlines():
    sim, alice, _ = pair()
    deadlines = [sim.now + datetime.timedelta(seconds=seconds) for seconds in (1.5, 7)]
    for deadline in deadlines:
        alice.buy("XYZ", 1, 99, time_in_force="gtd", expire_time=deadline)
    sim.advance(3600)
    assert [event.time for event in alice.events(timeout=0) if event.kind == "expired"] == deadlines


def test_a_scheduled_close_settles_the_day():
    sim = Simulation(venue(settlement="future", multiplier=10) | {"venue": {"end_of_day": "17:00"}})
    alice, bob = sim.client("ALICE"), sim.client("BOB")
    for price in (100, 103):
        alice.buy("XYZ", 1, price)
        bob.sell("XYZ", 1, price)
    day = sim.now.date()
    sim.advance(datetime.timedelta(days=1))
    assert alice.statement(day).variation_margin == alice.statement().settled == 30
    assert [trade.settled_on for trade in alice.trades(day)] == [day, day]
    assert list(alice.trades(sim.now.date())) == []


def test_an_operator_can_halt_bust_correct_deposit_and_close_the_day():
    sim = Simulation(venue(people=({"id": "ALICE", "prefunded": True, "opening_cash": 250}, "BOB")))
    alice, bob = sim.client("ALICE"), sim.client("BOB")
    bob.sell("XYZ", 9, 100)
    for _ in range(2):
        alice.buy("XYZ", 1, 100)
    with pytest.raises(Refused, match="available"):
        alice.buy("XYZ", 1, 100)
    sim.operate("participants/ALICE/deposits", amount=1000)
    first, second = alice.trades()
    sim.operate(f"trades/{first.trade_id}/bust", reason="a slip")
    sim.operate(f"trades/{second.trade_id}/correct", price=99, reason="a slip")
    assert [trade.price for trade in sim.trades()] == [alice.profit()["XYZ"].average_price] == [99]
    sim.operate("participants/BOB/kill")
    assert bob.orders == {}
    sim.operate("phase", phase="halted")
    assert alice.watch("XYZ").state.phase == "halted"
    sim.operate("end-of-day")
    assert (alice.statement().cash, alice.positions) == (1151, {"XYZ": 1})
    with pytest.raises(Refused, match="no route"):
        sim.operate("lunch")


def test_a_request_and_its_answer_each_take_their_latency():
    sim = Simulation(venue())
    alice, start = sim.client("ALICE", Latency(inbound=0.003, outbound=0.005)), sim.now
    order = alice.buy("XYZ", 1, 99)
    [accepted] = alice.events(timeout=0)
    assert (accepted.time - start, sim.now - start) == (3 * MS, 8 * MS)
    assert alice.orders == {order.client_id: order}
    with pytest.raises(Refused):
        alice.buy("XYZ", 1, "99.001")
    assert sim.now - start == 16 * MS
    alice.enter_all([{"symbol": "XYZ", "side": "buy", "quantity": 1, "price": 90}] * 3)
    assert sim.now - start == 24 * MS


def test_news_reaches_a_client_only_after_its_latency():
    sim = Simulation(venue())
    alice, bob = sim.client("ALICE", Latency(outbound=0.005)), sim.client("BOB")
    alice.buy("XYZ", 5, 99)
    slow, fast = alice.watch("XYZ"), bob.watch("XYZ")
    bob.sell("XYZ", 5, 99)
    sim.advance(0.004999)
    assert (slow.best_bid, len(alice.orders), alice.positions, len(slow.trades)) == (99, 1, {}, 0)
    assert (fast.best_bid, len(fast.trades)) == (None, 1)
    sim.advance(0.000001)
    assert (slow.best_bid, alice.orders, alice.positions) == (None, {}, {"XYZ": 5})
    assert (list(slow.trades), slow.state) == (list(fast.trades), fast.state)


def test_the_faster_of_two_strategies_gets_the_fill():
    def take(client):
        book = client.watch("XYZ")
        client.until(lambda: book.best_offer)
        client.buy("XYZ", 1, book.best_offer, time_in_force="ioc")

    with Simulation(venue(people=("SLOW", "FAST", "MAKER"))) as sim:
        sim.spawn(take, sim.client("SLOW", 0.002))
        sim.spawn(take, sim.client("FAST", 0.001))
        sim.advance(1)
        sim.client("MAKER").sell("XYZ", 1, 101)
        shown = sim.now
        sim.advance(1)
    assert [(row.buyer, row.time - shown) for row in sim.trades()] == [("FAST", 2 * MS)]


def test_waits_end_at_their_timeouts_or_when_nothing_is_left_to_happen():
    sim, alice, bob = pair()
    start, woke = sim.now, []

    def wait(seconds):
        woke.append((list(bob.events(timeout=seconds)), sim.now - start))

    sim.spawn(wait, 0.002)
    sim.spawn(wait, 0.001)
    with pytest.raises(TimeoutError):
        alice.until(lambda: alice.positions, timeout=0.003)
    assert (woke, sim.now - start) == ([([], MS), ([], 2 * MS)], 3 * MS)
    with pytest.raises(TimeoutError, match="nothing is left"):
        alice.until(lambda: alice.positions)


def test_every_change_and_print_can_be_read():
    _, alice, bob = pair()
    alice.watch("XYZ", conflated=False)
    bob.sell("XYZ", 2, 101)
    bob.sell("XYZ", 9, 101, all_or_none=True)
    alice.buy("XYZ", 2, 101)
    assert [[level.quantity for level in change.offers] for change in alice.changes("XYZ", 0)] == [[], [2], [0]]
    assert [each.price for each in alice.prints("XYZ", 0)] == [101]


@pytest.mark.parametrize("latency", [0, 0.001])
def test_a_strategys_error_comes_out_of_advance_and_closing_unwinds_the_rest(latency):
    def tidy(client):
        client.buy("XYZ", 1, 99)
        try:
            client.sleep(100)
        finally:
            client.cancel_all()

    with Simulation(venue()) as sim:
        alice = sim.client("ALICE", latency)
        sim.spawn(tidy, alice)
        sim.spawn(lambda: alice.sleep(1) or 1 / 0)
        with pytest.raises(ZeroDivisionError):
            sim.advance(5)
        sim.advance(5)
        assert len(alice.orders) == 1
    assert alice.status("sim-1").status == "cancelled"
    for call in (lambda: alice.buy("XYZ", 1, 99), lambda: sim.advance(1), lambda: sim.call_at(sim.now, print)):
        with pytest.raises(RuntimeError, match="closed"):
            call()


def test_a_strategy_that_catches_everything_cannot_stop_the_rest_from_closing():
    def stubborn():
        while True:
            with contextlib.suppress(BaseException):
                alice.sleep(1)

    def tidy():
        with contextlib.ExitStack() as stack:
            stack.callback(bob.cancel, bob.buy("XYZ", 1, 99))
            bob.sleep(100)

    sim, alice, bob = pair()
    sim.spawn(stubborn)
    sim.spawn(tidy)
    sim.advance(2)
    with pytest.raises(RuntimeError, match="would not end"):
        sim.close()
    assert (bob.orders, bob.connected) == ({}, False)


@pytest.mark.parametrize("traders", [(), CROWD])
def test_a_simulation_is_freed_once_it_and_its_clients_are_dropped(traders):
    def venues():
        gc.collect()
        gc.collect()
        return sum(type(each) is Registry for each in gc.get_objects())

    before, sim = venues(), Simulation(venue(traders))
    alice, rows = sim.client("ALICE", 0.001), sim.record_book("XYZ")
    del sim
    alice.buy("XYZ", 1, 90)
    alice.sleep(2)
    assert (venues(), len(rows), len(alice.orders)) == (before + 1, 3, 1)
    del alice
    assert venues() == before


def test_a_strategy_may_drop_another_simulation():
    others, woke = [Simulation(venue(CROWD))], []
    others[0].advance(1)
    with Simulation(venue()) as sim:
        sim.spawn(lambda: others.clear() or sim.advance(1) or woke.append(True))
        sim.advance(2)
    assert woke == [True]


def test_another_thread_cannot_resume_a_strategy_and_does_it_no_harm():
    with Simulation(venue()) as sim, ThreadPoolExecutor(1) as pool:
        alice = sim.client("ALICE")
        sim.spawn(lambda: alice.sleep(2) or alice.buy("XYZ", 1, 99))
        sim.advance(1)
        for call in (lambda: sim.advance(2), sim.close):
            with pytest.raises(RuntimeError, match="only on the thread"):
                pool.submit(call).result()
        sim.advance(2)
        assert len(alice.orders) == 1


def test_a_callback_may_trade_but_not_wait():
    sim, alice, _ = pair()
    sim.call_at(sim.now + MS, lambda: alice.buy("XYZ", 1, 99))
    sim.call_at(sim.now + 2 * MS, lambda: alice.sleep(1))
    with pytest.raises(RuntimeError, match="use `spawn`"):
        sim.advance(1)
    assert len(alice.orders) == 1


def test_books_are_recorded_at_an_interval():
    sim, alice, _ = pair()
    rows = sim.record_book("XYZ", every=1, depth=1)
    alice.buy("XYZ", 1, 98)
    alice.buy("XYZ", 2, 99)
    sim.advance(2)
    assert [(row.best_bid, len(row.bids)) for row in rows] == [(None, 0), (99, 1), (99, 1)]


def test_numpys_numbers_serve_as_pythons():
    def run(whole, real):
        with Simulation(venue([{"kind": "zero_intelligence", "count": whole(3)}], tick=real(0.05)), whole(2)) as sim:
            rows = sim.record_book("XYZ", real(0.1), whole(2))
            sim.client("ALICE", real(0.001)).sleep(whole(2))
            sim.advance(until=whole(sim.now_ns + 10**9))
        return rows, sim.trades()

    assert run(np.int64, np.float32) == run(int, float)


async def coroutine():
    pass


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda sim: sim.advance(-1), ValueError, "`seconds` is from 0"),
        (lambda sim: sim.advance(float("nan")), ValueError, "`seconds` is from 0"),
        (lambda sim: sim.advance("2"), TypeError, "number of seconds"),
        (lambda sim: sim.advance(np.timedelta64(5, "ns")), TypeError, "number of seconds"),
        (lambda sim: sim.advance(), TypeError, "either"),
        (lambda sim: sim.advance(until=sim.now - MS), ValueError, "already"),
        (lambda sim: sim.advance(until=datetime.datetime(2030, 1, 1)), ValueError, "time zone"),
        (lambda sim: sim.client("alice"), ValueError, "allowed: ALICE, BOB"),
        (lambda sim: sim.client("BOB", -1), ValueError, "`inbound`"),
        (lambda sim: sim.client("ALICE", 1), ValueError, "already connected"),
        (lambda sim: sim.spawn(coroutine), TypeError, "plain function"),
        (lambda sim: sim.record_book("XYZ", 0), ValueError, "above 0"),
        (lambda sim: sim.trades("ABC"), ValueError, "unknown symbol"),
        (lambda sim: sim.client("ALICE").watch("ABC"), Refused, "no symbol"),
        (lambda sim: sim.client("ALICE").buy("XYZ", 1, "1.001"), Refused, "multiple of the tick"),
        (lambda sim: sim.client("ALICE").buy("XYZ", float("inf"), 1), Refused, "quantity"),
        (lambda sim: sim.client("ALICE").buy("XYZ", 1, 1, colour="red"), Refused, "colour"),
        (lambda sim: sim.client("ALICE").cancel("nothing"), Refused, "no order"),
        (lambda _: Simulation(venue(tick=0)), UserError, "`tick` is above 0"),
        (lambda _: Simulation("no-such.toml"), UserError, "there is no"),
        (lambda _: Simulation([]), TypeError, "a path or a dict"),
        (lambda _: Simulation(venue(), seed=None), TypeError, "`seed`"),
    ],
)
def test_bad_input_is_named_and_harms_nothing(call, error, words):
    sim = Simulation(venue())
    order, start = sim.client("ALICE").buy("XYZ", 1, 99), sim.now
    with pytest.raises(error, match=words):
        call(sim)
    assert sim.now == start
    assert sim.client("BOB").sell("XYZ", 1, 99).filled == sim.client("ALICE").status(order).filled == 1


def test_the_short_cut_answers_as_the_routes_do():
    """BlockingCalls' own methods take the long way."""
    numbers = [1, 2, 3, 100, 101, "100.25", Decimal("100.50"), Decimal("1E+2"), 100.1 + 0.15, 2.0] * 4
    numbers += [0, -1, None, "", "1e2", "x", "100.001", True, 10**30, Decimal("NaN"), "\uff11", "100-08"]
    terms = [{}] * 6 + [{"time_in_force": "ioc"}, {"type": "market"}, {"time_in_force": "soon"}, {"type": None}]

    def play(calls):
        client, random, orders, answers = Simulation(venue()).client("ALICE"), Random(1), ["nothing"], []
        for _ in range(1500):
            size, price, order = random.choice(numbers), random.choice(numbers), random.choice(orders[-5:])
            side, extra = random.choice(["buy", "sell"] * 9 + ["BUY"]), random.choice(terms)
            try:
                answer = random.choice(
                    [
                        lambda: calls.enter(client, "XYZ", side, size, price, **extra),  # noqa: B023
                        lambda: calls.replace(client, order, quantity=size, price=price),  # noqa: B023
                        lambda: calls.cancel(client, order),  # noqa: B023
                        lambda: calls.status(client, order),  # noqa: B023
                    ]
                )()
                orders.append(answer)
                answers.append(answer)
            except Refused as refusal:
                answers.append((refusal.reason, refusal.text))
        return answers

    assert play(type(Simulation(venue()).client("ALICE"))) == play(BlockingCalls)


def test_a_seed_gives_the_same_run_in_any_process():
    def digest(seed):
        sim = Simulation(venue(CROWD), seed)
        sim.advance(20)
        return repr(sim.trades())

    script = "from precedence.sim import Simulation as S; from tests.sim.venues import *; s = S(venue(CROWD), 1)\n"
    script += "s.advance(7); s.advance(13); print(s.trades())"
    there = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert there.strip() == digest(1) != digest(2)


def test_memory_stays_level_unless_the_run_is_recorded(monkeypatch):
    """The windows are made small."""
    monkeypatch.setattr(books, "FACTS_KEPT", 100)
    monkeypatch.setattr(simulation, "REMEMBERED", 0)
    monkeypatch.setattr(simulation, "LEAST_REMEMBERED", 100)

    def growth(record):
        sim = Simulation(venue(), record=record)
        alice, bob, sizes = sim.client("ALICE"), sim.client("BOB"), []
        for _ in range(3):
            for _ in range(200):
                alice.buy("XYZ", 1, 100)
                bob.sell("XYZ", 1, 100)
            sim.commit()
            gc.collect()
            sizes.append(tracemalloc.get_traced_memory()[0])
        return sizes[2] - sizes[1], sim

    tracemalloc.start()
    try:
        (level, sim), (recorded, _) = growth(False), growth(True)
    finally:
        tracemalloc.stop()
    assert level < recorded / 3
    alice = sim.client("ALICE")
    assert alice.statement().positions == alice.positions == {"XYZ": 600}
    assert (alice.profit()["XYZ"].position, alice.profit()["XYZ"].average_price) == (600, 100)
    with pytest.raises(EventsLost):
        list(alice.events(timeout=0))
    with pytest.raises(Refused, match="record=True"):
        list(alice.trades())


def test_an_operation_prints_nothing(capfd):
    with Simulation(venue()) as sim:
        sim.operate("end-of-day")
    assert capfd.readouterr() == ("", "")
