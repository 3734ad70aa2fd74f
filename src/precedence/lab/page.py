"""The findings as one HTML page, which has no script and fetches nothing."""

from html import escape
from pathlib import Path
from string import Template

from precedence.lab.findings import Findings, Row
from precedence.lab.measures import Section
from precedence.lab.plots import plot


def as_html(findings: Findings, study_text: str) -> str:
    return Template(Path(__file__).with_name("page.html").read_text(encoding="utf-8")).substitute(
        title=escape(findings.title),
        method=escape(findings.method),
        cautions="\n".join(f'<p class="caution">{escape(each)}</p>' for each in findings.cautions),
        sections="\n".join(_section(section, rows, findings.rules) for section, rows in findings.sections.items()),
        study=escape(study_text),
    )


def _section(section: Section, rows: list[Row], rules: list[str]) -> str:
    head = "".join(f'<th scope="col">{escape(name)}</th>' for name in rules)
    return (
        f'<section aria-label="{escape(section.title)}">\n<div class="wide">{plot(section, rows, rules)}</div>\n'
        f"<p>{escape(section.meaning)}</p>\n"
        f'<div class="wide"><table>\n<tr><td></td>{head}</tr>\n{"".join(map(_row, rows))}</table></div>\n</section>'
    )


def _row(row: Row) -> str:
    cells = (
        f'<td class="{"differs" if cell.differs else ""}">{mean} <small>{margin}</small></td>'
        for cell, (mean, margin) in zip(row.cells, row.texts(), strict=True)
    )
    return f'<tr><th scope="row">{escape(row.measure.label)}</th>{"".join(cells)}</tr>\n'
