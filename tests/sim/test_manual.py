"""The simulations in the manual run."""

import re
import tomllib
from pathlib import Path

import pytest

from precedence.sim import Simulation
from tests.sim.venues import venue

ROOT = Path(__file__).parents[2]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize("number", range(2))
def test_the_pages_programs_run(number):
    exec(blocks("docs/simulation.md", "python")[number], {})


def test_the_pages_traders_trade():
    [tables] = blocks("docs/simulation.md", "toml")
    with Simulation(venue(tomllib.loads(tables)["trader"])) as sim:
        sim.advance(5)
    assert sim.trades()


def test_the_readmes_backtest_runs(capsys):
    [backtest] = (block for block in blocks("README.md", "python") if "Simulation(" in block)
    exec(backtest, {})
    assert "realised" in capsys.readouterr().out
