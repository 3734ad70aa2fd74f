"""The kinds of value that callers send. Only their form is checked here: what they may be is the venue's affair."""

import secrets
from datetime import datetime
from typing import Annotated

from pydantic import AfterValidator, AwareDatetime, BaseModel, BeforeValidator, ConfigDict, Field, WithJsonSchema

from precedence.exchange.base import thirty_seconds
from precedence.exchange.base.codes import EITHER_SIDE
from precedence.exchange.face import Market
from precedence.exchange.messages.commands import MAX_ID_BYTES, MAX_INT
from precedence.gateway.api import constraints
from precedence.gateway.api.messages.orders import Side
from precedence.gateway.api.problems import FLOAT_REFUSED
from precedence.gateway.api.wire import HEX_PREFIX, SIDES, nanoseconds_of


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)


class Filter(BaseModel):
    """A misspelt parameter is refused: ignoring it would widen a mass cancel."""

    model_config = ConfigDict(extra="forbid")


def _whole_number_as_text(value: object) -> object:
    if type(value) is float:
        raise ValueError(FLOAT_REFUSED)
    return str(value) if type(value) is int else value


def _plain(text: str) -> str:
    if not text.isprintable() or len(text.encode()) > MAX_ID_BYTES or text.startswith(HEX_PREFIX):
        raise ValueError(f"should be up to {MAX_ID_BYTES} bytes of printable text, and not start with {HEX_PREFIX}")
    return text


def _storable(time: datetime) -> datetime:
    if not 0 < nanoseconds_of(time) <= MAX_INT:
        raise ValueError("should be between the years 1970 and 2115")
    return time


Number = Annotated[str, Field(min_length=1, max_length=40), BeforeValidator(_whole_number_as_text)]
Quantity = Annotated[Number, WithJsonSchema(constraints.QUANTITY)]
QuantityOrZero = Annotated[Number, WithJsonSchema(constraints.QUANTITY_OR_ZERO)]
Price = Annotated[Number, WithJsonSchema(constraints.PRICE)]
Reason = Annotated[str, WithJsonSchema(constraints.REASON)]
Name = Annotated[str, Field(min_length=1, max_length=MAX_ID_BYTES)]
Id = Annotated[str, Field(min_length=1), AfterValidator(_plain), WithJsonSchema(constraints.ID)]
# An id that the venue gave out. Eighteen digits always fit in a command.
Serial = Annotated[str, Field(pattern=r"^[1-9][0-9]{0,17}$")]
Count = Annotated[int, Field(ge=0, le=10**9)]
Time = Annotated[AwareDatetime, Field(strict=False), AfterValidator(_storable), WithJsonSchema(constraints.TIME)]


def typed(text: str | None) -> bytes:
    return b"" if text is None else text.encode()


def typed_price(market: Market | None, text: str | None) -> bytes:
    if text is not None and market is not None and market.instrument.price_format == "32nds":
        text = thirty_seconds.to_decimal(text)
    return typed(text)


def side_code(side: Side | None) -> int:
    return EITHER_SIDE if side is None else SIDES.index(side)


def id_or_new(client_id: str | None) -> bytes:
    return (client_id or secrets.token_hex(8)).encode()
