"""A slow model of the money, written from the manual. It shares no code with clearing, and makes no postings:
it remembers what happened, and works out each figure from the beginning whenever it is asked."""

from collections import Counter
from dataclasses import dataclass
from fractions import Fraction

from precedence.exchange.base.codes import BUY


@dataclass
class Charged:
    fact: object
    instrument: object
    day: int
    price: Fraction = Fraction(0)


class MoneyModel:
    def __init__(self):
        self.instruments = {}
        self.trades, self.swaps, self.workups, self.transfers = {}, {}, [], []
        self.busted = set()
        self.day = 0
        # By participant and symbol.
        self.margin_paid, self.at_close, self.expired = Counter(), Counter(), Counter()
        self.final_prices = {}
        # By participant: rebates earned, brokerage and rebates carried, at the last close.
        self.closed = {}

    def hear(self, fact):
        match type(fact).__name__:
            case "Listed":
                self.instruments[fact.instrument.symbol] = fact.instrument
            case "Trade":
                self.trades[fact.id] = Charged(fact, self.instruments[fact.symbol], self.day, Fraction(fact.price))
            case "Swap":
                self.swaps[fact.id] = Charged(fact, self.instruments[fact.symbol], self.day)
            case "WorkupEnded":
                self.workups.append(Charged(fact, self.instruments[fact.symbol], self.day))
            case "Bust":
                self.busted.add(fact.trade.id)
                self.trades.pop(fact.trade.id, None)
            case "SwapBust":
                self.swaps.pop(fact.swap.id, None)
            case "TradeCorrected":
                self.trades[fact.trade.id].price = Fraction(fact.price)
            case "Transfer":
                self.transfers.append(fact)
            case "Marked":
                self._mark(fact.prices, fact.participant)
            case "Expired":
                self._expire(fact.symbol, fact.price)
            case "SettlementCorrected":
                self._correct(fact)
            case "DayClosed":
                self._mark(fact.settlement_prices)
                self.at_close = self.positions()
                self.closed = {name: self._rebates(figures, name) for name, figures in self._charges().items()}
                self.day += 1

    def positions(self):
        held = Counter({key: -quantity for key, quantity in self.expired.items()})
        for each in self.trades.values():
            held[each.fact.buyer, each.fact.symbol] += Fraction(each.fact.quantity)
            held[each.fact.seller, each.fact.symbol] -= Fraction(each.fact.quantity)
        return held

    def holdings(self, name):
        held = Counter()
        for (owner, symbol), quantity in self.positions().items():
            if owner == name and self.instruments[symbol].settlement == "cash":
                held[symbol] += quantity
        for fact in self.transfers:
            if fact.participant == name and fact.symbol:
                held[fact.symbol] += Fraction(fact.amount)
        return {symbol: quantity for symbol, quantity in held.items() if quantity}

    def cash(self):
        """By participant: its deposits, and the net of all its statements."""
        cash = Counter()
        for name, figures in self._charges().items():
            earned, brokerage, carried = self._rebates(figures, name)
            cash[name] += figures["other"] - brokerage + earned - carried
        for (name, _), paid in self.margin_paid.items():
            cash[name] += paid
        for fact in self.transfers:
            if not fact.symbol:
                cash[fact.participant] += Fraction(fact.amount)
                if fact.counterparty:
                    cash[fact.counterparty] -= Fraction(fact.amount)
        return cash

    def _rebates(self, figures, name):
        earned_before, brokerage_before, carried = self.closed.get(name, (0, 0, 0))
        earned, brokerage = figures["rebates"], figures["brokerage"]
        left = carried + (earned - earned_before) - max(brokerage - brokerage_before, 0)
        return earned, brokerage, max(left, earned - brokerage, 0)

    def _charges(self):
        charges = {name: Counter() for name in self.closed}

        def add(name, item, amount):
            charges.setdefault(name, Counter())[item] += amount

        for each in self.trades.values():
            _charge_trade(each, add)
        for each in self.swaps.values():
            fee = Fraction(each.fact.quantity) * Fraction(each.fact.ask)
            add(each.fact.buyer, "other", -fee)
            add(each.fact.seller, "other", fee - fee * each.instrument.swap_commission)
        unearned = Counter()
        for each in self.workups:
            self._charge_workup(each, unearned if each.instrument.vendor_tally == "day" else Counter(), add)
        return charges

    def _charge_workup(self, each, unearned, add):
        for side, holders in enumerate((each.fact.buyers, each.fact.sellers)):
            tallies = [sum(Fraction(size) for id, size in one.trades if id not in self.busted) for one in holders]
            rebated = 0
            for i, vendor in enumerate(holders[:-1]):
                key = each.day, each.fact.symbol, side, vendor.participant
                unearned[key] += tallies[i]
                earns_on = min(unearned[key], sum(tallies[i + 1 :]), sum(tallies[1:]) - rebated)
                unearned[key] -= earns_on
                rebated += earns_on
                add(vendor.participant, "rebates", earns_on * each.instrument.vendor_rebate)
                add(holders[i + 1].participant, "other", -tallies[i + 1] * each.instrument.acquirer_fee)

    def _mark(self, prices, only=""):
        gains = Counter(dict.fromkeys(self.margin_paid, 0))
        for each in self.trades.values():
            trade = each.fact
            if each.instrument.settlement == "future" and trade.symbol in prices:
                gain = (Fraction(prices[trade.symbol]) - each.price) * Fraction(trade.quantity)
                gains[trade.buyer, trade.symbol] += gain
                gains[trade.seller, trade.symbol] -= gain
        for (name, symbol), quantity in self.expired.items():
            if symbol in prices:
                gains[name, symbol] += quantity * (self.final_prices[symbol] - Fraction(prices[symbol]))
        for (name, symbol), gain in gains.items():
            if symbol in prices and only in ("", name):
                self.margin_paid[name, symbol] = gain * self.instruments[symbol].multiplier

    def _expire(self, symbol, price):
        self._mark({symbol: price})
        self.final_prices[symbol] = Fraction(price)
        for key, quantity in self.positions().items():
            if key[1] == symbol:
                self.expired[key] += quantity

    def _correct(self, fact):
        instrument = self.instruments[fact.symbol]
        if fact.is_final:
            self.final_prices[fact.symbol] = Fraction(fact.price)
        rise = (Fraction(fact.price) - Fraction(fact.old_price)) * instrument.multiplier
        for (name, symbol), quantity in (self.expired if fact.is_final else self.at_close).items():
            if symbol == fact.symbol and instrument.settlement == "future":
                self.margin_paid[name, symbol] += quantity * rise


def _charge_trade(each, add):
    trade, instrument, quantity = each.fact, each.instrument, Fraction(each.fact.quantity)
    value = quantity * each.price * instrument.multiplier
    if instrument.settlement == "cash":
        add(trade.buyer, "other", -value)
        add(trade.seller, "other", value)
    maker, taker = (trade.buyer, trade.seller) if trade.maker_side == BUY else (trade.seller, trade.buyer)
    for name, role in ((maker, "maker"), (taker, "taker")):
        fee = (
            quantity * _rate(instrument, name, f"{role}_fee")
            + abs(value) * _rate(instrument, name, f"{role}_fee_bps") / 10_000
        )
        if fee >= 0:
            add(name, "brokerage", fee)
        elif not trade.self_trade:
            add(name, "other", -fee)
    if trade.vendor:
        add(maker, "other", -quantity * instrument.acquirer_fee)
        add(trade.vendor, "rebates", 0 if trade.self_trade else quantity * instrument.vendor_rebate)
    if trade.level is not None and not trade.self_trade:
        levels = 1 if instrument.flat_improvement_rebate else trade.level
        rebate = instrument.improvement_rebate * levels if trade.level else instrument.improvement_base_rebate
        add(taker, "rebates", quantity * rebate)


def _rate(instrument, name, key):
    own = [getattr(fees, key) for fees in instrument.participant_fees if fees.participant == name]
    return own[0] if own and own[0] is not None else getattr(instrument, key)
