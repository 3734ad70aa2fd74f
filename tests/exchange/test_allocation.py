"""Allocation within a price. More figures are in scenarios/allocation.toml."""

from precedence.exchange.base.codes import CANCEL_INCOMING
from tests.support.market import Market, buy, sell

PRO_RATA = {"step": "pro_rata"}


def test_pro_rata_rounds_down_and_the_rest_goes_by_time():
    market = Market(allocation=[PRO_RATA])
    first, second, third = market.rest(buy(10), buy(20), buy(70))
    assert market.enter(sell(15)).fills == {first: 2, second: 3, third: 10}


def test_leveling_gives_a_lot_to_those_left_out_largest_first():
    market = Market(allocation=[PRO_RATA, {"step": "leveling"}])
    large, _, middling = market.rest(buy(93), buy(3), buy(4))
    assert market.enter(sell(10)).fills == {large: 9, middling: 1}


def test_a_time_step_takes_its_percentage_before_pro_rata():
    market = Market(allocation=[{"step": "time", "percent": 40}, PRO_RATA])
    first, second = market.rest(buy(28), buy(60))
    assert market.enter(sell(20)).fills == {first: 8 + 3, second: 9}


def test_the_top_order_has_its_maximum_once_even_across_a_restart():
    market = Market(allocation=[{"step": "top", "max": 10}, PRO_RATA])
    top, other = market.rest(buy(20), buy(90))
    assert market.enter(sell(6)).fills == {top: 6}
    market.restart()
    assert market.enter(sell(14)).fills == {top: 4 + 1, other: 9}


def test_a_better_price_ends_the_top_status_even_if_too_small_to_win_it():
    market = Market(allocation=[{"step": "top", "min": 5}, PRO_RATA])
    first, second, better = market.rest(buy(10), buy(10), buy(1, 101))
    market.cancel(better)
    assert market.enter(sell(10)).fills == {first: 5, second: 5}


def test_the_specialists_percentage_falls_as_others_join():
    for others, share in ((1, 60), (2, 40), (3, 30), (4, 30)):
        market = Market({"S": {}}, allocation=[{"step": "specialist", "participant": "S"}, PRO_RATA])
        *_, specialist = market.rest(*(buy(1000) for _ in range(others)), buy(100, by="S"))
        assert market.enter(sell(100)).fills[specialist] == share


def test_sizes_in_steps_are_quantities_not_lots():
    market = Market(lot="0.1", allocation=[{"step": "pro_rata", "min": 1}])
    large, _ = market.rest(buy(91), buy(9))
    assert market.enter(sell(10)).fills == {large: 10}


def test_an_icebergs_share_follows_what_it_displays():
    market = Market(allocation=[PRO_RATA])
    iceberg, plain = market.rest(buy(1000, display=10), buy(30))
    assert market.enter(sell(20)).fills == {iceberg: 5, plain: 15}


def test_self_trade_prevention_comes_before_any_share_at_a_price():
    market = Market(allocation=[PRO_RATA])
    market.rest(buy(100), buy(1, by="A"))
    assert market.enter(sell(5, by="A", self_trade=CANCEL_INCOMING)).story == ["accepted", "cancelled"]


def test_an_operator_can_change_the_weights_under_resting_orders():
    market = Market(allocation=[{"step": "volume_time", "volume_weight": 1, "time_weight": 0}])
    old, large = market.rest(buy(30), buy(90))
    assert market.enter(sell(12)).fills == {old: 3, large: 9}
    market.reconfigure(allocation=[{"step": "volume_time", "volume_weight": 0, "time_weight": 1}])
    market.restart()
    assert market.enter(sell(12)).fills == {old: 8, large: 4}
