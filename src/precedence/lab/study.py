"""Loads a study: one instrument, one flow, and the sets of rules to compare."""

import re
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any, Final

from msgspec import Meta

from precedence.exchange.base.errors import UserError
from precedence.exchange.base.text_files import read_text
from precedence.exchange.config.load import parse_toml
from precedence.exchange.config.validation_errors import convert_table, unknown
from precedence.exchange.messages.settings import Instrument, Table
from precedence.replay.feeds.feed import Feed, open_feed
from precedence.sim import Simulation

SHIPPED: Final = Path(__file__).with_name("study.toml")
MAX_SEEDS: Final = 10_000
MAX_RULE_SETS: Final = 12
MAX_SECONDS: Final = 7 * 86_400
# The participant that plays a recording.
TAPE: Final = "RECORDED"
_DEFAULT_SECONDS: Final = 600
_DEFAULT_SEEDS: Final = 20
_MAX_NAME: Final = 24
_CONTROL: Final = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_TABLES: Final = ("study", "instrument", "recording", "trader", "participant", "rules")
# Results are in the lots and money of one instrument, so a set of rules may not change these.
_SHARED_KEYS: Final = ("symbol", "lot", "multiplier")

Tables = list[dict[str, Any]]


class StudyTable(Table, frozen=True):
    title: Annotated[str, Meta(min_length=1, max_length=120)] = "Market rules compared"
    seeds: Annotated[int, Meta(ge=1, le=MAX_SEEDS)] | None = None
    seconds: Fraction | None = None
    warm_up_seconds: Fraction = Fraction(0)
    markout_seconds: Annotated[tuple[Annotated[int, Meta(ge=1, le=3600)], ...], Meta(min_length=1, max_length=4)] = (
        1,
        10,
    )

    def __post_init__(self) -> None:
        if _CONTROL.search(self.title):
            raise ValueError("`title` is one line")
        if self.seconds is not None and not 1 <= self.seconds <= MAX_SECONDS:
            raise ValueError(f"`seconds` is 1 to {MAX_SECONDS}")
        if not 0 <= self.warm_up_seconds <= MAX_SECONDS:
            raise ValueError(f"`warm_up_seconds` is 0 to {MAX_SECONDS}")


class RecordingTable(Table, frozen=True):
    file: str
    feed_symbol: str | None = None
    orderbook: str | None = None


@dataclass(frozen=True)
class Study:
    title: str
    symbol: str
    # That of [instrument]. Every result is in these ticks, even under rules that have another.
    tick: float
    # By the name of each set of rules: the whole venue's settings. The rest are compared with the first.
    venues: dict[str, dict[str, Tables]]
    feed: Feed | None
    has_traders: bool
    seeds: int
    warm_up_seconds: float
    seconds: float
    markout_seconds: tuple[int, ...]


def load_study(path: Path) -> Study:
    """Raises UserError for whatever would stop a run, before any begins."""
    text = read_text(path)
    try:
        return _study(parse_toml(text), path.absolute().parent)
    except UserError as error:
        raise UserError(f"{path}: {error}") from None


def _study(document: dict[str, Any], folder: Path) -> Study:
    for name in document:
        if name not in _TABLES:
            misplaced = name in StudyTable.__struct_fields__
            raise UserError(f"`{name}` belongs under [study]" if misplaced else unknown("table", name, _TABLES))
    table = convert_table(document.get("study", {}), StudyTable, "[study]")
    if not isinstance(document.get("instrument"), dict):
        raise UserError("a study has one [instrument] table, with single brackets")
    shared = convert_table(document["instrument"], Instrument, "[instrument]")
    traders, participants = _tables(document, "trader"), _tables(document, "participant")
    if "recording" in document:
        participants = [*participants, {"id": TAPE, "role": "replay"}]
    elif not traders:
        raise UserError("a study needs a flow: [[trader]] tables, a [recording], or both")
    venues = {
        name: {"instrument": [instrument], "participant": participants, "trader": traders}
        for name, instrument in _instruments(document).items()
    }
    for name, settings in venues.items():
        try:
            Simulation(settings).close()
        except UserError as error:
            raise UserError(f"under the rules {name!r}: {error}") from None
    feed = _feed(document["recording"], shared.symbol, folder) if "recording" in document else None
    return Study(
        title=table.title,
        symbol=shared.symbol,
        tick=float(shared.tick),
        venues=venues,
        feed=feed,
        has_traders=bool(traders),
        seeds=table.seeds or (_DEFAULT_SEEDS if traders else 1),
        warm_up_seconds=float(table.warm_up_seconds),
        seconds=_seconds(table, feed),
        markout_seconds=tuple(sorted(set(table.markout_seconds))),
    )


def _tables(document: dict[str, Any], name: str) -> Tables:
    tables = document.get(name, [])
    if not isinstance(tables, list) or not all(isinstance(each, dict) for each in tables):
        raise UserError(f"each is a table of its own under [[{name}]], with double brackets")
    return tables


def _instruments(document: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """By the name of each set of rules: the instrument, with those rules' keys in place of its own."""
    rule_sets = _tables(document, "rules")
    if not 1 <= len(rule_sets) <= MAX_RULE_SETS:
        raise UserError(f"a study has 1 to {MAX_RULE_SETS} [[rules]] tables")
    instruments: dict[str, dict[str, Any]] = {}
    for number, rules in enumerate(rule_sets, 1):
        name = rules.get("name")
        if not isinstance(name, str) or not name.strip() or len(name) > _MAX_NAME or _CONTROL.search(name):
            raise UserError(f"[[rules]] number {number}: needs a `name`, of one line and up to {_MAX_NAME} characters")
        if name in instruments:
            raise UserError(f"[[rules]] {name!r}: an earlier table has the same `name`")
        if shared := [key for key in _SHARED_KEYS if key in rules]:
            raise UserError(f"[[rules]] {name!r}: `{shared[0]}` belongs under [instrument]")
        instruments[name] = document["instrument"] | {key: value for key, value in rules.items() if key != "name"}
        convert_table(instruments[name], Instrument, f"[[rules]] {name!r}")
    return instruments


def _feed(plain: object, symbol: str, folder: Path) -> Feed:
    table = convert_table(plain, RecordingTable, "[recording]")
    orderbook = None if table.orderbook is None else folder / Path(table.orderbook).expanduser()
    return open_feed(folder / Path(table.file).expanduser(), symbol, table.feed_symbol, orderbook)


def _seconds(table: StudyTable, feed: Feed | None) -> float:
    if feed is None:
        return float(table.seconds or _DEFAULT_SECONDS)
    left = feed.seconds - table.warm_up_seconds
    if left <= 0 or (table.seconds or 0) > left:
        raise UserError(
            f"the recording lasts {feed.seconds:,.1f} s, which is less than `warm_up_seconds` and `seconds`"
        )
    return float(table.seconds or left)
