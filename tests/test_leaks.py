"""A venue that its process outlives is freed. Only a compiled build hides orders from the collector."""

import gc

import pytest

from precedence.exchange.config.load import parse_config
from precedence.exchange.recovery.image import Image
from precedence.exchange.recovery.snapshot import snapshot_slices
from precedence.exchange.state.registry import Registry
from precedence.server.failover.rehearsal import Rehearsal
from precedence.sim import Simulation
from precedence.testing import Venue
from tests.exchange.test_properties import attempt, commands_for
from tests.support.floor import Floor
from tests.support.traffic import Traffic

XYZ = {"symbol": "XYZ", "tick": "0.01", "reference_price": "100"}


def venues():
    """The first collection may only dismantle one."""
    gc.collect()
    gc.collect()
    return sum(type(each) is Registry for each in gc.get_objects())


def simulate(latency):
    crowd = [{"kind": "market_maker"}, {"kind": "zero_intelligence", "count": 2}]
    with Simulation({"instrument": [XYZ], "participant": [{"id": "ME"}], "trader": crowd}) as sim:
        me = sim.client("ME", latency=latency)
        me.buy("XYZ", 5, 90)
        me.sleep(5)
        book = me.watch("XYZ")
        assert list(book.trades) or book.bids
    return me, book


@pytest.mark.parametrize("latency", [0, 0.001])
def test_a_closed_simulation_can_be_read_for_as_long_as_any_part_is_kept_and_is_then_freed(latency):
    before = venues()
    me, book = simulate(latency)
    assert venues() == before + 1 and len(me.orders) == 1
    del me
    gc.collect()
    assert book.best_bid >= 90
    del book
    assert venues() == before


def test_a_tests_venue_is_freed():
    def trade():
        with Venue() as venue:
            venue.client("ALICE").buy("XYZ", 5, 10)

    trade()
    before = venues()
    trade()
    assert venues() <= before


def test_a_standby_keeps_none_of_the_venues_that_it_builds(tmp_path):
    traffic = Traffic(1)
    floor, image = Floor(traffic.started), Image()
    for command in commands_for(floor, traffic, 3000):
        attempt(floor, command)
    for piece in snapshot_slices(floor.venue):
        image.apply(piece)
    rehearsal = Rehearsal(parse_config('[venue]\ncomp_id = "EXCHANGE"', tmp_path), lambda: floor.now_ns)
    before = venues()
    rehearsal.run(image)
    assert image.orders and venues() == before
