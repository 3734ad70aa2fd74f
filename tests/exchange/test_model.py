"""The engine beside the slow model: after every command the events, the facts and the queues are the same."""

import random
from fractions import Fraction

import pytest

from precedence.exchange.base.codes import BUY, SELL
from precedence.exchange.messages.clearing_events import Trade, WorkupEnded
from precedence.exchange.messages.notices import Rejected
from tests.exchange.model.market import Model
from tests.exchange.seeds import seeds
from tests.support.floor import Floor, Seen
from tests.support.traffic import BOOKS, MARKETS, ORDER_MIX, TRADERS, Traffic


def told(body):
    if isinstance(body, Rejected):
        return "refused"
    figures = {
        "fill": (body.last_quantity, Fraction(body.last_price), body.passive),
        "swap": (body.last_quantity, Fraction(body.last_price), body.passive, body.ahead),
        "level": (body.level,),
        "decremented": (body.last_quantity,),
    }
    return (
        body.kind,
        body.order,
        body.quantity - body.filled if body.status == "open" else 0,
        *figures.get(body.kind, ()),
    )


def stated(fact):
    if isinstance(fact, WorkupEnded):
        sides = ([(each.participant, Fraction(each.quantity)) for each in side] for side in (fact.buyers, fact.sellers))
        return Fraction(fact.price), *sides
    orders = (fact.buy_order, fact.sell_order)[:: 1 if fact.maker_side == BUY else -1]
    return *orders, Fraction(fact.quantity), Fraction(fact.price), fact.kind, fact.level, fact.vendor


def compare(seed, table, count):
    traffic = Traffic(seed, [table], TRADERS, ORDER_MIX, sloppy=0)
    floor = Floor(traffic.started)
    market = floor.venue.registry.numbered_markets[0]
    model = Model(market.instrument, traffic.started.participants)
    for _ in range(count):
        floor.now_ns += traffic.pause_ns()
        command = traffic.command(floor.venue, floor.now_ns)
        floor.facts.clear()
        events = [told(body) for _, body, _ in floor.execute(command) if isinstance(body, Seen | Rejected)]
        facts = [stated(fact) for fact in floor.facts if isinstance(fact, Trade | WorkupEnded)]
        assert (events, facts) == model.apply(command, floor.now_ns), command
        for side, anywhere in ((BUY, 0), (SELL, 10**9)):
            queue = [
                (place.order.id, place.quantity * market.instrument.lot)
                for place in market.book.queue_to(side, anywhere)
            ]
            assert queue == [(run.order.id, run.size) for run in model.ranked(side)], command


@pytest.mark.parametrize("seed", seeds(2))
@pytest.mark.parametrize("symbol", BOOKS)
def test_each_kind_of_book_does_as_the_model_does(symbol, seed):
    compare(f"{symbol} {seed}", MARKETS[symbol], 200)


@pytest.mark.parametrize("seed", seeds(12))
def test_any_list_of_allocation_steps_does_as_the_model_does(seed):
    chance = random.Random(seed)
    weights = chance.choice(((1, 0), (0, 1), (1, 1), ("0.3", 7)))
    steps = [
        {"step": "customer"},
        {"step": "top", "min": chance.randint(1, 4), **chance.choice(({}, {"max": 5}))},
        {"step": "lead", "participant": "PLAIN", "percent": chance.choice((0, "33.3", 100))},
        {"step": "specialist", "participant": "MAKER", "small_order": chance.randrange(6)},
        {"step": "time", "percent": chance.randrange(80)},
        {"step": "pro_rata", "min": chance.randint(1, 3)},
        {"step": "leveling"},
        {"step": "volume_time", "volume_weight": weights[0], "time_weight": weights[1], "time_offset": seed % 3},
    ]
    allocation = chance.sample(steps, chance.randint(1, 5))
    compare(seed, MARKETS[chance.choice(("TIME", "VENDING", "OPTION"))] | {"allocation": allocation}, 150)
