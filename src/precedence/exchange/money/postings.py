"""A posting moves one amount from one account to another, so the ledger cannot be out of balance."""

from typing import Final, NamedTuple

from precedence.exchange.money.amounts import negated


class Posting(NamedTuple):
    kind: str
    payer: str
    payee: str
    amount: str
    symbol: str = ""
    quantity: str = ""
    rate: str = ""


# The same with no names. It takes a third of the time to make and free, which clearing does three times a trade.
PlainPosting = tuple[str, str, str, str, str, str, str]

# No participant's id starts with a bracket.
VENUE: Final = "(venue)"
CLEARING_HOUSE: Final = "(clearing)"
# Where deposits come from, and withdrawals go.
BANK: Final = "(bank)"
DEFAULT_FUND: Final = "(default fund)"
HOUSE_ACCOUNTS: Final = frozenset({VENUE, CLEARING_HOUSE, BANK, DEFAULT_FUND})

# A trade's value. The quantity goes the other way, from payee to payer.
CONSIDERATION: Final = "consideration"
# The same for a future, whose value is never paid but only marked.
NOTIONAL: Final = "notional"
# The same again, for the trade with the clearing house that closes a position at its final price.
EXPIRY: Final = "expiry"
BROKERAGE: Final = "brokerage"
# A negative maker fee. Unlike the other rebates, it is cash.
MAKER_REBATE: Final = "maker_rebate"
ACQUIRER_FEE: Final = "acquirer_fee"
VENDOR_REBATE: Final = "vendor_rebate"
IMPROVEMENT_REBATE: Final = "improvement_rebate"
SWAP_FEE: Final = "swap_fee"
SWAP_CREDIT: Final = "swap_credit"
VARIATION_MARGIN: Final = "variation_margin"
ADJUSTMENT: Final = "adjustment"
WRITE_OFF: Final = "write_off"
DEPOSIT: Final = "deposit"
WITHDRAWAL: Final = "withdrawal"
# A day's net cash, drawn out of the account that earned it.
SETTLEMENT: Final = "settlement"
# The amounts of these two are in units, not in money: a day's net quantity, and one that an operator has moved.
DELIVERY: Final = "delivery"
HOLDING: Final = "holding"


def reversal(posting: Posting) -> Posting:
    return posting._replace(amount=negated(posting.amount), quantity=negated(posting.quantity))


def restatement(old: list[Posting], new: list[Posting]) -> list[Posting]:
    """What turns the old postings into the new, leaving alone those that are the same."""
    reversals, added = [], list(new)
    for posting in old:
        if posting in added:
            added.remove(posting)
        else:
            reversals.append(reversal(posting))
    return reversals + added
