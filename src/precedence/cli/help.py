"""Help in the usual form of a Unix command. Typer's own shows Python's types, and cuts summaries short."""

from typing import Any

import typer
from typer.core import TyperArgument, TyperCommand, TyperGroup, TyperOption


def use_plain_help(app: typer.Typer) -> None:
    app.info.cls = _Group
    for command in app.registered_commands:
        command.cls = _Command
    for group in app.registered_groups:
        if group.typer_instance is not None:
            use_plain_help(group.typer_instance)


class _Command(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[OPTIONS]", *(_usage_of(each) for each in self.params if isinstance(each, TyperArgument))]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        arguments = [(_name_of(each), _meaning_of(each)) for each in self.params if isinstance(each, TyperArgument)]
        _write_section(formatter, "Arguments", [(name, meaning) for name, meaning in arguments if meaning])
        _write_section(formatter, "Options", _option_rows(self.get_params(ctx)))


class _Group(TyperGroup):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        _write_section(formatter, "Options", _option_rows(self.get_params(ctx)))
        _write_section(formatter, "Commands", [(name, _summary_of(each.help)) for name, each in self.commands.items()])


def _write_section(formatter: Any, title: str, rows: list[tuple[str, str]]) -> None:
    if rows:
        with formatter.section(title):
            formatter.write_dl(rows)


def _option_rows(parameters: list[Any]) -> list[tuple[str, str]]:
    options = [each for each in parameters if isinstance(each, TyperOption) and not each.hidden]
    return [(_spelling_of(each), _meaning_of(each)) for each in options]


def _spelling_of(option: TyperOption) -> str:
    names = ", ".join(sorted(option.opts, key=len) + option.secondary_opts)
    return names if option.is_flag else f"{names} {_name_of(option)}"


def _name_of(parameter: TyperArgument | TyperOption) -> str:
    return (parameter.metavar or parameter.name.upper()).strip("[].")


def _usage_of(argument: TyperArgument) -> str:
    name = _name_of(argument) if argument.required else f"[{_name_of(argument)}]"
    return name if argument.nargs == 1 else f"{name}..."


def _meaning_of(parameter: TyperArgument | TyperOption) -> str:
    default = parameter.show_default if isinstance(parameter.show_default, str) else parameter.default
    if isinstance(parameter, TyperOption) and parameter.required:
        note = "Required."
    elif parameter.show_default and default not in (None, "", (), []) and not isinstance(default, bool):
        note = f"Default: {default}."
    else:
        note = ""
    choices = parameter.type_descriptor.choices
    among = f"One of {', '.join(map(str, choices))}." if choices else ""
    return " ".join(filter(None, [parameter.help, among, note]))


def _summary_of(text: str | None) -> str:
    """The first sentence."""
    first_paragraph = " ".join((text or "").partition("\n\n")[0].split())
    return first_paragraph.partition(". ")[0].removesuffix(".") + "."
