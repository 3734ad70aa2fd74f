"""The way back from a wall clock that ran ahead."""

from precedence.exchange.admin import day, phases
from precedence.exchange.admin.operations import end_workups
from precedence.exchange.base.codes import API, FIX
from precedence.exchange.base.errors import Refusal
from precedence.exchange.matching import auction, interruption, prices
from precedence.exchange.rules import routing
from precedence.exchange.state.market import Market
from precedence.exchange.state.registry import Registry

_WHY = "the venue's clock was put back"


def rewind_clock(registry: Registry, now_ns: int) -> None:
    """Whatever waits for a deadline that was counted from the false time ends now."""
    if now_ns >= registry.now_ns:
        raise Refusal("invalid", "the venue's time is not ahead of the clock")
    registry.counters.now_ns = now_ns
    for account in registry.numbered_accounts:
        routing.fail_all(account, _WHY, FIX | API)
    for market in registry.numbered_markets:
        _rewind(market)
    if registry.funds is not None:
        registry.funds.rewind()
    day.plan_end_of_day(registry, now_ns)


def _rewind(market: Market) -> None:
    prices.rewind(market)
    end_workups(market)
    if market.rfqs is not None:
        market.rfqs.cancel_all(_WHY)
    if market.batch_ns:
        auction.end_batch(market)
    record = market.record
    record.closed_ns = min(record.closed_ns, market.now_ns)
    record.auction_ends_ns = min(record.auction_ends_ns, market.now_ns)
    interruption.arm(market)
    market.save()
    if market.instrument.schedule and not record.delisted:
        phases.follow_schedule(market, market.now_ns)
