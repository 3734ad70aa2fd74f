"""The stored form of an order, and of the events in a participant's channel."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final

from librt.strings import BytesWriter
from mypy_extensions import i64, u8

from precedence.exchange.base.numbers import pack
from precedence.exchange.base.varint import Reader, put, put_bytes, put_signed, put_word
from precedence.exchange.book.order import Order
from precedence.exchange.book.order_terms import conditions_decoder
from precedence.exchange.journal.channels import Channel
from precedence.exchange.messages.notices import AnyNotice, decode_notice
from precedence.exchange.state.report import NOT_QUEUED, Report

if TYPE_CHECKING:
    from precedence.exchange.state.registry import Registry

_REPORT: Final = 1
_NOTICE: Final = 2
# The flag of an order that has fills, a level or conditions. Most have none.
_HAS_MORE: Final = 1 << 20
# Above the flags, in the same word, are the numbers of the account and the market.
_ACCOUNT_AT: Final = 24
_MARKET_AT: Final = 44


def write_order(out: BytesWriter, order: Order) -> None:
    """All but where it stands."""
    position = order.position
    has_more = order.filled != 0 or order.level != 0 or order.has_conditions
    flags = _flags(order) | (_HAS_MORE if has_more else 0)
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
        | order.gateway << 1
        | order.status << 3
        | order.time_in_force << 6
        | order.type << 9
        | order.intent << 12
        | order.self_trade << 14
        | i64(order.dynamic) << 17
        | i64(order.all_or_none) << 18
        | i64(order.waiting) << 19
    )


def read_order(reader: Reader, registry: Registry) -> Order:
    order_id, flags, client_id = reader.word(), reader.word(), reader.blob()
    account = registry.numbered_accounts[flags % (1 << _MARKET_AT) >> _ACCOUNT_AT]
    position = account.position_in(registry.numbered_markets[flags >> _MARKET_AT])
    order = Order(position, client_id, flags >> 1 & 3, flags & 1)
    order.id = order_id
    order.status = flags >> 3 & 7
    order.time_in_force = flags >> 6 & 7
    order.type = flags >> 9 & 7
    order.intent = flags >> 12 & 3
    order.self_trade = flags >> 14 & 7
    order.dynamic = flags >> 17 & 1 == 1
    order.all_or_none = flags >> 18 & 1 == 1
    order.waiting = flags >> 19 & 1 == 1
    order.price = reader.signed()
    order.quantity = reader.number()
    if flags & _HAS_MORE:
        order.filled = reader.number()
        order.value = reader.signed()
        order.level = reader.number()
        if conditions := reader.blob():
            order.conditions = conditions_decoder.decode(conditions)
    return order


def write_report(channel: Channel, report: Report) -> None:
    start = channel.begin()
    out = channel.out
    out.append(_REPORT)
    out.append(report.kind)
    write_order(out, report.order)
    put_word(out, report.exec_id)
    put_word(out, report.time_ns)
    # A cancel's report has the cancel's client id. Its original id is then the order's own, which is stored already.
    renamed = report.client_id is not report.order.client_id
    other_id = report.client_id if renamed else report.original_id
    detailed = report.last_quantity != 0 or report.ahead != NOT_QUEUED or len(report.text) > 0
    out.append(u8(report.passive) | u8(renamed) << 1 | u8(detailed) << 2)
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
    report.passive = flags & 1 == 1
    if flags & 2:
        report.answer_to(reader.blob())
    else:
        report.original_id = reader.blob()
    if flags & 4:
        report.trade_id = reader.number()
        report.last_quantity = reader.number()
        report.last_price = reader.signed()
        report.ahead = reader.signed()
        report.text = reader.blob().decode()
    return report
