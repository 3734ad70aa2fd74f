"""Gives each field and parameter of the OpenAPI document its description."""

import ast
import inspect
import sys
import tomllib
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from itertools import pairwise
from typing import Any

from msgspec import Struct

from precedence.gateway.api.fields import Body


def describe(document: dict[str, Any]) -> None:
    tables = tomllib.loads(files(__package__).joinpath("descriptions.toml").read_text("utf-8"))
    classes = {kind.__name__: kind for base in (Struct, Body) for kind in _subclasses(base) if _is_ours(kind)}
    for name, schema in document["components"]["schemas"].items():
        texts = dict(tables["common"])
        # A generic's schema is named as in Page_Order_.
        for kind in reversed(classes.get(name.partition("_")[0], object).__mro__):
            if _is_ours(kind):
                texts |= tables.get(kind.__name__, {}) | _docstrings(kind.__module__).get(kind.__name__, {})
        for field, shape in schema.get("properties", {}).items():
            if field in texts:
                shape.setdefault("description", texts[field])
    texts = tables["common"] | tables["parameters"]
    for path in document["paths"].values():
        for operation in path.values():
            for parameter in operation.get("parameters", ()):
                if parameter["name"] in texts:
                    parameter.setdefault("description", texts[parameter["name"]])


def _subclasses(base: type[object]) -> Iterator[type]:
    for kind in base.__subclasses__():
        yield kind
        yield from _subclasses(kind)


def _is_ours(kind: type) -> bool:
    return kind.__module__.startswith(f"{__package__}.")


@cache
def _docstrings(module: str) -> dict[str, dict[str, str]]:
    """By class and field. Python does not keep a string that stands under a field, so they come from the source."""
    found: dict[str, dict[str, str]] = {}
    for kind in ast.parse(inspect.getsource(sys.modules[module])).body:
        if isinstance(kind, ast.ClassDef):
            for lines in pairwise(kind.body):
                match lines:
                    case ast.AnnAssign(target=ast.Name(id=field)), ast.Expr(value=ast.Constant(value=str(text))):
                        found.setdefault(kind.name, {})[field] = inspect.cleandoc(text)
    return found
