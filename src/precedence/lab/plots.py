"""Draws a section of the findings as SVG: a panel for each measure, and in it a bar for each set of rules."""

import math
from html import escape
from typing import Final, NamedTuple

from precedence.lab.findings import Row
from precedence.lab.measures import Section

# The first set of rules is grey. The next six are Okabe and Ito's, which the colour-blind can tell apart.
_COLOURS: Final = (
    *("#8a919c", "#0072b2", "#56b4e9", "#009e73", "#e69f00", "#cc79a7"),
    *("#d55e00", "#7a5fb5", "#a6a125", "#8c5a44", "#3d8f99", "#b8475f"),
)
_INK: Final = "#1c2330"
_FAINT: Final = "#5d6675"
_GRID: Final = "#e1e5eb"
_PANEL: Final = "#f7f8fa"
_WIDTH: Final = 960
_MARGIN: Final = 14
_PANELS_ACROSS: Final = 4
_GAP: Final = 36
_BAR_PITCH: Final = 19
_BAR: Final = 12
_HEADING: Final = 34
_ABOVE_BARS: Final = 26
_BELOW_BARS: Final = 30
_CHARACTER: Final = 7.2


class _Axis(NamedTuple):
    """It always includes zero, so that the lengths of bars can be compared."""

    low: float
    high: float

    @classmethod
    def spanning(cls, rows: list[Row]) -> "_Axis":
        levels = [cell.level for row in rows for cell in row.cells if cell.level]
        low, high = min([0, *(each.low for each in levels)]), max([0, *(each.high for each in levels)])
        return cls(low, high if high > low else 1)

    def marks(self) -> list[float]:
        rough = (self.high - self.low) / 4.5
        power = 10.0 ** math.floor(math.log10(rough))
        step = next(times * power for times in (1, 2, 2.5, 5, 10) if times * power >= rough)
        return [count * step for count in range(math.ceil(self.low / step), math.floor(self.high / step) + 1)]

    def share(self, value: float) -> float:
        return (value - self.low) / (self.high - self.low)


def plot(section: Section, rows: list[Row], rules: list[str]) -> str:
    """A document of its own, which can also stand inside a page."""
    left = _MARGIN + _CHARACTER * max(map(len, rules)) + 12
    bands = math.ceil(len(rows) / _PANELS_ACROSS)
    across = math.ceil(len(rows) / bands)
    pitch = (_WIDTH - left + _GAP - 2 * _MARGIN) / across
    band = _ABOVE_BARS + _BAR_PITCH * len(rules) + _BELOW_BARS
    title = f"{section.title}, {section.unit}" if section.unit else section.title
    parts = [_text(_MARGIN, 24, title, 'font-size="15" font-weight="600"')]
    for number, row in enumerate(rows):
        top = _HEADING + number // across * band
        if number % across == 0:
            parts += [
                _text(left - 10, _middle(top, at) + 4, name, 'text-anchor="end"') for at, name in enumerate(rules)
            ]
        axis = _Axis.spanning(rows if section.unit else [row])
        parts += _panel(row, rules, axis, left + number % across * pitch, top, pitch - _GAP)
    height = _HEADING + bands * band
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {height}" width="{_WIDTH}" height="{height}" '
        f'role="img" aria-label="{escape(title)}" font-family="system-ui, sans-serif" font-size="12" fill="{_INK}">\n'
        f'<rect width="100%" height="100%" fill="#fff"/>\n' + "\n".join(parts) + "\n</svg>\n"
    )


def _panel(row: Row, rules: list[str], axis: _Axis, left: float, top: float, width: float) -> list[str]:
    def x(value: float) -> float:
        return left + axis.share(value) * width

    bottom = top + _ABOVE_BARS + _BAR_PITCH * len(rules)
    parts = [_text(left, top + 17, row.measure.label, 'font-weight="600"')]
    area = f'x="{left:.1f}" y="{top + _ABOVE_BARS}" width="{width:.1f}" height="{_BAR_PITCH * len(rules)}"'
    parts.append(f'<rect {area} fill="{_PANEL}"/>')
    for value in axis.marks():
        parts.append(f'<path d="M{x(value):.1f} {top + _ABOVE_BARS}V{bottom}" stroke="{_GRID if value else _FAINT}"/>')
        parts.append(
            _text(x(value), bottom + 14, _short(value), f'text-anchor="middle" font-size="11" fill="{_FAINT}"')
        )
    for at, (cell, texts) in enumerate(zip(row.cells, row.texts(), strict=True)):
        y, level = _middle(top, at), cell.level
        if level is None:
            parts.append(_text(x(0) + 5, y + 4, "n/a", f'fill="{_FAINT}"'))
            continue
        start, end = sorted((x(0), x(level.mean)))
        parts.append(
            f'<rect x="{start:.1f}" y="{y - _BAR / 2}" width="{end - start:.1f}" height="{_BAR}" fill="{_COLOURS[at]}">'
            f"<title>{escape(rules[at])}: {' '.join(texts)}</title></rect>"
        )
        if level.margin:
            whisker = f"M{x(level.low):.1f} {y - 3}v6m0 -3H{x(level.high):.1f}m0 -3v6"
            parts.append(f'<path d="{whisker}" fill="none" stroke="{_INK}"/>')
        if cell.differs:
            parts.append(_text(x(max(level.high, 0)) + 4, y + 6, "*", 'font-size="14"'))
    return parts


def _middle(top: float, bar: int) -> float:
    return top + _ABOVE_BARS + (bar + 0.5) * _BAR_PITCH


def _short(value: float) -> str:
    for size, suffix in ((1e9, "B"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:g}{suffix}"
    return f"{value:zg}"


def _text(x: float, y: float, text: str, attributes: str) -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" {attributes}>{escape(text)}</text>'
