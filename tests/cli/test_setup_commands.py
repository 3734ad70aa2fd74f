import stat

from typer.testing import CliRunner

from precedence import __version__
from precedence.cli import COMMANDS, build_app
from precedence.exchange.config.load import load_config
from precedence.exchange.config.passwords import matches
from tests.support.venue import precedence


def test_init_writes_a_private_starter_with_risk_limits_and_never_overwrites(tmp_path):
    assert precedence("init", cwd=tmp_path).returncode == 0
    file = tmp_path / "venue.toml"
    config, written = load_config(file), file.read_text()
    assert all(each.max_order_quantity and each.max_messages_per_second for each in config.participants)
    assert len({password.text for password in config.passwords.participants.values()}) == 2
    assert stat.S_IMODE(file.stat().st_mode) == 0o600

    again = precedence("init", cwd=tmp_path)
    assert (again.returncode, file.read_text()) == (2, written)
    assert "File exists" in again.stderr


def test_a_missing_settings_file_gets_one_line(tmp_path):
    result = precedence("run", cwd=tmp_path)
    assert (
        result.stderr
        == "precedence: there is no venue.toml; `precedence init` writes one, and --config names another\n"
    )


def test_passwd_hashes_a_line_of_input_however_it_ends():
    result = CliRunner().invoke(build_app("passwd"), ["passwd"], input="\ufeffsésame\r\n")
    assert matches("sésame".encode(), result.stdout.strip())


def test_the_help_lists_every_command():
    runner = CliRunner()
    assert set(COMMANDS) <= set(runner.invoke(build_app(), ["--help"]).stdout.split())
    assert runner.invoke(build_app(), ["--version"]).stdout == f"precedence {__version__}\n"
