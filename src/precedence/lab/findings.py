"""Sums up the runs: each measure under each set of rules, and what a reader must know to judge them."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from precedence.lab.intervals import Estimate, estimate
from precedence.lab.measures import FEES, PRIORITY, SECTIONS, Measure, Section
from precedence.lab.runs import Run
from precedence.lab.study import Study


class Cell(NamedTuple):
    level: Estimate | None
    # Less the first set of rules, seed by seed. What the two runs of a seed have in common cancels out.
    difference: Estimate | None

    @property
    def differs(self) -> bool:
        return self.difference is not None and self.difference.excludes_zero


class Row(NamedTuple):
    measure: Measure
    # One for each set of rules.
    cells: list[Cell]

    def texts(self) -> list[tuple[str, str]]:
        """Each cell's mean and margin, to three digits of the row's largest."""
        largest = max((abs(cell.level.mean) for cell in self.cells if cell.level), default=0)
        decimals = min(4, max(0, 2 - math.floor(math.log10(largest)))) if largest else 0
        return [_texts(cell.level, decimals) for cell in self.cells]


@dataclass(frozen=True)
class Findings:
    title: str
    rules: list[str]
    sections: dict[Section, list[Row]]
    # How the figures were made, and what limits them.
    method: str
    cautions: list[str]


def summarise(study: Study, runs: Iterable[Run]) -> Findings:
    by_rules: dict[str, list[Run]] = {name: [] for name in study.venues}
    for run in sorted(runs, key=lambda run: run.seed):
        by_rules[run.rules].append(run)
    baseline = next(iter(by_rules.values()))
    sections: dict[Section, list[Row]] = {section: [] for section in SECTIONS}
    for measure in baseline[0].readings:
        cells = [_cell(measure, each, None if each is baseline else baseline) for each in by_rules.values()]
        if measure.section not in (FEES, PRIORITY) or not _is_all_zero([Row(measure, cells)]):
            sections[measure.section].append(Row(measure, cells))
    shown = {section: rows for section, rows in sections.items() if not _is_all_zero(rows)}
    return Findings(study.title, list(by_rules), shown, _method(study), _cautions(study, by_rules))


def _cell(measure: Measure, runs: list[Run], baseline: list[Run] | None) -> Cell:
    values = [run.readings[measure] for run in runs]
    pairs = zip(values, (run.readings[measure] for run in baseline or ()), strict=False)
    differences = [value - base for value, base in pairs if value is not None and base is not None]
    return Cell(estimate([value for value in values if value is not None]), estimate(differences))


def _is_all_zero(rows: list[Row]) -> bool:
    """As payments for priority are for the traders that make none."""
    return all(cell.level is not None and cell.level.low == cell.level.high == 0 for row in rows for cell in row.cells)


def _texts(level: Estimate | None, decimals: int) -> tuple[str, str]:
    if level is None:
        return "n/a", ""
    return f"{level.mean:z,.{decimals}f}", "" if level.margin is None else f"±{level.margin:,.{decimals}f}"


def _method(study: Study) -> str:
    span = f"{study.seconds:,.0f} simulated seconds"
    if study.warm_up_seconds:
        span += f", after {study.warm_up_seconds:,.0f} to warm up"
    if study.seeds == 1:
        return f"Each set of rules ran once, for {span}. One run gives no confidence interval."
    return (
        f"Each set of rules ran with the same {study.seeds:,} seeds, for {span}. A figure is the mean over seeds ± its "
        f"95% confidence interval. A star marks one that differs from {next(iter(study.venues))}, seed by seed, at "
        "that confidence; one in twenty would by chance."
    )


def _cautions(study: Study, by_rules: dict[str, list[Run]]) -> list[str]:
    cautions = []
    if study.feed is not None:
        cautions.append(
            "Recorded flow does not react to a change of rule. Its orders were chosen for the rules of their own "
            "market, and are sent unchanged under each of these. The figures show who would have got the fills, not "
            "how people would have traded."
        )
    if study.has_traders:
        cautions.append("The stock traders are simple models. What holds for them need not hold for a real market.")
    for number, (name, runs) in enumerate(by_rules.items()):
        if number == 0 and runs[0].replay is not None and runs[0].replay.warning:
            cautions.append(f"Under {name}, {runs[0].replay.warning}")
        if refusals := sum((run.refusals for run in runs), Counter[str]()):
            reason, _ = min(refusals.items(), key=lambda each: (-each[1], each[0]))
            cautions.append(f"Under {name}, the venue refused {refusals.total():,} requests, most often with: {reason}")
        if failures := sum(run.plug_in_failures for run in runs):
            cautions.append(f"Under {name}, a plug-in failed, so orders went by time. Failures: {failures:,}.")
    return cautions
