"""What FIX sessions hear of busts, of a volatility auction and of an all-or-none request."""

from precedence.exchange.journal.channels import FACTS, split_records
from precedence.exchange.messages.clearing_events import decode_fact
from precedence.exchange.messages.commands import BustSwap, BustTrade
from tests.support.fix import Harness
from tests.support.market_data import entries, request

TRADERS = [{"id": name} for name in ("ALICE", "BOB", "CAROL")]


def venue_with(**keys):
    """The harness, its facts as they come, and the three traders."""
    venue, facts = Harness([{"symbol": "XYZ", "tick": 1, **keys}], TRADERS), []
    venue.venue.channels.open(FACTS).followers.append(
        lambda block: facts.extend(map(decode_fact, split_records(block.payload)))
    )
    return venue, facts, *(venue.log_on(table["id"]) for table in TRADERS)


def test_a_subscriber_is_told_to_delete_a_busted_trade():
    venue, facts, alice, bob, carol = venue_with()
    carol.ask(request())
    alice.buy(5, 100)
    bob.sell(5, 100)
    carol.received()
    venue.execute(BustTrade("ADMIN", facts[-1], "in error"))
    trades = [entry for message in carol.received() for entry in entries(message) if entry[269] == "2"]
    assert [(entry[279], entry[278]) for entry in trades] == [("2", str(facts[-1].trade.id))]


def test_both_owners_hear_of_a_busted_swap():
    venue, facts, alice, bob, _ = venue_with(swaps=True)
    alice.buy(5, 100, "20004=0.05")
    bob.buy(5, 100, "20003=0.05")
    alice.received()
    venue.execute(BustSwap("ADMIN", facts[-1], "in error"))
    assert [alice.received(), bob.received()] == [["35=8|150=D|20014=B|39=0"]] * 2


def test_a_status_says_when_a_volatility_auction_ends():
    _, _, alice, bob, carol = venue_with(reference_price=100, volatility_ticks=2)
    alice.sell(5, 110)
    bob.buy(5, 110)
    [status] = carol.ask("35=e|324=s|55=XYZ|263=0")
    assert 20039 in status


def test_responders_see_that_a_request_is_all_or_none():
    _, _, alice, bob, _ = venue_with(rfq=True)
    alice.ask(f"35=R|131=r1|146=1|55=XYZ|54=1|38=100|126={alice.stamp(60)}|18=G")
    assert bob.received() == ["35=R|38=100|18=G"]
