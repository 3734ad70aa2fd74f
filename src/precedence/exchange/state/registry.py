"""The venue's accounts and markets, and what they share."""

from random import SystemRandom
from typing import final

from precedence.exchange.base.errors import Refusal, shown
from precedence.exchange.base.timers import Timers
from precedence.exchange.journal.channels import STATE, Channels, events_channel
from precedence.exchange.messages.settings import Instrument
from precedence.exchange.state.account import Account, Position
from precedence.exchange.state.counters import Counters
from precedence.exchange.state.fact_log import FactLog
from precedence.exchange.state.feed import Feed
from precedence.exchange.state.id_hash import IdHasher
from precedence.exchange.state.market import Market
from precedence.exchange.state.records import AccountRecord, MarketRecord, VenueRecord
from precedence.exchange.state.reporter import Reporter
from precedence.exchange.state.saver import Saver
from precedence.exchange.state.slots import FundsRule
from precedence.exchange.state.used_client_ids import CLIENT_ID_WINDOW


@final
class Registry:
    def __init__(self, channels: Channels, counters: Counters) -> None:
        self.channels = channels
        self.counters = counters
        self.saver = Saver(channels.open(STATE), counters)
        self.reporter = Reporter(counters)
        self.facts = FactLog(channels)
        self.timers = Timers()
        self.id_hasher = IdHasher(SystemRandom())
        # For accounts that are yet to be added. Only a venue that is never recovered may shorten it.
        self.client_id_window = CLIENT_ID_WINDOW
        self.record = VenueRecord()
        self.funds: FundsRule | None = None
        self.accounts: dict[str, Account] = {}
        self.markets: dict[bytes, Market] = {}
        self.numbered_accounts: list[Account] = []
        self.numbered_markets: list[Market] = []
        # Those that someone watches.
        self.feeds: list[Feed] = []
        # The markets that the command in hand has changed, and that have rules to follow up.
        self.due: list[Market] = []

    @property
    def now_ns(self) -> int:
        return self.counters.now_ns

    def account(self, name: str) -> Account:
        account = self.accounts.get(name)
        if account is None:
            raise Refusal("invalid", f"there is no participant {name[:40]!r}")
        return account

    def market(self, symbol: bytes) -> Market:
        market = self.markets.get(symbol)
        if market is None:
            raise Refusal("unknown_symbol", f"there is no symbol {shown(symbol)}")
        return market

    def position(self, account: Account, symbol: bytes) -> Position:
        position = account.positions.get(symbol)
        return position if position is not None else account.position_in(self.market(symbol))

    def add_account(self, record: AccountRecord) -> Account:
        account = Account(record, self.channels.open(events_channel(record.settings.id)), self)
        self.accounts[account.name] = account
        self.numbered_accounts.append(account)
        return account

    def add_market(self, instrument: Instrument, record: MarketRecord) -> Market:
        market = Market(instrument, record, self)
        self.markets[market.symbol] = market
        self.numbered_markets.append(market)
        return market
