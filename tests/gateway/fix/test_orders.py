import pytest

from precedence.exchange.journal.channels import FACTS, split_records
from precedence.exchange.messages.clearing_events import decode_fact
from precedence.exchange.messages.commands import BustTrade, SetPhase
from tests.support.fix import Harness
from tests.support.venue import XYZ


def market(**settings):
    venue = Harness([XYZ | settings], [{"id": name} for name in ("ALICE", "BOB", "CAROL")])
    return venue.log_on("ALICE"), venue.log_on("BOB")


def cancel(client, original, more="54=1"):
    return client.ask(f"35=F|11=c{client.next_number}|41={original}|55=XYZ|60=<NOW>|{more}")


def replace(client, original, more):
    return client.ask(f"35=G|11=r|41={original}|55=XYZ|54=1|60=<NOW>|{more}")


def test_an_order_is_acknowledged_before_it_fills(alice, bob):
    assert alice.buy("010.", "0100.50", id="a") == [
        f"35=8|37=1|11=a|150=0|39=0|55=XYZ|54=1|38=10|40=2|44=100.5|59=0|151=10|14=0|6=0|60={alice.stamp()}"
    ]
    accepted, taken = bob.sell(4)
    assert accepted == "150=0|40=1|44=" and taken == "150=F|39=2|32=4|31=100.5|151=0|14=4|6=100.5|851=2"
    assert alice.received() == [f"11=a|150=F|39=1|151=6|851=1|527={taken[527]}"]


def test_a_tiny_or_huge_number_is_never_sent_with_an_exponent():
    alice, _ = market(tick="0.00000001", lot="0.0001")
    assert alice.buy("10000000", ".00000001") == ["38=10000000|44=0.00000001"]


def test_cancel_replace_and_status_each_get_one_answer(alice):
    alice.buy(10, 100, id="a")
    assert replace(alice, "a", "38=8|40=2|44=101") == ["150=5|39=0|11=r|41=a|38=8|44=101"]
    assert alice.ask("35=H|11=r|55=XYZ|54=1|790=why") == ["150=I|39=0|11=r|790=why|20011=0"]
    assert cancel(alice, "r") == ["150=4|39=4|11=c5|41=r|151=0|790="]


def test_a_cancel_that_comes_after_the_fill_is_too_late(alice, bob):
    alice.buy(1, 100, id="a")
    bob.sell(1, 100)
    assert cancel(alice, "a") == ["150=F", "35=9|37=1|11=c3|41=a|39=2|434=1|102=0"]


def test_nobody_can_touch_or_see_the_order_of_another(alice, bob):
    alice.buy(1, 100, id="a")
    assert cancel(bob, "a", "54=1|37=1") == ["35=9|37=NONE|39=8|434=1|102=1"]
    assert replace(bob, "a", "38=8|40=2|44=101") == ["35=9|37=NONE|434=2|102=1"]
    assert bob.ask("35=H|11=a|54=2|790=q") == ["35=8|37=NONE|11=a|150=I|39=8|103=5|54=2|55=[N/A]|790=q"]
    assert alice.received() == []


@pytest.mark.parametrize(
    ("old", "new", "answer", "cause"),
    [
        ("38=5|", "", "103=99|38=", "quantity is missing"),
        ("55=XYZ", "55=NOPE", "103=1|55=NOPE", "no symbol 'NOPE'"),
        ("44=100", "44=100.001", "103=99|44=100.001", "not a multiple of the tick"),
        ("54=1", "54=8", "103=11|54=8", "Side(54) '8' is not supported"),
        ("40=2", "40=P", "103=11|40=P", "OrdType(40) 'P' is not supported"),
        ("40=2", "40=2|59=5", "103=11|59=5", "TimeInForce(59) '5' is not supported"),
        ("40=2", "40=2|18=6 M", "103=11", "ExecInst(18) 'M' is not supported"),
        ("40=2", "40=2|210=1", "103=11", "MaxShow(210) is not supported"),
        ("40=2", "40=2|20001=V", "103=11", "does not have vending"),
        ("40=2", "40=2|20002=x", "103=99", "neither a level nor D"),
        ("40=2", "40=2|59=6|126=99991231-23:59:59", "103=99", "before 2100"),
        ("40=2", "40=2|59=6|432=20260231", "103=99", "is not a date"),
    ],
)
def test_a_bad_order_gets_one_reject_that_names_the_cause(alice, old, new, answer, cause):
    (first,) = alice.buy(1, 99, id="used")
    (reject,) = alice.ask(alice.order_text(1, 5, 100, id="new").replace(old, new))
    assert reject == f"35=8|37=NONE|150=8|39=8|151=0|14=0|{answer}" and cause in reject[58]
    assert reject[17] != first[17]


def test_an_order_needs_a_symbol(alice):
    assert alice.ask("35=D|11=a|54=1|60=<NOW>|38=1|40=1") == ["35=3|371=55|373=1"]


def test_a_change_that_cannot_be_translated_leaves_the_order_as_it_was(alice):
    alice.buy(10, 100, id="a")
    cause = "OrdType(40) 'P' is not supported; use 1, 2, 3, 4, J"
    assert replace(alice, "a", "38=8|40=P") == [f"35=9|37=1|39=0|434=2|102=99|58={cause}"]
    assert cancel(alice, "a", "54=8") == ["35=9|37=1|39=0|434=1"]


def test_a_halted_market_says_that_it_is_closed(venue, alice):
    venue.execute(SetPhase("op", "XYZ", "halted"))
    assert alice.buy(1, 100) == ["150=8|103=2"]


@pytest.mark.parametrize(("symbol", "second_answer"), [("XYZ", ["150=I|39=0"]), ("NOPE", [])])
def test_a_possible_resend_is_not_acted_on_twice(alice, symbol, second_answer):
    order = alice.order_text(1, 1, 100, symbol=symbol).replace("35=D", "35=D|97=Y")
    assert len(alice.ask(order)) == 1
    assert alice.ask(order) == second_answer


def test_immediate_orders_do_not_rest(alice, bob):
    bob.sell(1, 100)
    assert alice.buy(2, 100, "59=4") == ["150=0|59=4", "150=4|14=0"]
    assert alice.buy(2, 100, "59=3") == ["150=0|59=3", "150=F", "150=4|14=1|41="]


def test_conditions_reach_the_venue_and_are_echoed(alice):
    assert alice.buy(10, 100, "59=1|18=6|111=2|1=desk") == ["150=0|59=1|18=6|111=2|1=desk"]
    assert alice.buy(10, 99, "18=G") == ["150=0|18=G"]
    assert alice.sell(20, 100, "110=15|59=3") == ["150=0|110=15", "150=4|14=0"]


@pytest.mark.parametrize("kind", ["40=3|99=100", "40=4|99=100|44=101", "40=J|99=100"])
def test_a_stop_is_restated_as_working_when_it_fires(alice, bob, kind):
    assert alice.buy(1, None, kind) == [f"150=0|636=N|{kind}"]
    bob.sell(2, 100)
    assert alice.buy(1, 100)[2:] == ["150=D|378=8|636=Y", "150=F"]


def test_an_order_expires_at_its_time_or_at_the_end_of_its_date():
    venue = Harness(time_zone="America/New_York")
    alice = venue.log_on("ALICE")
    assert alice.buy(1, 100, "59=6|432=20260105") == ["150=0|126=20260106-05:00:00.000"]
    alice.buy(1, 100, f"59=6|126={alice.stamp(5)}", id="soon")
    venue.wait(5)
    assert alice.received() == [f"11=soon|150=C|39=C|52={alice.stamp()}"]


@pytest.mark.parametrize(
    ("mode", "reports"),
    [
        ("N", ["11=new|150=4"]),
        ("O", ["11=old|150=4"]),
        ("B", ["11=old|150=4", "11=new|150=4"]),
        ("D", ["11=old|150=D|378=5|38=3|151=3|32=", "11=new|150=4"]),
    ],
)
def test_self_trade_prevention(alice, mode, reports):
    alice.buy(5, 100, id="old")
    assert alice.sell(2, 100, f"7928={mode}", id="new") == ["150=0", *reports]


def test_the_owner_of_a_dynamic_order_hears_of_each_change_of_level():
    alice, bob = market(improvement_levels=3, improvement_step="0.25")
    assert alice.buy(1, 100, "20002=D") == ["150=0|20002=D|20010=0"]
    assert bob.buy(1, 100, "20002=2") == ["150=0|20010=2"]
    assert alice.received() == ["150=D|378=3|20010=3|44=100"]
    assert alice.harness.log_on("CAROL").sell(1, 100)[1] == "150=F|31=100.0075|20010="


def test_a_swap_tells_both_owners_what_moved_the_fee_and_the_quantity_ahead():
    alice, bob = market(swaps=True)
    alice.buy(4, 100, "20004=0.015")
    _, bought = bob.buy(4, 100, "20003=0.02")
    assert bought == "150=D|20003=0.02|20012=4|20013=0.06|20014=U|20011=0|32="
    assert alice.received() == [f"150=D|20004=0.015|20012=4|20013=0.06|20014=D|20011=4|527={bought[527]}"]


def test_a_vendor_hands_its_fill_to_an_acquirer():
    alice, bob = market(vending=True)
    assert alice.buy(1, 100, "20001=V") == ["20001=V"]
    bob.buy(1, 100, "20001=A", id="acquirer")
    alice.harness.log_on("CAROL").sell(1, 100)
    assert bob.received() == ["11=acquirer|150=F"] and alice.received() == []


def test_a_cancel_is_pending_while_a_route_is_in_flight():
    venue = Harness([XYZ | {"routing": True}], [{"id": "ALICE"}, {"id": "AWAY", "role": "market_center"}])
    venue.log_on("AWAY").sell(1, 100)
    alice = venue.log_on("ALICE")
    alice.buy(1, 100, id="a")
    assert cancel(alice, "a") == ["150=6|39=6|11=c3|41=a"]
    venue.wait(2)
    assert alice.received() == ["150=4|39=4|11=c3|41=a"]


def test_a_bust_names_the_fill_that_it_cancels(venue, alice, bob):
    alice.buy(5, 100, id="a")
    bob.sell(2, 100)
    (fill,) = alice.received()
    *_, block = filter(None, venue.exchange.history.read(FACTS, 1))
    venue.execute(BustTrade("op", decode_fact(split_records(block.payload)[-1]), "fat finger"))
    assert alice.received() == [f"150=H|11=a|19={fill[17]}|527={fill[527]}|32=2|31=100|39=1|151=3|58=fat finger"]
    assert bob.received() == ["150=H|39=2"]
