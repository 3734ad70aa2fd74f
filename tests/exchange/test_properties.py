"""Random commands of every kind, operators' included, and what must hold whatever they are."""

import gc
import random
import sys
from collections import Counter
from contextlib import suppress
from fractions import Fraction

import pytest

from precedence.exchange.base.codes import FOK
from precedence.exchange.base.errors import Refusal
from precedence.exchange.book.order import Order, Place
from precedence.exchange.book.price_levels import PriceLevel
from precedence.exchange.journal.channels import COMMANDS, STATE, Channels, events_channel
from precedence.exchange.messages.clearing_events import Swap, Trade
from precedence.exchange.messages.commands import NewOrder, Request, RouteAnswer
from precedence.exchange.messages.notices import Rejected, Routed
from precedence.exchange.recovery.image import Image
from precedence.exchange.recovery.restore import restore
from precedence.exchange.recovery.snapshot import snapshot_slices
from precedence.exchange.state.command_log import decode_commands
from precedence.exchange.state.listener import Listener
from precedence.exchange.state.report import Report
from tests.exchange.clearing import statements
from tests.exchange.seeds import seeds
from tests.support.floor import Floor, Seen
from tests.support.invariants import check_invariants, describe
from tests.support.traffic import FULL_MIX, MARKETS, OTHERS, Traffic


def traffic_for(seed):
    """Each market takes its turn, with one of those that only these tests reach."""
    symbols = {list(MARKETS)[seed % len(MARKETS)], random.Random(seed).choice(list(OTHERS))}
    return Traffic(seed, [MARKETS[symbol] for symbol in sorted(symbols)])


def commands_for(floor, traffic, count):
    """Timers have fired by the time that each command is chosen."""
    for _ in range(count):
        floor.now_ns += traffic.pause_ns()
        floor.venue.advance(floor.now_ns)
        traffic.trades[:] = [fact for fact in floor.facts[-20:] if isinstance(fact, Trade)]
        traffic.swaps[:] = [fact for fact in floor.facts[-20:] if isinstance(fact, Swap)]
        yield traffic.command(floor.venue, floor.now_ns)


def attempt(floor, command, commit=True):
    """The events, or None if an operator's command was refused."""
    with suppress(Refusal):
        return floor.execute(command, commit)
    assert not isinstance(command, Request)


def run(traffic, count=300, listeners=()):
    floor = Floor(traffic.started)
    floor.venue.listeners.extend(listeners)
    for command in commands_for(floor, traffic, count):
        attempt(floor, command, commit=traffic.chance.random() < 0.3)
    floor.commit()
    return floor


@pytest.mark.parametrize("seed", seeds(len(MARKETS)))
def test_the_engine_stays_consistent_and_what_is_refused_or_killed_changes_nothing(seed):
    traffic = traffic_for(seed)
    floor = Floor(traffic.started)
    for command in commands_for(floor, traffic, 250):
        before = describe(floor.venue, with_history=False)
        events = attempt(floor, command)
        check_invariants(floor.venue)
        kinds = [getattr(event.body, "kind", type(event.body)) for event in events or ()]
        if isinstance(command, RouteAnswer):
            continue
        assert not isinstance(command, Request) or command.participant in [event.to for event in events]
        if events is None or Rejected in kinds[:1]:
            assert len(kinds) <= 1 and describe(floor.venue, with_history=False) == before
        elif is_killed(command, events):
            after = describe(floor.venue, with_history=False)
            assert len(events) == 2 and after == before | {"counters": after["counters"]}


def is_killed(command, events):
    second = [(event.body.kind, event.body.order) for event in events[1:2] if isinstance(event.body, Seen)]
    return (
        isinstance(command, NewOrder)
        and command.time_in_force == FOK
        and second == [("cancelled", events[0].body.order)]
    )


def keeps_to_its_limit(fill):
    """An order pays for its own priority, which is less than a tick. (A market centre names its own price.)"""
    table = MARKETS[fill.symbol]
    beyond = (Fraction(fill.last_price) - Fraction(fill.limit or fill.last_price)) * (1 - 2 * fill.side)
    has_priority = fill.level and (fill.passive or "workup_seconds" in table)
    return beyond <= 0 or ((has_priority or "acquirer_pays" in table) and beyond < Fraction(table["tick"]))


@pytest.mark.parametrize("seed", seeds(len(MARKETS)))
def test_quantity_is_conserved_and_no_order_overfills_or_trades_through_its_limit(seed):
    floor = run(traffic_for(seed))
    filled, fills, finished = Counter(), {}, set()
    for owner, report, _ in floor.events:
        if not isinstance(report, Seen) or report.kind == "status":
            continue
        assert report.order not in finished
        if report.kind == "fill":
            filled[report.order] += report.last_quantity
            fills[report.trade_id, report.side] = report.order, report.last_quantity, report.last_price
            assert keeps_to_its_limit(report) or (report.passive and owner in ("EAST", "WEST"))
        assert filled[report.order] == report.filled <= report.quantity
        assert (report.status == "filled") == (report.filled == report.quantity)
        assert report.text or report.original_id or report.kind not in ("cancelled", "expired"), "it does not say why"
        if report.status in ("filled", "cancelled", "expired"):
            finished.add(report.order)
    trades = [fact for fact in floor.facts if isinstance(fact, Trade)]
    assert fills == {
        (trade.id, side): (order, Fraction(trade.quantity), trade.price)
        for trade in trades
        for side, order in enumerate((trade.buy_order, trade.sell_order))
    }


@pytest.mark.parametrize("seed", seeds(len(MARKETS)))
def test_replaying_the_journalled_commands_gives_the_events_that_were_sent_and_stored(seed):
    floor, replayed = run(traffic_for(seed)), Floor()
    for record in floor.records(COMMANDS):
        for replayed.now_ns, command in decode_commands(record):
            replayed.execute(command)
    assert (replayed.events, replayed.facts) == (floor.events, floor.facts)
    for name in floor.venue.accounts:
        stored = [floor.venue.read_event(record) for record in floor.records(events_channel(name))]
        sent = [event.body for event in floor.events if event.to == name]
        assert [Seen.of(event) if isinstance(event, Report) else event for event in stored] == sent


@pytest.mark.parametrize("seed", seeds(len(MARKETS)))
def test_each_command_saves_all_that_it_changed(seed):
    traffic = Traffic(seed, [list(MARKETS.values())[seed % len(MARKETS)]])
    floor, image = Floor(traffic.started), Image()
    for command in commands_for(floor, traffic, 150):
        attempt(floor, command)
        floor.commit()
        for payload in floor.stored.pop(STATE, ()):
            image.apply(payload)
        assert describe(restore(image, Channels())) == describe(floor.venue), command


@pytest.mark.parametrize("seed", seeds(len(MARKETS)))
def test_a_restart_at_any_point_changes_no_outcome(seed):
    """One venue runs straight through. Its twin keeps starting again, from a snapshot that trading went on under."""
    traffic, chance = traffic_for(seed), random.Random(seed)
    floor, twin = Floor(traffic.started), Floor(traffic.started)
    snapshot, taking, slices, since = ((), 0), None, [], 0
    for command in commands_for(floor, traffic, 200):
        twin.now_ns = floor.now_ns
        twin.venue.advance(twin.now_ns)
        attempt(floor, command)
        attempt(twin, command, commit=chance.random() < 0.5)
        if taking:
            if (payload := next(taking, None)) is None:
                snapshot, taking = (slices, since), None
            else:
                slices.append(payload)
        elif chance.random() < 0.04:
            slices, since, taking = [], len(twin.stored[STATE]), snapshot_slices(twin.venue, 600)
        elif chance.random() < 0.2:
            twin.restore(*snapshot)
            check_invariants(twin.venue)
            assert describe(twin.venue) == describe(floor.venue)
    twin.commit()
    floor.commit()
    assert (twin.events, twin.facts) == (floor.events, floor.facts)


@pytest.mark.parametrize("seed", seeds(3))
def test_the_ledger_sums_to_zero_and_vendor_rebates_never_exceed_acquirer_fees(seed, tmp_path):
    vending = [table for table in MARKETS.values() if table.get("acquirer_fee")]
    floor = run(Traffic(seed, vending), 1200)
    found = statements(floor, tmp_path)

    def total(*items):
        return sum(Fraction(getattr(statement, item)) for statement in found.values() for item in items)

    assert 0 < total("vendor_rebates") <= total("acquirer_fees")
    income = total("brokerage", "acquirer_fees", "swap_fees", "rebates_carried")
    assert total("net") + income - total("vendor_rebates", "improvement_rebates", "swap_credits") == 0
    for name, statement in found.items():
        positions = floor.venue.accounts[name].positions.values()
        held = {each.market.name: each.net * each.market.instrument.lot for each in positions if each.net}
        assert {symbol: Fraction(quantity) for symbol, quantity in statement.positions.items()} == held


@pytest.mark.parametrize("seed", seeds(8))
def test_centres_with_a_reserve_are_routed_to_first_and_nothing_stays_reserved(seed):
    traffic = Traffic(seed, [MARKETS["ROUTED"]], mix=FULL_MIX | {"centre_order": 50})
    floor = Floor(traffic.started)
    market, routes = floor.venue.markets[b"ROUTED"], Counter()

    class Watch(Listener):
        def on_report(self, account, report, gateways):
            pass

        def on_notice(self, account, notice, gateways):
            if isinstance(notice, Routed):
                centre = account.orders.get(notice.centre_id)
                had_reserve = centre.free + int(notice.quantity) > (centre.conditions.display or 10**9)
                routes[had_reserve] += 1
                for other in market.book.side(centre.side).orders():
                    if other.price == centre.price and other.account.is_centre:
                        assert had_reserve or other.free <= other.displayable()

    floor.venue.listeners.append(Watch())
    for command in commands_for(floor, traffic, 400):
        attempt(floor, command)
    floor.wait(600)
    check_invariants(floor.venue)
    assert routes[True] and routes[False]
    assert not any(order.reserved for account in floor.venue.accounts.values() for order in account.open_orders())


@pytest.mark.parametrize("seed", seeds(2))
def test_finished_orders_are_let_go_and_leave_no_cycle_behind(seed):
    """Compiled, the collector cannot see these classes, so a cycle through them would never be freed."""
    orders = set()

    class Collector(Listener):
        def on_report(self, account, report, gateways):
            orders.add(report.order)

        def on_notice(self, account, notice, gateways):
            pass

    gc.collect()
    gc.set_debug(gc.DEBUG_SAVEALL)
    try:
        floor = run(Traffic(seed), 1500, [Collector()])
        floor.wait(60)
        gc.collect()
        assert not [each for each in gc.garbage if isinstance(each, Order | Place | PriceLevel)]
    finally:
        gc.set_debug(0)
        gc.garbage.clear()
    for account in floor.venue.accounts.values():
        for position in account.positions.values():
            position.quotes.clear()
    # The set, the loop and the call each refer to it.
    assert {sys.getrefcount(order) for order in orders if order.finished} == {3}
