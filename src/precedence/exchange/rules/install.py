"""Fills a market's slots with the rules that its settings switch on."""

from precedence.exchange.rules.allocation import StepAllocator
from precedence.exchange.rules.improvement import Improvement
from precedence.exchange.rules.rfq import RfqDesk
from precedence.exchange.rules.routing import Routing
from precedence.exchange.rules.swaps import Swaps
from precedence.exchange.rules.vending import Vending
from precedence.exchange.rules.workup import Workups
from precedence.exchange.state.market import Market


def install_rules(market: Market) -> None:
    """A rule that stays on keeps its state."""
    instrument, book = market.instrument, market.book
    book.allocation = StepAllocator(market) if instrument.allocation else None
    book.vending = Vending() if instrument.vending and not instrument.workup_seconds else None
    book.swaps = Swaps() if instrument.swaps else None
    if instrument.improvement_levels and book.improvement is None:
        book.improvement = Improvement(market, book)
    book.routing = (book.routing or Routing(market)) if instrument.routing else None
    market.workups = (market.workups or Workups(market)) if instrument.workup_seconds else None
    market.rfqs = (market.rfqs or RfqDesk(market)) if instrument.rfq else None
