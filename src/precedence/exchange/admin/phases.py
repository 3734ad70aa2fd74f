"""Moves a market between closed, auction, continuous and halted."""

from precedence.exchange.admin import schedule
from precedence.exchange.base import timers
from precedence.exchange.base.codes import AT_CLOSE, AT_OPEN, DAY, EXPIRED
from precedence.exchange.matching import interruption
from precedence.exchange.matching.auction import uncross, waiting_for
from precedence.exchange.matching.follow_up import follow_up
from precedence.exchange.matching.lifecycle import withdraw
from precedence.exchange.messages.settings import Phase
from precedence.exchange.state.market import Market


def change(market: Market, phase: Phase, halted: bool) -> None:
    """Sets the phase, and whether an operator's halt lies over it."""
    record = market.record
    if record.phase == "closed" and phase != "closed":
        market.statistics.start_day()
        market.save_prices()
    if market.workups is not None and not halted and phase in ("auction", "closed"):
        market.workups.end()
        follow_up(market)
    before, closes = market.phase, phase == "closed" and record.phase != "closed"
    if phase != record.phase:
        record.closed_ns = market.now_ns if closes else 0
        record.auction_ends_ns = 0
        interruption.arm(market)
    record.phase, record.halted = phase, halted
    market.refresh_phase()
    market.save()
    if before == "continuous" and not market.continuous:
        interruption.stop_continuous(market)
    if market.continuous and before != "continuous":
        uncross(market, waiting_for(market, AT_OPEN))
    elif closes and not halted and before != "halted" and (before == "auction" or waiting_for(market, AT_CLOSE)):
        uncross(market, waiting_for(market, AT_CLOSE))
    if closes:
        expire_day_orders(market)
    follow_up(market)


def delist(market: Market) -> None:
    """Its history and positions remain, so it stays known, and closed."""
    market.record.delisted = True
    market.record.next_change_ns = 0
    arm(market)
    change(market, "closed", False)


def expire_day_orders(market: Market) -> None:
    for order in market.orders():
        if order.time_in_force == DAY or order.is_for_auction:
            withdraw(order, EXPIRED, "the day has ended")


def follow_schedule(market: Market, time_ns: int) -> None:
    """Takes the phase that the schedule has at that time, and waits for its next change."""
    instrument = market.instrument
    market.record.next_change_ns = schedule.next_change_ns(instrument, time_ns) if instrument.schedule else 0
    arm(market)
    change(
        market, schedule.phase_at(instrument, time_ns) if instrument.schedule else "continuous", market.record.halted
    )


def arm(market: Market) -> None:
    """After downtime the changes that were missed follow one another, so no close is skipped."""
    due_ns = market.record.next_change_ns
    if due_ns:
        market.timers.set(timers.PHASE, market.number, due_ns, lambda: follow_schedule(market, due_ns))
    else:
        market.timers.clear(timers.PHASE, market.number)
