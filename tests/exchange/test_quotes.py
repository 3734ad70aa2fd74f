"""Market makers' two-sided quotes in the book."""

import pytest

from precedence.exchange.base.codes import ACQUIRE, API, VEND
from precedence.exchange.messages.clearing_events import Swap
from precedence.exchange.messages.commands import CancelQuotes, Quote, QuoteEntry
from precedence.exchange.messages.notices import Quoted
from tests.support.market import SYMBOL, Market, buy, sell, terms, typed


def entry(bid_size, bid, offer, offer_size, symbol=SYMBOL, entry_id=b""):
    return QuoteEntry(symbol, typed(bid), typed(bid_size), typed(offer), typed(offer_size), entry_id)


def quote(market, name, *entries, by="M", **given):
    """Returns the answer, which follows the reports on its sides that only the API is sent."""
    heard = market.ask(by, Quote, entries, terms(**given) if given else None, client_id=name)
    return next(body for body in heard if not hasattr(body, "kind"))


@pytest.fixture
def market():
    return Market({"M": {"role": "market_maker"}})


def test_a_quote_takes_the_place_of_the_last_even_across_a_restart(market):
    quote(market, b"q1", entry(5, 99, 101, 5))
    market.restart()
    quote(market, b"q2", entry(7, 98, None, None))
    assert (market.bids(), market.offers()) == ([(b"q2.B", 7)], [])


def test_a_side_keeps_its_place_unless_it_grows(market):
    quote(market, b"q1", entry(5, 99, 101, 5))
    bid, offer = market.rest(buy(1, 99), sell(1, 101))
    market.enter(sell(2, 99))
    quote(market, b"q2", entry(3, 99, 101, 6))
    assert (market.bids(), market.offers()) == ([(b"q2.B", 3), (bid, 1)], [(offer, 1), (b"q2.S", 6)])


def test_a_side_keeps_the_place_that_it_paid_for_and_looks_again_with_a_new_swap_bid():
    market = Market({"M": {"role": "market_maker"}}, swaps=True)
    dear, cheap = market.rest(buy(5, 99, swap_ask=2), buy(5, 99, swap_ask=1))
    quote(market, b"q1", entry(5, 99, None, None), swap_bid=1)
    quote(market, b"q2", entry(5, 99, None, None), swap_bid=1)
    assert [swap.ask for swap in market.stated(Swap)] == ["1"]
    quote(market, b"q3", entry(5, 99, None, None), swap_bid=2)
    market.restart()
    assert market.bids() == [(b"q3.B", 5), (dear, 5), (cheap, 5)]


def test_a_quote_is_answered_before_it_trades_and_never_meets_the_one_it_replaces(market):
    quote(market, b"q1", entry(5, 99, 100, 5))
    market.rest(sell(2, 101))
    market.events.clear()
    quote(market, b"q2", entry(5, 101, 102, 5))
    by_fix = [
        getattr(body, "kind", type(body)) for to, body, gateways in market.events if to == "M" and gateways & ~API
    ]
    assert (by_fix, market.tape()) == ([Quoted, "fill"], [(2, "101")])


def test_a_post_only_side_that_would_take_is_cancelled(market):
    offer = market.rest(sell(2))
    quote(market, b"q", entry(5, 100, 102, 5), post_only=True)
    assert (market.bids(), market.offers()) == ([], [(offer, 2), (b"q.S", 5)])


def test_the_good_entries_of_a_mass_quote_stand(market):
    entries = entry(1, 1, 2, 1, b"NONE"), entry(5, 99, 101, 5, entry_id=b"e"), entry(1, 1, 2, 1, entry_id=b"f")
    refused = quote(market, b"q", *entries).refused
    assert [(index, text) for index, _, text in refused] == [
        (0, "there is no symbol 'NONE'"),
        (2, "XYZ is quoted twice"),
    ]
    assert market.bids() == [(b"q.e.B", 5)]


@pytest.mark.parametrize(
    ("entries", "by", "cause"),
    [
        ([entry(1, 100, 100, 1)], "M", "the bid must be below the offer"),
        ([entry(1, None, 101, 1)], "M", "price is missing"),
        ([entry(None, 99, 101, 1)], "M", "size is missing"),
        ([entry(1, 99, 101, 1)] * 201, "M", "1 to 200 entries"),
        ([entry(1, 99, 101, 1)], "A", 'needs role = "market_maker"'),
    ],
)
def test_a_refused_quote_leaves_the_last_one_standing(market, entries, by, cause):
    quote(market, b"q1", entry(5, 98, 102, 5))
    assert cause in quote(market, b"q2", *entries, by=by).text
    assert market.bids() == [(b"q1.B", 5)]


def test_a_quote_needs_an_id(market):
    (answer,) = market.execute(Quote("M", API, b"", (entry(5, 99, 101, 5),)))
    assert answer.body.text == "a quote needs a client id"


def test_risk_limits_count_a_quote_in_place_of_the_last():
    market = Market({"M": {"role": "market_maker", "max_position": 5, "max_open_orders": 2}})
    for name, bid in ((b"q1", 98), (b"q2", 99)):
        assert isinstance(quote(market, name, entry(5, bid, 101, 5)), Quoted)
    assert "max_position" in quote(market, b"q3", entry(5, 99, 101, 6)).text


def test_a_side_that_becomes_an_acquirer_in_its_place_takes_a_hold_that_is_for_sale():
    market = Market({"M": {"role": "market_maker"}}, workup_seconds=5, vending=True)
    market.rest(buy(1, intent=VEND))
    seller = market.enter(sell(4))
    quote(market, b"q1", entry(5, 100, None, None))
    quote(market, b"q2", entry(5, 100, None, None), intent=ACQUIRE)
    assert seller.filled == 4


def test_cancelling_quotes_spares_orders(market):
    quote(market, b"q", entry(5, 99, 101, 5))
    order = market.rest(buy(1, by="M"))
    assert market.ask("M", CancelQuotes)[0].orders == 2
    assert (market.bids(), market.offers()) == ([(order, 1)], [])
