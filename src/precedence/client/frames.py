"""Results as a pandas DataFrame. pandas is needed only by those who call this."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from importlib import import_module
from typing import Any

from msgspec import Struct
from msgspec.structs import asdict

from precedence.client.book import Book
from precedence.client.errors import Refused


def to_frame(results: Book | Struct | Mapping[str, Any] | Iterable[Struct | Refused], *, exact: bool = False) -> Any:
    """A row for each result, and a column for each field. A nested field is named as in `order.price`.

    Decimals become floats, which pandas can sum and plot, unless `exact` is true.
    """
    try:
        pandas = import_module("pandas")
    except ImportError:
        raise ImportError("to_frame needs pandas: pip install pandas") from None
    return pandas.DataFrame([_flat(row, "", exact) for row in _rows(results)])


def _rows(results: Any) -> Iterable[Any]:
    if isinstance(results, Book):
        sides = ("buy", results.bids), ("sell", results.offers)
        return [{"side": side, **asdict(level)} for side, levels in sides for level in levels]
    if isinstance(results, Struct):
        return [results]
    if isinstance(results, Mapping):
        return [row if isinstance(row, Struct) else {"symbol": key, "position": row} for key, row in results.items()]
    if hasattr(results, "__aiter__"):
        raise TypeError("collect an asynchronous iterator first: to_frame([each async for each in results])")
    return [{"reason": row.reason, "text": row.text} if isinstance(row, Refused) else row for row in results]


def _flat(row: Struct | Mapping[str, Any], prefix: str, exact: bool) -> dict[str, Any]:
    cells: dict[str, Any] = {}
    for name, value in (asdict(row) if isinstance(row, Struct) else row).items():
        if isinstance(value, Struct | Mapping):
            cells |= _flat(value, f"{prefix}{name}.", exact)
        else:
            cells[prefix + name] = float(value) if isinstance(value, Decimal) and not exact else value
    return cells
