import re

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from precedence.cli import build_app

APP = build_app()


def lines_of(command, words=()):
    yield words
    for name, each in getattr(command, "commands", {}).items():
        yield from lines_of(each, (*words, name))


def help_of(*words):
    result = CliRunner().invoke(APP, [*words, "-h"], prog_name="precedence")
    assert result.exit_code == 0, result.output
    return " ".join(result.stdout.split())


@pytest.mark.parametrize("words", list(lines_of(get_command(APP))), ids=" ".join)
def test_each_commands_help_is_whole_and_shows_no_python(words):
    text = help_of(*words)
    assert text.startswith(" ".join(["Usage: precedence", *words]))
    assert not re.search(r"<[a-z]+[ \[>]|\[\]|[a-z]\.\.\.|\bNone\b|\{[A-Z\[]", text), text


def test_help_shows_arguments_brackets_and_defaults():
    text = help_of("admin", "set-instrument")
    assert "set-instrument [OPTIONS] SYMBOL KEY=VALUE... " in text
    assert "--segment NAME The name of a [[segment]], or main. Default: the symbol's in the settings." in text
