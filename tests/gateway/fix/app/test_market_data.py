import random

import pytest

from precedence.exchange.messages.commands import EndOfDay, SetPhase
from precedence.gateway.fix.app.limits import ENTRIES_PER_REQUEST, ENTRIES_PER_SECOND, MAX_SUBSCRIPTIONS_TO_SYMBOL
from tests.support.fix import Harness
from tests.support.market_data import Picture, entries, request
from tests.support.venue import XYZ

BOOK = "267=2|269=0|269=1"
TRADERS = [{"id": name} for name in ("ALICE", "BOB", "CAROL")]


@pytest.fixture
def venue():
    return Harness(participants=TRADERS)


@pytest.fixture
def watcher(venue):
    return venue.log_on("CAROL")


def shown(message):
    """Each entry's action, type, price and size."""
    return [" ".join(entry[tag] for tag in (279, 269, 270, 271) if tag in entry) for entry in entries(message)]


def test_a_snapshot_has_the_best_prices_first_and_the_days_figures(alice, bob, watcher):
    for price in (99, 98, 99, 97):
        alice.buy(10, price)
    alice.sell(5, 101)
    bob.sell(4, 99)
    [snapshot] = watcher.ask(request(kind=0, depth=2))
    assert shown(snapshot) == ["0 99 16", "0 98 10", "1 101 5", "2 99 4", "4 99", "7 99", "8 99", "B 4"]
    alice.buy(1, 100)
    assert watcher.received() == []


def test_the_top_of_the_book_is_deleted_before_the_next_price_takes_its_place(alice, watcher):
    alice.buy(10, 99)
    watcher.ask(request(depth=1, types=BOOK))
    alice.buy(7, 98)
    assert watcher.received() == []
    alice.buy(5, 100)
    assert [shown(update) for update in watcher.received()] == [["2 0 99", "0 0 100 5"]]


def test_a_full_refresh_subscription_gets_a_snapshot_with_the_trades_after_each_change(alice, bob, watcher):
    watcher.ask(request(types="267=2|269=0|269=2", more="265=0|"))
    alice.buy(10, 99)
    alice.sell(10, 101)
    bob.sell(4, 99)
    assert [shown(update) for update in watcher.received()] == [["0 99 10"], ["0 99 6", "2 99 4"]]


def test_an_auction_shows_its_indicative_price_until_it_uncrosses(venue, alice, bob, watcher):
    venue.execute(SetPhase("ADMIN", "XYZ", "auction"))
    watcher.ask(request(types="267=3|269=2|269=4|269=A"))
    alice.buy(10, 100)
    bob.sell(6, 100)
    assert watcher.received() == ["35=X|269=4|270=100|271=6|286=5|277=P"]
    venue.execute(SetPhase("ADMIN", "XYZ", "continuous"))
    [update] = watcher.received()
    assert shown(update) == ["0 2 100 6", "2 4", "2 A", "0 4 100"]
    assert update == "20031=A|2446="


def test_the_end_of_the_day_clears_the_figures_and_gives_a_settlement_price(venue, alice, bob, watcher):
    alice.buy(10, 100)
    bob.sell(6, 100)
    picture = Picture(*watcher.ask(request()))
    venue.execute(EndOfDay("ADMIN"))
    picture.apply(*watcher.received())
    assert list(picture.shown.values()) == [{269: "B", 271: "0"}, {269: "6", 270: "100"}]


def test_a_status_subscriber_hears_of_each_change_of_phase(venue, watcher):
    assert watcher.ask("35=e|324=s|55=XYZ|263=1") == ["35=f|324=s|326=17|325=N"]
    for phase in ("halted", "auction", "closed"):
        venue.execute(SetPhase("ADMIN", "XYZ", phase))
    assert watcher.received() == ["326=2|325=Y", "326=21", "326=18"]
    assert watcher.ask("35=e|324=t|55=NOPE|263=0") == ["35=j|379=t|380=2"]


def test_nothing_is_published_before_it_is_durable(venue, alice, watcher):
    watcher.ask(request())
    venue.committing = False
    alice.buy(10, 99)
    watcher.send("35=1|112=fence")
    assert watcher.received() == []
    venue.committing = True
    venue.settle()
    assert watcher.received() == ["35=X|270=99", "35=0|112=fence"]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (request(symbol="NOPE"), "0"),
        (request(id="taken"), "1"),
        (request(depth=101), "5"),
        (request(depth=-1), "5"),
        (request(more="266=N|"), "7"),
        (request(types="267=1|269=3"), "8"),
        (request(types="267=0"), "8"),
        (request(more="547=Y|"), "C"),
        (f"35=V|262=md|263=0|264=0|{BOOK}|146=0", "2"),
        (f"35=V|262=md|263=1|264=0|{BOOK}|146=2|55=XYZ|55=NOPE", "0"),
    ],
)
def test_a_request_that_cannot_be_met_gets_one_reject_and_starts_nothing(watcher, text, reason):
    watcher.ask(request(id="taken"))
    assert watcher.ask(text) == [f"35=Y|281={reason}"]
    assert watcher.ask(request(kind=2)) == ["35=j|380=1|379=md"]


def test_subscriptions_are_bounded_and_end_with_the_connection(venue, watcher):
    answers = [watcher.ask(request(id=n, depth=n % 3)) for n in range(MAX_SUBSCRIPTIONS_TO_SYMBOL + 1)]
    assert answers == [["35=W"]] * MAX_SUBSCRIPTIONS_TO_SYMBOL + [["35=Y|281=2"]]
    assert watcher.ask("35=e|324=s|55=XYZ|263=1") == ["35=j"]
    assert venue.venue.markets[b"XYZ"].feed.watched
    watcher.disconnect()
    assert not venue.venue.markets[b"XYZ"].feed.watched
    assert venue.venue.registry.feeds == []


def test_market_data_is_gap_filled_not_resent(alice, watcher):
    watcher.ask(request())
    alice.buy(10, 99)
    watcher.received()
    assert watcher.ask("35=2|7=2|16=0") == ["35=4|34=2|36=4"]


def test_the_security_list_comes_in_fragments():
    venue = Harness([XYZ | {"symbol": f"S{n}", "settlement": "future", "multiplier": 50} for n in range(150)])
    alice = venue.log_on("ALICE")
    first, last = alice.ask("35=x|320=all|559=4")
    assert [first, last] == ["393=150|893=N|146=100|167=FUT|231=50|20032=B", "393=150|893=Y|146=50"]
    assert first.all(55) + last.all(55) == [f"S{n}" for n in range(150)]
    assert alice.ask("35=x|320=none|559=0|55=NOPE") == ["35=y|560=2|146="]
    assert alice.ask("35=x|320=odd|559=1") == ["35=y|560=1"]


@pytest.mark.parametrize("seed", range(4))
def test_whenever_a_subscriber_joins_its_picture_equals_a_snapshot(seed):
    chance = random.Random(seed)
    venue = Harness([XYZ | {"improvement_levels": 3, "improvement_step": "0.25"}], TRADERS)
    alice, watcher = venue.log_on("ALICE"), venue.log_on("CAROL")
    depths, pictures = [0, 0, 1, 3, 3], {}
    for step in range(200):
        # Orders and requests share batches, as they do under load.
        venue.committing = chance.random() < 0.4
        terms = chance.choice(["", "", "111=2", "18=G", "20002=D", "20002=2", "59=3"])
        alice.send(
            alice.order_text(chance.choice("12"), chance.randint(2, 9), chance.randint(95, 105), terms, step + 1)
        )
        alice.send(f"35=F|11=c{step}|41={chance.randint(1, 2 * step + 1)}|55=XYZ|54={chance.choice('12')}|60=<NOW>")
        if step % 40 == 7:
            watcher.send(request(id=step // 40, depth=depths[step // 40]))
        if chance.random() < 0.05:
            venue.execute(SetPhase("ADMIN", "XYZ", chance.choice(["auction", "continuous"])))
    venue.committing = True
    venue.settle()
    for message in watcher.received():
        pictures.setdefault(int(message[262]), Picture()).apply(message)
    snapshots = [Picture(*watcher.ask(request(kind=0, depth=depth))) for depth in depths]
    assert [pictures[number].shown for number in range(5)] == [snapshot.shown for snapshot in snapshots]


def test_a_request_for_many_symbols_gives_way_to_orders_and_stops_with_its_connection():
    venue = Harness([XYZ | {"symbol": symbol} for symbol in "ABC"], TRADERS)
    alice, watcher = venue.log_on("ALICE"), venue.log_on("CAROL")
    venue.committing = False
    watcher.send(f"35=V|262=md|263=1|264=0|{BOOK}|146=3|55=A|55=B|55=C")
    alice.buy(10, 99, symbol="A")
    alice.buy(10, 99, symbol="C")
    venue.committing = True
    venue.settle()
    assert watcher.received() == ["35=W|55=A|268=0", "35=X|55=A|270=99", "35=W|55=B|268=0", "35=W|55=C|270=99"]

    venue.committing = False
    watcher.send(f"35=V|262=again|263=1|264=1|{BOOK}|146=3|55=A|55=B|55=C")
    watcher.disconnect()
    venue.committing = True
    venue.settle()
    assert venue.venue.registry.feeds == []


def test_the_whole_of_a_very_deep_book_is_refused_and_hidden_prices_do_not_count(alice, watcher, monkeypatch):
    monkeypatch.setattr("precedence.gateway.fix.app.market_data.MAX_WHOLE_BOOK_PRICES", 2)
    alice.buy(1, 99)
    alice.buy(1, 98)
    alice.buy(5, 97, "18=G")
    assert watcher.ask(request(types=BOOK)) == ["35=W|268=2"]
    alice.buy(1, 96)
    assert watcher.received() == ["35=X|270=96"]
    assert watcher.ask(request(id="late")) == [
        "35=Y|281=5|58=MarketDepth(264) is 1 to 100 while XYZ has over 2 prices a side"
    ]
    assert watcher.ask(request(id="late", depth=100, types=BOOK)) == ["35=W|268=3"]


def test_long_answers_use_up_a_sessions_allowance_for_a_while(venue, alice, watcher):
    for price in range(1, 491):
        alice.buy(1, price)
    whole_book = request(kind=0, types=BOOK)
    allowed = ENTRIES_PER_SECOND // (490 + ENTRIES_PER_REQUEST)
    assert [alice.ask(whole_book) for _ in range(allowed + 1)] == [["35=W"]] * allowed + [["35=Y|281=2"]]
    for other in ("35=x|320=r|559=4", "35=e|324=r|55=XYZ|263=0", "35=AF|584=r|585=7"):
        assert alice.ask(other) == ["35=j|379=r|58=the allowance of 20000 entries a second is used up; ask later"]
    assert alice.buy(1, 1) == ["150=0"] and watcher.ask(whole_book) == ["35=W"]
    venue.wait(0.1)
    assert alice.ask(whole_book) == ["35=W"]
