"""The published results, on fewer trials than the examples use. Each tolerance is about four standard errors."""

import runpy
from pathlib import Path
from statistics import fmean

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples" / "simulations"


def example(name):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"))


def test_cont_stoikov_and_talrejas_chances_of_a_rise():
    model = example("cont_stoikov_talreja")
    errors = [found - model["PAPER"][bids - 1][offers - 1] for (bids, offers), found in model["chances"](100).items()]
    assert max(map(abs, errors)) < 0.2
    assert fmean(map(abs, errors)) < 0.07


@pytest.mark.parametrize("number", range(4))
def test_gode_and_sunders_efficiencies(number):
    model = example("gode_sunder")
    market = model["MARKETS"][number]
    assert model["efficiency"](market, False, seed=1) == pytest.approx(market.unconstrained, abs=0.1)
    assert model["efficiency"](market, True, seed=1) == pytest.approx(market.constrained, abs=2)


def test_budish_cramton_and_shims_race():
    sniped = example("budish_cramton_shim")["sniped"]
    assert sniped(2, 300) == pytest.approx(1 / 2, abs=0.11)
    assert sniped(5, 300) == pytest.approx(4 / 5, abs=0.09)
    assert sniped(5, 100, in_batches=True) == 0
    assert sniped(2, 300, in_batches=True, slower_by=0.02) == pytest.approx(0.2, abs=0.09)
