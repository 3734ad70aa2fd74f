"""The specification's order state change matrices, by their numbers in FIX 4.4, played in every version.

Requests are carried out one at a time, so the rows that a broker may leave out, such as "pending replace", never come.
docs/fix.md lists the matrices that do not apply. An order is for 10 lots where the matrix has 10,000 shares.
"""

import pytest

from precedence.exchange.base.codes import BUY
from precedence.exchange.messages.clearing_events import Trade
from precedence.exchange.messages.commands import BustTrade, EndOfDay, KillSwitch, SetPhase
from precedence.exchange.messages.funds import CorrectTrade
from tests.support.fix import Harness

KINDS = {"new": "0", "cancelled": "4", "replaced": "5", "pending": "6", "rejected": "8", "expired": "C"}
KINDS |= {"restated": "D", "trade": "F", "corrected": "G", "busted": "H", "status": "I"}
STATES = KINDS | {"part": "1", "filled": "2"}


class Desk:
    """ALICE buys at 100, and BOB fills her."""

    def __init__(self, version):
        self.old = version == "FIX.4.2"
        instruments = [{"symbol": "XYZ", "tick": "1"}, {"symbol": "AWAY", "tick": "1", "routing": True}]
        self.venue = Harness(instruments, [{"id": "ALICE"}, {"id": "BOB"}, {"id": "C", "role": "market_center"}])
        self.alice, self.bob = self.venue.log_on("ALICE", version=version), self.venue.log_on("BOB")
        self.trades = []

    def row(self, ids, kind, state, quantity, filled, leaves, more=""):
        """`ids` is the ClOrdID, and any OrigClOrdID."""
        exec_type, status = KINDS[kind], STATES[state]
        if self.old:
            fill = "2" if state == "filled" else "1"
            exec_type = {"F": fill, "G": fill, "H": fill, "I": status}.get(exec_type, exec_type)
            status = "5" if (kind, state) == ("replaced", "new") else status
            more += "|20=" + {"busted": "1", "corrected": "2", "status": "3"}.get(kind, "0")
        return (
            f"35=8|11={ids[0]}|41={ids[1:]}|150={exec_type}|39={status}|38={quantity}|14={filled}|151={leaves}|{more}"
        )

    def enter(self, id="X", quantity=10, more="", header=""):
        return self.alice.ask(self.alice.order_text(1, quantity, 100, more, id).replace("35=D", f"35=D{header}"))

    def fill(self, quantity):
        sold = self.bob.sell(quantity, 100)[1]
        [bought] = self.alice.received()
        orders = int(bought[37]), int(sold[37])
        terms = "XYZ", "100", str(quantity), "ALICE", "BOB"
        self.trades.append(Trade(0, int(sold[527]), *terms, *orders, BUY, exec_id=int(bought[17])))
        return [bought]

    def cancel(self, ids, symbol="XYZ"):
        return self.alice.ask(f"35=F|11={ids[0]}|41={ids[1]}|55={symbol}|54=1|60=<NOW>")

    def replace(self, ids, quantity, price=100):
        return self.alice.ask(f"35=G|11={ids[0]}|41={ids[1]}|21=1|55=XYZ|54=1|40=2|38={quantity}|44={price}|60=<NOW>")

    def status(self, id):
        return self.alice.ask(f"35=H|11={id}|55=XYZ|54=1")

    def operate(self, command):
        self.venue.execute(command)
        self.bob.received()
        return self.alice.received()


@pytest.fixture
def d(version):
    return Desk(version)


def test_a1a_a_filled_order(d):
    assert d.enter() == [d.row("X", "new", "new", 10, 0, 10)]
    assert d.fill(2) == [d.row("X", "trade", "part", 10, 2, 8, "32=2|31=100")]
    assert d.fill(8) == [d.row("X", "trade", "filled", 10, 10, 0, "32=8|6=100")]


def test_a1b_a_part_filled_day_order_ends_with_the_day(d):
    d.enter(), d.fill(2)
    assert d.operate(EndOfDay("ADMIN")) == [d.row("X", "expired", "expired", 10, 2, 0)]


def test_b1a_a_cancel_of_an_order_with_no_fill(d):
    d.enter()
    assert d.cancel("YX") == [d.row("YX", "cancelled", "cancelled", 10, 0, 0)]


def test_b1b_a_fill_while_a_cancel_is_pending(d):
    centre = d.venue.log_on("C")
    centre.sell(10, 100, symbol="AWAY")
    d.alice.buy(10, 100, id="X", symbol="AWAY")
    [route] = centre.received()
    assert d.cancel("YX", "AWAY") == [d.row("YX", "pending", "pending", 10, 0, 10)]
    assert d.cancel("ZX", "AWAY") == ["35=9|11=Z|41=X|39=6|102=3"]
    centre.ask(f"35=8|37=x|11={route[11]}|17=1|150=F|39=4|55=AWAY|54=1|32=3|31=100|151=0|14=3|6=100")
    fill, cancelled = d.row("X", "trade", "pending", 10, 3, 7), d.row("YX", "cancelled", "cancelled", 10, 3, 0)
    assert d.alice.received() == [fill, cancelled]


def test_b1c_c1c_a_cancel_or_replace_of_an_order_that_has_filled(d):
    order_id = d.enter()[0][37]
    d.fill(10)
    assert d.cancel("YX") == [f"35=9|37={order_id}|11=Y|41=X|39=2|102=0|434=1"]
    assert d.replace("ZX", 10, 101) == [f"35=9|37={order_id}|11=Z|41=X|39=2|102=0|434=2"]


def test_b1d_b1e_a_cancel_sent_before_the_order_is_acknowledged(d):
    cancel = "35=F|11=Y|41=X|55=XYZ|54=1|60=<NOW>"
    d.alice.write(d.alice.encode(d.alice.order_text(1, 10, 100, id="X")) + d.alice.encode(cancel))
    assert d.alice.received() == [d.row("X", "new", "new", 10, 0, 10), d.row("YX", "cancelled", "cancelled", 10, 0, 0)]


def test_b1f_a_cancel_of_an_unknown_order_does_not_use_up_its_id(d):
    assert d.cancel("YX") == ["35=9|37=NONE|11=Y|41=X|39=8|102=1"]
    assert d.enter() == [d.row("X", "new", "new", 10, 0, 10)]


def test_c1a_a_larger_quantity_before_any_fill(d):
    d.enter()
    assert d.replace("YX", 11) == [d.row("YX", "replaced", "new", 11, 0, 11)]
    assert d.fill(1) == [d.row("Y", "trade", "part", 11, 1, 10)]


def test_c1b_c3a_a_larger_or_smaller_quantity_after_a_fill(d):
    d.enter(), d.fill(1)
    assert d.replace("YX", 12) == [d.row("YX", "replaced", "part", 12, 1, 11)]
    assert d.replace("ZY", 8) == [d.row("ZY", "replaced", "part", 8, 1, 7)]
    assert d.fill(7) == [d.row("Z", "trade", "filled", 8, 8, 0)]


@pytest.mark.parametrize("asked", [7, 6], ids=["c3b", "c3c"])
def test_a_quantity_at_or_below_what_has_filled_is_amended_to_that(d, asked):
    d.enter(), d.fill(7)
    assert d.replace("YX", asked) == [d.row("YX", "replaced", "filled", 7, 7, 0)]
    assert d.status("Y") == [d.row("Y", "status", "filled", 7, 7, 0)]


def test_d1a_d1b_d1c_a_chain_of_replaces_of_which_one_is_rejected(d):
    d.enter(), d.fill(1)
    assert d.replace("YX", 8, "0.5") == ["35=9|11=Y|41=X|39=1|434=2"]
    assert d.replace("ZX", 6) == [d.row("ZX", "replaced", "part", 6, 1, 5)]


def test_d2b_d2c_a_reject_names_the_last_id_that_was_accepted(d):
    d.enter(), d.replace("YX", 8)
    assert d.replace("ZX", 7) == ["35=9|11=Z|41=Y|39=0"]
    assert d.replace("WY", 7, "0.5") == ["35=9|11=W|41=Y|39=0"]


def test_e1_the_venue_reduces_or_cancels_an_order_unasked(d):
    d.enter()
    reduced = d.alice.sell(3, 100, "7928=D")[1]
    assert reduced == d.row("X", "restated", "new", 7, 0, 7, "378=5")
    [cancelled] = d.operate(KillSwitch("ADMIN", "ALICE"))
    assert cancelled == d.row("X", "cancelled", "cancelled", 7, 0, 0) and cancelled[58]


def test_f1a_the_reject_of_a_duplicate_id_reports_the_order_that_has_it(d):
    order_id = d.enter()[0][37]
    d.fill(1)
    assert d.enter(quantity=20) == [d.row("X", "rejected", "part", 10, 1, 9, f"37={order_id}|103=6")]
    assert d.enter(quantity=20, more="59=5") == [d.row("X", "rejected", "part", 10, 1, 9)]


def test_f1b_a_possible_resend_gets_the_orders_status(d):
    d.enter()
    assert d.enter(header="|97=Y") == [d.row("X", "status", "new", 10, 0, 10)]
    assert d.enter("Y", 15, header="|97=Y") == [d.row("Y", "new", "new", 15, 0, 15)]


def test_g1a_a_status_request_for_an_unknown_order(d):
    assert d.status("Y") == [d.row("Y", "status", "rejected", "", 0, 0, "37=NONE|103=5|17=0")]


def test_g1b_g1c_status_requests_through_an_orders_life(d):
    d.enter()
    assert d.status("X") == [d.row("X", "status", "new", 10, 0, 10, "17=0")]
    d.fill(2), d.replace("YX", 12)
    assert d.status("X") == [d.row("Y", "status", "part", 12, 2, 10)]
    d.fill(10)
    assert d.status("Y") == [d.row("Y", "status", "filled", 12, 12, 0)]


def test_h1_a_gtc_order_goes_on_the_next_day(d):
    d.enter(more="59=1"), d.fill(2)
    assert d.operate(EndOfDay("ADMIN")) == []
    assert d.fill(1) == [d.row("X", "trade", "part", 10, 3, 7)]
    assert d.replace("YX", 15) == [d.row("YX", "replaced", "part", 15, 3, 12, "59=1")]


@pytest.mark.parametrize(("time_in_force", "filled"), [(4, 0), (3, 1)], ids=["i1a", "i1b"])
def test_what_an_immediate_order_cannot_fill_is_cancelled(d, time_in_force, filled):
    d.bob.sell(1, 100)
    first, *fills, last = d.enter(more=f"59={time_in_force}")
    assert (first, len(fills)) == (d.row("X", "new", "new", 10, 0, 10), filled)
    assert last == d.row("X", "cancelled", "cancelled", 10, filled, 0)


def test_j1a_j1c_a_correction_of_a_fills_price(d):
    d.enter()
    [fill] = d.fill(4)
    [corrected] = d.operate(CorrectTrade("ADMIN", d.trades[0], "99", "a slip"))
    assert corrected == d.row("X", "corrected", "part", 10, 4, 6, f"19={fill[17]}|32=4|31=99")


def test_j1b_a_bust_of_a_cancelled_orders_fill(d):
    d.enter()
    [fill] = d.fill(5)
    d.cancel("YX")
    [busted] = d.operate(BustTrade("ADMIN", d.trades[0], "a slip"))
    assert busted == d.row("X", "busted", "cancelled", 10, 5, 0, f"19={fill[17]}|32=5")


def test_k1a_an_order_outlasts_a_halt(d):
    d.enter()
    assert d.operate(SetPhase("ADMIN", "XYZ", "halted")) + d.operate(SetPhase("ADMIN", "XYZ", "resume")) == []
    assert d.fill(10) == [d.row("X", "trade", "filled", 10, 10, 0)]
