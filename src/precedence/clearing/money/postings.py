"""The former place of `precedence.exchange.money.postings`."""

from precedence.exchange.money.postings import ACQUIRER_FEE as ACQUIRER_FEE
from precedence.exchange.money.postings import ADJUSTMENT as ADJUSTMENT
from precedence.exchange.money.postings import BANK as BANK
from precedence.exchange.money.postings import BROKERAGE as BROKERAGE
from precedence.exchange.money.postings import CLEARING_HOUSE as CLEARING_HOUSE
from precedence.exchange.money.postings import CONSIDERATION as CONSIDERATION
from precedence.exchange.money.postings import DEFAULT_FUND as DEFAULT_FUND
from precedence.exchange.money.postings import DELIVERY as DELIVERY
from precedence.exchange.money.postings import DEPOSIT as DEPOSIT
from precedence.exchange.money.postings import EXPIRY as EXPIRY
from precedence.exchange.money.postings import HOLDING as HOLDING
from precedence.exchange.money.postings import HOUSE_ACCOUNTS as HOUSE_ACCOUNTS
from precedence.exchange.money.postings import IMPROVEMENT_REBATE as IMPROVEMENT_REBATE
from precedence.exchange.money.postings import MAKER_REBATE as MAKER_REBATE
from precedence.exchange.money.postings import NOTIONAL as NOTIONAL
from precedence.exchange.money.postings import SETTLEMENT as SETTLEMENT
from precedence.exchange.money.postings import SWAP_CREDIT as SWAP_CREDIT
from precedence.exchange.money.postings import SWAP_FEE as SWAP_FEE
from precedence.exchange.money.postings import VARIATION_MARGIN as VARIATION_MARGIN
from precedence.exchange.money.postings import VENDOR_REBATE as VENDOR_REBATE
from precedence.exchange.money.postings import VENUE as VENUE
from precedence.exchange.money.postings import WITHDRAWAL as WITHDRAWAL
from precedence.exchange.money.postings import WRITE_OFF as WRITE_OFF

Posting = tuple[str, str, str, str, str, str, str]
