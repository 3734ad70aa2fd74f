"""The postings that a trade, a workup and a swap cause."""

from collections.abc import Set
from decimal import Decimal
from typing import final

from precedence.clearing.money.amounts import ZERO, product, text
from precedence.clearing.money.postings import (
    ACQUIRER_FEE,
    BROKERAGE,
    CONSIDERATION,
    IMPROVEMENT_REBATE,
    NOTIONAL,
    SWAP_CREDIT,
    SWAP_FEE,
    VENDOR_REBATE,
    VENUE,
    Posting,
)
from precedence.exchange.base.codes import BUY
from precedence.exchange.base.numbers import to_text
from precedence.exchange.messages.clearing_events import Swap, Tally, Trade, WorkupEnded
from precedence.exchange.messages.settings import Instrument


@final
class FeeSchedule:
    """An instrument's rates, as one Listed fact set them."""

    def __init__(self, instrument: Instrument) -> None:
        self.symbol = instrument.symbol
        self.multiplier = to_text(instrument.multiplier)
        self._value_kind = NOTIONAL if instrument.settlement == "future" else CONSIDERATION
        self._maker_fee = to_text(instrument.maker_fee)
        self._taker_fee = to_text(instrument.taker_fee)
        self._acquirer_fee = to_text(instrument.acquirer_fee)
        self._vendor_rebate = to_text(instrument.vendor_rebate)
        self._improvement_rebate = to_text(instrument.improvement_rebate)
        self._improvement_base_rebate = to_text(instrument.improvement_base_rebate)
        self._swap_sellers_share = to_text(1 - instrument.swap_commission)

    def trade(self, trade: Trade) -> list[Posting]:
        """The trade's value comes first, even if it is nothing."""
        buyer, seller, quantity, price = trade.buyer, trade.seller, trade.quantity, trade.price
        value = product(quantity, price if self.multiplier == "1" else product(price, self.multiplier))
        postings = [(self._value_kind, buyer, seller, value, self.symbol, quantity, price)]
        maker, taker = (buyer, seller) if trade.maker_side == BUY else (seller, buyer)
        self._post(postings, BROKERAGE, maker, VENUE, quantity, self._maker_fee)
        self._post(postings, BROKERAGE, taker, VENUE, quantity, self._taker_fee)
        if trade.vendor:
            self._post(postings, ACQUIRER_FEE, maker, VENUE, quantity, self._acquirer_fee)
            self._post(postings, VENDOR_REBATE, VENUE, trade.vendor, quantity, self._vendor_rebate)
        if trade.level is not None:
            rate = product(self._improvement_rebate, str(trade.level)) if trade.level else self._improvement_base_rebate
            self._post(postings, IMPROVEMENT_REBATE, VENUE, taker, quantity, rate)
        return postings

    def workup(self, workup: WorkupEnded, busted: Set[int]) -> list[Posting]:
        """Each acquirer pays on its tally. A vendor earns on no more than it traded, nor than those after it did."""
        postings: list[Posting] = []
        for holders in (workup.buyers, workup.sellers):
            tallies = [_standing(tally, busted) for tally in holders]
            unclaimed = later = sum(tallies[1:], ZERO)
            for at in range(1, len(holders)):
                vendor, acquirer = holders[at - 1].participant, holders[at].participant
                rebated = min(tallies[at - 1], later, unclaimed)
                self._post(postings, VENDOR_REBATE, VENUE, vendor, text(rebated), self._vendor_rebate)
                self._post(postings, ACQUIRER_FEE, acquirer, VENUE, text(tallies[at]), self._acquirer_fee)
                unclaimed -= rebated
                later -= tallies[at]
        return postings

    def swap(self, swap: Swap) -> list[Posting]:
        """The commission is what stays with the venue."""
        postings: list[Posting] = []
        self._post(postings, SWAP_FEE, swap.buyer, VENUE, swap.quantity, swap.ask)
        self._post(
            postings, SWAP_CREDIT, VENUE, swap.seller, swap.quantity, product(swap.ask, self._swap_sellers_share)
        )
        return postings

    def _post(self, postings: list[Posting], kind: str, payer: str, payee: str, quantity: str, rate: str) -> None:
        if rate != "0" and quantity != "0":
            postings.append((kind, payer, payee, product(quantity, rate), self.symbol, quantity, rate))


def _standing(tally: Tally, busted: Set[int]) -> Decimal:
    lost = sum((Decimal(quantity) for trade_id, quantity in tally.trades if trade_id in busted), ZERO)
    return Decimal(tally.quantity) - lost
