"""Margin calls and liquidation."""

from typing import Final, final

from precedence.exchange.admin.funds_checks import note_transfer
from precedence.exchange.admin.operations import take_out
from precedence.exchange.base import timers
from precedence.exchange.base.codes import API, BUY, CANCEL_RESTING, CANCELLED, FIX, IOC, MARKET, NO_PRICE, SELL
from precedence.exchange.base.timers import SECOND_NS
from precedence.exchange.book.order import Order
from precedence.exchange.funds.purse import Purse
from precedence.exchange.funds.purses import Purses
from precedence.exchange.funds.stake import Stake
from precedence.exchange.matching.follow_up import follow_up_all
from precedence.exchange.matching.incoming import work, would_take
from precedence.exchange.matching.lifecycle import accept, withdraw
from precedence.exchange.messages.clearing_events import Trade
from precedence.exchange.messages.funds_facts import MarginCalled, Marked, Transfer
from precedence.exchange.money.amounts import unscaled
from precedence.exchange.pretrade import bands
from precedence.exchange.rules.rfq import desk_of, requests_of
from precedence.exchange.state.market import Market
from precedence.exchange.state.registry import Registry
from precedence.exchange.state.slots import FundsRule

# How soon a liquidation tries again for what the book could not take.
RETRY_NS: Final = SECOND_NS


@final
class Supervisor(FundsRule):
    def __init__(self, registry: Registry) -> None:
        self.purses = Purses(registry)
        self._registry = registry

    def save(self) -> None:
        self.purses.save()

    def note_trade(self, trade: Trade, maker: Order, taker: Order, price: int, lots: int, is_plain: bool) -> None:
        self.purses.follow_trade(trade, maker, taker, price, lots, is_plain)

    def note_reference(self, market: Market) -> None:
        self.purses.give_first_mark(market, None)

    def review(self) -> None:
        in_doubt = self.purses.in_doubt
        while in_doubt:
            # By name, so that a restart changes nothing about who is liquidated first.
            for name in sorted(in_doubt):
                purse = in_doubt.pop(name)
                self._shed_orders(purse)
                if purse.call or purse.surely_available() < 0:
                    self._review_call(purse)
            follow_up_all(self._registry)
        self.purses.send_news()

    def rewind(self) -> None:
        """A participant that is under a call gets its time to pay afresh, and no more."""
        for purse in self.purses.by_name.values():
            grace = purse.account.settings.liquidate_after_seconds or 0
            latest_ns = self._registry.now_ns + (RETRY_NS if purse.is_liquidating else int(grace * SECOND_NS))
            if purse.liquidate_ns > latest_ns:
                self._plan_liquidation(purse, latest_ns)

    def arm(self, purse: Purse) -> None:
        registry, number = self._registry, purse.account.number
        if purse.liquidate_ns:
            registry.timers.set(timers.LIQUIDATION, number, purse.liquidate_ns, lambda: self.liquidate(purse))
        else:
            registry.timers.clear(timers.LIQUIDATION, number)

    def liquidate(self, purse: Purse) -> None:
        """Closes its futures, then sells holdings for any debt, and last writes off what is left of that."""
        if not purse.is_liquidating:
            purse.is_liquidating = True
            self.purses.tell(purse.account, "liquidation", "the margin call was not met, so the account is liquidated")
            self.purses.send_news()
            take_out(purse.account, "the account is being liquidated")
            follow_up_all(self._registry)
        for stake in _by_symbol(purse.futures):
            if purse.equity() < purse.position_margin(False):
                self._send(stake, SELL if stake.position.net > 0 else BUY, abs(stake.position.net))
        if all(stake.position.net == 0 for stake in purse.futures):
            self._pay_last_margin(purse)
            self._cover_debt(purse)
        self._plan_liquidation(purse, self._registry.now_ns + RETRY_NS)
        self.purses.in_doubt[purse.account.name] = purse

    def _shed_orders(self, purse: Purse) -> None:
        """After a loss, a bust or a rise in fees: cancels the orders that it can no longer honour."""
        is_oversold = any(stake.unoffered < 0 and not stake.is_future for stake in purse.stakes.values())
        if not is_oversold and not _is_overdrawn(purse):
            return
        for order in reversed(purse.account.open_orders()):
            if _is_unbacked(purse, order, order.id in purse.holds):
                withdraw(order, CANCELLED, "the funds that it held are gone")
        for rfq in reversed(requests_of(purse.account)):
            side = rfq.record.firm_side
            if side in (BUY, SELL) and _is_unbacked(purse, purse.order_for(rfq.record), side == BUY):
                desk_of(rfq.market).close(rfq, "cancelled", "the funds that it held are gone", 0)

    def _review_call(self, purse: Purse) -> None:
        """A call is made below maintenance margin, and stands until initial margin is there again."""
        equity = purse.equity()
        if not purse.call and equity >= purse.position_margin(True):
            return
        call = max(0, purse.position_margin(False) - equity)
        if call == purse.call:
            return
        registry, account = self._registry, purse.account
        purse.call = call
        self.purses.changed(purse)
        registry.facts.append(
            MarginCalled(registry.now_ns, registry.counters.next_serial(), account.name, unscaled(call))
        )
        if call == 0:
            purse.is_liquidating = False
            self._plan_liquidation(purse, 0)
            self.purses.tell(account, "call_met", "the margin call has ended")
            return
        self.purses.tell(account, "margin_call", f"pay in {unscaled(call)}, or reduce your positions")
        grace = account.settings.liquidate_after_seconds
        if grace is not None and not purse.liquidate_ns:
            self._plan_liquidation(purse, registry.now_ns + int(grace * SECOND_NS))
            if grace == 0:
                self.liquidate(purse)

    def _plan_liquidation(self, purse: Purse, due_ns: int) -> None:
        purse.liquidate_ns = due_ns
        self.purses.changed(purse)
        self.arm(purse)

    def _send(self, stake: Stake, side: int, lots: int) -> None:
        """A market order within the bands, if the book has anything for it."""
        market, position = stake.market, stake.position
        if lots == 0 or position.buying or position.selling or not market.continuous:
            return
        order = Order(position, b"", FIX | API, side)
        order.type, order.time_in_force, order.quantity = MARKET, IOC, lots
        # Or its firm could take the position at a bad price, and leave the loss to others.
        order.self_trade = CANCEL_RESTING
        edge = bands.edge(market, side)
        order.price = NO_PRICE if edge is None else edge
        if not would_take(order):
            return
        while not order.client_id or position.account.is_used(order.client_id):
            order.client_id = b"(liquidation)%d" % market.counters.next_serial()
        accept(order, order.gateway)
        work(order)
        follow_up_all(self._registry)

    def _pay_last_margin(self, purse: Purse) -> None:
        # With no position, any price gives the same margin.
        prices = {
            stake.market.name: stake.market.prices.text(stake.market.reference.price() or 0)
            for stake in _by_symbol(purse.futures)
            if stake.basis.value
        }
        if prices:
            registry = self._registry
            registry.facts.append(Marked(registry.now_ns, registry.counters.next_serial(), prices, purse.account.name))

    def _cover_debt(self, purse: Purse) -> None:
        holdings = _by_symbol([stake for stake in purse.stakes.values() if not stake.is_future and stake.owned > 0])
        for stake in holdings:
            bid = stake.market.book.bids.best_shown()
            if purse.cash() < 0 and bid is not None and bid.price > 0:
                needed = -(purse.cash() // stake.value_at(stake.market.prices.text(bid.price)))
                self._send(stake, SELL, min(needed, stake.owned))
        has_more = any(stake.owned > 0 and not stake.market.record.delisted for stake in holdings)
        if purse.cash() < 0 and not has_more and len(purse.account.orders) == 0:
            self._write_off(purse)

    def _write_off(self, purse: Purse) -> None:
        registry, name, debt = self._registry, purse.account.name, unscaled(-purse.cash())
        bearer = registry.record.policy.loss_account
        if bearer == name or bearer not in registry.accounts:
            bearer = ""
        registry.facts.append(
            Transfer(registry.now_ns, registry.counters.next_serial(), "write_off", name, debt, "", bearer)
        )
        self.purses.tell(purse.account, "write_off", f"a loss of {debt} beyond your funds was written off")
        if bearer:
            note_transfer(registry.accounts[bearer])
            self.purses.tell(registry.accounts[bearer], "write_off", f"you bear another's loss of {debt}")


def _is_overdrawn(purse: Purse) -> bool:
    if purse.surely_available() >= 0:
        return False
    return purse.all_held() > 0 and purse.equity() - purse.position_margin(True) < purse.all_held()


def _is_unbacked(purse: Purse, order: Order, holds_cash: bool) -> bool:
    stake = purse.stake_in(order.market)
    if stake.is_future:
        return stake.loss(order) > 0 and purse.equity() < purse.all_held()
    return (order.side == SELL and stake.unoffered < 0) or (holds_cash and _is_overdrawn(purse))


def _by_symbol(stakes: list[Stake]) -> list[Stake]:
    return sorted(stakes, key=lambda stake: stake.market.name)
