"""Pre-trade limits, price bands, the kill switch and cancel on disconnect."""

import pytest

from precedence.exchange.base.codes import API, GTC, STOP, STOP_LIMIT
from precedence.exchange.messages.commands import Disconnected, KillSwitch
from tests.support.market import Market, buy, sell


def limited(**limits):
    return Market({"A": limits}, multiplier=10)


@pytest.mark.parametrize(("key", "limit"), [("max_order_quantity", 5), ("max_order_value", 5000), ("max_position", 5)])
def test_an_order_or_a_replace_may_reach_a_limit_and_not_pass_it(key, limit):
    market = limited(**{key: limit})
    assert market.enter(buy(6, by="A")).refusal == f"it would exceed {key} of {limit}"
    order = market.rest(buy(5, by="A"))
    assert market.replace(order, 6).refusal == f"it would exceed {key} of {limit}"
    assert market.replace(order, price=99).refusal == ""


def test_an_order_with_no_price_is_valued_at_its_trigger_or_the_dearest_price_it_could_find():
    market = limited(max_order_value=2000)
    market.rest(sell(1, 90), sell(1, 101))
    assert "max_order_value" in market.enter(buy(2, None, "A")).refusal
    assert "max_order_value" in market.enter(buy(1, None, "A", STOP, trigger=201)).refusal
    assert market.enter(buy(1, None, "A")).status == "filled"


def test_a_low_limit_does_not_make_a_sale_small():
    market = limited(max_order_value=2000)
    market.rest(buy(50))
    assert "max_order_value" in market.enter(sell(3, 1, "A")).refusal
    assert "max_order_value" in market.enter(sell(3, 1, "A", STOP_LIMIT, trigger=99)).refusal
    assert market.enter(sell(2, 1, "A")).status == "filled"


def test_the_position_limit_counts_fills_and_working_orders_on_each_side():
    market = limited(max_position=10)
    market.rest(buy(7, by="A"))
    market.enter(sell(4))
    market.restart()
    assert "max_position" in market.enter(buy(4, by="A")).refusal
    assert "max_position" in market.enter(sell(15, 101, "A")).refusal
    market.rest(buy(3, by="A"), sell(14, 101, "A"))


def test_open_orders_are_limited():
    market = limited(max_open_orders=2)
    first, _ = market.rest(buy(1, by="A"), buy(1, by="A"))
    assert market.enter(buy(1, by="A")).refusal == "it would exceed max_open_orders of 2"
    market.cancel(first)
    market.rest(buy(1, by="A"))


def test_a_request_beyond_the_rate_may_be_sent_again_in_the_next_second():
    market = limited(max_messages_per_second=2)
    market.rest(buy(1, by="A"), buy(1, by="A"))
    market.wait(0.999)
    market.restart()
    assert market.enter(buy(1, by="A"), client_id=b"x").refusal == "max_messages_per_second of 2 is used up"
    market.wait(0.001)
    assert market.enter(buy(1, by="A"), client_id=b"x").status == "open"


def test_a_lowered_limit_never_stops_a_cut():
    market = limited()
    order = market.rest(buy(10, by="A"))
    market.admit("A", max_order_quantity=2)
    assert market.replace(order, 9).refusal == ""
    assert "max_order_quantity" in market.enter(buy(3, by="A")).refusal


def test_the_kill_switch_cancels_everything_and_holds_until_released():
    market = limited()
    orders = market.rest(buy(1, by="A", time_in_force=GTC), buy(1, None, "A", STOP, trigger=101))
    market.operate(KillSwitch, "A")
    market.restart()
    assert [order.status for order in orders] == ["cancelled"] * 2
    assert market.enter(buy(1, by="A")).refusal == "the kill switch is engaged"
    market.operate(KillSwitch, "A", False)
    market.rest(buy(1, by="A"))


def test_a_drop_copy_cannot_trade():
    market = Market({"A": {}, "COPY": {"role": "drop_copy", "copies": ["A"]}})
    assert market.enter(buy(1, by="COPY")).refusal == "a drop copy cannot trade"


@pytest.mark.parametrize("leave", [lambda market: market.execute(Disconnected("A")), Market.restart])
def test_cancel_on_disconnect_spares_lasting_orders_and_those_from_the_api(leave):
    market = limited(cancel_on_disconnect=True)
    orders = [
        *market.rest(buy(1, by="A"), buy(1, by="A", time_in_force=GTC)),
        market.enter(buy(1, by="A"), gateway=API),
    ]
    leave(market)
    assert [order.status for order in orders] == ["cancelled", "open", "open"]


def test_fixed_price_limits_hold_on_both_sides():
    market = Market(min_price=90, max_price=110)
    assert market.enter(sell(1, "110.01")).refusal == "price 110.01 is above max_price 110"
    assert market.enter(buy(1, "89.99")).refusal == "price 89.99 is below min_price 90"
    market.rest(buy(1, 90), sell(1, 110))


def test_the_band_follows_the_last_trade_and_holds_back_only_aggressive_prices():
    market = Market(tick=1, reference_price=100, band_ticks=5)
    assert market.enter(buy(1, 106)).refusal == "price 106 is beyond 105, which band_ticks allows"
    assert market.enter(sell(1, 94)).refusal == "price 94 is beyond 95, which band_ticks allows"
    market.rest(buy(1, 50), sell(1, 150), buy(1, 125, type=STOP_LIMIT, trigger=120))
    market.trade_at(105)
    market.rest(buy(1, 110))


def test_a_market_order_stops_at_the_band():
    market = Market(tick=1, reference_price=100, band_ticks=5)
    market.rest(sell(1, 105), sell(1, 106))
    order = market.enter(buy(2, None))
    assert (order.prices, order.status) == (["105"], "cancelled")
