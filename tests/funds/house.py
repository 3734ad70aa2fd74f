"""A market with a ledger behind it. After every command the engine, the ledger and the slow model must agree."""

import datetime
from fractions import Fraction

from precedence.clearing.money.profit import profits
from precedence.clearing.posting.engine import PostingEngine
from precedence.clearing.posting.funds import funds_breaks
from precedence.clearing.reporting.explain import explain
from precedence.clearing.reporting.statements import read_statements
from precedence.exchange.base.numbers import convert, pack
from precedence.exchange.face import balances_of
from precedence.exchange.messages import commands, funds
from precedence.exchange.messages.settings import Instrument
from precedence.sim.books import MemoryBooks
from tests.funds.model import MoneyModel
from tests.support.market import Market, buy, sell

MONDAY = datetime.date(2026, 1, 5)
FUTURE = {"settlement": "future", "multiplier": 10, "initial_margin": 100, "maintenance_margin": 80}


def prefunded(cash=0, held=0, **keys):
    return {"prefunded": True, "opening_cash": cash, **({"opening_holdings": {"XYZ": held}} if held else {}), **keys}


class Clearing:
    def __init__(self):
        self.books = MemoryBooks(keeps_all=True)
        self.model = MoneyModel()
        self.postings = []
        self.restart()

    def restart(self):
        self.engine = PostingEngine("", self.books, self.books.cleared(""))

    def catch_up(self, facts):
        """Returns whether there was anything new."""
        fresh = facts[self.engine.cleared :]
        if fresh:
            entries = self.engine.enter([pack(fact) for fact in fresh], self.books)
            self.postings += [(facts[row[1] - 1], row[3:]) for row in entries.postings]
            self.books.post(entries)
        for fact in fresh:
            self.model.hear(fact)
        return bool(fresh)

    def statements(self, date=None):
        return read_statements(self.books, date, datetime.date.max)

    def check_engine(self, registry):
        assert list(funds_breaks(registry, self.engine.balances, self.engine.opening)) == []

    def check_model(self, registry):
        cash, positions = self.model.cash(), self.model.positions()
        for name, statement in self.statements().items():
            assert Fraction(statement.net) + Fraction(statement.deposits) == cash[name], name
            held = {symbol: quantity for (owner, symbol), quantity in positions.items() if owner == name and quantity}
            assert fractions(statement.positions) == held, name
            account = registry.accounts[name]
            assert {
                each.market.name: each.net * each.market.instrument.lot
                for each in account.positions.values()
                if each.net
            } == held
            if account.settings.prefunded:
                assert fractions(statement.holdings) == self.model.holdings(name), name


def fractions(texts):
    return {key: Fraction(text) for key, text in texts.items()}


class House(Market):
    def __init__(self, participants=None, **keys):
        self.clearing = Clearing()
        super().__init__(participants, **keys)

    def commit(self):
        super().commit()
        if self.clearing.catch_up(self.facts):
            self.clearing.check_engine(self.venue.registry)
            self.clearing.check_model(self.venue.registry)

    def restart(self):
        before = {name: self[name] for name in self.venue.accounts}
        self.clearing.restart()
        super().restart()
        assert {name: self[name] for name in self.venue.accounts} == before

    def __getitem__(self, name):
        return balances_of(self.venue.accounts[name])

    def statement(self, name, day=None):
        return self.clearing.statements(day and MONDAY + datetime.timedelta(day - 1))[name]

    def explained(self, name):
        return [line for fact, row in self.clearing.postings for line in explain(name, fact, row, ())]

    def profits(self, name):
        return profits(name, [row for _, row in self.clearing.postings])

    def news(self, name):
        return [notice.event for notice in self.heard(name, funds.FundsChanged)]

    def move(self, kind, name, amount, **more):
        self.operate(funds.MoveFunds, kind, name, str(amount), **more)

    def mark(self, price):
        self.operate(funds.Mark, {"XYZ": str(price)})

    def close(self, day, **prices):
        self.operate(commands.EndOfDay, MONDAY + datetime.timedelta(day - 1), {s: str(p) for s, p in prices.items()})

    def list(self, symbol, **keys):
        self.operate(commands.ListInstrument, convert({"symbol": symbol, "tick": 1, **keys}, Instrument))

    def deal(self, buyer, seller, quantity, price=100, symbol="XYZ"):
        """The seller makes, and the buyer takes. Returns the trade."""
        for ticket in (sell(quantity, price, by=seller), buy(quantity, price, by=buyer)):
            ticket.fields = (symbol.encode(), *ticket.fields[1:])
            assert self.enter(ticket).refusal == ""
        assert ticket.status == "filled"
        return next(fact for fact in reversed(self.facts) if type(fact).__name__ == "Trade")
