"""Plays the examples in docs/rules.md, which explains their notation, and those in scenarios/."""

import re
import tomllib
from fractions import Fraction
from pathlib import Path

import pytest

from precedence.exchange.base.codes import DYNAMIC, INTENTS, ORDER_TYPES, SELF_TRADE_MODES, SIDES, TIMES_IN_FORCE
from precedence.exchange.base.timers import SECOND_NS
from precedence.exchange.messages import commands
from precedence.exchange.messages.clearing_events import Swap, Trade
from precedence.exchange.messages.commands import RouteAnswer
from precedence.exchange.messages.notices import KeyPressed, Rejected, Routed
from tests.exchange.clearing import statements
from tests.support.market import SYMBOL, Market, Ticket, typed

HERE = Path(__file__).parent
TERMS = {
    "type": ORDER_TYPES.index,
    "time_in_force": TIMES_IN_FORCE.index,
    "self_trade": SELF_TRADE_MODES.index,
    "intent": INTENTS.index,
    "improvement": lambda level: DYNAMIC if level == "dynamic" else int(level),
    "all_or_none": lambda _: True,
    "post_only": lambda _: True,
    "max_level": int,
}
FIGURES = {
    "filled": lambda order: order.filled,
    "level": lambda order: order.level,
    "price": lambda order: Fraction(order.prices[-1]),
    "ahead": lambda order: order.market.ahead_of(order),
    "limit": lambda order: Fraction(order.last.limit),
}


def scenarios():
    for path in sorted(HERE.glob("scenarios/*.toml")):
        yield from tomllib.loads(path.read_text())["scenario"]
    for section in (HERE.parents[1] / "docs/rules.md").read_text().split("\n#")[1:]:
        for example in re.findall(r"```example\n(.*?)```", section, re.DOTALL):
            settings, _, steps = example.rpartition("\n\n")
            instrument = tomllib.loads(settings)
            title = section.partition("\n")[0].strip("# ")
            yield {
                "title": title,
                "participants": instrument.pop("participant", {}),
                "instrument": instrument,
                "steps": steps,
            }


class Play:
    def __init__(self, market, folder):
        self.market = market
        self.folder = folder
        self.orders = {}

    def step(self, word, *rest):
        pairs = dict(pair.split("=") for pair in rest if "=" in pair)
        if word in FIGURES:
            assert {label: FIGURES[word](self.orders[label]) for label in pairs} == _numbers(pairs)
        elif word == "status":
            assert {label: self.orders[label].status for label in pairs} == pairs
        elif word == "market":
            self.market_is(**pairs)
        elif word == "money":
            statement = statements(self.market, self.folder)[rest[0]]
            assert _numbers({key: getattr(statement, key) for key in pairs}) == _numbers(pairs)
        elif word[0].isupper():
            self.enter(word, *rest[:3], **{key: TERMS.get(key, str)(value) for key, value in pairs.items()})
        else:
            getattr(self, word)(*rest)

    def enter(self, label, side, quantity, price, **terms):
        order = Ticket(SIDES.index(side), quantity, None if price == "market" else price, label.split(".")[0], **terms)
        self.orders[label] = self.market.enter(order)

    def bids(self, *places):
        pairs = (place.split("=") for place in places)
        assert self.market.bids() == [(self.orders[label], Fraction(size)) for label, size in pairs]

    def cancel(self, label):
        self.market.cancel(self.orders[label])

    def replace(self, label, quantity, price):
        self.market.replace(self.orders[label], quantity, price)

    def key(self, name, action, side):
        assert isinstance(self.market.press(name, action, SIDES.index(side)), KeyPressed)

    def route(self, name, quantity):
        assert sum(int(route.quantity) for route in self.market.heard(name, Routed)) == int(quantity)

    def answer(self, name, quantity):
        route = self.market.heard(name, Routed)[-1]
        self.market.ask(name, RouteAnswer, b"e", typed(quantity), typed(route.price), True, client_id=route.route_id)

    def why(self, label, *words):
        order = self.orders[label]
        assert " ".join(words) in (order.refusal or order.last.text)

    def positions(self, *pairs):
        for name, quantity in (pair.split("=") for pair in pairs):
            assert self.market.venue.accounts[name].position_in(self.market.engine).net == int(quantity)

    def defaults(self, name, priority):
        self.market.ask(name, commands.SetDefaults, priority)

    def request(self, name, side, quantity, *terms):
        terms = {key: value == "yes" or typed(value) for key, value in (term.split("=") for term in terms)}
        fields = SYMBOL, SIDES.index(side), typed(quantity), self.market.now_ns + 30 * SECOND_NS
        self.rfq_id = self.market.ask(name, commands.RequestQuotes, *fields, **terms)[0].rfq_id

    def offer(self, name, quantity, price):
        entry = commands.QuoteEntry(SYMBOL, offer_price=typed(price), offer_size=typed(quantity))
        assert not isinstance(self.market.ask(name, commands.Quote, (entry,), None, self.rfq_id)[0], Rejected)

    def accept(self, name, price=None):
        self.market.ask(name, commands.AcceptQuotes, self.rfq_id, price=typed(price))

    def bust(self, what):
        kind, command = (Trade, commands.BustTrade) if what == "trade" else (Swap, commands.BustSwap)
        self.market.operate(command, self.market.stated(kind)[-1], "in error")

    def kill(self, name):
        self.market.operate(commands.KillSwitch, name)

    def set(self, what, price):
        command = commands.SetReference if what == "reference" else commands.StageSettlement
        self.market.operate(command, SYMBOL.decode(), price)

    def close(self):
        self.market.operate(commands.EndOfDay, self.market.venue.open_date(self.market.now_ns))

    def market_is(self, **figures):
        engine = self.market.engine
        day = engine.feed.statistics()
        prices = {"reference": engine.reference.price(), "high": day.high, "low": day.low, "last": day.last}
        seen = {key: price is not None and engine.prices.text(price) for key, price in prices.items()}
        seen |= {"phase": engine.phase, "volume": str(day.volume), "settlement": day.settlement_price}
        assert {key: seen[key] for key in figures} == figures

    def phase(self, phase):
        self.market.set_phase(phase)

    def wait(self, seconds):
        self.market.wait(seconds)

    def crash(self):
        self.market.restart()


def _numbers(pairs):
    return {key: Fraction(value) for key, value in pairs.items()}


@pytest.mark.parametrize("restarting", [False, True], ids=["straight", "restarting at every step"])
@pytest.mark.parametrize("scenario", list(scenarios()), ids=lambda scenario: scenario["title"])
def test_scenario(scenario, restarting, tmp_path):
    steps = [words for line in scenario["steps"].splitlines() if (words := line.partition("#")[0].split())]
    actors = [words[words[0] in ("request", "offer", "defaults")] for words in steps]
    names = {name.split(".")[0]: {} for name in actors if name[0].isupper()}
    play = Play(Market(names | scenario.get("participants", {}), **scenario.get("instrument", {})), tmp_path)
    for words in steps:
        play.step(*words)
        if restarting:
            play.crash()
