"""`precedence admin`: the operator's routes of the API, from the command line."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any
from urllib.parse import quote

import typer

from precedence.cli.options import DEFAULT_CONFIG, ConfigFile, Segments, SymbolSegment
from precedence.exchange.base.errors import UserError

if TYPE_CHECKING:
    from precedence.cli.operator_link import Link

app = typer.Typer(
    help="Operate a running venue. Each change is journalled with the operator's name.", no_args_is_help=True
)

Operator = Annotated[str, typer.Option("--operator", metavar="ID", help="Who you are.", show_default="the only one")]
Symbol = Annotated[str, typer.Argument(metavar="SYMBOL")]
AnySymbol = Annotated[str | None, typer.Argument(metavar="[SYMBOL]", show_default="every instrument")]
Name = Annotated[str, typer.Argument(metavar="PARTICIPANT")]
Id = Annotated[int, typer.Argument(metavar="ID", min=1)]
Reason = Annotated[str, typer.Option("--reason", metavar="TEXT", help="Why, for the journal.")]
Keys = Annotated[
    list[str] | None,
    typer.Argument(metavar="[KEY=VALUE]...", help="As in the settings file. KEY= puts one back to its default."),
]
Password = Annotated[bool, typer.Option("--password", help="Ask for a new password, or read it from standard input.")]


@app.command()
def status(
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    segment: Segments = None,
    config: ConfigFile = DEFAULT_CONFIG,
    operator: Operator = "",
) -> None:
    """Show sessions, phases, and how far clearing is behind."""
    answers = _link(config, operator).call_all(segment, "GET", "status")
    for name, found in answers.items():
        if as_json:
            print(json.dumps({"segment": name} | found if len(answers) > 1 else found))
            continue
        of = f" of {name}" if len(answers) > 1 else ""
        _show(f"Participants{of}", found["participants"])
        _show(f"Markets{of}", found["markets"])
        _show(f"Clearing{of}, in facts", [found["clearing"]])


@app.command()
def halt(
    symbol: AnySymbol = None, segment: Segments = None, config: ConfigFile = DEFAULT_CONFIG, operator: Operator = ""
) -> None:
    """Stop trading until `resume`. Orders can still be cancelled."""
    phase("halted", symbol, segment, config, operator)


@app.command()
def resume(
    symbol: AnySymbol = None, segment: Segments = None, config: ConfigFile = DEFAULT_CONFIG, operator: Operator = ""
) -> None:
    """End a halt."""
    _set_phase(_link(config, operator), segment, symbol, "resume")
    print(f"{symbol or 'Every instrument'}: resumed")


@app.command()
def phase(
    name: Annotated[str, typer.Argument(metavar="PHASE", help="closed, auction, continuous or halted.")],
    symbol: AnySymbol = None,
    segment: Segments = None,
    config: ConfigFile = DEFAULT_CONFIG,
    operator: Operator = "",
) -> None:
    """Set the phase, until the schedule next changes it."""
    _set_phase(_link(config, operator), segment, symbol, name)
    print(f"{symbol or 'Every instrument'}: {name}")


@app.command()
def kill(
    name: Name,
    release: Annotated[bool, typer.Option("--release", help="Let it trade again.")] = False,
    segment: Segments = None,
    config: ConfigFile = DEFAULT_CONFIG,
    operator: Operator = "",
) -> None:
    """Cancel a participant's orders, and refuse new ones."""
    _link(config, operator).call_all(segment, "POST", f"participants/{quote(name)}/kill", {"engaged": not release})
    print(f"{name}: kill switch {'released' if release else 'engaged'}")


@app.command()
def reset(name: Name, segment: Segments = None, config: ConfigFile = DEFAULT_CONFIG, operator: Operator = "") -> None:
    """Log out a FIX session, and start both its sequence numbers again at 1."""
    _link(config, operator).call_all(segment, "POST", f"participants/{quote(name)}/reset")
    print(f"{name}: session reset")


@app.command()
def add_instrument(
    symbol: Symbol,
    keys: Keys = None,
    segment: SymbolSegment = None,
    config: ConfigFile = DEFAULT_CONFIG,
    operator: Operator = "",
) -> None:
    """List an instrument, such as: add-instrument ABC tick=0.01 vending=true."""
    settings = _settings(keys) | {"symbol": symbol}
    _link(config, operator).call_for(
        symbol, segment or str(settings.get("segment") or ""), "POST", "instruments", settings
    )
    print(f"{symbol}: listed")


@app.command()
def set_instrument(
    symbol: Symbol,
    keys: Keys,
    segment: SymbolSegment = None,
    config: ConfigFile = DEFAULT_CONFIG,
    operator: Operator = "",
) -> None:
    """Change fees, weights or other settings. The rest stay as they are."""
    _link(config, operator).call_for(symbol, segment, "PATCH", f"instruments/{quote(symbol)}", _settings(keys))
    print(f"{symbol}: changed")


@app.command()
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
    _link(config, operator).call_all(segment, "POST", "participants", settings)
    print(f"{name}: admitted")


@app.command()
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
    _link(config, operator).call_all(segment, "PATCH", f"participants/{quote(name)}", settings)
    print(f"{name}: changed")


@app.command()
def bust(trade: Id, reason: Reason, config: ConfigFile = DEFAULT_CONFIG, operator: Operator = "") -> None:
    """Reverse a trade, and tell both sides."""
    link = _link(config, operator)
    link.call(link.segment_that_gave(trade), "POST", f"trades/{trade}/bust", {"reason": reason})
    print(f"Trade {trade}: busted")


@app.command()
def breaks(config: ConfigFile = DEFAULT_CONFIG, operator: Operator = "") -> None:
    """List the market centres' fills that the venue could not take."""
    _show("Open breaks", _link(config, operator).call("", "GET", "breaks"))


@app.command()
def resolve(number: Id, reason: Reason, config: ConfigFile = DEFAULT_CONFIG, operator: Operator = "") -> None:
    """Close a break."""
    link = _link(config, operator)
    link.call(link.segment_that_gave(number), "POST", f"breaks/{number}/resolve", {"reason": reason})
    print(f"Break {number}: resolved")


@app.command()
def end_of_day(
    prices: Annotated[list[str] | None, typer.Argument(metavar="[SYMBOL=PRICE]...", show_default="last trades")] = None,
    date: Annotated[str | None, typer.Option(metavar="YYYY-MM-DD", show_default="today")] = None,
    segment: Segments = None,
    config: ConfigFile = DEFAULT_CONFIG,
    operator: Operator = "",
) -> None:
    """Expire day orders, and settle the day at these prices."""
    given, link = _pairs(prices), _link(config, operator)

    def close(name: str) -> Any:
        own = {symbol: price for symbol, price in given.items() if segment or link.config.segment_of(symbol) == name}
        return link.call(name, "POST", "end-of-day", {"date": date, "settlement_prices": own})["date"]

    print(f"{', '.join(sorted(set(link.call_each(segment, close).values())))}: closed")


def _link(config: Path, operator: str) -> "Link":
    from precedence.cli.operator_link import Link

    return Link(config, operator)


def _set_phase(link: "Link", segment: str | None, symbol: str | None, name: str) -> None:
    fields = {"symbol": symbol, "phase": name}
    if symbol is None:
        link.call_all(segment, "POST", "phase", fields)
    else:
        link.call_for(symbol, segment, "POST", "phase", fields)


def _pairs(words: list[str] | None) -> dict[str, str]:
    pairs = {}
    for word in words or ():
        name, equals, value = word.partition("=")
        if not equals or name in pairs:
            raise UserError(f"{name!r} is given twice" if equals else f"{word!r} needs an = and a value")
        pairs[name] = value
    return pairs


def _settings(keys: list[str] | None) -> dict[str, Any]:
    pairs = _pairs(keys)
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


def _show(title: str, rows: list[dict[str, Any]]) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    if not rows:
        print(f"{title}: none")
        return
    table = Table(*(name.replace("_", "\n") for name in rows[0]), title=title, title_justify="left", box=None)
    for row in rows:
        table.add_row(*(Text(_cell(value)) for value in row.values()))
    # Fitting the table to a narrow terminal would cut names in two.
    Console(width=10_000).print(table, "")


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else str(value)
