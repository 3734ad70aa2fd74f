"""Says why a participant paid or earned something, without naming anyone else."""

from collections.abc import Container, Iterator
from typing import Literal

from precedence.clearing.money import postings as kinds
from precedence.clearing.money.amounts import negated
from precedence.clearing.money.postings import Posting
from precedence.clearing.posting.rows import id_of
from precedence.exchange.base.codes import BUY
from precedence.exchange.base.thirty_seconds import from_decimal
from precedence.exchange.messages.clearing_events import Bust, DayClosed, Fact, Swap, Trade, WorkupEnded
from precedence.exchange.messages.clearing_queries import ExplainedPosting

_AT_A_PRICE = (kinds.CONSIDERATION, kinds.NOTIONAL, kinds.VARIATION_MARGIN)
_CAUSES: dict[type[Fact], Literal["trade", "workup", "swap", "bust", "end_of_day"]] = {
    Trade: "trade",
    WorkupEnded: "workup",
    Swap: "swap",
    Bust: "bust",
    DayClosed: "end_of_day",
}


def explain(participant: str, fact: Fact, posting: Posting, in_32nds: Container[str]) -> Iterator[ExplainedPosting]:
    """One for each side of the posting that is the participant's: a trade with itself has two."""
    kind, payer, payee, amount, symbol, quantity, rate = posting
    shown = from_decimal(rate) if kind in _AT_A_PRICE and symbol in in_32nds else rate
    worded = kind, payer, payee, amount, symbol, quantity, shown
    for name, paid in ((payer, True), (payee, False)):
        if name == participant:
            signed, why = negated(amount) if paid else amount, _why(participant, fact, worded, paid)
            cause = _CAUSES[type(fact)]
            yield ExplainedPosting(name, fact.time_ns, kind, symbol, signed, quantity, rate, cause, id_of(fact), why)


def _why(participant: str, fact: Fact, posting: Posting, paid: bool) -> str:
    kind, _, _, amount, symbol, quantity, rate = posting
    match fact:
        case Trade():
            return f"Trade {fact.id}: {_for_trade(participant, fact, posting, paid)}"
        case WorkupEnded():
            return f"Workup {fact.id}: {_for_workup(participant, fact, posting)}"
        case Swap() if kind == kinds.SWAP_FEE:
            return f"Swap {fact.id}: {quantity} of order {fact.buyer_order} moved up the queue, at {rate} each"
        case Swap():
            return f"Swap {fact.id}: {quantity} of order {fact.seller_order} gave way, at {fact.ask} less commission"
        case Bust(trade=trade):
            priority = trade.workup and kind in (kinds.ACQUIRER_FEE, kinds.VENDOR_REBATE)
            what = kind.replace("_", " ") + (f" of workup {trade.workup}" if priority else "")
            verb = "reversed" if quantity.startswith("-") else "restated"
            return f"Trade {trade.id} busted ({fact.reason}): {what} {verb} on {quantity.lstrip('-')} at {rate}"
    if kind == kinds.VARIATION_MARGIN:
        return f"End of day: {quantity} {symbol} marked to {rate}"
    if kind == kinds.DELIVERY:
        return f"End of day: you {'deliver' if paid else 'receive'} {amount} {symbol}, net"
    return f"End of day: you {'receive' if paid else 'pay'} {amount} in cash, net"


def _for_trade(participant: str, trade: Trade, posting: Posting, paid: bool) -> str:
    kind, _, _, _, symbol, quantity, rate = posting
    match kind:
        case kinds.BROKERAGE if trade.buyer == trade.seller:
            return f"brokerage on {quantity} at {rate}, for one side of a trade with yourself"
        case kinds.BROKERAGE:
            made = (participant == trade.buyer) == (trade.maker_side == BUY)
            return f"{'maker' if made else 'taker'} fee on {quantity} at {rate}"
        case kinds.ACQUIRER_FEE:
            return f"acquired priority for {quantity}, at {rate} each"
        case kinds.VENDOR_REBATE:
            return f"vended priority for {quantity}, at {rate} each"
        case kinds.IMPROVEMENT_REBATE:
            return f"took {quantity} from an order at improvement level {trade.level}, at {rate} each"
    marked = ", to be marked and not paid" if kind == kinds.NOTIONAL else ""
    return f"{'bought' if paid else 'sold'} {quantity} {symbol} at {rate}{marked}"


def _for_workup(participant: str, workup: WorkupEnded, posting: Posting) -> str:
    kind, _, _, _, _, quantity, rate = posting
    if kind == kinds.ACQUIRER_FEE:
        return f"traded {quantity} with acquired priority, at {rate} each"
    sides = [side for side in (workup.buyers, workup.sellers) if any(t.participant == participant for t in side[:-1])]
    chains = (
        ", ".join(t.quantity + (" (yours)" if t.participant == participant else "") for t in side) for side in sides
    )
    return f"vended priority, earning on {quantity} at {rate} each; the holders' tallies were {' and '.join(chains)}"
