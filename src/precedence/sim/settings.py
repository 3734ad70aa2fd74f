"""A simulation's settings: a venue's own file, or its tables as a dict."""

import os
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

from precedence.exchange.config.load import Config, config_from, load_config
from precedence.sim.times import native

Settings = str | os.PathLike[str] | Mapping[str, Any]


def read_settings(settings: Settings) -> Config:
    """Raises UserError."""
    if isinstance(settings, Mapping):
        return config_from(_as_parsed(settings), Path.cwd())
    if isinstance(settings, str | os.PathLike):
        return load_config(Path(settings).expanduser())
    raise TypeError(f"the settings are a path or a dict, not a {type(settings).__name__}")


def _as_parsed(value: Any) -> Any:
    """As TOML would give it. A float stands for the decimal that it prints as."""
    if isinstance(value, Mapping):
        return {key: _as_parsed(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_as_parsed(each) for each in value]
    value = native(value)
    return Decimal(str(value)) if isinstance(value, float) else value
