"""The stock traders. Each is an ordinary strategy, which knows the venue only through its client."""

from precedence.exchange.messages.stock_traders import Kind
from precedence.sim.traders.base import Trader
from precedence.sim.traders.makers import MarketCentre, MarketMaker, Vendor
from precedence.sim.traders.priority import Acquirer, Improver, Swapper
from precedence.sim.traders.takers import Momentum, Requester, ValueTrader, ZeroIntelligence

KINDS: dict[Kind, type[Trader]] = {
    "zero_intelligence": ZeroIntelligence,
    "value": ValueTrader,
    "momentum": Momentum,
    "market_maker": MarketMaker,
    "vendor": Vendor,
    "acquirer": Acquirer,
    "improver": Improver,
    "swapper": Swapper,
    "market_center": MarketCentre,
    "requester": Requester,
}
