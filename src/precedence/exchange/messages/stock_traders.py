"""The [[trader]] tables of the settings file, and the participants that they stand for."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Annotated, Literal, NamedTuple

from msgspec import Meta

from precedence.exchange.base.errors import UserError
from precedence.exchange.messages.settings import Instrument, Participant, Table, check_name

MAX_TRADERS = 1000
Kind = Literal[
    "zero_intelligence",
    "value",
    "momentum",
    "market_maker",
    "vendor",
    "acquirer",
    "improver",
    "swapper",
    "market_center",
    "requester",
]
_ROLES: dict[Kind, Literal["market_maker", "market_center"]] = {
    "market_maker": "market_maker",
    "market_center": "market_center",
}


class TraderTable(Table, frozen=True):
    kind: Kind
    # It may be left out where there is one instrument.
    symbol: str | None = None
    count: Annotated[int, Meta(ge=1, le=MAX_TRADERS)] = 1
    # A [[participant]] to trade as, or the name of a new one. With a `count`, the names are ID1, ID2 and so on.
    id: str | None = None
    # The mean pause between one move and the next.
    seconds: Fraction = Fraction(1)
    # The mean order, in lots.
    lots: Annotated[int, Meta(ge=1, le=10**6)] = 10
    # Of the instrument's value, in ticks per square root of a second. It holds for all the instrument's traders.
    volatility: Fraction | None = None

    def __post_init__(self) -> None:
        if self.id is not None:
            check_name("id", self.id)
        if not Fraction(1, 1000) <= self.seconds <= 86_400:
            raise ValueError("`seconds` is 0.001 to 86400")
        if self.volatility is not None and not 0 <= self.volatility <= 1000:
            raise ValueError("`volatility` is 0 to 1000")


class StockTrader(NamedTuple):
    """One trader in one market."""

    participant: str
    kind: Kind
    instrument: Instrument
    seconds: float
    lots: int
    volatility: float


def stock_traders(tables: Sequence[TraderTable], instruments: Sequence[Instrument]) -> list[StockTrader]:
    """Raises UserError."""
    if sum(table.count for table in tables) > MAX_TRADERS:
        raise UserError(f"the [[trader]] tables may add up to at most {MAX_TRADERS} traders")
    placed = [(table, _instrument_of(table, instruments)) for table in tables]
    volatilities: dict[str, Fraction] = {}
    for table, instrument in placed:
        given = table.volatility
        if given is not None and volatilities.setdefault(instrument.symbol, given) != given:
            raise UserError(f"the [[trader]] tables of {instrument.symbol} give different values of `volatility`")
    traders: dict[tuple[str, str], StockTrader] = {}
    numbered: dict[str, int] = {}
    for table, instrument in placed:
        volatility = float(volatilities.get(instrument.symbol, Fraction(1, 4)))
        for name in _names(table, numbered):
            if (name, instrument.symbol) in traders:
                raise UserError(f"two [[trader]] tables trade {instrument.symbol} as {name!r}: change an `id`")
            traders[name, instrument.symbol] = StockTrader(
                name, table.kind, instrument, float(table.seconds), table.lots, volatility
            )
    return list(traders.values())


def new_participants(traders: Sequence[StockTrader], listed: Sequence[Participant]) -> list[Participant]:
    """For the traders that no [[participant]] table names."""
    known = {participant.id for participant in listed}
    kinds = {trader.participant: trader.kind for trader in traders if trader.participant not in known}
    return [Participant(name, role=_ROLES.get(kind, "professional")) for name, kind in kinds.items()]


def _names(table: TraderTable, numbered: dict[str, int]) -> list[str]:
    if table.id is not None and table.count == 1:
        return [table.id]
    stem = table.id or table.kind.upper()
    if len(stem) > 28:
        raise UserError(f"[[trader]] {stem!r}: with a `count`, `id` is at most 28 characters")
    before = numbered.get(stem, 0)
    numbered[stem] = before + table.count
    return [f"{stem}{before + number}" for number in range(1, table.count + 1)]


def _instrument_of(table: TraderTable, instruments: Sequence[Instrument]) -> Instrument:
    where = f"[[trader]] {table.id or table.kind!r}"
    if table.symbol is None and len(instruments) != 1:
        raise UserError(f"{where}: needs a `symbol`, unless there is exactly one [[instrument]]")
    instrument = next((each for each in instruments if table.symbol in (None, each.symbol)), None)
    if instrument is None:
        raise UserError(f"{where}: no [[instrument]] has the symbol {str(table.symbol)[:40]!r}")
    if instrument.reference_price is None:
        raise UserError(f"{where}: {instrument.symbol} needs a `reference_price`, around which its traders start")
    if table.kind == "requester" and not instrument.rfq:
        raise UserError(f"{where}: {instrument.symbol} needs `rfq = true`")
    if table.kind == "market_center" and not instrument.routing:
        raise UserError(f"{where}: {instrument.symbol} needs `routing = true`")
    return instrument
