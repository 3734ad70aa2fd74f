"""JSON Schema for what the venue refuses whatever its state. It only describes: the engine does the checking."""

from typing import Any

from precedence.exchange.base.fixed_point import MAX_DIGITS
from precedence.exchange.messages.commands import MAX_ID_BYTES

Schema = dict[str, Any]

_BOUND = 10**MAX_DIGITS
_UNSIGNED = r"[0-9]{1,18}(\.[0-9]{0,18})?|\.[0-9]{1,18}"
_THIRTY_SECONDS = r"[0-9]{1,9}-([0-2][0-9]|3[01])[0-7+]?"
_FRACTION = r"[0-9]{1,18}/[1-9][0-9]{0,17}"
_NO_CONTROLS = r"^[^\x00-\x1f\x7f-\xa0]*$"


def _number(pattern: str, example: str, minimum: int | None = None, zero: bool = True) -> Schema:
    """As text, or as a whole number."""
    text: Schema = {"type": "string", "pattern": f"^({pattern})$", "examples": [example]}
    whole: Schema = {"type": "integer", "exclusiveMaximum": _BOUND}
    whole |= {"exclusiveMinimum": -_BOUND} if minimum is None else {"minimum": minimum}
    if not zero:
        text["not"], whole["not"] = {"pattern": "^-?[0.]*(/.*|-000?)?$"}, {"const": 0}
    return {"anyOf": [text, whole]}


QUANTITY = _number(_UNSIGNED, "10", 1, zero=False)
QUANTITY_OR_ZERO = _number(_UNSIGNED, "10", 0)
SIGNED_AMOUNT = _number(f"-?({_UNSIGNED})", "-10", zero=False)
PRICE = _number(f"-?({_UNSIGNED}|{_THIRTY_SECONDS})", "100.25")
SPREAD = _number(f"{_UNSIGNED}|{_THIRTY_SECONDS}", "0.05", 1, zero=False)
SWAP_PRICE = _number(r"-1|[0-9]{1,10}(\.[0-9]{0,8}0{0,10})?|\.[0-9]{1,8}0{0,10}", "0.01", -1)
SWAP_PRICE["anyOf"][1]["exclusiveMaximum"] = 10**10

SETTING = _number(f"-?({_UNSIGNED}|{_FRACTION})", "0.01")
SETTING_FROM_ZERO = _number(f"{_UNSIGNED}|{_FRACTION}", "0.01", 0)
SETTING_ABOVE_ZERO = _number(f"{_UNSIGNED}|{_FRACTION}", "0.01", 1, zero=False)
SETTING_PRICE = _number(f"-?({_UNSIGNED}|{_FRACTION}|{_THIRTY_SECONDS})", "100")

# No pattern can count UTF-8 bytes, or say in every dialect what is printable, so two formats of our own do.
PRINTABLE: Schema = {"type": "string", "format": "printable", "pattern": _NO_CONTROLS}
_ID: Schema = PRINTABLE | {"format": "printable-64-bytes", "minLength": 1, "maxLength": MAX_ID_BYTES}
ID = _ID | {"not": {"pattern": "^hex:"}}
REFERENCE = _ID | {"not": {"pattern": r"^\("}}
REASON_OR_NONE = PRINTABLE | {"maxLength": 200}
REASON = REASON_OR_NONE | {"minLength": 1}
TIME: Schema = {"type": "string", "format": "date-time", "pattern": "^(19[7-9][0-9]|20[0-9]{2}|210[0-9]|211[0-5])-"}


def given(field: str) -> Schema:
    return {"required": [field], "properties": {field: {"not": {"type": "null"}}}}


def absent(*fields: str) -> Schema:
    """Null is as good as leaving a field out."""
    return {"properties": {field: {"type": "null"} for field in fields}}


def has(field: str, *values: object) -> Schema:
    return {"required": [field]} | may_have(field, *values)


def may_have(field: str, *values: object) -> Schema:
    """It is one of these, or is left out."""
    return {"properties": {field: {"enum": list(values)}}}


def all_of(*schemas: Schema) -> Schema:
    return {"allOf": list(schemas)}


def any_of(*schemas: Schema) -> Schema:
    return {"anyOf": list(schemas)}


def when(condition: Schema, then: Schema, otherwise: Schema | None = None) -> Schema:
    return {"if": condition, "then": then} | ({"else": otherwise} if otherwise else {})
