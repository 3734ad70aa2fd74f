"""JSON Schema for the bodies that are tables of the settings file: each key's form, but not the rules between keys."""

from typing import get_type_hints

from msgspec import inspect

from precedence.exchange.config.tables import ParticipantTable
from precedence.exchange.messages.settings import NAME_PATTERN, PRICE_KEYS, Instrument
from precedence.gateway.api import constraints
from precedence.gateway.api.constraints import Schema, absent, any_of, given, when

_SIGNED = ("maker_fee", "maker_fee_bps")
_ABOVE_ZERO = ("tick", "lot", "multiplier", "min", "max", "max_order_quantity", "max_order_value", "max_position")
_TEXTS: dict[str, Schema] = {
    **{key: {"pattern": f"^{NAME_PATTERN.pattern}$"} for key in ("symbol", "id", "name")},
    "firm": {"pattern": f"^({NAME_PATTERN.pattern})?$"},
    "at": {"pattern": "^([01][0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9])?$"},
    "description": {"format": "printable", "pattern": r"^[^\x00-\x1f\x7f-\x9f]*$", "maxLength": 80},
    "time_zone": {"format": "time-zone"},
    "password": {"minLength": 1, "maxLength": 256},
    "password_hash": {"pattern": r"^\$scrypt\$ln=1[0-8],r=8,p=[1-5]\$[A-Za-z0-9+/]{22}\$[A-Za-z0-9+/]{43}$"},
}


def bodies() -> dict[str, Schema]:
    """By operation id."""
    instrument, participant = (_schema(inspect.type_info(table), "") for table in (Instrument, ParticipantTable))
    participant["properties"]["password_env"] = {"type": "null", "description": "It works only in the settings file."}
    return {
        "add_instrument": instrument,
        "change_instrument": _changes(instrument),
        "add_participant": participant | when(given("password"), absent("password_hash"), given("password_hash")),
        "change_participant": _changes(participant) | when(given("password"), absent("password_hash")),
    }


def instrument_key(key: str) -> Schema:
    """For a field of a request that has the same bounds as this setting."""
    return _schema(inspect.type_info(get_type_hints(Instrument, include_extras=True)[key]), key)


def _schema(kind: inspect.Type, key: str) -> Schema:
    """msgspec's own schemas cannot hold a default that is a Fraction."""
    match kind:
        case inspect.StructType():
            return _table(kind)
        case inspect.UnionType(types):
            return any_of(*(_schema(each, key) for each in types))
        case inspect.CustomType():
            return _number(key)
        case inspect.LiteralType(values):
            return {"enum": list(values)}
        case inspect.StrType():
            return _set(type="string", maxLength=kind.max_length) | _TEXTS.get(key, {})
        case inspect.IntType():
            return _set(type="integer", minimum=kind.ge, maximum=kind.le)
        case inspect.VarTupleType(item):
            return _set(type="array", items=_schema(item, key), minItems=kind.min_length, maxItems=kind.max_length)
        case inspect.TupleType(items):
            return _set(type="array", items=_schema(items[0], key), minItems=len(items), maxItems=len(items))
        case inspect.DictType(_, value):
            return _set(type="object", additionalProperties=_schema(value, key), maxProperties=kind.max_length)
        case inspect.DateType():
            return {"type": "string", "format": "date"}
    return {"type": {inspect.BoolType: "boolean", inspect.NoneType: "null"}[type(kind)]}


def _set(**keywords: object) -> Schema:
    return {name: value for name, value in keywords.items() if value is not None}


def _table(kind: inspect.StructType) -> Schema:
    tag: dict[str, Schema] = {kind.tag_field: {"const": kind.tag}} if kind.tag_field else {}
    keys = tag | {field.name: _schema(field.type, field.name) for field in kind.fields}
    return {
        "type": "object",
        "properties": {
            key: shape | {"description": f"See `{key}` in docs/settings.md."} for key, shape in keys.items()
        },
        "required": [*tag, *(field.name for field in kind.fields if field.required)],
        "additionalProperties": False,
    }


def _number(key: str) -> Schema:
    if key in PRICE_KEYS:
        return constraints.SETTING_PRICE
    if key in _SIGNED:
        return constraints.SETTING
    is_period = key.endswith("_seconds") and key != "liquidate_after_seconds"
    return constraints.SETTING_ABOVE_ZERO if key in _ABOVE_ZERO or is_period else constraints.SETTING_FROM_ZERO


def _changes(table: Schema) -> Schema:
    """Every key may be left out, and null puts one that has a default back to it."""
    keys = {
        key: shape
        if key in table["required"]
        else any_of(shape, {"type": "null"}) | {"description": shape["description"]}
        for key, shape in table["properties"].items()
    }
    return table | {"properties": keys, "required": []}
