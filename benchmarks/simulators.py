"""A simulation beside bourse and PAMS, with 100 Python agents in each. The agents' own work is included."""

import io
from contextlib import redirect_stdout
from functools import partial
from random import Random
from typing import Any
from warnings import catch_warnings

from benchmarks.bare import stopwatch
from benchmarks.harness import Bench, Figures, need
from benchmarks.results import Bar, Result, Row, Table
from precedence.client import BlockingCalls, Order
from precedence.sim import Simulation

bourse, pams = need("bourse"), need("pams")

# bourse's RandomAgent. At each step it may act: it cancels its order if that is open, and otherwise places one.
AGENTS = 100
ACTIVITY = 0.5
TICKS = (10, 100)
SIZES = (20, 50)
TICK = 2
_OURS, _BOURSE, _PAMS = "Precedence", "bourse, with its own RandomAgent", "PAMS, with its own FCNAgent"
_BOURSE_ACTIVE = 1


class Dice:
    """The agent's draws, by the standard library. It counts the agent's requests too."""

    def __init__(self) -> None:
        self.random = Random(1).random
        self.requests = 0

    def is_active(self) -> bool:
        active = self.random() < ACTIVITY
        self.requests += active
        return active

    def order(self) -> tuple[bool, int, int]:
        """Whether it buys, its size and its price."""
        random = self.random
        size, tick = SIZES[0] + int(random() * (SIZES[1] - SIZES[0])), TICKS[0] + int(random() * (TICKS[1] - TICKS[0]))
        return random() < 0.5, size, tick * TICK


def measure(bench: Bench) -> Result:
    steps = bench.size(2000, 10)
    contenders = {
        _OURS: partial(_precedence, steps),
        _BOURSE: partial(_bourse_as_shipped, steps),
        _PAMS: partial(_pams_as_shipped, steps * 5),
        "bourse, with our agent": partial(_bourse, steps),
        "PAMS, with our agent": partial(_pams, steps // 5),
    }
    found = bench.in_turns(contenders)
    rows: list[Row] = [
        (name, found.median(name, "per_second"), found.ratio(_OURS, name, "per_second")) for name in contenders
    ]
    bars = [
        Bar("Ratio to bourse", found.ratio(_OURS, _BOURSE, "per_second"), "at least", 1),
        Bar("Ratio to PAMS", found.ratio(_OURS, _PAMS, "per_second"), "at least", 10),
    ]
    return Result([Table(("Simulator", "Requests per CPU second", "Our ratio to it"), rows)], bars)


class _Agent:
    def __init__(self, client: BlockingCalls, dice: Dice) -> None:
        self.client, self.dice = client, dice
        self.order: Order | None = None

    def update(self) -> None:
        if not self.dice.is_active():
            return
        if self.order is not None and self.order.is_open and self.client.status(self.order).is_open:
            self.order = self.client.cancel(self.order)
        else:
            buys, size, price = self.dice.order()
            self.order = self.client.enter("X", "buy" if buys else "sell", size, price)


def _precedence(steps: int) -> Figures:
    """Every trade is cleared, which the others do not do."""
    names, dice = [f"A{number}" for number in range(AGENTS)], Dice()
    settings = {"instrument": [{"symbol": "X", "tick": TICK}], "participant": [{"id": name} for name in names]}
    with Simulation(settings) as sim:
        agents = [_Agent(sim.client(name), dice) for name in names]
        with stopwatch() as seconds:
            for _ in range(steps):
                for agent in agents:
                    agent.update()
                sim.advance(0.1)
            sim.commit()
    return {"per_second": dice.requests / seconds[0]}


def _bourse_as_shipped(steps: int) -> Figures:
    """Its agents do not count their requests, so this is the expected number."""
    agents = [bourse.step_sim.agents.RandomAgent(number, ACTIVITY, TICKS, SIZES, TICK) for number in range(AGENTS)]
    return {"per_second": AGENTS * steps * ACTIVITY / _time_bourse(agents, steps)}


def _bourse(steps: int) -> Figures:
    dice = Dice()

    class Agent(bourse.step_sim.agents.BaseAgent):  # type: ignore[misc,name-defined]
        def __init__(self, number: int) -> None:
            self.number, self.order = number, None

        def update(self, _: object, env: Any) -> None:
            if not dice.is_active():
                return
            if self.order is not None and env.order_status(self.order) == _BOURSE_ACTIVE:
                env.cancel_order(self.order)
                self.order = None
            else:
                buys, size, price = dice.order()
                self.order = env.place_order(buys, size, self.number, price=price)

    seconds = _time_bourse([Agent(number) for number in range(AGENTS)], steps)
    return {"per_second": dice.requests / seconds}


def _time_bourse(agents: list[Any], steps: int) -> float:
    env = bourse.core.StepEnv(1, 0, TICK, 100_000)
    with stopwatch() as seconds:
        bourse.step_sim.run(env, agents, steps, 1, show_progress=False)
    return seconds[0]


def _pams_as_shipped(steps: int) -> Figures:
    """The agents of Chiarella and Iori (2002), one of whom acts at each step."""
    agent = {
        "class": "FCNAgent",
        "fundamentalWeight": {"expon": [1.0]},
        "chartWeight": {"expon": [0.0]},
        "noiseWeight": {"expon": [1.0]},
        "noiseScale": 0.001,
        "timeWindowSize": [100, 200],
        "orderMargin": [0.0, 0.1],
    }
    runner = _pams_runner(agent, steps, 1, 0.00001)
    seconds = _time_pams(runner)
    [market] = runner.simulator.markets
    return {"per_second": (sum(market.get_n_buy_orders()) + sum(market.get_n_sell_orders())) / seconds}


def _pams(steps: int) -> Figures:
    dice = Dice()

    class OurAgent(pams.agents.Agent):  # type: ignore[misc,name-defined]
        order: Any = None

        def submit_orders(self, markets: list[Any]) -> list[Any]:
            if not dice.is_active():
                return []
            if self.order is not None and self.order.volume:
                order, self.order = self.order, None
                return [pams.Cancel(order)]
            buys, size, price = dice.order()
            self.order = pams.Order(self.agent_id, markets[0].market_id, buys, pams.LIMIT_ORDER, size, price=price)
            return [self.order]

    runner = _pams_runner({"class": "OurAgent"}, steps, AGENTS, TICK)
    runner.class_register(OurAgent)
    seconds = _time_pams(runner)
    return {"per_second": dice.requests / seconds}


def _pams_runner(agent: dict[str, Any], steps: int, orders_per_step: int, tick: float) -> Any:
    session = {
        "sessionName": 0,
        "iterationSteps": steps,
        "withOrderPlacement": True,
        "withOrderExecution": True,
        "withPrint": False,
        "maxNormalOrders": orders_per_step,
    }
    settings = {
        "simulation": {"markets": ["Market"], "agents": ["Agents"], "sessions": [session]},
        "Market": {"class": "Market", "tickSize": tick, "marketPrice": 300.0},
        "Agents": {"numAgents": AGENTS, "markets": ["Market"], "assetVolume": 50, "cashAmount": 10_000, **agent},
    }
    return pams.runners.SequentialRunner(settings, Random(1))


def _time_pams(runner: Any) -> float:
    with redirect_stdout(io.StringIO()), catch_warnings(action="ignore"), stopwatch() as seconds:
        runner.main()
    return seconds[0]
