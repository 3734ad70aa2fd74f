"""Every command in the manual is run by a test, or says why not, in a comment on the line before its block:

<!-- run -->                                 Here, with its page's other such blocks, beside a running starter venue.
<!-- tested: tests/FILE.py::test_name -->    By that test.
<!-- not run: REASON -->
"""

import re
import tomllib

import pytest
from typer.main import get_command

from precedence.cli import build_app
from tests.support.manual import FENCED, PAGES, ROOT, blocks_of, play, text_of
from tests.support.venue import RunningVenue, precedence

SHELLS = ("sh", "bash", "shell", "console")
COMMAND_LINE = get_command(build_app())


def to_run(page):
    return [block for block in blocks_of(page) if block.note == "run"]


def prose_of(page):
    return FENCED.sub("", text_of(page))


def commands_in(page, program):
    """The words after `program`, wherever a block or a sentence shows it being run."""
    lines = [line for block in blocks_of(page) if block.language in SHELLS for line in block.code.splitlines()]
    lines += re.findall(r"`([^`]+)`", prose_of(page))
    found = [re.search(rf"(?:^|&& |\| |=\S* ){program} ([^#|&>;]+)", line.strip()) for line in lines]
    return [each[1].split() for each in found if each]


@pytest.mark.parametrize("page", PAGES)
def test_each_block_of_commands_says_how_it_is_tested(page):
    assert re.findall(r"^ {4,}((?:precedence|make|pip|python|docker|curl) .*)", prose_of(page), re.MULTILINE) == []
    for note, language, code in blocks_of(page):
        if tested := re.fullmatch(r"tested: (\S+?)::(\w+)", note):
            assert f"def {tested[2]}(" in (ROOT / tested[1]).read_text(), note
        elif language in SHELLS:
            assert re.fullmatch(r"run|not run: .{10,}", note), code


@pytest.mark.parametrize("page", PAGES)
def test_each_command_option_and_make_target_exists(page):
    for words in commands_in(page, "precedence"):
        command = COMMAND_LINE
        for word in words:
            if word.startswith("--"):
                options = [name for each in command.params for name in each.opts + each.secondary_opts]
                assert word.partition("=")[0] in ("--help", *options), words
            elif hasattr(command, "commands") and word.islower() and word != "-h":
                assert word in command.commands, words
                command = command.commands[word]
    targets = re.findall(r"^([a-z-]+):", text_of("Makefile"), re.MULTILINE)
    assert [words for words in commands_in(page, "make") if words[0].islower() and words[0] not in targets] == []


@pytest.mark.parametrize("page", PAGES)
def test_each_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose_of(page)):
        path = (ROOT / page).parent / target if target else ROOT / page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", prose_of(path), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings], target


def test_the_readme_lists_every_page():
    assert [page for page in PAGES[1:] if f"]({page})" not in text_of("README.md")] == []


@pytest.mark.parametrize("page", [page for page in PAGES if to_run(page)])
def test_a_pages_commands_run_beside_the_starter_venue(page, tmp_path):
    assert precedence("init", cwd=tmp_path).returncode == 0
    starter = tomllib.loads((tmp_path / "venue.toml").read_text())
    logins = [*starter["participant"], *starter["operator"]]
    keys = {key: value for key, value in starter["venue"].items() if not key.endswith("_listen")}
    tables = starter["instrument"], starter["participant"], starter["operator"]
    with RunningVenue(tmp_path, *tables, http=True, **keys) as venue:
        passwords = {f"{each['id']}_PASSWORD": each["password"] for each in logins if "password" in each}
        venue.verify()
        play(to_run(page), tmp_path, venue.http_port, venue.fix_port, **passwords)
