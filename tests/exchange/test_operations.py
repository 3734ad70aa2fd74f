"""Busts, and changes of settings from the file or by an operator."""

import pytest

from precedence.exchange.base.codes import API, FIX
from precedence.exchange.base.errors import Refusal
from precedence.exchange.journal.channels import COMMANDS
from precedence.exchange.messages.clearing_events import Bust, Listed, Trade
from precedence.exchange.messages.commands import AdmitParticipant, BustTrade, ListInstrument
from precedence.exchange.messages.notices import Busted
from precedence.exchange.messages.settings import Participant
from tests.exchange.clearing import statements
from tests.support.floor import Floor, started
from tests.support.invariants import describe
from tests.support.market import Market, buy, sell


def test_a_bust_tells_both_sides_and_undoes_positions_but_not_orders(tmp_path):
    market = Market({"A": {"max_position": 10}}, taker_fee=1)
    maker = market.rest(buy(10, by="A"))
    taker = market.enter(sell(4, by="B"), gateway=API)
    (trade,) = market.stated(Trade)
    assert [event.gateways for event in market.operate(BustTrade, trade, "a fat finger")] == [FIX, API]
    for order in (maker, taker):
        (notice,) = market.heard(order.owner, Busted)
        assert (notice.client_id, notice.fill_exec_id) == (order.client_id, order.last.exec_id)
    assert market.bids() == [(maker, 6)]
    assert [(each.positions, each.net) for each in statements(market, tmp_path).values()] == [({}, "0")] * 2
    market.restart()
    market.rest(buy(4, by="A"))
    with pytest.raises(Refusal, match="already busted"):
        market.operate(BustTrade, trade, "again")
    assert len(market.stated(Bust)) == 1


@pytest.mark.parametrize("reason", ["", "two\nlines", "x" * 201])
def test_a_bust_needs_a_reason_of_one_line(reason):
    market = Market()
    market.trade_at(100)
    journalled = len(market.records(COMMANDS))
    with pytest.raises(Refusal, match="one line of 1 to 200"):
        market.operate(BustTrade, market.stated(Trade)[0], reason)
    market.commit()
    assert len(market.records(COMMANDS)) == journalled


def test_a_change_of_fees_applies_from_its_place_in_the_journal(tmp_path):
    market = Market(taker_fee=1)
    market.rest(buy(2))
    market.enter(sell(1, by="A"))
    market.reconfigure(taker_fee=10)
    market.enter(sell(1, by="A"))
    assert statements(market, tmp_path)["A"].brokerage == "11"


def test_an_operators_change_stands_until_the_file_changes_that_table():
    market = Market(taker_fee=1)
    market.reconfigure(taker_fee=2)
    market.restart()
    market.table["maker_fee"] = 5
    market.restart()
    fees = [(each.instrument.maker_fee, each.instrument.taker_fee) for each in market.stated(Listed)]
    assert fees == [(0, 1), (0, 2), (5, 1)]


@pytest.mark.parametrize("change", [{"tick": "0.05"}, {"lot": 10}, {"multiplier": 2}, {"settlement": "future"}])
def test_the_units_of_a_listed_instrument_never_change(change):
    with pytest.raises(Refusal, match=f"`{next(iter(change))}` of XYZ cannot change once it is listed"):
        Market().reconfigure(**change)


@pytest.mark.parametrize(
    ("key", "value"), [("vending", True), ("swaps", True), ("routing", True), ("workup_seconds", 1)]
)
def test_a_rule_is_switched_only_while_no_order_is_open(key, value):
    market = Market()
    order = market.rest(buy(1))
    with pytest.raises(Refusal, match=f"`{key}` of XYZ can change only while it has no open orders"):
        market.reconfigure(**{key: value})
    market.cancel(order)
    market.reconfigure(**{key: value})
    assert getattr(market.engine.instrument, key) == value


def test_a_refused_start_applies_none_of_the_file():
    market = Market({"A": {}})
    market.rest(buy(1, by="A"))
    before = describe(market.venue)
    with pytest.raises(Refusal, match="`role` of A can change only"):
        market.execute(started([market.table | {"taker_fee": 1}], [{"id": "NEW"}, {"id": "A", "role": "customer"}]))
    with pytest.raises(Refusal, match="XYZ is gone from the settings, but has open orders"):
        market.execute(started([], market.tables))
    with pytest.raises(Refusal, match=r"this journal is that of .*number 0"):
        market.execute(started([market.table], market.tables, segment_number=1))
    assert describe(market.venue) == before


def test_an_instrument_that_leaves_the_file_stays_closed_until_it_returns():
    market = Market()
    market.execute(started([], []))
    assert market.enter(buy(1)).refusal == "XYZ is closed"
    with pytest.raises(Refusal, match="no longer listed"):
        market.set_phase("continuous")
    market.restart()
    market.rest(buy(1))


def test_settings_may_name_only_participants_that_exist():
    with pytest.raises(Refusal, match="`allocation` of XYZ names 'M', which is not a participant"):
        Market(allocation=[{"step": "lead", "participant": "M", "percent": 10}])
    with pytest.raises(Refusal, match="`copies` of D names 'M'"):
        Market({"D": {"role": "drop_copy", "copies": ["M"]}})


def test_what_an_operator_adds_outlasts_a_restart_and_leaving_the_file_takes_a_password_away():
    market = Market({"A": {}})
    market.operate(ListInstrument, started([{"symbol": "NEW", "tick": 1}], []).instruments[0])
    for name in "AB":
        market.operate(AdmitParticipant, Participant(name), "hash")
    market.tables = []
    market.restart()
    assert market.venue.markets[b"NEW"].phase == "continuous"
    assert [market.venue.accounts[name].password_hash for name in "AB"] == ["", "hash"]


def test_a_new_schedule_takes_effect_at_once():
    market = Market()
    market.reconfigure(schedule=[{"at": "11:00", "phase": "auction"}, {"at": "13:00", "phase": "continuous"}])
    assert market.phase == "auction"
    market.reconfigure()
    assert (market.phase, market.venue.timers.next_ns) == ("continuous", 0)


def test_each_segment_has_ids_of_its_own():
    market = Market(policy={"segment_number": 7})
    market.trade_at(100)
    (trade,) = market.stated(Trade)
    assert {number // 10**12 for number in (trade.id, trade.buy_order, trade.exec_id)} == {7}


def test_gateways_hear_when_the_participants_may_have_changed():
    floor, heard = Floor(), []
    floor.venue.on_admission.append(lambda: heard.append(sorted(floor.venue.accounts)))
    floor.execute(started([], [{"id": "A"}]))
    floor.execute(AdmitParticipant("operator", Participant("B")))
    assert heard == [["A"], ["A", "B"]]
