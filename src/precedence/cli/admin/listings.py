"""Adding and changing instruments and participants."""

from typing import Annotated, Any
from urllib.parse import quote

import typer

from precedence.cli.admin.options import Name, Operator, Symbol, link_to, pairs_of
from precedence.cli.options import DEFAULT_CONFIG, ConfigFile, Segments, SymbolSegment
from precedence.exchange.base.errors import UserError

Keys = Annotated[
    list[str] | None,
    typer.Argument(metavar="[KEY=VALUE]...", help="As in the settings file. KEY= puts one back to its default."),
]
Password = Annotated[bool, typer.Option("--password", help="Ask for a new password, or read it from standard input.")]


def add_instrument(
    symbol: Symbol,
    keys: Keys = None,
    segment: SymbolSegment = None,
    config: ConfigFile = DEFAULT_CONFIG,
    operator: Operator = "",
) -> None:
    """List an instrument, such as: add-instrument ABC tick=0.01 vending=true."""
    settings = _settings(keys) | {"symbol": symbol}
    link_to(config, operator).call_for(
        symbol, segment or str(settings.get("segment") or ""), "POST", "instruments", settings
    )
    print(f"{symbol}: listed")


def set_instrument(
    symbol: Symbol,
    keys: Keys,
    segment: SymbolSegment = None,
    config: ConfigFile = DEFAULT_CONFIG,
    operator: Operator = "",
) -> None:
    """Change fees, weights or other settings. The rest stay as they are."""
    link_to(config, operator).call_for(symbol, segment, "PATCH", f"instruments/{quote(symbol)}", _settings(keys))
    print(f"{symbol}: changed")


def add_participant(
    name: Name,
    keys: Keys = None,
    segment: Segments = None,
    config: ConfigFile = DEFAULT_CONFIG,
    operator: Operator = "",
) -> None:
    """Admit a participant. It asks for the password, unless `password_hash` is among the keys."""
    settings = _settings(keys)
    settings |= {"id": name} | _password("password_hash" not in settings)
    link_to(config, operator).call_all(segment, "POST", "participants", settings)
    print(f"{name}: admitted")


def set_participant(
    name: Name,
    keys: Keys = None,
    password: Password = False,
    segment: Segments = None,
    config: ConfigFile = DEFAULT_CONFIG,
    operator: Operator = "",
) -> None:
    """Change limits, other settings or the password. The rest stay as they are."""
    if not keys and not password:
        raise UserError("give KEY=VALUE or --password")
    settings = _settings(keys) | _password(password)
    link_to(config, operator).call_all(segment, "PATCH", f"participants/{quote(name)}", settings)
    print(f"{name}: changed")


def _settings(keys: list[str] | None) -> dict[str, Any]:
    pairs = pairs_of(keys)
    if "password" in pairs:
        raise UserError("other users can read a command line: leave `password` out, and it is asked for")
    return {key: _value(text) for key, text in pairs.items()}


def _value(text: str) -> object:
    """A TOML value, or else text that needs no quotes. A number with a fraction is kept as text, and so exact."""
    import tomllib

    try:
        return tomllib.loads(f"value = {text}", parse_float=str)["value"] if text else None
    except ValueError:
        return text


def _password(wanted: bool) -> dict[str, str]:
    from precedence.cli.passwd import read_new_password

    return {"password": read_new_password()} if wanted else {}
