"""Price bands: how far an order may go."""

from precedence.exchange.base.codes import BUY
from precedence.exchange.base.errors import Refusal
from precedence.exchange.state.market import Market


def check(market: Market, side: int, price: int, anchor: int | None) -> None:
    """The moving band holds back aggressive prices only. A stop-limit's is around its trigger, the `anchor`."""
    instrument, text = market.instrument, market.prices.text
    if instrument.max_price is not None and price > (at_most := market.in_grid(instrument.max_price)):
        raise Refusal("limit", f"price {text(price)} is above max_price {text(at_most)}")
    if instrument.min_price is not None and price < (least := market.in_grid(instrument.min_price)):
        raise Refusal("limit", f"price {text(price)} is below min_price {text(least)}")
    moving = _moving_edge(market, side, market.reference_price() if anchor is None else anchor)
    if moving is not None and (price > moving if side == BUY else price < moving):
        raise Refusal("limit", f"price {text(price)} is beyond {text(moving)}, which band_ticks allows")


def edge(market: Market, side: int) -> int | None:
    """The most generous limit that the bands allow."""
    if not market.is_banded:
        return None
    fixed = market.instrument.max_price if side == BUY else market.instrument.min_price
    moving = _moving_edge(market, side, market.reference_price())
    if fixed is None:
        return moving
    price = market.in_grid(fixed)
    return price if moving is None else min(price, moving) if side == BUY else max(price, moving)


def _moving_edge(market: Market, side: int, reference: int | None) -> int | None:
    ticks = market.instrument.band_ticks
    return None if ticks is None or reference is None else market.beyond(side, reference, ticks)
