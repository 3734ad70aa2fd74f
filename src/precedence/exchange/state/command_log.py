"""The COMMANDS channel. A batch has one record: its commands in order, with the time and sender as these change."""

from typing import Final, final

from librt.strings import BytesWriter
from mypy_extensions import u8

from precedence.exchange.base.bit_fields import check_layout, field_of
from precedence.exchange.base.codes import API, FIX, ORDER_TYPES, SIDES, TIMES_IN_FORCE
from precedence.exchange.base.numbers import pack
from precedence.exchange.base.varint import Reader, put, put_bytes
from precedence.exchange.journal.channels import COMMANDS, Channels
from precedence.exchange.messages.commands import Command, command_decoder, terms_decoder
from precedence.exchange.messages.order_request import OrderRequest

# What an entry starts with, unless that is an order request's action.
_TIME: Final = 4
_SENDER: Final = 5
_COMMAND: Final = 6

# An order request's codes, above its gateway. A code may be left unsaid, which is -1, so each is stored plus one.
_SIDE_AT: Final = 2
_TYPE_AT: Final = 4
_TIME_IN_FORCE_AT: Final = 8
check_layout(
    14,
    ("gateway", 0, (FIX | API) + 1),
    ("side", _SIDE_AT, len(SIDES) + 1),
    ("type", _TYPE_AT, len(ORDER_TYPES) + 1),
    ("time in force", _TIME_IN_FORCE_AT, len(TIMES_IN_FORCE) + 1),
)


@final
class CommandLog:
    def __init__(self, channels: Channels) -> None:
        self._channels = channels
        self._channel = channels.open(COMMANDS)
        self._out = BytesWriter()
        self._now_ns = 0
        self._sender = ""

    def add(self, command: Command, now_ns: int) -> None:
        out = self._entry_at(now_ns)
        out.append(_COMMAND)
        put_bytes(out, pack(command))

    def add_order_request(self, request: OrderRequest, now_ns: int) -> None:
        out = self._entry_at(now_ns)
        if request.participant != self._sender:
            self._sender = request.participant
            out.append(_SENDER)
            put_bytes(out, request.participant.encode())
        out.append(u8(request.action))
        codes = request.gateway | request.side + 1 << _SIDE_AT | request.type + 1 << _TYPE_AT
        put(out, codes | request.time_in_force + 1 << _TIME_IN_FORCE_AT)
        put_bytes(out, request.client_id)
        put_bytes(out, request.original_id)
        put_bytes(out, request.symbol)
        put_bytes(out, request.quantity)
        put_bytes(out, request.price)
        put_bytes(out, b"" if request.terms is None else pack(request.terms))

    def close(self) -> bool:
        """Ends the batch's record. Returns whether it had one."""
        if len(self._out) == 0:
            return False
        self._channel.append(self._out.getvalue())
        self._out.truncate(0)
        self._now_ns, self._sender = 0, ""
        return True

    def _entry_at(self, now_ns: int) -> BytesWriter:
        out = self._out
        if len(out) == 0:
            self._channels.wake()
        if now_ns != self._now_ns:
            self._now_ns = now_ns
            out.append(_TIME)
            put(out, now_ns)
        return out


def decode_commands(record: bytes) -> list[tuple[int, Command]]:
    """Each with its time."""
    found: list[tuple[int, Command]] = []
    reader, time_ns, sender = Reader(record), 0, ""
    while reader.more():
        kind = reader.number()
        if kind == _TIME:
            time_ns = reader.number()
        elif kind == _SENDER:
            sender = reader.blob().decode()
        elif kind == _COMMAND:
            found.append((time_ns, command_decoder.decode(reader.blob())))
        else:
            found.append((time_ns, _read_order_request(reader, kind, sender).command()))
    return found


def _read_order_request(reader: Reader, action: int, sender: str) -> OrderRequest:
    codes = reader.number()
    gateway, side = field_of(codes, 0, _SIDE_AT), field_of(codes, _SIDE_AT, _TYPE_AT) - 1
    request = OrderRequest(action, sender, gateway, reader.blob(), reader.blob(), reader.blob(), side)
    request.type = field_of(codes, _TYPE_AT, _TIME_IN_FORCE_AT) - 1
    request.time_in_force = (codes >> _TIME_IN_FORCE_AT) - 1
    request.quantity = reader.blob()
    request.price = reader.blob()
    if terms := reader.blob():
        request.terms = terms_decoder.decode(terms)
    return request
