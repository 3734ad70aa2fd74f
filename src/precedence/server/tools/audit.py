"""The audit trail: those of the journal's commands and events that a selection asks for."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from msgspec import Struct, structs

from precedence.exchange.base.numbers import pack
from precedence.exchange.journal.channels import COMMANDS, EVENTS, Block, split_records
from precedence.exchange.journal.history import History
from precedence.exchange.messages.commands import BustSwap, BustTrade, Request
from precedence.exchange.messages.funds import CorrectTrade
from precedence.exchange.messages.notices import Rejected
from precedence.exchange.recovery.offline import OfflineVenue
from precedence.exchange.state.command_log import decode_commands
from precedence.exchange.state.report import Report
from precedence.exchange.state.trail_index import TRAIL_INDEX, Stretch
from precedence.exchange.venue import Venue
from precedence.server.tools.audit_lines import Entry, Notation, as_json, as_text, bare


@dataclass(frozen=True)
class Selection:
    participant: str | None = None
    order: int | None = None
    client_id: bytes | None = None
    since_ns: int = 0
    until_ns: int = 2**63
    symbol: str | None = None

    def rules_out(self, stretch: Stretch) -> bool:
        if self.client_id is not None:
            # The order that has the id may be from any time.
            return False
        if self.order is not None and not stretch.may_mention(self.order):
            return True
        return stretch.latest_ns < self.since_ns or stretch.earliest_ns >= self.until_ns


def audit_trail(data_dir: Path, selection: Selection, json: bool = False) -> Iterator[str]:
    """Lines in order of time. Requests that were read together share a time, and come before their events."""
    offline = OfflineVenue(data_dir)
    history = offline.journal.catch_up()
    venue = offline.venue()
    notation = Notation(frozenset(m.name for m in venue.markets.values() if m.instrument.price_format == "32nds"))
    orders = set() if selection.order is None else {selection.order}
    for start, end in _worth_reading(history, selection):
        for blocks in history.files.batches(start, end, (COMMANDS, EVENTS)):
            if _may_match(blocks, selection, orders):
                for entry, symbol in _matching(blocks, venue, selection, orders):
                    yield as_json(entry) if json else as_text(entry, notation.about(symbol))


def _worth_reading(history: History, selection: Selection) -> list[tuple[int, int]]:
    """From where to where, oldest first: the journal without the stretches that the index rules out."""
    parts = []
    start, end = history.files.bases[0], history.position
    for position, block in history.read_back(TRAIL_INDEX):
        [stretch] = [Stretch(record, position) for record in split_records(block.payload)]
        if selection.rules_out(stretch):
            parts.append((stretch.end, end))
            end = stretch.start
    return [(start, end) for start, end in [(start, end), *reversed(parts)] if start < end]


def _may_match(blocks: list[Block], selection: Selection, orders: set[int]) -> bool:
    """Searches a batch's bytes, which is a hundred times quicker than decoding them."""
    if selection.order is None and selection.client_id is None:
        return True
    # A report has an order's id as a word, and a notice as MessagePack.
    clues = [form for order in orders for form in (order.to_bytes(8, "big"), pack(order))]
    clues += [selection.client_id] if selection.client_id else []
    return any(clue in block.payload for block in blocks for clue in clues)


def _matching(blocks: list[Block], venue: Venue, selection: Selection, orders: set[int]) -> Iterator[tuple[Entry, str]]:
    """Each with its symbol, or "" if that is not known."""
    entries = [*_commands(blocks), *_events(blocks, venue, selection.participant)]
    if selection.participant is not None:
        entries = [entry for entry in entries if entry.participant == selection.participant]
    if selection.order is not None or selection.client_id is not None:
        entries = _about_orders(entries, orders, selection.client_id)
    # A replace or an acceptance need not name its symbol, but its answer does.
    symbols = {_request_of(entry): symbol for entry in entries if (symbol := _own_symbol(entry.item))}
    for entry in sorted(entries, key=lambda entry: entry.time_ns):
        if selection.since_ns <= entry.time_ns < selection.until_ns:
            participant, client_id = _request_of(entry)
            symbol = _own_symbol(entry.item) or (symbols.get((participant, client_id), "") if client_id else "")
            if selection.symbol in (None, symbol) or _mentions(entry.item, selection.symbol):
                yield entry, symbol


def _commands(blocks: list[Block]) -> Iterator[Entry]:
    for block in blocks:
        for record in split_records(block.payload) if block.channel == COMMANDS else ():
            for time_ns, command in decode_commands(record):
                subject = getattr(command, "participant", None) or getattr(getattr(command, "settings", None), "id", "")
                yield Entry(time_ns, subject, command)


def _events(blocks: list[Block], venue: Venue, only: str | None) -> Iterator[Entry]:
    for block in blocks:
        participant = block.channel.removeprefix(EVENTS)
        if block.channel.startswith(EVENTS) and only in (None, participant):
            for record in split_records(block.payload):
                event = venue.read_event(record)
                yield Entry(event.time_ns, participant, event)


def _about_orders(entries: list[Entry], orders: set[int], client_id: bytes | None) -> list[Entry]:
    """Adds any order that goes by `client_id` to `orders`. A request is found by its answer, in the same batch."""
    for entry in entries:
        if isinstance(entry.item, Report) and client_id in _client_ids(entry.item):
            orders.add(entry.item.order.id)
    asked = {_request_of(entry) for entry in entries if _order_ids(entry.item) & orders}
    return [
        entry
        for entry in entries
        if _order_ids(entry.item) & orders
        or (not isinstance(entry.item, Report) and client_id in _client_ids(entry.item))
        or (isinstance(entry.item, Request) and _request_of(entry) in asked)
    ]


def _request_of(entry: Entry) -> tuple[str, bytes]:
    """The sender and client id of the request which it is, or which it answers."""
    client_id, *_ = _client_ids(entry.item)
    return entry.participant, client_id


def _client_ids(item: object) -> tuple[bytes, ...]:
    if isinstance(item, Report):
        return item.order.conditions.quote_id or item.client_id, item.client_id, item.order.client_id
    request = item.request if isinstance(item, Rejected) else item
    return getattr(request, "client_id", b""), getattr(request, "original_id", b"")


def _order_ids(item: object) -> set[int]:
    if isinstance(item, Report):
        return {item.order.id}
    if isinstance(item, BustTrade | CorrectTrade):
        return {item.trade.buy_order, item.trade.sell_order}
    if isinstance(item, BustSwap):
        return {item.swap.buyer_order, item.swap.seller_order}
    return {getattr(item, "order_id", 0)}


def _own_symbol(item: object) -> str:
    if isinstance(item, Report):
        return item.order.market.name
    return item.trade.symbol if isinstance(item, CorrectTrade) else bare(getattr(item, "symbol", None) or "")


def _mentions(value: object, symbol: str | None) -> bool:
    """At any depth: in a quote's entries, a listing, a rejected request, a busted trade or the settlement prices."""
    if isinstance(value, Struct):
        return _own_symbol(value) == symbol or _mentions(structs.astuple(value), symbol)
    if isinstance(value, tuple):
        return any(_mentions(each, symbol) for each in value)
    return isinstance(value, dict) and symbol in value
