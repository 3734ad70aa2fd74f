"""Trading over the WebSocket, and the market stream that is not conflated, as they are on the wire."""

import json
import random
from decimal import Decimal
from pathlib import Path

import pytest
from websockets.exceptions import ConnectionClosed

from precedence.client import SyncClient, Update
from precedence.gateway.api import limits
from tests.support.api import Caller, reason, url_of
from tests.support.venue import PASSWORD, RunningVenue

AAPL = Path(__file__).parents[4] / "shared/data/AAPL_2012-06-21_message_50.csv.gz"


def bid(symbol, price="1", **terms):
    return "POST", "/v1/orders", {"symbol": symbol, "side": "buy", "quantity": "1", "price": price, **terms}


def send(stream, *requests, **options):
    numbered = [{"id": n, "method": m, "path": p, "fields": f} for n, (m, p, f) in enumerate(requests)]
    stream.send(op="batch", requests=numbered, **options)


def outcomes(stream, *requests):
    send(stream, *requests)
    replies = stream.next()["replies"]
    assert [reply["id"] for reply in replies] == list(range(len(requests)))
    return [reply.get("answer") or reply["problem"]["reason"] for reply in replies]


def test_a_batch_is_carried_out_in_order_under_the_retry_rules_of_rest(alice, symbol):
    requests = [
        bid(symbol, client_id="a/1"),
        ("PATCH", "/v1/orders/a%2F1", {"client_id": "b", "quantity": 2}),
        ("DELETE", "/v1/orders/b", {"request_id": "c"}),
        ("DELETE", "/v1/orders", {"request_id": "d"}),
        bid(symbol, "0.001", client_id="e"),
    ]
    with alice.stream() as stream:
        first, again = outcomes(stream, *requests), outcomes(stream, *requests)
    kinds = [answer["events"][0].get("kind") for answer in first[:3]]
    assert (kinds, first[4]) == (["accepted", "replaced", "cancelled"], "invalid")
    assert [answer["repeated"] for answer in again[:3]] + again[3:] == [True] * 3 + ["duplicate"] * 2
    assert alice.post("/v1/orders", **requests[0][2])["repeated"]


def follow_account(stream):
    stream.send(op="subscribe", channel="account")
    return stream.next()["seq"]


def stream_until_caught_up(stream):
    """The account's events, and how many of them came in replies."""
    stream.send(op="catch_up", id=1)
    events, in_replies = [], 0
    while (message := stream.next())["type"] != "caught_up":
        if message["type"] == "events":
            events += message["events"]
        elif message["seq"] is not None:
            carried = [event for reply in message["replies"] for event in reply.get("answer", {}).get("events", [])]
            events, in_replies = events + carried, in_replies + len(carried)
            assert events[-1]["seq"] == message["seq"]
    return events, in_replies


@pytest.mark.parametrize("events_once", [False, True])
def test_replies_take_the_place_of_events_only_if_asked_and_the_stream_stays_whole(alice, bob, symbol, events_once):
    chance, events, in_replies = random.Random(0), [], 0
    choices = [bid(symbol), bid(symbol, side="sell"), bid(symbol, "0.001"), bid(symbol, colour="red")]
    with alice.stream() as stream, bob.stream() as other, alice.stream() as plain:
        start = follow_account(stream)
        for _ in range(40):
            for _ in range(chance.choice((1, 1, 5))):
                send(stream, *chance.choices(choices, k=chance.choice((1, 1, 20))), events_once=events_once)
                send(other, chance.choice(choices))
            more, count = stream_until_caught_up(stream)
            events, in_replies = events + more, in_replies + count
        plain.send(op="subscribe", channel="account", after=start)
        assert plain.events_to(events[-1]["seq"])[: len(events)] == events
    assert bool(in_replies) == events_once


def test_what_is_wrong_with_a_request_costs_only_that_request(venue, alice, operator, symbol):
    wrong = [bid(symbol, 0.1, client_id="float"), bid(symbol, colour="red"), ("GET", "/v1/account", {})]
    with alice.stream() as stream:
        *refused, entered = outcomes(stream, *wrong, ("POST", "/v1/admin/phase", {"phase": "halted"}), bid(symbol))
    assert refused == ["invalid"] * 4 and entered["order"]["status"] == "open"
    with operator.stream() as stream:
        assert outcomes(stream, bid(symbol)) == ["forbidden"]
    assert "`price`: a number with a fraction" in venue.command("journal", "--participant", alice.name)
    nested = alice.http.post("/v1/quotes", json={"entries": [{"symbol": symbol, "bid_size": 1.5}]})
    assert nested.json()["text"].startswith("`entries.0.bid_size`: a number with a fraction")


def test_the_limits_on_size_and_rate_hold_on_the_socket(venue, trader, symbol):
    alice = trader(max_messages_per_second=3)
    with alice.stream() as stream:
        send(stream, *[bid(symbol)] * (limits.MAX_BATCH + 1))
        assert f"<= {limits.MAX_BATCH}" in stream.next()["text"]
        with venue.clock_stopped():
            *_, last, cancelled = outcomes(stream, *[bid(symbol)] * 4, ("DELETE", "/v1/orders", {}))
        assert (last, cancelled["events"][0]["orders"]) == ("limit", 3)
        with pytest.raises(ConnectionClosed):
            stream.send(op="batch", requests="x" * limits.MAX_SOCKET_MESSAGE_BYTES)
            stream.next()
    assert reason(alice.http.get("/v1/statement", params={"wait": limits.MAX_WAIT_SECONDS + 1})) == (400, "invalid")


def test_a_socket_whose_token_has_ended_trades_no_more(venue, alice, symbol):
    with alice.stream() as stream, pytest.raises(ConnectionClosed, match="4401"):
        alice.post("/v1/logout")
        outcomes(stream, bid(symbol))
    assert Caller(venue, alice.name).get("/v1/account")["orders"] == []


def test_the_events_that_a_socket_gets_live_are_those_of_the_journal(alice, bob, symbol):
    dice = random.Random(3)
    with alice.stream("account", after=0) as stream:
        for _ in range(20):
            send(stream, *(bid(symbol, str(dice.randint(1, 4)), label="x") for _ in range(dice.randint(1, 20))))
            bob.sell(symbol, dice.randint(1, 30), "2")
        stream.send(op="catch_up", id=7)
        messages = list(iter(lambda: (message := stream.next())["type"] != "caught_up" and message, False))
    assert [event for message in messages for event in message.get("events", ())] == alice.history()


def test_the_full_stream_resumes_and_hides_what_is_hidden(alice, bob, symbol):
    with bob.stream("market", symbol=symbol, conflated=False) as stream:
        epoch = stream.next()["epoch"]
        alice.buy(symbol, 5, "9", all_or_none=True)
        alice.buy(symbol, 50, "8", display=5)
        (first,) = stream.next()["updates"]
    assert (first["seq"], first["bids"]) == (1, [{"price": "8", "quantity": "5", "improved": False}])
    alice.buy(symbol, 1, "7")
    with bob.stream("market", symbol=symbol, conflated=False, epoch=epoch, after=1) as stream:
        assert [update["seq"] for update in stream.next()["updates"]] == [2]


def sides(market):
    return [
        [(Decimal(each["price"]), Decimal(each["quantity"])) for each in market[side]] for side in ("bids", "offers")
    ]


def test_a_book_from_the_full_stream_stays_equal_to_the_venues_at_any_depth(venue, alice, bob, symbol):
    dice = random.Random(16)
    with SyncClient(url_of(venue), alice.name, PASSWORD) as client:
        book = client.watch(symbol, conflated=False)
        for _ in range(8):
            orders = [
                {"symbol": symbol, "side": side, "quantity": 9, "display": 3, "price": dice.randint(*prices)}
                for side, prices in dice.choices([("buy", (1, 520)), ("sell", (480, 999))], k=100)
            ]
            client.enter_all(orders)
            for order in dice.sample(list(client.orders), 10):
                client.cancel(order)
            client.catch_up()
            market = bob.get(f"/v1/markets/{symbol}", depth=limits.MAX_DEPTH)
            assert [[(each.price, each.quantity) for each in side] for side in (book.bids, book.offers)] == sides(
                market
            )
        assert len(book.bids) > limits.STREAM_DEPTH
        assert sum(trade.quantity for trade in client.prints(symbol, 0)) == book.state.statistics.volume > 0


@pytest.mark.skipif(not AAPL.exists(), reason="LOBSTER's sample is not ours to ship")
def test_a_book_from_the_full_stream_ends_the_aapl_replay_equal_to_the_venues(tmp_path):
    participants = [{"id": "TAPE", "role": "replay", "password": PASSWORD}, {"id": "BOB", "password": PASSWORD}]
    instruments = [{"symbol": "AAPL", "tick": "0.01"}]
    with (
        RunningVenue(tmp_path, instruments, participants, http=True, clearing=False, durability="os") as venue,
        SyncClient(url_of(venue), "BOB", PASSWORD) as client,
    ):
        book = client.watch("AAPL", conflated=False)
        played = json.loads(venue.command("replay", AAPL, "--symbol", "AAPL", "--participant", "TAPE", "--json"))
        client.catch_up()
        market = Caller(venue, "BOB").get("/v1/markets/AAPL", depth=limits.MAX_DEPTH)
        assert [[(each.price, each.quantity) for each in side] for side in (book.bids, book.offers)] == sides(market)
        trades = list(client.prints("AAPL", 0))
        assert (len(trades), sum(trade.quantity for trade in trades)) == (played["trades"], 349_714)
        _, *updates = client.changes("AAPL", 0)
        assert all(isinstance(update, Update) for update in updates)
