"""The postings that a trade, a workup and a swap cause."""

from collections.abc import Set
from decimal import Decimal
from fractions import Fraction
from typing import final

from precedence.exchange.base.codes import BUY, SELL
from precedence.exchange.base.numbers import to_text
from precedence.exchange.messages.clearing_events import Swap, Tally, Trade, WorkupEnded
from precedence.exchange.messages.funds_settings import BASIS_POINTS, ParticipantFees
from precedence.exchange.messages.settings import Instrument
from precedence.exchange.money.amounts import ZERO, plus, product, scale, text, unscaled
from precedence.exchange.money.postings import (
    ACQUIRER_FEE,
    BROKERAGE,
    CONSIDERATION,
    IMPROVEMENT_REBATE,
    MAKER_REBATE,
    NOTIONAL,
    SWAP_CREDIT,
    SWAP_FEE,
    VENDOR_REBATE,
    VENUE,
    PlainPosting,
    Posting,
)

# By side and vendor: what it has traded in today's workups of one instrument, and has yet to earn on.
Unearned = dict[tuple[int, str], Decimal]


@final
class Fee:
    """A maker's or a taker's brokerage: so much a unit, and a share of the value."""

    def __init__(self, per_unit: Fraction, basis_points: Fraction) -> None:
        self.per_unit = to_text(per_unit)
        self.share = unscaled(scale(basis_points / BASIS_POINTS))

    def rate(self, unit_value: str) -> str:
        if self.share == "0":
            return self.per_unit
        return plus(self.per_unit, product(self.share, unit_value.lstrip("-")))


@final
class Brokerage:
    def __init__(self, instrument: Instrument, own: ParticipantFees) -> None:
        self.maker = Fee(
            _own_or(own.maker_fee, instrument.maker_fee), _own_or(own.maker_fee_bps, instrument.maker_fee_bps)
        )
        self.taker = Fee(
            _own_or(own.taker_fee, instrument.taker_fee), _own_or(own.taker_fee_bps, instrument.taker_fee_bps)
        )


def _own_or(own: Fraction | None, standard: Fraction) -> Fraction:
    return standard if own is None else own


@final
class FeeSchedule:
    """An instrument's rates, as one Listed fact set them."""

    def __init__(self, instrument: Instrument) -> None:
        self.symbol: str = instrument.symbol
        self.multiplier = to_text(instrument.multiplier)
        self.keeps_tallies: bool = instrument.vendor_tally == "day"
        self._value_kind = NOTIONAL if instrument.settlement == "future" else CONSIDERATION
        self._standard = Brokerage(instrument, ParticipantFees(""))
        self._own = {own.participant: Brokerage(instrument, own) for own in instrument.participant_fees}
        self._acquirer_fee = to_text(instrument.acquirer_fee)
        self._vendor_rebate = to_text(instrument.vendor_rebate)
        self._improvement_rebate = to_text(instrument.improvement_rebate)
        self._improvement_base_rebate = to_text(instrument.improvement_base_rebate)
        self._is_rebate_flat: bool = instrument.flat_improvement_rebate
        self._swap_sellers_share = to_text(1 - instrument.swap_commission)

    def brokerage_of(self, participant: str) -> Brokerage:
        return self._own.get(participant, self._standard) if self._own else self._standard

    def trade(self, trade: Trade, price: str) -> list[Posting]:
        return _named(self.plain_trade(trade, price))

    def plain_trade(self, trade: Trade, price: str) -> list[PlainPosting]:
        """`price` is the trade's own, unless it has been corrected. Its value comes first, even if it is nothing."""
        buyer, seller, quantity = trade.buyer, trade.seller, trade.quantity
        unit_value = price if self.multiplier == "1" else product(price, self.multiplier)
        value = product(quantity, unit_value)
        postings: list[PlainPosting] = [(self._value_kind, buyer, seller, value, self.symbol, quantity, price)]
        maker, taker = (buyer, seller) if trade.maker_side == BUY else (seller, buyer)
        makers_rate = self.brokerage_of(maker).maker.rate(unit_value)
        if not makers_rate.startswith("-"):
            self._post(postings, BROKERAGE, maker, VENUE, quantity, makers_rate)
        elif not trade.self_trade:
            self._post(postings, MAKER_REBATE, VENUE, maker, quantity, makers_rate[1:])
        self._post(postings, BROKERAGE, taker, VENUE, quantity, self.brokerage_of(taker).taker.rate(unit_value))
        if trade.vendor:
            self._post(postings, ACQUIRER_FEE, maker, VENUE, quantity, self._acquirer_fee)
            if not trade.self_trade:
                self._post(postings, VENDOR_REBATE, VENUE, trade.vendor, quantity, self._vendor_rebate)
        if trade.level is not None and not trade.self_trade:
            self._post(postings, IMPROVEMENT_REBATE, VENUE, taker, quantity, self._rebate_at(trade.level))
        return postings

    def _rebate_at(self, level: int) -> str:
        if level == 0:
            return self._improvement_base_rebate
        return self._improvement_rebate if self._is_rebate_flat else product(self._improvement_rebate, str(level))

    def workup(self, workup: WorkupEnded, busted: Set[int], unearned: Unearned) -> list[Posting]:
        """Each acquirer pays on its tally. A vendor earns on no more than it traded, nor than those after it did.

        If tallies are kept through the day, `unearned` is drawn on and added to.
        """
        postings: list[PlainPosting] = []
        kept: Unearned = unearned if self.keeps_tallies else {}
        for side, holders in ((BUY, workup.buyers), (SELL, workup.sellers)):
            tallies = [_standing(tally, busted) for tally in holders]
            unclaimed = later = sum(tallies[1:], ZERO)
            for at in range(1, len(holders)):
                vendor, acquirer = holders[at - 1].participant, holders[at].participant
                traded = tallies[at - 1] + kept.get((side, vendor), ZERO)
                rebated = min(traded, later, unclaimed)
                if self.keeps_tallies:
                    kept[side, vendor] = traded - rebated
                self._post(postings, VENDOR_REBATE, VENUE, vendor, text(rebated), self._vendor_rebate)
                self._post(postings, ACQUIRER_FEE, acquirer, VENUE, text(tallies[at]), self._acquirer_fee)
                unclaimed -= rebated
                later -= tallies[at]
        return _named(postings)

    def swap(self, swap: Swap) -> list[Posting]:
        """The commission is what stays with the venue."""
        postings: list[PlainPosting] = []
        self._post(postings, SWAP_FEE, swap.buyer, VENUE, swap.quantity, swap.ask)
        self._post(
            postings, SWAP_CREDIT, VENUE, swap.seller, swap.quantity, product(swap.ask, self._swap_sellers_share)
        )
        return _named(postings)

    def _post(self, postings: list[PlainPosting], kind: str, payer: str, payee: str, quantity: str, rate: str) -> None:
        if rate != "0" and quantity != "0":
            postings.append((kind, payer, payee, product(quantity, rate), self.symbol, quantity, rate))


def _named(postings: list[PlainPosting]) -> list[Posting]:
    return [Posting._make(posting) for posting in postings]


def _standing(tally: Tally, busted: Set[int]) -> Decimal:
    lost = sum([Decimal(quantity) for trade_id, quantity in tally.trades if trade_id in busted], ZERO)
    return Decimal(tally.quantity) - lost
