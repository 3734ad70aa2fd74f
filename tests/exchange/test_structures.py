"""The ladder, the timers and the tables of client ids, beside plain lists and dicts."""

import random
import tracemalloc

import pytest

from precedence.exchange.base.timers import Timers
from precedence.exchange.book.book_side import BookSide
from precedence.exchange.book.order import Order
from precedence.exchange.state.id_hash import IdHasher
from precedence.exchange.state.open_orders import OpenOrders
from precedence.exchange.state.used_client_ids import CLIENT_ID_WINDOW, LONGEST_RUN, UsedClientIds, successor_in
from tests.support.market import SYMBOL, Market, buy


@pytest.fixture
def position():
    venue = Market({"A": {}}).venue
    return venue.registry.position(venue.accounts["A"], SYMBOL)


@pytest.mark.parametrize("highest_first", [False, True])
def test_a_ladder_stays_sorted_as_thousands_of_prices_come_and_go(position, highest_first):
    chance, ladder, orders = random.Random(1), BookSide(highest_first), {}
    runs = [range(1000), range(-1, -1000, -1), chance.sample(range(-3000, 3000), 5000), range(-500, 500)]
    for run in (*runs, None):
        for stamp, price in enumerate(run or list(orders)):
            if price in orders:
                ladder.trim(orders.pop(price).place, 1)
            else:
                orders[price] = Order(position, b"", 1, 0)
                ladder.add(orders[price], price, stamp, 0, 1)
            if stamp % 250 == 0 or not orders:
                found = ladder.reaching(-9999 if highest_first else 9999)
                assert [level.price for level in found] == sorted(orders, reverse=highest_first)
                assert all((ladder.levels.get(each) is not None) == (each in orders) for each in range(-3001, 3001, 7))
    assert (ladder.best, len(ladder.levels)) == (None, 0)


def test_timers_fire_once_by_deadline_then_kind_then_subject():
    chance, timers, due, fired, now_ns = random.Random(1), Timers(), {}, [], 1
    for _ in range(5000):
        key = chance.randrange(3), chance.randrange(20)
        if chance.random() < 0.01:
            now_ns += chance.randrange(20)
            while timers.fire_next(now_ns):
                continue
            assert fired == sorted((key for key in due if due[key] <= now_ns), key=lambda key: (due[key], key))
            due = {key: at for key, at in due.items() if at > now_ns}
            fired.clear()
        elif chance.random() < 0.3:
            timers.clear(*key)
            due.pop(key, None)
        else:
            due[key] = now_ns + chance.randint(1, 40)
            timers.set(*key, due[key], lambda key=key: fired.append(key))
        assert timers.next_ns == min(due.values(), default=0)


def test_the_window_of_retired_ids_holds_exactly_the_latest_also_once_restored():
    window, total = UsedClientIds(0, IdHasher(random.Random(1))), CLIENT_ID_WINDOW + 5000
    for number in range(total):
        window.add_id(b"id-%d" % number, b"next-%d" % number)
        assert number % 97 or window.get(b"id-%d" % number)
        if number % 60 == 0:
            window.close_run()
    restored = UsedClientIds(0, IdHasher(random.Random(1)))
    restored.restore(window.count, list(window.records()))
    for each in (window, restored):
        found = {number: each.get(b"id-%d" % number) for number in [*range(0, total + 100, 7), 4999, 5000]}
        assert {number for number in found if found[number]} == {number for number in found if 5000 <= number < total}
        assert all(successor_in(record) == b"next-%d" % number for number, record in found.items() if record)


def any_id(chance, number):
    """Counted or random, of every length, and some that differ only at the front or in trailing zeros."""
    kinds = [b"%d" % number, b"%d-the-same-tail" % number, b"x" * (number % 64) + b"\xff", bytes(1 + number % 64)]
    return chance.choice([*kinds, chance.randbytes(chance.randint(1, 64))])


@pytest.mark.parametrize("seed", range(3))
def test_open_orders_are_found_as_in_a_dict_while_the_table_grows_and_shrinks(position, seed):
    chance, table, plain = random.Random(seed), OpenOrders(IdHasher(random.Random(seed))), {}
    for wanted in (10, 0, 1500, 5, 300, 0):
        while len(plain) != wanted:
            client_id = any_id(chance, chance.randrange(3000))
            assert table.get(client_id) is plain.get(client_id)
            if plain and chance.random() < (0.3 if len(plain) < wanted else 0.7):
                table.remove(plain.pop(gone := chance.choice(list(plain))))
                assert table.get(gone) is None
            elif client_id not in plain:
                table.add(plain.setdefault(client_id, Order(position, client_id, 1, 0)))
        assert len(table) == wanted and set(table.in_any_order()) == set(plain.values())
        assert all(table.get(bytes(bytearray(client_id))) is order for client_id, order in plain.items())
        assert table.get(b"") is table.get(b"x" * 1000) is None


def test_a_walk_over_open_orders_misses_none_that_stays_while_others_come_and_go(position):
    chance, table = random.Random(1), OpenOrders(IdHasher(random.Random(1)))
    orders = [Order(position, b"%d" % number, 1, 0) for number in range(3000)]
    for order in orders[:500]:
        table.add(order)
    stay, leave, come, seen = set(orders[:500:2]), chance.sample(orders[1:500:2], 250), orders[500:], set()
    for order in table.in_any_order():
        seen.add(order)
        for _ in range(min(5, len(come))):
            table.add(come.pop())
        if leave:
            table.remove(leave.pop())
    assert stay <= seen and len(seen) <= 500


def test_a_book_that_was_once_deep_gives_its_memory_back(position):
    table, ladder = OpenOrders(IdHasher(random.Random(1))), BookSide(highest_first=True)
    orders = [Order(position, b"%d" % number, 1, 0) for number in range(5000)]
    tracemalloc.start()
    try:
        for price, order in enumerate(orders):
            table.add(order)
            ladder.add(order, price, price, 0, 1)
        for order in orders[1:]:
            table.remove(order)
            ladder.trim(order.place, 1)
        still_held, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert still_held < 4 * len(orders) and list(table.in_any_order()) == orders[:1]


def test_a_walk_that_began_before_the_table_shrank_gives_no_finished_order():
    market = Market({"A": {}})
    orders = market.rest(*(buy(1, 1, by="A") for _ in range(70)))
    walk = market.venue.accounts["A"].orders.in_any_order()
    assert next(walk).id == orders[0].id
    for order in orders[:-1]:
        market.cancel(order)
    assert [order.id for order in walk] == [orders[-1].id]


def test_the_window_is_exact_whatever_the_ids_and_however_seldom_it_is_searched():
    chance, window, numbers = random.Random(1), UsedClientIds(0, IdHasher(random.Random(1))), {}
    for unsearched in (1, 20, 5000, 1, CLIENT_ID_WINDOW + 10, 3, 20_000):
        for _ in range(unsearched):
            while (client_id := any_id(chance, chance.randrange(10**6))) in numbers:
                continue
            numbers[client_id] = len(numbers)
            window.add_id(client_id, client_id[::-1])
            if window.unsaved == LONGEST_RUN:
                window.close_run()
        ids, oldest = list(numbers), max(len(numbers) - CLIENT_ID_WINDOW, 0)
        for client_id in [*chance.choices(ids, k=500), *ids[max(oldest - 2, 0) : oldest + 2], ids[-1]]:
            record = window.get(client_id)
            assert (record and successor_in(record)) == (client_id[::-1] if numbers[client_id] >= oldest else None)


@pytest.mark.parametrize("pattern", [b"%d", b"order-%d", b"%08d-then-a-long-tail-that-is-always-the-same"])
def test_ids_that_count_upwards_spread_as_random_ones_would(pattern):
    for seed in range(5):
        id_hasher = IdHasher(random.Random(seed))
        slots = {id_hasher.of(pattern % number) % 4096 for number in range(4096)}
        assert 0.6 < len(slots) / 4096 < 0.67
