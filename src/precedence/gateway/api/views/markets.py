"""A market, as its feed shows it to the public."""

from collections.abc import Iterable

from precedence.exchange.base.codes import BUY, SELL
from precedence.exchange.face import Market, condition_of
from precedence.exchange.messages.market_data import Depth, Indication, Print, Statistics, WorkupView
from precedence.exchange.messages.market_history import Candle
from precedence.gateway.api.limits import MAX_STACK
from precedence.gateway.api.messages import markets as shown
from precedence.gateway.api.wire import SIDES, amount, amount_or_none, every_key, exact, exact_or_none, time_of


def instrument_view(market: Market) -> shown.Instrument:
    return shown.Instrument(market.name, market.phase, every_key(market.instrument))


def levels_view(market: Market, depth: Iterable[Depth]) -> list[shown.Level]:
    prices, lots = market.prices, market.lots
    return [shown.Level(amount(prices, at.price), amount(lots, at.quantity), at.improved) for at in depth]


def prints_view(market: Market, prints: Iterable[Print]) -> list[shown.Print]:
    return [
        shown.Print(
            str(each.trade_id),
            time_of(each.time_ns),
            amount(market.prices, each.price),
            amount(market.lots, each.quantity),
            SIDES[each.side],
            each.kind,
        )
        for each in prints
    ]


def candle_view(candle: Candle) -> shown.Candle:
    prices = exact(candle.open), exact(candle.high), exact(candle.low), exact(candle.close)
    return shown.Candle(time_of(candle.start_ns), *prices, exact(candle.volume), candle.trades)


def state_view(market: Market) -> shown.State:
    feed = market.feed
    condition = condition_of(market)
    stacks = {
        SIDES[side]: [
            amount(market.lots, size)
            for best in feed.depth(side, 1)
            for size in feed.stack(side, best.price, MAX_STACK)
        ]
        for side in (BUY, SELL)
    }
    return shown.State(
        phase=condition.phase,
        statistics=_statistics(market, feed.statistics()),
        indication=None if condition.indication is None else _indication(market, condition.indication),
        workup=None if condition.workup is None else _workup(market, condition.workup),
        acquirable=dict(zip(SIDES, condition.acquirable, strict=True)),
        stacks=stacks,
        reference=amount_or_none(market.prices, condition.reference),
        auction_ends=time_of(condition.auction_ends_ns) if condition.auction_ends_ns else None,
    )


def _statistics(market: Market, day: Statistics) -> shown.Statistics:
    return shown.Statistics(
        open=amount_or_none(market.prices, day.open),
        high=amount_or_none(market.prices, day.high),
        low=amount_or_none(market.prices, day.low),
        last=amount_or_none(market.prices, day.last),
        volume=amount(market.lots, day.volume),
        trades=day.trades,
        settlement=exact_or_none(day.settlement_price),
        vwap=exact_or_none(day.vwap),
    )


def _indication(market: Market, auction: Indication) -> shown.Indication:
    return shown.Indication(
        amount(market.prices, auction.price), amount(market.lots, auction.volume), amount(market.lots, auction.surplus)
    )


def _workup(market: Market, workup: WorkupView) -> shown.Workup:
    return shown.Workup(
        workup_id=str(workup.id),
        price=amount(market.prices, workup.price),
        aggressor=SIDES[workup.aggressor],
        volume=amount(market.lots, workup.volume),
        deadline=time_of(workup.deadline_ns),
        held=dict(zip(SIDES, workup.held, strict=True)),
    )
