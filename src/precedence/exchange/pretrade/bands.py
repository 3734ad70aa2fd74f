"""Price bands: how far an order may go, and where a trade may be."""

from typing import final

from precedence.exchange.base.codes import BUY, SELL
from precedence.exchange.base.errors import Refusal
from precedence.exchange.state.market import Market


def check(market: Market, side: int, price: int, anchor: int | None) -> None:
    """The moving band holds back aggressive prices only. A stop-limit's is around its trigger, the `anchor`."""
    check_fixed(market, price)
    moving = _moving_edge(market, side, market.reference.price() if anchor is None else anchor)
    if moving is not None and (price > moving if side == BUY else price < moving):
        text = market.prices.text
        raise Refusal("limit", f"price {text(price)} is beyond {text(moving)}, which band_ticks allows")


def check_fixed(market: Market, price: int) -> None:
    instrument, text = market.instrument, market.prices.text
    if instrument.max_price is not None and price > (at_most := market.in_grid(instrument.max_price)):
        raise Refusal("limit", f"price {text(price)} is above max_price {text(at_most)}")
    if instrument.min_price is not None and price < (least := market.in_grid(instrument.min_price)):
        raise Refusal("limit", f"price {text(price)} is below min_price {text(least)}")


def edge(market: Market, side: int) -> int | None:
    """The most generous limit that the bands allow, and that an order can have."""
    price = _exact_edge(market, side)
    return None if price is None else market.prices.clamp(price)


def nearest(market: Market, price: int) -> int:
    """The price within the bands, and that an order can have, which is nearest to `price`."""
    return market.prices.clamp(band_of(market).clamp(price))


def _exact_edge(market: Market, side: int) -> int | None:
    """The settings and `band_ticks` can put it beyond any price that can be typed."""
    if not market.is_banded:
        return None
    fixed = market.instrument.max_price if side == BUY else market.instrument.min_price
    moving = _moving_edge(market, side, market.reference.price())
    if fixed is None:
        return moving
    price = market.in_grid(fixed)
    return price if moving is None else min(price, moving) if side == BUY else max(price, moving)


def _moving_edge(market: Market, side: int, reference: int | None) -> int | None:
    ticks = market.instrument.band_ticks
    return None if ticks is None or reference is None else market.beyond(side, reference, ticks)


@final
class Band:
    """The prices at which trades may happen now."""

    def __init__(self, low: int | None, high: int | None) -> None:
        self.low = low
        self.high = high

    def holds(self, price: int) -> bool:
        return self.allows(BUY, price) and self.allows(SELL, price)

    def allows(self, side: int, price: int) -> bool:
        """Whether a limit on that side is not too generous."""
        if side == BUY:
            return self.high is None or price <= self.high
        return self.low is None or price >= self.low

    def clamp(self, price: int) -> int:
        if self.high is not None and price > self.high:
            return self.high
        return self.low if self.low is not None and price < self.low else price


def band_of(market: Market) -> Band:
    return Band(_exact_edge(market, SELL), _exact_edge(market, BUY))


def calm_band_of(market: Market) -> Band:
    """The part of the band in which a trade does not need a volatility auction first."""
    band, ticks, anchor = band_of(market), market.instrument.volatility_ticks, market.reference.anchor(market.now_ns)
    if ticks is None or anchor is None:
        return band
    return Band(band.clamp(market.beyond(SELL, anchor, ticks)), band.clamp(market.beyond(BUY, anchor, ticks)))
