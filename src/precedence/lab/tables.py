"""The findings as a table for the terminal, and as CSV."""

import csv
import io
import textwrap
from typing import Final

from precedence.lab.findings import Findings
from precedence.lab.intervals import Estimate

_TEXT_WIDTH: Final = 110
_COLUMNS: Final = (
    *("section", "measure", "unit", "rules", "runs"),
    *("mean", "low", "high", "difference", "difference_low", "difference_high"),
)


def as_text(findings: Findings) -> str:
    lines: list[list[str]] = [["", *(f"{name} " for name in findings.rules)]]
    for section, rows in findings.sections.items():
        lines.append([f"{section.title}, {section.unit}" if section.unit else section.title])
        for row in rows:
            figures = (" ".join(filter(None, texts)) for texts in row.texts())
            stars = ("*" if cell.differs else " " for cell in row.cells)
            lines.append([f"  {row.measure.label}", *map(str.__add__, figures, stars)])
    widths = [max(len(line[at]) for line in lines if len(line) > 1) for at in range(len(lines[0]))]
    table = [
        "  ".join([label.ljust(widths[0]), *map(str.rjust, figures, widths[1:])]).rstrip() for label, *figures in lines
    ]
    notes = [textwrap.fill(note, _TEXT_WIDTH) for note in (findings.method, *findings.cautions)]
    return "\n\n".join([findings.title, "\n".join(table), *notes])


def as_csv(findings: Findings) -> str:
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(_COLUMNS)
    for section, rows in findings.sections.items():
        for measure, cells in rows:
            for rules, (level, difference) in zip(findings.rules, cells, strict=True):
                names = section.title, measure.name, measure.unit or section.unit, _inert(rules)
                writer.writerow([*names, level.runs if level else 0, *_figures(level), *_figures(difference)])
    return out.getvalue()


def _figures(estimate: Estimate | None) -> list[str]:
    if estimate is None:
        return ["", "", ""]
    bounds = ["", ""] if estimate.margin is None else [f"{estimate.low:z.10g}", f"{estimate.high:z.10g}"]
    return [f"{estimate.mean:z.10g}", *bounds]


def _inert(name: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name
