"""The bare engine under each allocation and priority rule, on a flow that uses the rule."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from benchmarks import episodes
from benchmarks.bare import Engine, Settings
from benchmarks.episodes import PARTICIPANTS, Script
from benchmarks.harness import Bench, Figures, check
from benchmarks.results import Result, Table
from precedence.exchange.messages.clearing_events import Fact, Swap, Trade, WorkupEnded
from precedence.exchange.messages.commands import Cancel, NewOrder, Replace
from precedence.exchange.messages.order_request import order_request_for


class Rule(NamedTuple):
    keys: Settings
    episode: Callable[[Script], None] = episodes.queue
    # A fact that only this rule gives, which there must be one of for each episode. An allocation has none.
    sign: Callable[[Fact], object] | None = None


def _allocation(*steps: Settings) -> Rule:
    return Rule({"allocation": steps})


_PRO_RATA = {"step": "pro_rata", "min": 5}
RULES = {
    "Price-time": Rule({}),
    "Customer": _allocation({"step": "customer"}),
    "Lead": _allocation({"step": "lead", "participant": "LEAD", "percent": 40}),
    "Pro-rata": _allocation(_PRO_RATA),
    "Pro-rata, leveling": _allocation(_PRO_RATA, {"step": "leveling"}),
    "Top, pro-rata": _allocation({"step": "top", "max": 25}, _PRO_RATA),
    "Time, pro-rata": _allocation({"step": "time", "percent": 40}, _PRO_RATA),
    "Specialist, pro-rata": _allocation({"step": "specialist", "participant": "LEAD", "small_order": 5}, _PRO_RATA),
    "Volume/time": _allocation({"step": "volume_time", "volume_weight": 1, "time_weight": 1}),
    "Vending": Rule({"vending": True}, episodes.vending, lambda fact: isinstance(fact, Trade) and fact.vendor),
    "Price improvement": Rule(
        {"improvement_levels": 3, "improvement_step": "0.25"},
        episodes.improvement,
        lambda fact: isinstance(fact, Trade) and fact.level,
    ),
    "Swaps": Rule({"swaps": True}, episodes.swaps, lambda fact: isinstance(fact, Swap)),
    "Workups, with vending": Rule(
        {"workup_seconds": 2, "vending": True},
        episodes.workup,
        lambda fact: isinstance(fact, WorkupEnded) and len(fact.buyers) > 1,
    ),
    "Routing": Rule({"routing": True}, episodes.routing, lambda fact: isinstance(fact, Trade) and fact.kind == "route"),
    "RFQ": Rule({"rfq": True}, episodes.rfq, lambda fact: isinstance(fact, Trade) and fact.kind == "rfq"),
}


def measure(bench: Bench) -> Result:
    scripts = {name: _write(name, rule, bench.size(1500, 5)) for name, rule in RULES.items()}
    trades = {name: script.engine.trades() for name, script in scripts.items()}
    outcomes = {tuple((trade.buy_order, trade.quantity) for trade in each) for each in trades.values()}
    check(len(outcomes) == len(RULES), "two rules gave the same fills, so one of them was not exercised")
    found = bench.in_turns({name: partial(_replay, RULES[name], script) for name, script in scripts.items()})
    rows = [
        (
            name,
            len(trades[name]) / len(script.requests),
            found.median(name, "per_second"),
            found.ratio(name, "Price-time", "per_second"),
        )
        for name, script in scripts.items()
    ]
    return Result([Table(("Rule", "Trades per request", "Requests/s", "Ratio to price-time"), rows)])


def _write(name: str, rule: Rule, times: int) -> Script:
    script = Script(rule.keys)
    for _ in range(times):
        rule.episode(script)
    check(script.engine.open_orders() == 0, f"{name}: orders were left open")
    if rule.sign is not None:
        signs = sum(bool(rule.sign(fact)) for fact in script.engine.facts())
        check(signs >= times, f"{name}: the rule acted only {signs} times in {times} episodes")
    return script


def _replay(rule: Rule, script: Script) -> Figures:
    engine = Engine(rule.keys, PARTICIPANTS)
    # As the FIX gateway would hand them over.
    requests = [
        order_request_for(each) if isinstance(each, NewOrder | Cancel | Replace) else each for each in script.requests
    ]
    seconds = engine.time(requests)
    check(engine.facts() == script.engine.facts(), "the timed run gave other facts than the checked one")
    return {"per_second": len(script.requests) / seconds}
