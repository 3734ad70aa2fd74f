"""What the public sees of a market's phase and rules."""

from precedence.exchange.base.codes import BUY, SELL, VEND
from precedence.exchange.matching.auction_price import indicate
from precedence.exchange.messages.market_data import Condition
from precedence.exchange.state.market import Market


def condition_of(market: Market) -> Condition:
    indication = indicate(market) if market.phase == "auction" else None
    workup = None if market.workups is None else market.workups.view()
    acquirable = _acquirable(market, BUY), _acquirable(market, SELL)
    return Condition(
        market.phase, indication, workup, acquirable, market.reference.price(), market.record.auction_ends_ns
    )


def _acquirable(market: Market, side: int) -> bool:
    if market.workups is not None:
        return market.workups.is_for_sale(side)
    level = None if market.book.vending is None else market.book.side(side).best_shown()
    return level is not None and any(
        place.order.intent == VEND and not place.order.all_or_none for place in level.queue()
    )
