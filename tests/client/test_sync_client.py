"""What a script or a notebook does."""

import datetime
import inspect
import pickle
import random
from decimal import Decimal
from fractions import Fraction
from itertools import islice

import numpy
import pytest

from precedence.client import (
    BlockingCalls,
    Client,
    EventsLost,
    NotCleared,
    Operator,
    Refused,
    Snapshot,
    SyncClient,
    SyncOperator,
    Unreachable,
    mirror,
    to_frame,
)
from precedence.client.numbers import plain
from tests.support.venue import PATIENCE_SECONDS

MORNING = datetime.datetime(2031, 3, 4, 9, tzinfo=datetime.UTC)


@pytest.fixture
def alice(venue):
    return venue.client("ALICE")


@pytest.fixture
def bob(venue):
    return venue.client("BOB")


@pytest.mark.parametrize(("waiting", "blocking"), [(Client, BlockingCalls), (Operator, SyncOperator)])
def test_every_call_has_its_twin_without_await(waiting, blocking):
    for name, call in inspect.getmembers(waiting):
        if not name.startswith("_"):
            twin = getattr(blocking, name)
            assert isinstance(call, property) or inspect.signature(twin) == inspect.signature(call), name


async def test_it_works_where_an_event_loop_is_running_as_in_a_notebook(venue):
    with SyncClient(venue.url, "ALICE") as client:
        assert client.buy("XYZ", 1, 1).status == "open"
    with pytest.raises(Unreachable, match="closed"):
        client.cancel_all()


@pytest.mark.parametrize("conflated", [True, False])
def test_it_reads_its_own_writes(alice, bob, conflated):
    book = alice.watch("XYZ", conflated=conflated)
    for price in range(1, 6):
        alice.buy("XYZ", 2, price)
        alice.catch_up()
        assert book.best_bid == price
        bob.sell("XYZ", 1, price)
        assert bob.statement().positions == {"XYZ": -price}
        assert [trade.status for trade in bob.trades()] == ["cleared"] * price == ["cleared" for _ in bob.postings()]


@pytest.mark.parametrize(
    ("value", "sent"),
    [
        (0.1 + 0.2, "0.3"),
        (100.1 - 100, "0.1"),
        (1e-8, "0.00000001"),
        (1234567.12345678, "1234567.12345678"),
        (10.0, 10),
        (numpy.float32(100.1), "100.1"),
        (numpy.float64(100.25), "100.25"),
        (numpy.int32(7), 7),
        (numpy.bool_(True), True),
        (numpy.str_("XYZ"), "XYZ"),
        (Fraction(1, 256), "0.00390625"),
        (Decimal("1E+3"), "1000"),
    ],
)
def test_a_number_is_sent_as_the_decimal_that_it_stands_for(value, sent):
    assert (plain(value, "price"), type(plain(value, "price"))) == (sent, type(sent))


def test_an_error_names_its_field(alice):
    for arguments, terms, cause in [
        ((1, float("nan")), {}, "`price` should be a number"),
        ((numpy.array([1, 2]), 1), {}, "`quantity` should be a number"),
        ((1, Decimal("1E+999999999")), {}, "`price` has more than"),
        ((1, 100.005), {}, "price.*not a multiple"),
        ((1.5, 100), {}, "quantity.*not a multiple"),
        ((True, 100), {}, "`quantity`"),
        ((5,), {}, 'give a `price`, or type="market"'),
        ((1, 1), {"displya": 1}, "`displya`"),
        ((1, 1), {"improvement": "most"}, "^`improvement`: Input should be a valid integer, or 'dynamic'$"),
        ((1, 1), {"label": "\ud800"}, "Unicode"),
    ]:
        with pytest.raises(Refused, match=cause):
            alice.sell("XYZ", *arguments, **terms)
    assert alice.orders == {}


def test_a_symbol_of_the_wrong_type_does_not_break_the_stream(venue, alice):
    for symbol in (None, 5, "\ud800", "X" * 300_000):
        with pytest.raises(Refused, match="there is no symbol"):
            alice.watch(symbol)
    book = alice.watch(numpy.str_("XYZ"), conflated=numpy.bool_(False))
    # The token ends, so the client connects and subscribes again.
    venue.advance(days=1)
    alice.buy("XYZ", 1, 7)
    alice.catch_up()
    assert book.best_bid == 7


def test_a_refusal_can_be_passed_to_another_process():
    copy = pickle.loads(pickle.dumps(NotCleared("pending", "clearing is behind")))
    assert (type(copy), copy.reason, str(copy)) == (NotCleared, "pending", "clearing is behind")


def test_an_id_may_be_given_as_a_number(venue, alice, bob):
    alice.buy("XYZ", 2, 1, client_id=5)
    bob.sell("XYZ", 1, 1)
    assert alice.cancel(5).filled == 1
    venue.operator.bust(int(next(bob.trades()).trade_id), "in error")
    assert bob.statement().positions == {}


def test_an_order_is_named_by_the_object_from_before_its_replaces(alice):
    first = alice.buy("XYZ", 10, 100)
    alice.replace(first, price=99)
    assert alice.replace(first, quantity=7).price == 99
    assert (alice.cancel(first).quantity, alice.orders) == (7, {})


def test_each_order_of_a_batch_stands_or_falls_by_itself_and_in_order(alice):
    prices = [*range(1, 150), "0.001", 150]
    results = alice.enter_all({"symbol": "XYZ", "side": "buy", "quantity": 1, "price": price} for price in prices)
    assert isinstance(results.pop(-2), Refused)
    assert [(int(order.order_id), order.price) for order in results] == [(number, number) for number in range(1, 151)]


def test_an_order_that_lacks_a_field_does_not_hide_the_rest_of_its_batch(alice):
    sideless = {"symbol": "XYZ", "quantity": 1, "price": 1}
    frame = to_frame(alice.enter_all([sideless, sideless | {"side": "buy"}]))
    assert (frame.reason[0], frame.text[0], frame.status[1]) == ("invalid", "`side` is missing", "open")


@pytest.mark.venue({"UST": {"tick": "1/64", "price_format": "32nds"}})
def test_rounding_takes_32nds_and_names_a_wrong_side(alice):
    note = alice.instrument("UST")
    assert note.round_price("100-122", "sell") == note.round_price("100.39") == Decimal("100.390625")
    with pytest.raises(ValueError, match="`side`"):
        note.round_price(100, "bid")


@pytest.mark.venue({"XYZ": {"tick": "1/4", "lot": 10}})
def test_an_instrument_rounds_to_its_tick_and_lot(alice):
    xyz = alice.instrument("XYZ")
    assert (xyz.tick, xyz.lot, xyz.round_quantity(numpy.float64(39.9))) == (Decimal("0.25"), 10, 30)
    assert [xyz.round_price(100.2, side) for side in (None, "buy", "sell")] == [100.25, 100, 100.25]
    assert xyz.round_price(0.7 + 0.05 + 1e-16, "sell") == 0.75 and xyz.round_price(-0.1, "buy") == -0.25


def test_results_print_readably_and_go_into_a_data_frame(alice, bob):
    alice.buy("XYZ", 10, 100.25, client_id="a1")
    sold = bob.sell("XYZ", 4, type="market", client_id="b1")
    assert repr(sold) == "<Order 'b1': sell 4 XYZ at market, filled, 4 filled at 100.25>"
    assert "positions={'XYZ': -4}, consideration=401," in repr(bob.statement())
    book = bob.watch("XYZ")
    assert repr(book).splitlines()[-1].strip() == "6 at 100.25 |"
    trades = to_frame(bob.trades())
    assert (trades.price * trades.quantity).sum() == 401 and trades.time.dt.year.min() > 2000
    assert to_frame(bob.events(0))["order.filled"].tolist() == [0, 4]
    assert to_frame(book, exact=True).iloc[0].tolist() == ["buy", Decimal("100.25"), 6, False]
    assert to_frame(alice.orders).client_id.tolist() == ["a1"] and to_frame(bob.positions).position.tolist() == [-4]


def test_iterators_give_every_change_and_trade_and_end_when_asked(alice, bob):
    bob.watch("XYZ", conflated=False)
    for price in (1, 2):
        alice.cancel(alice.buy("XYZ", 3, price))
    alice.buy("XYZ", 5, 7)
    bob.sell("XYZ", 2, 7)
    snapshot, *updates = islice(bob.changes("XYZ", PATIENCE_SECONDS), 7)
    assert isinstance(snapshot, Snapshot)
    levels = [(level.price, level.quantity) for update in updates for level in update.bids]
    assert levels == [(1, 3), (1, 0), (2, 3), (2, 0), (7, 5), (7, 3)]
    assert [trade.quantity for trade in bob.prints("XYZ", 0)] == [2]
    assert list(bob.prints("XYZ", 0.01)) == list(bob.changes("XYZ", 0)) == []


def test_changes_that_went_unread_for_too_long_are_not_lost_in_silence(alice, monkeypatch):
    monkeypatch.setattr(mirror, "MAX_UNREAD_CHANGES", 2)
    alice.watch("XYZ", conflated=False)
    alice.cancel(alice.buy("XYZ", 1, 1))
    alice.catch_up()
    with pytest.raises(EventsLost):
        next(alice.changes("XYZ"))
    assert len(list(alice.changes("XYZ", 0))) == 2


def test_a_condition_may_make_calls(alice, bob):
    order = alice.buy("XYZ", 1, 1)
    with pytest.raises(TimeoutError):
        alice.until(lambda: alice.status(order).filled, timeout=0.01)
    bob.sell("XYZ", 1, 1)
    alice.until(lambda: alice.status(order).filled, timeout=PATIENCE_SECONDS)


@pytest.mark.venue({"XYZ": {"taker_fee": 0.5}})
def test_profit_is_at_average_cost_and_after_fees(alice, bob):
    for side, quantity, price in (("buy", 10, 100), ("buy", 10, 102), ("sell", 5, 104)):
        bob.enter("XYZ", "sell" if side == "buy" else "buy", quantity, price)
        alice.enter("XYZ", side, quantity, price)
    profit = alice.profit()["XYZ"]
    assert (profit.position, profit.average_price, profit.mark) == (15, 101, 104)
    assert (profit.fees, profit.realised, profit.unrealised) == (12.5, 5 * 3 - 12.5, 15 * 3)


@pytest.mark.venue(
    {"CASH": {"taker_fee": 0.03, "maker_fee": 0.01}, "FUTURE": {"settlement": "future", "multiplier": 50}}, now=MORNING
)
def test_profit_agrees_with_the_statement_whatever_is_traded(venue, alice, bob):
    dice = random.Random(16)
    for _ in range(3):
        for client in dice.choices([alice, bob], k=40):
            order = dice.choice(["CASH", "FUTURE"]), dice.choice(["buy", "sell"]), dice.randint(1, 9)
            client.enter(*order, dice.randint(9990, 10010) / 100)
        venue.operator.end_of_day({symbol: alice.profit()[symbol].mark for symbol in ["FUTURE"]})
        for client in (alice, bob):
            profit, statement = client.profit(), client.statement()
            held = profit["CASH"].mark * profit["CASH"].position
            assert sum(each.total for each in profit.values()) == statement.net + held != 0
        venue.advance(days=1)
    assert sum(each.position for each in venue.operator.profit(symbol="CASH")) == 0


@pytest.mark.venue(now=MORNING)
def test_candles_and_finished_orders(venue, alice, bob):
    for price in (10, 12, 9, 11):
        alice.buy("XYZ", 2, price)
        bob.sell("XYZ", 3, price, time_in_force="ioc")
        venue.advance(25)
    candles = [
        (each.time.minute, each.open, each.high, each.low, each.close, each.volume) for each in bob.candles("XYZ")
    ]
    assert candles == [(0, 10, 12, 9, 9, 6), (1, 11, 11, 11, 11, 2)]
    assert [len(bob.candles("XYZ", interval)) for interval in ("1s", "5m", "1d")] == [4, 1, 1]
    assert len(bob.candles("XYZ", before=MORNING + datetime.timedelta(minutes=1))) == 1
    alice.status(alice.cancel(alice.buy("XYZ", 1, 1)))
    alice.buy("XYZ", 1, 2)
    assert [(each.price, each.status) for each in alice.finished_orders()] == [(1, "cancelled")] + [
        (price, "filled") for price in (11, 9, 12, 10)
    ]
    assert all(each.filled == 2 and each.text for each in bob.finished_orders("XYZ"))


@pytest.mark.venue({"XYZ": {"improvement_levels": 3, "improvement_step": "0.1", "vending": True, "rfq": True}})
def test_defaults_caps_auction_orders_and_whole_requests_reach_the_engine(venue, alice):
    alice.set_defaults(priority="vend")
    assert alice.buy("XYZ", 1, 1).intent == alice.account().settings["priority"] == "vend"
    assert alice.buy("XYZ", 1, 1, improvement="dynamic", max_level=2, intent="none").max_level == 2
    assert alice.request_quotes("XYZ", "buy", 5, 60, all_or_none=True).all_or_none
    assert alice.buy("XYZ", 1, 1, time_in_force="at_close").time_in_force == "at_close"
