"""The stored form of an order, and of the events in a participant's channel."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final

from librt.strings import BytesWriter
from mypy_extensions import i64, u8

from precedence.exchange.base.bit_fields import check_layout, field_of
from precedence.exchange.base.codes import (
    API,
    FIX,
    INTENTS,
    ORDER_TYPES,
    SELF_TRADE_MODES,
    SIDES,
    STATUSES,
    TIMES_IN_FORCE,
)
from precedence.exchange.base.numbers import pack
from precedence.exchange.base.varint import Reader, put, put_bytes, put_signed, put_word
from precedence.exchange.book.order import Order
from precedence.exchange.book.order_terms import conditions_decoder
from precedence.exchange.journal.channels import Channel
from precedence.exchange.messages.notices import AnyNotice, decode_notice
from precedence.exchange.messages.settings import MAX_INSTRUMENTS, MAX_PARTICIPANTS
from precedence.exchange.state.report import NOT_QUEUED, Report

if TYPE_CHECKING:
    from precedence.exchange.state.registry import Registry

REPORT: Final = 1
_NOTICE: Final = 2

# An order's word of flags: the lowest bit of each field. It is stored, so no field ever moves.
_GATEWAY_AT: Final = 1
_STATUS_AT: Final = 3
_TIME_IN_FORCE_AT: Final = 6
_TYPE_AT: Final = 9
_INTENT_AT: Final = 12
_SELF_TRADE_AT: Final = 14
_DYNAMIC_AT: Final = 17
_ALL_OR_NONE_AT: Final = 18
_WAITING_AT: Final = 19
# Set if the order has fills, a level or conditions. Most have none.
_HAS_MORE_AT: Final = 20
_ACCOUNT_AT: Final = 24
_MARKET_AT: Final = 44
check_layout(
    63,
    ("side", 0, len(SIDES)),
    ("gateway", _GATEWAY_AT, (FIX | API) + 1),
    ("status", _STATUS_AT, len(STATUSES)),
    ("time in force", _TIME_IN_FORCE_AT, len(TIMES_IN_FORCE)),
    ("type", _TYPE_AT, len(ORDER_TYPES)),
    ("intent", _INTENT_AT, len(INTENTS)),
    ("self-trade mode", _SELF_TRADE_AT, len(SELF_TRADE_MODES)),
    ("dynamic", _DYNAMIC_AT, 2),
    ("all-or-none", _ALL_OR_NONE_AT, 2),
    ("waiting", _WAITING_AT, 2),
    ("has more", _HAS_MORE_AT, 2),
    ("account", _ACCOUNT_AT, MAX_PARTICIPANTS),
    ("market", _MARKET_AT, MAX_INSTRUMENTS),
)

# A report's byte of flags.
_PASSIVE: Final = 1
_RENAMED: Final = 2
_DETAILED: Final = 4


def write_order(out: BytesWriter, order: Order) -> None:
    """All but where it stands."""
    position = order.position
    has_more = order.filled != 0 or order.level != 0 or order.has_conditions
    flags = _flags(order) | i64(has_more) << _HAS_MORE_AT
    put_word(out, order.id)
    put_word(out, flags | position.account.number << _ACCOUNT_AT | position.market.number << _MARKET_AT)
    put_bytes(out, order.client_id)
    put_signed(out, order.price)
    put(out, order.quantity)
    if has_more:
        put(out, order.filled)
        put_signed(out, order.value)
        put(out, order.level)
        put_bytes(out, pack(order.conditions) if order.has_conditions else b"")


def _flags(order: Order) -> i64:
    return (
        order.side
        | order.gateway << _GATEWAY_AT
        | order.status << _STATUS_AT
        | order.time_in_force << _TIME_IN_FORCE_AT
        | order.type << _TYPE_AT
        | order.intent << _INTENT_AT
        | order.self_trade << _SELF_TRADE_AT
        | i64(order.dynamic) << _DYNAMIC_AT
        | i64(order.all_or_none) << _ALL_OR_NONE_AT
        | i64(order.waiting) << _WAITING_AT
    )


def read_order(reader: Reader, registry: Registry) -> Order:
    order_id, flags, client_id = reader.word(), reader.word(), reader.blob()
    account = registry.numbered_accounts[field_of(flags, _ACCOUNT_AT, _MARKET_AT)]
    position = account.position_in(registry.numbered_markets[flags >> _MARKET_AT])
    order = Order(position, client_id, field_of(flags, _GATEWAY_AT, _STATUS_AT), field_of(flags, 0, _GATEWAY_AT))
    order.id = order_id
    order.status = field_of(flags, _STATUS_AT, _TIME_IN_FORCE_AT)
    order.time_in_force = field_of(flags, _TIME_IN_FORCE_AT, _TYPE_AT)
    order.type = field_of(flags, _TYPE_AT, _INTENT_AT)
    order.intent = field_of(flags, _INTENT_AT, _SELF_TRADE_AT)
    order.self_trade = field_of(flags, _SELF_TRADE_AT, _DYNAMIC_AT)
    order.dynamic = flags >> _DYNAMIC_AT & 1 == 1
    order.all_or_none = flags >> _ALL_OR_NONE_AT & 1 == 1
    order.waiting = flags >> _WAITING_AT & 1 == 1
    order.price = reader.signed()
    order.quantity = reader.number()
    if flags >> _HAS_MORE_AT & 1:
        order.filled = reader.number()
        order.value = reader.signed()
        order.level = reader.number()
        if conditions := reader.blob():
            order.conditions = conditions_decoder.decode(conditions)
    return order


def write_report(channel: Channel, report: Report) -> None:
    start = channel.begin()
    out = channel.out
    out.append(REPORT)
    out.append(report.kind)
    write_order(out, report.order)
    put_word(out, report.exec_id)
    put_word(out, report.time_ns)
    # A cancel's report has the cancel's client id. Its original id is then the order's own, which is stored already.
    renamed = report.client_id is not report.order.client_id
    other_id = report.client_id if renamed else report.original_id
    detailed = report.last_quantity != 0 or report.ahead != NOT_QUEUED or len(report.text) > 0
    out.append(u8(report.passive) * _PASSIVE | u8(renamed) * _RENAMED | u8(detailed) * _DETAILED)
    put_bytes(out, other_id)
    if detailed:
        put(out, report.trade_id)
        put(out, report.last_quantity)
        put_signed(out, report.last_price)
        put_signed(out, report.ahead)
        put_bytes(out, report.text.encode())
    channel.end(start)


def write_notice(channel: Channel, notice: AnyNotice) -> None:
    start = channel.begin()
    channel.out.append(_NOTICE)
    channel.out.write(pack(notice))
    channel.end(start)


def read_event(registry: Registry, record: bytes) -> Report | AnyNotice:
    """A record of an events channel. A report's order is a copy, as it stood then."""
    reader = Reader(record)
    if reader.number() == _NOTICE:
        return decode_notice(record[1:])
    report = Report(reader.number(), read_order(reader, registry), reader.word(), reader.word())
    flags = reader.number()
    report.passive = flags & _PASSIVE != 0
    if flags & _RENAMED:
        report.answer_to(reader.blob())
    else:
        report.original_id = reader.blob()
    if flags & _DETAILED:
        report.trade_id = reader.number()
        report.last_quantity = reader.number()
        report.last_price = reader.signed()
        report.ahead = reader.signed()
        report.text = reader.blob().decode()
    return report
