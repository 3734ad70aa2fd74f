"""Says why a participant paid or earned something, without naming anyone else."""

from collections.abc import Container, Iterator, Sequence

from precedence.clearing.posting.rows import id_of
from precedence.exchange.base.codes import BUY
from precedence.exchange.base.thirty_seconds import from_decimal
from precedence.exchange.messages.clearing_events import (
    Bust,
    DayClosed,
    Fact,
    Swap,
    SwapBust,
    Trade,
    TradeCorrected,
    WorkupEnded,
)
from precedence.exchange.messages.clearing_queries import Cause, ExplainedPosting
from precedence.exchange.messages.funds_facts import Expired, Marked, SettlementCorrected, Transfer
from precedence.exchange.money import postings as kinds
from precedence.exchange.money.amounts import negated
from precedence.exchange.money.postings import Posting

_AT_A_PRICE = (kinds.CONSIDERATION, kinds.NOTIONAL, kinds.EXPIRY, kinds.VARIATION_MARGIN)
_CAUSES: dict[type[Fact], Cause] = {
    Trade: "trade",
    WorkupEnded: "workup",
    Swap: "swap",
    Bust: "bust",
    SwapBust: "swap_bust",
    TradeCorrected: "correction",
    SettlementCorrected: "correction",
    Transfer: "transfer",
    Marked: "mark",
    Expired: "expiry",
    DayClosed: "end_of_day",
}


def explain(participant: str, fact: Fact, row: Sequence[str], in_32nds: Container[str]) -> Iterator[ExplainedPosting]:
    """One for each side of the posting that is the participant's: a trade with itself has two."""
    posting = worded = Posting(*row)
    if posting.kind in _AT_A_PRICE and posting.symbol in in_32nds:
        worded = posting._replace(rate=from_decimal(posting.rate))
    for name, paid in ((posting.payer, True), (posting.payee, False)):
        if name == participant:
            yield ExplainedPosting(
                participant=name,
                time_ns=fact.time_ns,
                kind=posting.kind,
                symbol=posting.symbol,
                amount=negated(posting.amount) if paid else posting.amount,
                quantity=posting.quantity,
                rate=posting.rate,
                cause=_CAUSES[type(fact)],
                cause_id=id_of(fact),
                explanation=_why(participant, fact, worded, paid),
            )


def _why(participant: str, fact: Fact, posting: Posting, paid: bool) -> str:
    quantity = posting.quantity
    match fact:
        case Trade():
            return f"Trade {fact.id}: {_for_trade(participant, fact, posting, paid)}"
        case WorkupEnded():
            return f"Workup {fact.id}: {_for_workup(participant, fact, posting)}"
        case Swap() if posting.kind == kinds.SWAP_FEE:
            return f"Swap {fact.id}: {quantity} of order {fact.buyer_order} moved up the queue, at {posting.rate} each"
        case Swap():
            return f"Swap {fact.id}: {quantity} of order {fact.seller_order} gave way, at {fact.ask} less commission"
        case Bust():
            return f"Trade {fact.trade.id} busted ({fact.reason}): {_restated(posting, fact.trade.workup)}"
        case SwapBust():
            return f"Swap {fact.swap.id} busted ({fact.reason}): {_restated(posting)}"
        case TradeCorrected():
            return f"Trade {fact.trade.id} corrected ({fact.reason}): {_restated(posting)}"
        case Transfer():
            return _for_transfer(participant, fact)
        case Marked():
            return f"Mark: {_for_settlement(posting, paid)}"
        case Expired():
            return f"Expiry: {_for_settlement(posting, paid)}"
        case SettlementCorrected():
            return f"Settlement of {fact.date} corrected ({fact.reason}): {_for_settlement(posting, paid)}"
    return f"End of day: {_for_settlement(posting, paid)}"


def _restated(posting: Posting, workup: int = 0) -> str:
    is_for_priority = workup and posting.kind in (kinds.ACQUIRER_FEE, kinds.VENDOR_REBATE)
    what = posting.kind.replace("_", " ") + (f" of workup {workup}" if is_for_priority else "")
    verb = "reversed" if posting.quantity.startswith("-") else "restated"
    return f"{what} {verb} on {posting.quantity.lstrip('-')} at {posting.rate}"


def _for_transfer(participant: str, fact: Transfer) -> str:
    if participant != fact.participant:
        return f"Write-off {fact.id}: a liquidated participant's loss beyond its funds"
    what = f"{fact.amount.lstrip('-')} {fact.symbol or 'in cash'}"
    reference = f", reference {fact.reference}" if fact.reference else ""
    reason = f" ({fact.reason})" if fact.reason else ""
    return f"{fact.kind.replace('_', '-').capitalize()} {fact.id}{reason}: {what}{reference}"


def _for_settlement(posting: Posting, paid: bool) -> str:
    match posting.kind:
        case kinds.VARIATION_MARGIN:
            return f"{posting.quantity} {posting.symbol} marked to {posting.rate}"
        case kinds.EXPIRY:
            closed = posting.symbol if posting.quantity == "0" else f"{posting.quantity} {posting.symbol}"
            return f"{closed} closed at {posting.rate}, which is marked and not paid"
        case kinds.DELIVERY:
            return f"you {'deliver' if paid else 'receive'} {posting.amount} {posting.symbol}, net"
    return f"you {'receive' if paid else 'pay'} {posting.amount} in cash, net"


def _for_trade(participant: str, trade: Trade, posting: Posting, paid: bool) -> str:
    kind, symbol, quantity, rate = posting.kind, posting.symbol, posting.quantity, posting.rate
    match kind:
        case kinds.BROKERAGE if trade.buyer == trade.seller:
            return f"brokerage on {quantity} at {rate}, for one side of a trade with yourself"
        case kinds.BROKERAGE:
            made = (participant == trade.buyer) == (trade.maker_side == BUY)
            return f"{'maker' if made else 'taker'} fee on {quantity} at {rate}"
        case kinds.MAKER_REBATE:
            return f"maker rebate on {quantity} at {rate}"
        case kinds.ACQUIRER_FEE:
            return f"acquired priority for {quantity}, at {rate} each"
        case kinds.VENDOR_REBATE:
            return f"vended priority for {quantity}, at {rate} each"
        case kinds.IMPROVEMENT_REBATE:
            return f"took {quantity} from an order at improvement level {trade.level}, at {rate} each"
    marked = ", to be marked and not paid" if kind == kinds.NOTIONAL else ""
    return f"{'bought' if paid else 'sold'} {quantity} {symbol} at {rate}{marked}"


def _for_workup(participant: str, workup: WorkupEnded, posting: Posting) -> str:
    quantity, rate = posting.quantity, posting.rate
    if posting.kind == kinds.ACQUIRER_FEE:
        return f"traded {quantity} with acquired priority, at {rate} each"
    sides = [side for side in (workup.buyers, workup.sellers) if any(t.participant == participant for t in side[:-1])]
    chains = (
        ", ".join(t.quantity + (" (yours)" if t.participant == participant else "") for t in side) for side in sides
    )
    return f"vended priority, earning on {quantity} at {rate} each; the holders' tallies were {' and '.join(chains)}"
