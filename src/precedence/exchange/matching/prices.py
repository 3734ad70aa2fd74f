"""Keeps a market's statistics, reference price and closing window in step with its trades and busts."""

from fractions import Fraction

from precedence.exchange.base.timers import SECOND_NS
from precedence.exchange.messages.clearing_events import Trade, TradeKind
from precedence.exchange.state.day_trades import PRINTED, SOUND, KeptTrade
from precedence.exchange.state.market import Market
from precedence.exchange.state.records import ClosingSecond


def is_sound(market: Market, kind: TradeKind, self_trade: bool) -> bool:
    return not self_trade and (kind != "rfq" or not market.instrument.book)


def note_trade(market: Market, trade_id: int, price: int, quantity: int, sound: bool) -> None:
    now_ns = market.now_ns
    market.statistics.note(KeptTrade(trade_id, price, quantity, SOUND if sound else PRINTED), now_ns)
    if sound:
        market.reference.note_trade(trade_id, price, now_ns)
        if market.closing_seconds:
            _count_second(market, now_ns // SECOND_NS, price, quantity)
    market.save_prices()


def restate(market: Market, trade: Trade, old: int, new: int | None) -> None:
    """Gives a trade a new price, or with None takes it out."""
    quantity, second = market.lots.parse(trade.quantity.encode(), "quantity"), trade.time_ns // SECOND_NS
    is_counted = is_sound(market, trade.kind, trade.self_trade) and market.statistics.kept.has(trade.id)
    if is_counted and second in market.closing:
        _count_second(market, second, old, -quantity)
        if new is not None:
            _count_second(market, second, new, quantity)
    market.statistics.restate(trade.id, old, new, quantity)
    market.reference.review(trade.id, market.statistics.kept)
    market.save_prices()


def settlement_price(market: Market, close_ns: int) -> str:
    """The closing window's average, else the reference, else any trade at all. "" if there is none."""
    # A market that has closed already settles on the window before its own close.
    last = (market.record.closed_ns or close_ns) // SECOND_NS
    window = [each for each in market.closing.values() if each.second >= last - market.closing_seconds]
    if market.closing_seconds and (volume := sum([each.volume for each in window])) > 0:
        return market.prices.average(sum([each.total() for each in window]), volume)
    statistics, price = market.statistics, market.reference.price()
    if price is None:
        return market.prices.text(statistics.last) if statistics.trades else ""
    # With nothing new, an earlier settlement between ticks stands as it was.
    return statistics.settlement_price if market.reference.is_settlement() else market.prices.text(price)


def end_day(market: Market, price: str) -> None:
    statistics, step = market.statistics, market.prices.step
    statistics.start_day()
    statistics.settlement_price = price
    statistics.settlement = round(Fraction(price) / market.instrument.tick) * step if price else None
    market.reference.set(statistics.settlement, market.counters.serial, is_settlement=bool(price))
    _forget_seconds(market, None)
    market.save_prices()


def rewind(market: Market) -> None:
    """Forgets the times that lie ahead of a clock which has been put back."""
    market.statistics.traded_ns = min(market.statistics.traded_ns, market.now_ns)
    market.reference.drop_anchor()
    _forget_seconds(market, None)
    market.save_prices()


def _count_second(market: Market, second: int, price: int, quantity: int) -> None:
    record = market.closing.get(second)
    if record is None:
        _forget_seconds(market, second - market.closing_seconds)
        record = market.closing[second] = ClosingSecond(market.number, second)
    record.add(price, quantity)
    market.saver.keep(record)


def _forget_seconds(market: Market, before: int | None) -> None:
    for second in [second for second in market.closing if before is None or second < before]:
        market.saver.forget(market.closing.pop(second))
