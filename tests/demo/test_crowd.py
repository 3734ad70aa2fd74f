"""The demo's stock traders, in a simulation of its venue. The tests play the person that its welcome speaks to."""

import tomllib
from importlib.resources import files
from string import Template

import pytest

from precedence.client import Quote, Report, RfqOpened
from precedence.sim import Simulation

PRIORITY_FIGURES = ("acquirer_fees", "vendor_rebates", "improvement_rebates", "swap_fees", "swap_credits")


def demo(*symbols, seed=0):
    template = Template(files("precedence.demo").joinpath("venue.toml").read_text("utf-8"))
    tables = tomllib.loads(template.safe_substitute(http="127.0.0.1:8080", fix="127.0.0.1:9878"))
    tables["trader"] = [table for table in tables["trader"] if table["symbol"] in symbols or not symbols]
    return Simulation(tables, seed)


def test_every_market_trades_and_every_priority_rule_is_used_within_a_minute():
    with demo() as sim:
        sim.advance(60)
    traders = {trader.participant for trader in sim.traders}
    assert {trade.symbol for trade in sim.trades()} == {trader.instrument.symbol for trader in sim.traders}
    assert all(sim.statement(name).brokerage for name in traders)
    assert all(any(getattr(sim.statement(name), figure) for name in traders) for figure in PRIORITY_FIGURES)


@pytest.mark.parametrize("seed", range(3))
def test_a_person_who_takes_all_and_vends_earns_a_rebate(seed):
    with demo("UST10Y", seed=seed) as sim:
        alice = sim.client("ALICE")
        book = alice.watch("UST10Y")
        sim.advance(20)
        alice.until(lambda: book.state.workup is None)
        alice.buy("UST10Y", book.offers[0].quantity, book.best_offer)
        alice.sleep(2)
        alice.vend("UST10Y", "buy")
        alice.until(lambda: book.state.workup is None, timeout=60)
        assert alice.statement().vendor_rebates > 0


def test_a_person_can_jump_the_queue_for_the_swap_bid_that_is_suggested():
    with demo("BANK") as sim:
        alice = sim.client("ALICE")
        sim.advance(20)
        alice.buy("BANK", 100, alice.watch("BANK").best_bid, swap_bid="0.005")
        assert "swap" in [event.kind for event in alice.events(timeout=0) if isinstance(event, Report)]


def test_the_requester_trades_with_a_person_who_beats_the_dealers():
    with demo("CORP35") as sim:
        bob = sim.client("BOB")
        rfq = next(event.rfq for event in bob.events() if isinstance(event, RfqOpened))
        bob.sleep(10)
        price = bob.instrument("CORP35").round_price(sim.value("CORP35"))
        side = (
            {"offer_price": price, "offer_size": rfq.quantity}
            if rfq.side == "buy"
            else {"bid_price": price, "bid_size": rfq.quantity}
        )
        bob.quote(Quote("CORP35", **side), rfq_id=rfq.rfq_id)
        bob.until(lambda: bob.positions, timeout=3)
        assert abs(bob.positions["CORP35"]) == rfq.quantity
