"""The stock traders, in simulations."""

import tomllib
from collections import Counter
from decimal import Decimal
from statistics import fmean

import pytest

from precedence.exchange.base.errors import UserError
from precedence.exchange.messages.notices import Rejected
from precedence.exchange.state.listener import Listener
from precedence.sim import Simulation
from tests.sim.venues import CROWD, RULES, venue

PAYMENTS = {
    "vending": [("VENDOR1", "vendor_rebates"), ("ACQUIRER1", "acquirer_fees")],
    "workups": [("ACQUIRER1", "acquirer_fees")],
    "swaps": [("VENDOR1", "swap_credits"), ("SWAPPER1", "swap_fees")],
}


class Refusals(Listener):
    def __init__(self, sim):
        self.texts = Counter()
        sim.venue.listeners.append(self)

    def on_report(self, account, report, gateways):
        pass

    def on_notice(self, account, notice, gateways):
        if isinstance(notice, Rejected):
            self.texts[notice.text] += 1


@pytest.mark.parametrize("rules", RULES)
def test_they_keep_a_tight_market_near_the_value_under_every_rule(rules):
    with Simulation(venue(CROWD, **RULES[rules]), seed=1) as sim:
        refusals, rows, errors = Refusals(sim), sim.record_book("XYZ"), []
        for _ in range(90):
            sim.advance(1)
            if rows[-1].bids and rows[-1].offers:
                errors.append(abs(float(rows[-1].best_bid + rows[-1].best_offer) / 2 - sim.value("XYZ")))
    assert len(errors) > 80
    assert fmean(errors) < 0.02
    assert fmean(row.best_offer - row.best_bid for row in rows if row.bids and row.offers) < 0.025
    assert len(sim.trades()) > 50
    assert refusals.texts == {}
    for name, figure in PAYMENTS.get(rules, ()):
        assert getattr(sim.statement(name), figure) > 0
    if rules == "improvement":
        assert any(trade.price % Decimal("0.01") for trade in sim.trades())


def test_nobody_buys_priority_that_costs_more_than_it_gains():
    with Simulation(venue(CROWD, **RULES["vending"] | {"acquirer_fee": "0.05"}), seed=1) as sim:
        sim.advance(60)
    assert sim.statement("ACQUIRER1").consideration != 0
    assert sim.statement("ACQUIRER1").acquirer_fees == 0


def test_a_fee_in_basis_points_counts_as_the_same_fee_by_the_unit():
    def trades(**fees):
        with Simulation(venue(CROWD, **fees), seed=1) as sim:
            sim.advance(10)
        return sim.trades()

    assert trades(maker_fee_bps=1, taker_fee_bps=2) == trades(maker_fee="0.01", taker_fee="0.02") != trades()


def test_makers_show_more_the_more_that_size_counts():
    def depth(rules):
        with Simulation(venue([{"kind": "market_maker", "count": 3, "volatility": 0}], **RULES[rules])) as sim:
            sim.advance(10)
            return sim.client("ALICE").watch("XYZ").bids[0].quantity

    assert 30 == depth("price-time") < depth("volume-time") < depth("pro-rata")


def test_the_value_is_the_same_whatever_the_rules_and_whoever_trades():
    def value(traders, rules):
        with Simulation(venue(traders, **RULES[rules]), seed=3) as sim:
            sim.advance(5)
            return sim.value("XYZ")

    assert value(CROWD, "price-time") == value(CROWD[:1], "batches") != 100


def test_centres_fill_routes_and_dealers_answer_requests():
    traders = [{"kind": kind} for kind in ("market_center", "market_maker", "zero_intelligence", "requester")]
    with Simulation(venue(traders, routing=True, rfq=True)) as sim:
        sim.advance(60)
    assert {"book", "route", "rfq"} == {trade.kind for trade in sim.trades()}


def test_they_wait_for_the_open():
    schedule = [{"at": "15:00:10", "phase": "auction"}, {"at": "15:00:15", "phase": "continuous"}]
    with Simulation(venue(CROWD, schedule=[*schedule, {"at": "16:00", "phase": "closed"}])) as sim:
        sim.advance(14.9)
        assert sim.trades() == []
        sim.advance(10)
        assert sim.trades()


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ('[[trader]]\nkind = "maker"', "market_maker"),
        ('[[trader]]\nkind = "value"\nsymbol = "ABC"', "has the symbol 'ABC'"),
        ('[[trader]]\nkind = "value"\nseconds = 0', "`seconds` is 0.001"),
        ('[[trader]]\nkind = "requester"', "needs `rfq = true`"),
        ('[[trader]]\nkind = "value"\nid = "V"\n[[trader]]\nkind = "momentum"\nid = "V"', "change an `id`"),
        ('[[trader]]\nkind = "value"\nvolatility = 1\n[[trader]]\nkind = "value"\nvolatility = 2', "different"),
        ('[[trader]]\nkind = "value"\ncount = 600\n' * 2, "at most 1000"),
    ],
)
def test_a_mistake_in_their_tables_is_named(tables, words):
    with pytest.raises(UserError, match=words):
        Simulation(venue(tomllib.loads(tables)["trader"]))
