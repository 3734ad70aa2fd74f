"""Turns a table of settings into its struct, or says in one line what is wrong and what is allowed."""

import re
from collections.abc import Iterable
from decimal import Decimal
from difflib import get_close_matches
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

from precedence.exchange.base.errors import UserError
from precedence.exchange.base.numbers import convert
from precedence.exchange.base.thirty_seconds import to_decimal
from precedence.exchange.messages.settings import PRICE_KEYS

T = TypeVar("T")

_AT = re.compile(r"(.*?)(?: - at `\$\.?(.*)`)?", re.DOTALL)
_PATH_PART = re.compile(r"\[(\d+)\]|([^.\[]+)")
_UNKNOWN_KEY = re.compile(r"Object contains unknown field `(.*)`", re.DOTALL)
_MISSING_KEY = re.compile(r"Object missing required field `(.*)`")
_BAD_CHOICE = re.compile(r"Invalid (?:enum )?value (.*)", re.DOTALL)
_TYPE_WORDS = {
    "str": "text in quotes",
    "int": "a whole number",
    "bool": "true or false",
    "decimal": "a number with a fraction",
    "array": "a list",
    "object": "a table",
    "date": "a date such as 2030-12-25",
}


def convert_table(plain: object, kind: type[T], where: str = "") -> T:
    """Raises UserError, whose text starts with `where`."""
    try:
        return convert(_with_decimal_prices(plain), kind)
    except msgspec.ValidationError as error:
        problem, path = _AT.fullmatch(str(error)).groups("")  # type: ignore[union-attr]
    text = _reworded(problem, _allowed_at(inspect.type_info(kind), plain, path))
    raise UserError(": ".join(filter(None, (where, path and f"`{path}`", text))))


def _with_decimal_prices(plain: object) -> object:
    if not isinstance(plain, dict) or plain.get("price_format") != "32nds":
        return plain
    return plain | {key: to_decimal(plain[key]) for key in PRICE_KEYS if isinstance(plain.get(key), str)}


def unknown(what: str, word: str, allowed: Iterable[str]) -> str:
    choices = list(allowed)
    near = get_close_matches(word.lower(), choices, n=1)
    hint = f" (did you mean `{near[0]}`?)" if near else ""
    return f"unknown {what} `{repr(word[:60])[1:-1]}`{hint}; allowed: {', '.join(choices)}"


def _reworded(problem: str, allowed: list[str]) -> str:
    if match := _UNKNOWN_KEY.fullmatch(problem):
        return unknown("key", match[1], allowed)
    if match := _MISSING_KEY.fullmatch(problem):
        return f"the key `{match[1]}` is missing"
    if (match := _BAD_CHOICE.fullmatch(problem)) and allowed:
        return unknown("value", match[1].strip("'"), allowed)
    if problem.startswith("Expected"):
        problem = re.sub(r"`([\w.]+)(?: \| null)?`", lambda kind: _TYPE_WORDS.get(kind[1], kind[1]), problem)
        problem = re.sub(rf"{Decimal.__name__}\('(.*)'\)", r"\1", problem)
        return f"e{problem[1:]}" + (f"; allowed: {', '.join(allowed)}" if allowed else "")
    return problem


def _allowed_at(kind: inspect.Type, plain: Any, path: str) -> list[str]:
    """The keys of the table at `path`, or the choices for the value there."""
    for index, key in _PATH_PART.findall(path):
        options = _options(kind)
        if key and key == getattr(options[0], "tag_field", None):
            return [str(option.tag) for option in options if isinstance(option, inspect.StructType)]
        chosen = _chosen(options, plain)
        if index and isinstance(chosen, inspect.VarTupleType):
            kind, plain = chosen.item_type, plain[int(index)]
        elif key and isinstance(chosen, inspect.StructType):
            kind, plain = next(field.type for field in chosen.fields if field.name == key), plain[key]
        else:
            return []
    chosen = _chosen(_options(kind), plain)
    if isinstance(chosen, inspect.StructType):
        return [field.name for field in chosen.fields]
    return [str(value) for value in chosen.values] if isinstance(chosen, inspect.LiteralType) else []


def _options(kind: inspect.Type) -> tuple[inspect.Type, ...]:
    return kind.types if isinstance(kind, inspect.UnionType) else (kind,)


def _chosen(options: tuple[inspect.Type, ...], plain: object) -> inspect.Type:
    """Of a union's members, the one that the value's tag names, else the first."""
    for option in options:
        tagged = isinstance(option, inspect.StructType) and isinstance(plain, dict)
        if tagged and plain.get(option.tag_field) == option.tag:  # type: ignore[attr-defined]
            return option
    return options[0]
