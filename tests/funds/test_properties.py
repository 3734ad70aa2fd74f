"""Seeded traffic over every rule, with everyone prefunded and short of money."""

import random
from collections import Counter
from fractions import Fraction

import pytest

from precedence.clearing.money.profit import profits
from precedence.exchange.base.errors import Refusal
from precedence.exchange.face import balances_of
from precedence.exchange.journal.channels import STATE
from precedence.exchange.messages import commands, funds
from precedence.exchange.messages.clearing_events import Swap, Trade
from precedence.exchange.recovery.snapshot import snapshot_slices
from tests.exchange.test_properties import attempt, commands_for
from tests.funds.house import Clearing
from tests.support.floor import Floor
from tests.support.traffic import FULL_MIX, MARKETS, PARTICIPANTS, Traffic

FEES = {
    "maker_fee": "-0.05",
    "taker_fee_bps": "7.5",
    "maker_fee_bps": 2,
    "participant_fees": [{"participant": "MAKER", "maker_fee": "0.4", "taker_fee": 0}],
}
MARGIN = {"settlement": "future", "multiplier": 5, "initial_margin": 30, "maintenance_margin": 25}
VARIANTS = {
    "DAY_TALLY": MARKETS["VENDED_WORKUP"] | {"vendor_tally": "day"},
    "PAYS_BY_IMPROVING": MARKETS["TREASURY"] | {"acquirer_pays": "improvement", "acquirer_fee": 0},
    "VENDED_RAISE": MARKETS["RAISE"] | {"vending": True, "acquirer_fee": 1, "flat_improvement_rebate": True},
    "BATCHED": MARKETS["TIME"] | {"batch_seconds": 1, "band_ticks": 3, "reference_price": 100},
}
RULES = MARKETS | {symbol: table | {"symbol": symbol} for symbol, table in VARIANTS.items()}


class Run:
    def __init__(self, seed, instruments, corrects):
        self.chance = chance = random.Random(seed)
        unit = max(Fraction(str(each["tick"])) * Fraction(str(each.get("lot", 1))) for each in instruments)
        self.unit = unit
        holdings = {each["symbol"]: 15 for each in instruments if each["settlement"] == "cash"}
        participants = [
            each
            | {"prefunded": True, "opening_cash": str(unit * chance.randint(800, 3000)), "opening_holdings": holdings}
            | chance.choice([{}, {"liquidate_after_seconds": 0}, {"liquidate_after_seconds": 2}])
            for each in PARTICIPANTS
        ]
        self.traffic = Traffic(seed, instruments, participants)
        self.floor, self.clearing = Floor(self.traffic.started), Clearing()
        self.corrects = corrects

    @property
    def registry(self):
        return self.floor.venue.registry

    def balances(self):
        return {name: balances_of(account) for name, account in self.registry.accounts.items()}

    def steps(self, count):
        floor = self.floor
        for step in range(count):
            floor.now_ns += self.traffic.pause_ns()
            rare = self.chance.random() < 0.08
            try:
                floor.execute(self._operation() if rare else self.traffic.command(floor.venue, floor.now_ns))
            except Refusal:
                floor.commit()
            if self.clearing.catch_up(floor.facts):
                self.clearing.check_engine(self.registry)
            if self.chance.random() < 0.02:
                self._restart()
            if step % 100 == 99:
                self.clearing.check_model(self.registry)
            yield self.balances()

    def _restart(self):
        before = self.balances()
        if self.chance.random() < 0.5:
            self.floor.restore(list(snapshot_slices(self.floor.venue)), len(self.floor.stored[STATE]))
        else:
            self.floor.restore()
        self.clearing.restart()
        assert self.balances() == before

    def _operation(self):
        chance, registry = self.chance, self.registry
        name, market = chance.choice(sorted(registry.accounts)), chance.choice(registry.numbered_markets)
        amount, price = (
            str(int(self.unit * chance.randint(1, 1500)) + 1),
            market.prices.text(chance.randint(90, 110) * market.prices.step),
        )
        choices = [
            funds.MoveFunds("OPS", "deposit", name, amount),
            funds.MoveFunds("OPS", "withdrawal", name, self.balances()[name].available),
            funds.MoveFunds("OPS", chance.choice(["deposit", "withdrawal"]), name, "5", market.name),
        ]
        if market.instrument.settlement == "future":
            choices += [funds.Mark("OPS", {market.name: price}), funds.Mark("OPS"), funds.Liquidate("OPS", name)]
            choices += [funds.Expire("OPS", market.name, price)] * (chance.random() < 0.1)
        if self.corrects:
            trades = [fact for fact in self.floor.facts if isinstance(fact, Trade)]
            swaps = [fact for fact in self.floor.facts if isinstance(fact, Swap)]
            choices += [funds.MoveFunds("OPS", "adjustment", name, f"-{amount}", reason="a fine")]
            choices += [commands.BustSwap("OPS", swap, "in error") for swap in swaps[-1:]]
            for trade in chance.sample(trades, min(len(trades), 2)):
                choices += [
                    commands.BustTrade("OPS", trade, "in error"),
                    funds.CorrectTrade("OPS", trade, price, "typo"),
                ]
            if closed := registry.record.closed_date:
                choices += [funds.CorrectSettlement("OPS", market.name, closed, price, "typo")]
        return chance.choice(choices)

    def finish(self):
        """Nothing stays held once the orders are gone, and no money has been made or lost."""
        for name in self.registry.accounts:
            self.floor.execute(commands.KillSwitch("OPS", name))
        self.floor.wait(30)
        self.clearing.catch_up(self.floor.facts)
        self.clearing.check_engine(self.registry)
        self.clearing.check_model(self.registry)
        for balances in self.balances().values():
            assert {balances.held, *(holding.held for holding in balances.holdings.values())} == {"0"}
        house = Counter()
        for name, account in self.clearing.engine.balances.items():
            for (kind, _), amount in account.items():
                if name.startswith("(") and kind not in NOT_CASH:
                    house[name] += Fraction(amount)
        statements = self.clearing.statements().values()
        cash = sum(Fraction(each.cash) for each in self.balances().values())
        assert cash + sum(Fraction(each.rebates_carried) for each in statements) + sum(house.values()) == 0


NOT_CASH = {"settlement", "delivery", "holding", "expiry", "expired", "contracts"}


@pytest.mark.parametrize("symbol", RULES)
def test_nobody_in_a_cash_market_goes_below_zero(symbol):
    run = Run(symbol, [RULES[symbol] | FEES | {"settlement": "cash"}], corrects=False)
    for everyone in run.steps(200):
        for name, balances in everyone.items():
            figures = [balances.cash, balances.available, *(each.available for each in balances.holdings.values())]
            assert min(map(Fraction, figures)) >= 0, (name, balances)
    run.finish()
    refusals = [body.text for _, body, _ in run.floor.events if type(body).__name__ == "Rejected"]
    assert any(text.startswith("not enough") for text in refusals)


@pytest.mark.parametrize("symbol", RULES)
def test_no_trading_between_marks_takes_anyone_in_a_future_into_debt(symbol):
    """A price step costs far more than the margin. There are no fees, which a closing order need not have."""
    tick = Fraction(str(RULES[symbol]["tick"]))
    free = dict.fromkeys(("maker_fee", "taker_fee", "acquirer_fee", "vendor_rebate"), 0)
    table = RULES[symbol] | free | MARGIN | {"multiplier": 100, "reference_price": 100 * tick}
    table |= {"initial_margin": 30 * tick, "maintenance_margin": 25 * tick}
    cash = str(float(1500 * tick * Fraction(str(table.get("lot", 1)))))
    participants = [each | {"prefunded": True, "opening_cash": cash} for each in PARTICIPANTS]
    mix = {kind: weight for kind, weight in FULL_MIX.items() if kind != "operation"}
    traffic = Traffic(symbol, [table], participants, mix)
    floor = Floor(traffic.started)
    for command in commands_for(floor, traffic, 300):
        attempt(floor, command)
        for balances in map(balances_of, floor.venue.accounts.values()):
            assert Fraction(balances.cash) >= Fraction(balances.unpaid_loss), command
    assert any(isinstance(fact, Trade) for fact in floor.facts)


@pytest.mark.parametrize("seed", range(6))
def test_the_engine_the_ledger_and_the_model_agree_through_marks_liquidations_and_corrections(seed):
    symbols = sorted(RULES)
    cash, near, far = (RULES[symbols[(seed * 5 + offset) % len(symbols)]] | FEES for offset in (0, 1, 7))
    spreads = [{"against": far["symbol"], "charge": 10}]
    run = Run(seed, [cash | {"settlement": "cash"}, near | MARGIN | {"spreads": spreads}, far | MARGIN], corrects=True)
    for everyone in run.steps(400):
        for balances in everyone.values():
            equity = Fraction(balances.cash) - Fraction(balances.unpaid_loss)
            assert balances.margin_call != "0" or equity >= Fraction(balances.maintenance_margin)
    run.finish()


@pytest.mark.parametrize("symbol", ["TREASURY", "VENDED_SWAPS", "PRO_RATA"])
def test_profit_after_fees_agrees_with_the_statement(symbol):
    run = Run(symbol, [{"settlement": "cash", "multiplier": 3} | RULES[symbol] | FEES], corrects=True)
    for _ in run.steps(200):
        pass
    price, is_future = Fraction("101.5"), RULES[symbol].get("settlement") == "future"
    if is_future:
        run.floor.execute(commands.EndOfDay("OPS", run.floor.venue.open_date(run.floor.now_ns), {symbol: "101.5"}))
        run.clearing.catch_up(run.floor.facts)
    for name, statement in run.clearing.statements().items():
        value = Fraction(statement.positions.get(symbol, 0)) * price * 3
        earned = Fraction(statement.net) + Fraction(statement.rebates_carried) - Fraction(statement.adjustments)
        found = profits(name, [row for _, row in run.clearing.postings])
        total = sum(Fraction(each.realised) + value - Fraction(each.cost) for each in found)
        assert total == earned + (0 if is_future else value)
