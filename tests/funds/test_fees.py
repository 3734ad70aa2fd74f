"""Fee schedules, the money of the priority options, and profit. The facts are written out, with no engine."""

import random
from fractions import Fraction

import msgspec
import pytest

from precedence.clearing.money.profit import profits
from precedence.exchange.base.codes import SELL
from precedence.exchange.base.numbers import convert
from precedence.exchange.config.warnings import warnings_about
from precedence.exchange.messages.clearing_events import SwapBust, TradeCorrected
from precedence.exchange.messages.clearing_queries import Profit, Statement, statements_csv
from precedence.exchange.messages.settings import Participant
from precedence.sim.settings import read_settings
from tests.funds.house import Clearing
from tests.support.facts import bust, end_of_day, listed, now, random_facts, swap, trade, workup

VENDING = {"vending": True, "acquirer_fee": 3, "vendor_rebate": 2}
DAY_TALLY = {**VENDING, "workup_seconds": 2, "vendor_tally": "day"}
IMPROVEMENT = {"improvement_levels": 3, "improvement_step": "1/4", "improvement_rebate": 2}


def cleared(*facts):
    """One at a time, with a restart before each. The slow model must agree."""
    clearing = Clearing()
    for count in range(len(facts)):
        clearing.restart()
        clearing.catch_up(facts[: count + 1])
    cash = clearing.model.cash()
    assert all(Fraction(statement.net) == cash[name] for name, statement in clearing.statements().items())
    return clearing


def statements(*facts):
    return cleared(*facts).statements()


def profit_of(name, *facts):
    [profit] = profits(name, [row for _, row in cleared(*facts).postings])
    return profit


def test_a_negative_maker_fee_is_paid_in_cash():
    found = statements(listed(maker_fee="-0.2", taker_fee="0.3"), trade("M", "T", 10, 0), end_of_day(1))
    assert (found["M"].maker_rebates, found["M"].settled, found["T"].settled) == ("2", "2", "-3")


def test_a_fee_by_value_is_added_to_the_fee_per_unit_whatever_the_prices_sign():
    fees = listed(multiplier=10, taker_fee="0.1", taker_fee_bps="2.5", maker_fee="-0.1", maker_fee_bps=2)
    found = statements(fees, trade("M", "T", 4, 200), trade("N", "U", 4, -20))
    assert (found["T"].brokerage, found["M"].brokerage) == ("2.4", "1.2")
    assert (found["U"].brokerage, found["N"].maker_rebates) == ("0.6", "0.24")


def test_a_participants_own_rates_replace_only_those_that_they_name():
    fees = listed(maker_fee=1, taker_fee=2, participant_fees=[{"participant": "A", "taker_fee": 0}])
    found = statements(fees, trade("A", "B", 1, 1), trade("A", "B", 10, 1, maker=SELL))
    assert (found["A"].brokerage, found["B"].brokerage) == ("1", "12")


def test_a_trade_within_a_firm_earns_no_rebate_of_any_kind():
    fees = listed(maker_fee=-1, taker_fee=5, **VENDING, **IMPROVEMENT)
    clearing = cleared(fees, trade("A", "B", 1, 1, vendor="V", level=2, self_trade=True))
    assert [row[0] for _, row in clearing.postings] == ["consideration", "brokerage", "acquirer_fee"]


@pytest.mark.parametrize(("flat", "rebate"), [(False, "60"), (True, "20")])
def test_a_flat_improvement_rebate_ignores_the_level(flat, rebate):
    found = statements(listed(flat_improvement_rebate=flat, **IMPROVEMENT), trade("M", "T", 10, 1, level=3))
    assert found["T"].improvement_rebates == rebate


def test_a_busted_swap_returns_its_fee_at_the_commission_that_was_charged():
    first, swapped = listed(swaps=True, swap_commission="0.2"), swap("B", "S", 10, "0.5")
    busts = [SwapBust(now(), swapped, "OPS", "in error")] * 2
    assert statements(first, swapped, listed(swaps=True), *busts) == {"B": Statement(), "S": Statement()}


def test_a_tally_kept_through_the_day_earns_on_later_workups_until_the_close():
    first, second, third = (workup(("V", sizes[0]), ("A", sizes[1])) for sizes in ((10, 4), (1, 5), (1, 9)))
    found = statements(listed(**DAY_TALLY), *first, *second, end_of_day(1), *third)
    assert found["V"].vendor_rebates == str(2 * (4 + 5 + 1))


def test_a_bust_restates_the_later_workups_that_drew_on_its_tally():
    first, second, third = workup(("V", 6, 4), ("A", 1)), workup(("V", 1), ("A", 8)), workup(("V", 1), ("A", 8))
    found = statements(listed(**DAY_TALLY), *first, *second, bust(first[0]), *third)
    assert found["V"].vendor_rebates == str(2 * (1 + 4 + 1))


@pytest.mark.parametrize("seed", range(2))
def test_the_slow_model_agrees_on_facts_of_every_kind(seed):
    assert len(statements(*random_facts(random.Random(seed), 120))) == 4


def test_a_statement_without_funds_prints_no_item_of_theirs():
    assert "margin_call" not in statements_csv({"A": Statement()})
    assert "A,margin_call,,5" in statements_csv({"A": Statement(margin_call="5")})


def test_profit_is_at_average_cost_and_after_fees():
    facts = [listed(multiplier=2, maker_fee="0.1"), trade("A", "S", 10, 100), trade("A", "S", 30, 104)]
    assert profit_of("A", *facts) == Profit("XYZ", "40", "103", "8240", "-4", "4")
    facts.append(trade("B", "A", 10, 105))
    assert profit_of("A", *facts) == Profit("XYZ", "30", "103", "6180", "36", "4")
    facts.append(trade("B", "A", 35, 101))
    assert profit_of("A", *facts) == Profit("XYZ", "-5", "101", "-1010", "-84", "4")


def test_a_busted_or_corrected_trade_leaves_no_trace_in_the_average():
    facts = [listed(), trade("A", "S", 10, 100), sale := trade("B", "A", 10, 105), dear := trade("A", "S", 10, 900)]
    mended = bust(sale), TradeCorrected(now(), dear, "90", "OPS", "mistyped")
    assert profit_of("A", *facts, *mended) == Profit("XYZ", "20", "95", "1900", "0", "0")


@pytest.mark.parametrize(
    ("keys", "problem"),
    [
        ({"taker_fee": -1}, "`taker_fee` is 0 or more"),
        ({"maker_fee_bps": -5001}, "at most 5000"),
        ({"maker_fee": "1/3"}, "must be exact"),
        ({"participant_fees": [{"participant": "A"}] * 2}, "each participant once"),
        ({"initial_margin": 5}, 'needs `settlement = "future"`'),
        ({"settlement": "future", "initial_margin": 5, "maintenance_margin": 6}, "may not be above"),
        ({"settlement": "future", "spreads": [{"against": "B", "charge": 1}]}, "needs `initial_margin`"),
        ({"settlement": "future", "initial_margin": 5, "spreads": [{"against": "B"}]}, "`charge` or `credit_percent`"),
    ],
)
def test_fees_and_margins_that_make_no_sense_are_refused(keys, problem):
    with pytest.raises(msgspec.ValidationError, match=problem):
        listed(**keys)


@pytest.mark.parametrize("keys", [{"opening_cash": 1}, {"opening_holdings": {"X": 1}}, {"liquidate_after_seconds": 0}])
def test_the_settings_of_funds_need_prefunded(keys):
    with pytest.raises(msgspec.ValidationError, match="needs `prefunded`"):
        convert({"id": "A", **keys}, Participant)


@pytest.mark.parametrize(
    ("own", "warned"),
    [({"maker_fee": -2}, []), ({"maker_fee": -3}, ["maker"]), ({"taker_fee": 0}, ["taker"])],
)
def test_a_participants_own_fees_get_a_warning_if_they_leave_a_rebate_unfunded(own, warned):
    fees = {"maker_fee": -1, "taker_fee": 2, "participant_fees": [{"participant": "A", **own}]}
    tables = {"instrument": [{"symbol": "XYZ", "tick": 1, **fees}], "participant": [{"id": "A"}]}
    warnings = warnings_about(read_settings(tables))
    assert [warning.partition(",")[0] for warning in warnings] == [f"with A as the {side}" for side in warned]


def test_a_maker_rebate_above_the_takers_fee_gets_a_warning():
    tables = {
        "instrument": [{"symbol": "XYZ", "tick": 1, "maker_fee": -3, "taker_fee": 2}],
        "participant": [{"id": "A"}],
    }
    assert list(warnings_about(read_settings(tables))) == ["XYZ pays makers 1 a unit more than it charges takers"]
