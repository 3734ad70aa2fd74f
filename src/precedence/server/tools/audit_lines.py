"""The lines of the audit trail, for people and as JSON."""

import json
import re
from datetime import UTC, datetime
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from msgspec import NODEFAULT, Struct, structs

from precedence.exchange.base import codes
from precedence.exchange.base.numbers import to_text
from precedence.exchange.base.thirty_seconds import from_decimal
from precedence.exchange.messages.commands import AnyOperation, Command, Request
from precedence.exchange.messages.notices import AnyNotice
from precedence.exchange.messages.settings import PRICE_KEYS
from precedence.exchange.state.report import Report

_PLAIN = re.compile(r"[\w.:/+-]+", re.ASCII)
# Programs read these lines, so a field keeps the name under which it was first printed.
_KEYS = {"gateway": "door"}
_PRICES = {
    "price",
    "last_price",
    "tick_price",
    "bid_price",
    "offer_price",
    "trigger",
    "limit",
    "max_spread",
    *PRICE_KEYS,
}
_WORDS: dict[str, dict[int, str]] = {
    "side": dict(enumerate(codes.SIDES)),
    "maker_side": dict(enumerate(codes.SIDES)),
    "secret_side": dict(enumerate(codes.SIDES)),
    "type": dict(enumerate(codes.ORDER_TYPES)),
    "time_in_force": dict(enumerate(codes.TIMES_IN_FORCE)),
    "intent": dict(enumerate(codes.INTENTS)),
    "self_trade": dict(enumerate(codes.SELF_TRADE_MODES)),
    "order_status": dict(enumerate(codes.STATUSES)),
    "improvement": {codes.DYNAMIC: "dynamic"},
    "gateway": {codes.FIX: "fix", codes.API: "api"},
}


class Entry(NamedTuple):
    time_ns: int
    # The participant that it is from or about, if any.
    participant: str
    item: Command | Report | AnyNotice


class Notation(NamedTuple):
    """Which symbols have their prices in 32nds, and the symbol of the item in hand."""

    in_32nds: frozenset[str]
    symbol: str = ""

    def about(self, symbol: object) -> "Notation":
        return self._replace(symbol=bare(symbol)) if symbol else self

    def price(self, value: object) -> object:
        return from_decimal(bare(value)) if self.symbol in self.in_32nds else value


class _Line(NamedTuple):
    time: str
    # "from" or "to" a participant, an "operator", or the "venue", which has no name.
    party: str
    name: str
    event: str
    fields: dict[str, object]


def as_text(entry: Entry, notation: Notation) -> str:
    line = _line(entry)
    name = _text(line.name, notation) if line.party == "operator" else line.name
    return " ".join(filter(None, (line.time, line.party, name, line.event, _pairs(line.fields, notation))))


def as_json(entry: Entry) -> str:
    """Prices are decimal, whatever the instrument's format."""
    line = _line(entry)
    return json.dumps(line._asdict() | {"fields": _plain(line.fields)})


def _line(entry: Entry) -> _Line:
    seconds, nanoseconds = divmod(entry.time_ns, 10**9)
    time = f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%dT%H:%M:%S}.{nanoseconds:09}Z"
    item = entry.item
    if isinstance(item, Report):
        return _Line(time, "to", entry.participant, codes.REPORT_KINDS[item.kind], _report_fields(item))
    event, fields = type(item).__name__, _fields(item)
    if isinstance(item, AnyOperation):
        return _Line(time, "operator", bare(fields.pop("operator")), event, fields)
    if isinstance(item, Request):
        return _Line(time, "from", bare(fields.pop("participant")), event, fields)
    if isinstance(item, AnyNotice):
        del fields["time_ns"]
        return _Line(time, "to", entry.participant, event, fields)
    return _Line(time, "venue", "", event, fields)


def _report_fields(report: Report) -> dict[str, object]:
    order, market = report.order, report.order.market
    fields: dict[str, object] = {
        "order": order.id,
        "client_id": report.client_id,
        "original_id": report.original_id,
        "symbol": market.name,
        "side": order.side,
        "price": "" if order.price == codes.NO_PRICE else market.prices.text(order.price),
        "quantity": market.lots.text(order.quantity),
        "filled": market.lots.text(order.filled),
        "order_status": order.status,
        "exec_id": report.exec_id,
        "text": report.text,
    }
    if report.last_quantity:
        fields["last_quantity"] = market.lots.text(report.last_quantity)
    if report.kind == codes.ON_FILL:
        fields |= {
            "last_price": market.prices.text(report.last_price),
            "trade": report.trade_id,
            "maker": report.passive,
        }
    if report.kind == codes.ON_SWAP:
        fields["swap"] = report.trade_id
    if order.level or order.dynamic:
        fields["level"] = order.level
    return fields


def _fields(struct: Struct) -> dict[str, object]:
    """Those that are not at their defaults."""
    defaults = _defaults(type(struct))
    fields = {name: value for name, value in structs.asdict(struct).items() if value != defaults[name]}
    if "password_hash" in fields:
        fields["password_hash"] = "hidden"
    return fields


@cache
def _defaults(kind: type[Struct]) -> dict[str, object]:
    return {
        field.name: field.default if field.default_factory is NODEFAULT else field.default_factory()
        for field in structs.fields(kind)
    }


def _in_words(fields: dict[str, object]) -> dict[str, object]:
    """Without those that are empty, and with a word for each code."""
    return {
        key: _WORDS.get(key, {}).get(value, value) if type(value) is int else value
        for key, value in fields.items()
        if value not in ("", b"")
    }


def _plain(value: object) -> object:
    if isinstance(value, Struct):
        named = {"event": type(value).__name__} if isinstance(value, Request) else {}
        return _plain(named | _fields(value))
    if isinstance(value, dict):
        return {bare(key): _plain(item) for key, item in _in_words(value).items()}
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    return value if value is None or isinstance(value, int) else bare(value)


def _pairs(fields: dict[str, object], notation: Notation) -> str:
    notation, words = notation.about(fields.get("symbol")), _in_words(fields)
    words |= {key: notation.price(words[key]) for key in _PRICES & words.keys()}
    return " ".join(f"{_KEYS.get(key, key)}={_text(value, notation)}" for key, value in words.items())


def _text(value: object, notation: Notation) -> str:
    """Anything but a plain word is quoted and escaped, so that nothing typed can forge a line or move the cursor."""
    if isinstance(value, Struct):
        return f"{type(value).__name__}({_pairs(_fields(value), notation)})"
    if isinstance(value, tuple | list):
        return f"[{', '.join(_text(item, notation) for item in value)}]"
    if isinstance(value, dict):
        # If it is by symbol, it has settlement prices.
        prices = {_text(key, notation): notation.about(key).price(item) for key, item in value.items()}
        return f"[{', '.join(f'{symbol}={_text(price, notation)}' for symbol, price in prices.items())}]"
    text = bare(value)
    return text if _PLAIN.fullmatch(text) else repr(text)


def bare(value: object) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="surrogateescape")
    return to_text(value) if isinstance(value, Fraction) else str(value)
