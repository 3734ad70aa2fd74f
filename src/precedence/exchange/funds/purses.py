"""Keeps prefunded participants' balances in step with the facts, as clearing does the ledger's."""

from fractions import Fraction
from typing import Final, final

from precedence.exchange.base.codes import API, BUY, FIX
from precedence.exchange.book.order import Order
from precedence.exchange.funds import storage
from precedence.exchange.funds.purse import Purse
from precedence.exchange.funds.stake import Stake
from precedence.exchange.funds.view import balances_of
from precedence.exchange.messages.clearing_events import (
    Bust,
    DayClosed,
    Fact,
    Listed,
    SwapBust,
    Trade,
    TradeCorrected,
    WorkupEnded,
)
from precedence.exchange.messages.funds import FundsChanged, FundsEvent
from precedence.exchange.messages.funds_facts import Expired, Marked, SettlementCorrected
from precedence.exchange.money.amounts import scale, scaled, unscaled
from precedence.exchange.money.charges import Charges
from precedence.exchange.money.postings import (
    BROKERAGE,
    HOLDING,
    IMPROVEMENT_REBATE,
    NOTIONAL,
    VENDOR_REBATE,
    PlainPosting,
)
from precedence.exchange.money.rebates import RebateTotals
from precedence.exchange.state.account import Account
from precedence.exchange.state.market import Market
from precedence.exchange.state.registry import Registry

_REMEMBERED: Final = (Listed, Bust, SwapBust, TradeCorrected)


@final
class Purses:
    def __init__(self, registry: Registry) -> None:
        self.by_name: dict[str, Purse] = {}
        # Those that may have less than they need, by name.
        self.in_doubt: dict[str, Purse] = {}
        self._registry = registry
        self._past = storage.KeptFacts(registry)
        self._charges = Charges()
        self._charges.recall(self._past)
        # By market number: the price at which each future's positions and orders are valued. No trade moves it,
        # or one lot with an accomplice could hide a loss.
        self._marks = storage.read_marks(registry)
        self._unsaved: list[Purse] = []
        self._unsaved_stakes: list[Stake] = []
        self._news: list[tuple[Account, FundsEvent, str]] = []

    def open(self, account: Account) -> Purse:
        purse = account.credit = self.by_name[account.name] = Purse(account, self._charges, self._marks)
        return purse

    def close(self, account: Account) -> None:
        account.credit = None
        del self.by_name[account.name]

    def follow(self, fact: Fact) -> None:
        """Any but a trade."""
        for posting in self._charges.post(self._past.next_number(), fact, self._past):
            self._post(posting)
        if isinstance(fact, _REMEMBERED):
            self._past.keep(fact)
        if isinstance(fact, Listed):
            self._relist(fact.instrument.symbol)
        elif isinstance(fact, WorkupEnded):
            self._end_workup(fact)
        elif isinstance(fact, DayClosed):
            self._close_day(fact)
        elif isinstance(fact, Marked):
            if not fact.participant:
                self._set_marks(fact.prices)
            for purse in self.by_name.values():
                if fact.participant in ("", purse.account.name):
                    self._mark(purse, fact.prices)
        elif isinstance(fact, Expired):
            self._expire(fact)
        elif isinstance(fact, SettlementCorrected):
            self._correct_settlement(fact)

    def follow_trade(self, trade: Trade, maker: Order, taker: Order, price: int, lots: int, is_plain: bool) -> None:
        market = maker.market
        if market.is_future and market.number not in self._marks and maker.account is not taker.account:
            self.give_first_mark(market, price)
        if is_plain:
            is_self_trade = maker.account.is_one_with(taker.account)
            self._fill(maker, price, lots, True, is_self_trade)
            self._fill(taker, price, lots, False, is_self_trade)
        else:
            self._follow_priority_trade(trade)

    def give_first_mark(self, market: Market, traded: int | None) -> None:
        """Until a future is marked or settled it goes by its first reference price, or else by its first trade."""
        reference = market.reference.price()
        price = traded if reference is None else reference
        if price is not None and market.number not in self._marks:
            self._set_marks({market.name: market.prices.text(price)})

    def tell(self, account: Account, event: FundsEvent, text: str) -> None:
        """The notice waits for `send_news`, so that its balances are those at the end of the command."""
        self._news.append((account, event, text))

    def send_news(self) -> None:
        if self._news:
            for account, event, text in self._news:
                notify(account, event, text)
            self._news.clear()

    def changed(self, purse: Purse) -> None:
        if not purse.unsaved:
            purse.unsaved = True
            self._unsaved.append(purse)

    def save(self) -> None:
        saver = self._registry.saver
        for purse in self._unsaved:
            purse.unsaved = False
            saver.keep(storage.purse_record(purse))
        self._unsaved.clear()
        for stake in self._unsaved_stakes:
            stake.unsaved = False
            saver.keep(storage.stake_record(stake))
        self._unsaved_stakes.clear()

    def _changing(self, stake: Stake) -> Stake:
        if not stake.unsaved:
            stake.unsaved = True
            self._unsaved_stakes.append(stake)
        return stake

    def _market(self, symbol: str) -> Market:
        return self._registry.markets[symbol.encode()]

    def _stakes_in(self, symbol: str) -> list[tuple[Purse, Stake]]:
        return [(purse, purse.stakes[symbol]) for purse in self.by_name.values() if symbol in purse.stakes]

    def _set_marks(self, prices: dict[str, str]) -> None:
        for symbol, price in prices.items():
            market = self._market(symbol)
            if market.is_future:
                self._marks[market.number] = price
                self._registry.saver.keep(storage.mark_record(market, price))
                for purse, stake in self._stakes_in(symbol):
                    stake.take_up_mark(price)
                    self._hold_again(purse, market)

    def _hold_again(self, purse: Purse, market: Market) -> None:
        for order in purse.account.orders.in_any_order():
            if order.market is market:
                purse.note_change(order)
        self.in_doubt[purse.account.name] = purse

    def _fill(self, order: Order, price: int, lots: int, is_maker: bool, is_self_trade: bool) -> None:
        purse = order.account.credit
        if not isinstance(purse, Purse):
            return
        stake = purse.stake_in(order.market)
        purse.fill(stake, price, lots if order.side == BUY else -lots, is_maker, is_self_trade)
        self.changed(purse)
        if stake.is_future:
            self._changing(stake)
        if purse.call or (len(purse.futures) > 0 and purse.surely_available() < 0):
            self.in_doubt[purse.account.name] = purse

    def _follow_priority_trade(self, trade: Trade) -> None:
        for posting in self._charges.trade(trade):
            self._post(posting)
        for name in (trade.buyer, trade.seller):
            if trade.workup and trade.kind == "workup" and (purse := self.by_name.get(name)) is not None:
                stake = purse.stakes[trade.symbol]
                fee = scale(Fraction(trade.quantity) * stake.market.instrument.acquirer_fee)
                self._changing(stake).workup_fees += fee
                purse.workup_fees += fee

    def _post(self, posting: PlainPosting) -> None:
        kind, payer, payee, amount, symbol, _, _ = posting
        if payer in self.by_name:
            self._receive(self.by_name[payer], kind, symbol, -scaled(amount))
        if payee in self.by_name:
            self._receive(self.by_name[payee], kind, symbol, scaled(amount))

    def _receive(self, purse: Purse, kind: str, symbol: str, amount: int) -> None:
        if kind == NOTIONAL:
            self._changing(purse.stake_in(self._market(symbol))).basis.value += amount
        elif kind == HOLDING:
            stake = self._changing(purse.stake_in(self._market(symbol)))
            stake.deposited += amount // scale(stake.market.instrument.lot)
        elif kind in (VENDOR_REBATE, IMPROVEMENT_REBATE):
            purse.rebates += amount
        else:
            purse.money.value += amount
            if kind == BROKERAGE:
                purse.brokerage.value -= amount
        self.changed(purse)
        self.in_doubt[purse.account.name] = purse

    def _relist(self, symbol: str) -> None:
        """New fees or margins apply to the orders that are open."""
        for purse, stake in self._stakes_in(symbol):
            purse.take_up_rates(stake)
            self._hold_again(purse, stake.market)
        self.give_first_mark(self._market(symbol), None)

    def _end_workup(self, workup: WorkupEnded) -> None:
        for purse, stake in self._stakes_in(workup.symbol):
            if stake.workup_fees:
                purse.workup_fees -= stake.workup_fees
                self._changing(stake).workup_fees = 0
        vended = [tally.participant for side in (workup.buyers, workup.sellers) if len(side) > 1 for tally in side]
        # A tally that is kept through the day ties each workup to the next, whoever was in it.
        if any(name in self.by_name for name in vended) or (
            vended and self._charges.schedules[workup.symbol].keeps_tallies
        ):
            self._past.keep(workup)

    def _close_day(self, closed: DayClosed) -> None:
        self._past.keep(DayClosed(closed.time_ns, closed.date, {}))
        self._set_marks(closed.settlement_prices)
        for purse in self.by_name.values():
            self._mark(purse, closed.settlement_prices)
            for stake in purse.futures:
                if stake.settled != stake.position.net:
                    self._changing(stake).settled = stake.position.net
            purse.at_close = RebateTotals(purse.rebates, purse.brokerage.value, purse.carried_rebates())
            self.changed(purse)

    def _mark(self, purse: Purse, prices: dict[str, str]) -> None:
        total = 0
        for stake in purse.futures:
            if (price := prices.get(stake.market.name)) is not None and (gain := stake.unpaid_at(price)):
                self._changing(stake).basis.value -= gain
                total += gain
        self._pay_margin(purse, total, "")

    def _pay_margin(self, purse: Purse, gain: int, why: str) -> None:
        purse.money.value += gain
        self.changed(purse)
        self.in_doubt[purse.account.name] = purse
        if gain:
            way = "received" if gain > 0 else "paid"
            self.tell(purse.account, "variation_margin", f"variation margin of {unscaled(abs(gain))} was {way}{why}")

    def _expire(self, expired: Expired) -> None:
        """The positions themselves are closed once this has returned."""
        self._set_marks({expired.symbol: expired.price})
        for purse, stake in self._stakes_in(expired.symbol):
            self._mark(purse, {expired.symbol: expired.price})
            if stake.position.net:
                self._changing(stake).basis.value = 0
                stake.expired += stake.position.net
                self.tell(purse.account, "expiry", f"the position in {expired.symbol} was settled at {expired.price}")

    def _correct_settlement(self, corrected: SettlementCorrected) -> None:
        self._set_marks({corrected.symbol: corrected.price})
        for purse, stake in self._stakes_in(corrected.symbol):
            old_value, value = stake.value_at(corrected.old_price), stake.value_at(corrected.price)
            gain = (stake.expired if corrected.is_final else stake.settled) * (value - old_value)
            if not corrected.is_final and gain:
                self._changing(stake).basis.value -= gain
            self._pay_margin(purse, gain, f", as {corrected.symbol} now settles at {corrected.price}")


def notify(account: Account, event: FundsEvent, text: str) -> None:
    registry = account.registry
    notice = FundsChanged(registry.now_ns, registry.counters.next_exec_id(), event, text, balances_of(account))
    registry.reporter.notify(account, notice, FIX | API)
