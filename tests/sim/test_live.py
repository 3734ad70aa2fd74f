"""What runs in a simulation runs on a live venue."""

from contextlib import suppress
from decimal import Decimal
from random import Random

from msgspec.structs import replace

from precedence.client import Refused, Report, SyncClient
from precedence.sim import Simulation
from tests.sim.venues import XYZ
from tests.support.api import url_of
from tests.support.venue import PASSWORD, PATIENCE_SECONDS, RunningVenue

RULES = {"vending": True, "maker_fee": "0.001", "taker_fee": "0.003", "acquirer_fee": "0.002", "vendor_rebate": "0.001"}
INTENTS = {"ALICE": "vend", "BOB": "acquire", "CAROL": "none"}


def strategy(clients):
    """Each decision depends on what the venue has answered. It returns all that the venue told it."""
    random, book = Random(1), clients[0].watch("XYZ")
    for turn in range(1, 121):
        client, side = random.choice(clients), random.choice(("buy", "sell"))
        clients[0].catch_up()
        client.catch_up()
        intent = INTENTS[client.name]
        joins = (book.best_bid or Decimal(100)) if side == "buy" else (book.best_offer or Decimal("100.02"))
        reach = random.choice((0, 0, 0, -1)) if intent != "none" else 3
        price = joins + Decimal(reach if side == "buy" else -reach) / 100
        with suppress(Refused):
            if len(client.orders) > 4:
                client.cancel(next(iter(client.orders.values())))
            elif client.orders and random.random() < 0.2:
                client.replace(random.choice(list(client.orders.values())), quantity=random.randint(1, 9))
            else:
                client.enter("XYZ", side, random.randint(1, 9), price, intent=intent, client_id=turn)
    for client in clients:
        client.catch_up()
    return [
        {
            "fills": [
                (event.trade_id, event.order.order_id, event.last_price, event.last_quantity, event.passive)
                for event in client.events(timeout=0)
                if isinstance(event, Report) and event.kind == "fill"
            ],
            "statement": client.statement(),
            "profit": client.profit(),
            "postings": [replace(posting, time=None) for posting in client.postings()],
            "trades": [replace(trade, time=None) for trade in client.trades()],
            "finished": [(order.order_id, order.status) for order in client.finished_orders()],
            "volume": sum(candle.volume for candle in client.candles("XYZ")),
            "book": (book.bids, book.offers, book.state),
        }
        for client in clients
    ]


def test_one_strategy_gets_the_same_fills_and_statement_in_a_simulation_as_on_a_live_venue(tmp_path):
    people = [{"id": name, "password": PASSWORD} for name in INTENTS]
    with RunningVenue(tmp_path, [XYZ | RULES], people, http=True) as running:
        clients = [SyncClient(url_of(running), name, PASSWORD, timeout=PATIENCE_SECONDS) for name in INTENTS]
        with clients[0], clients[1], clients[2]:
            live = strategy(clients)
    assert all(len(each["fills"]) > 10 for each in live)
    assert any(each["statement"].vendor_rebates for each in live)
    for latency in (None, 0.001):
        with Simulation(running.config) as sim:
            assert strategy([sim.client(name, latency) for name in INTENTS]) == live
