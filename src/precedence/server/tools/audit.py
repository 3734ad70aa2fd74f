"""The audit trail: the journal's commands and events, as lines of text."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from msgspec import Struct, structs

from precedence.exchange.base import codes
from precedence.exchange.base.numbers import to_text
from precedence.exchange.base.thirty_seconds import from_decimal
from precedence.exchange.journal.channels import COMMANDS, Block, Channels, events_channel, split_records
from precedence.exchange.journal.reader import JournalReader
from precedence.exchange.messages.commands import BustTrade, Command, Operation, Request
from precedence.exchange.messages.notices import AnyNotice, Rejected
from precedence.exchange.messages.settings import PRICE_KEYS
from precedence.exchange.recovery.image import Image
from precedence.exchange.recovery.restore import restore
from precedence.exchange.state.command_log import decode_commands
from precedence.exchange.state.report import Report
from precedence.exchange.venue import Venue

_EVENTS = events_channel("")
_PLAIN = re.compile(r"[\w.:/+-]+", re.ASCII)
# Programs read these lines, so a field keeps the name under which it was first printed.
_KEYS = {"gateway": "door"}
_PRICES = {"price", "last_price", "bid_price", "offer_price", "trigger", "limit", "max_spread", *PRICE_KEYS}
_WORDS: dict[str, dict[int, str]] = {
    "side": dict(enumerate(codes.SIDES)),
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


class _Notation(NamedTuple):
    """Which symbols have their prices in 32nds, and the symbol of the item in hand."""

    in_32nds: frozenset[str]
    symbol: str = ""

    def about(self, symbol: object) -> "_Notation":
        return self._replace(symbol=_bare(symbol)) if symbol else self

    def price(self, value: object) -> object:
        return from_decimal(_bare(value)) if self.symbol in self.in_32nds else value


@dataclass(frozen=True)
class Selection:
    participant: str | None = None
    order: int | None = None
    client_id: bytes | None = None
    since_ns: int = 0
    until_ns: int = 2**63


def audit_trail(data_dir: Path, selection: Selection) -> Iterator[str]:
    """In order of time. Requests that were read together share a time, and come before their events."""
    image = Image()
    reader = JournalReader(data_dir, image.apply)
    end = reader.catch_up().position
    venue = restore(image, Channels())
    notation = _Notation(frozenset(m.name for m in venue.markets.values() if m.instrument.price_format == "32nds"))
    orders = set() if selection.order is None else {selection.order}
    for blocks in reader.batches(end):
        entries = list(_commands(blocks))
        if not entries or entries[-1].time_ns < selection.since_ns:
            continue
        if entries[0].time_ns >= selection.until_ns:
            return
        entries += _events(blocks, venue, selection.participant)
        if selection.participant is not None:
            entries = [entry for entry in entries if entry.participant == selection.participant]
        if selection.order is not None or selection.client_id is not None:
            entries = _about_orders(entries, orders, selection.client_id)
        # A replace or an acceptance need not name its symbol, but its answer does.
        symbols = {
            (name, item.client_id): item.order.market.name for _, name, item in entries if isinstance(item, Report)
        }
        for entry in sorted(entries, key=lambda entry: entry.time_ns):
            if selection.since_ns <= entry.time_ns < selection.until_ns:
                yield _line(entry, notation.about(symbols.get((entry.participant, _client_ids(entry.item)[0]))))


def _commands(blocks: list[Block]) -> Iterator[Entry]:
    for block in blocks:
        for record in split_records(block.payload) if block.channel == COMMANDS else ():
            for time_ns, command in decode_commands(record):
                subject = getattr(command, "participant", None) or getattr(getattr(command, "settings", None), "id", "")
                yield Entry(time_ns, subject, command)


def _events(blocks: list[Block], venue: Venue, only: str | None) -> Iterator[Entry]:
    for block in blocks:
        participant = block.channel.removeprefix(_EVENTS)
        if block.channel.startswith(_EVENTS) and only in (None, participant):
            for record in split_records(block.payload):
                event = venue.read_event(record)
                yield Entry(event.time_ns, participant, event)


def _about_orders(entries: list[Entry], orders: set[int], client_id: bytes | None) -> list[Entry]:
    """Adds any order that goes by `client_id` to `orders`. A request is found by its answer, in the same batch."""
    for entry in entries:
        if isinstance(entry.item, Report) and client_id in _client_ids(entry.item):
            orders.add(entry.item.order.id)
    answers = [entry for entry in entries if _order_ids(entry.item) & orders]
    asked = {(entry.participant, _client_ids(entry.item)[0]) for entry in answers}
    return [
        entry
        for entry in entries
        if _order_ids(entry.item) & orders
        or (not isinstance(entry.item, Report) and client_id in _client_ids(entry.item))
        or (isinstance(entry.item, Request) and (entry.participant, entry.item.client_id) in asked)
    ]


def _client_ids(item: object) -> tuple[bytes, ...]:
    """First that of the request which it is, or which it answers."""
    if isinstance(item, Report):
        return item.order.conditions.quote_id or item.client_id, item.client_id, item.order.client_id
    request = item.request if isinstance(item, Rejected) else item
    return getattr(request, "client_id", b""), getattr(request, "original_id", b"")


def _order_ids(item: object) -> set[int]:
    if isinstance(item, Report):
        return {item.order.id}
    if isinstance(item, BustTrade):
        return {item.trade.buy_order, item.trade.sell_order}
    return {getattr(item, "order_id", 0)}


def _line(entry: Entry, notation: _Notation) -> str:
    seconds, nanoseconds = divmod(entry.time_ns, 10**9)
    time = f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%dT%H:%M:%S}.{nanoseconds:09}Z"
    item = entry.item
    if isinstance(item, Report):
        return f"{time} to {entry.participant} {codes.REPORT_KINDS[item.kind]} {_pairs(_report_fields(item), notation)}"
    fields = _fields(item)
    if isinstance(item, Operation):
        who = f"operator {_text(fields.pop('operator'), notation)}"
    elif isinstance(item, Request):
        who = f"from {fields.pop('participant')}"
    else:
        who = f"to {entry.participant}" if fields.pop("time_ns", None) else "venue"
    return f"{time} {who} {type(item).__name__} {_pairs(fields, notation)}".rstrip()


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
    values = {field.name: getattr(struct, field.name) for field in structs.fields(struct)}
    fields = {field.name: values[field.name] for field in structs.fields(struct) if values[field.name] != field.default}
    if "password_hash" in fields:
        fields["password_hash"] = "hidden"
    return fields


def _pairs(fields: dict[str, object], notation: _Notation) -> str:
    notation = notation.about(fields.get("symbol"))
    words = {
        key: _WORDS.get(key, {}).get(value, value) if type(value) is int else value for key, value in fields.items()
    }
    words |= {key: notation.price(words[key]) for key in _PRICES & words.keys()}
    return " ".join(
        f"{_KEYS.get(key, key)}={_text(value, notation)}" for key, value in words.items() if value not in ("", b"")
    )


def _text(value: object, notation: _Notation) -> str:
    """Anything but a plain word is quoted and escaped, so that nothing typed can forge a line or move the cursor."""
    if isinstance(value, Struct):
        return f"{type(value).__name__}({_pairs(_fields(value), notation)})"
    if isinstance(value, tuple):
        return f"[{', '.join(_text(item, notation) for item in value)}]"
    if isinstance(value, dict):
        # Settlement prices, by symbol.
        prices = {_text(key, notation): notation.about(key).price(item) for key, item in value.items()}
        return f"[{', '.join(f'{symbol}={_text(price, notation)}' for symbol, price in prices.items())}]"
    text = _bare(value)
    return text if _PLAIN.fullmatch(text) else repr(text)


def _bare(value: object) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="surrogateescape")
    return to_text(value) if isinstance(value, Fraction) else str(value)
