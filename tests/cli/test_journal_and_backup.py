import json
import threading

import pytest
from typer.testing import CliRunner

from precedence.cli import build_app
from precedence.exchange.base.codes import API
from precedence.exchange.base.errors import UserError
from precedence.exchange.config.passwords import hash_password
from precedence.exchange.messages.commands import AdmitParticipant, EndOfDay, Replace
from precedence.exchange.messages.settings import Participant
from precedence.server.tools.backup import back_up
from tests.support.fix import FixClient, Harness
from tests.support.manual import block_with, play
from tests.support.services import Postgres, postgres_programs
from tests.support.venue import RunningVenue

HASH = hash_password(b"secret")


@pytest.fixture(scope="module")
def trail(tmp_path_factory):
    """Prints the trail of a short day, which starts at noon UTC."""
    harness = Harness()
    alice, bob = harness.log_on("ALICE"), harness.log_on("BOB")
    alice.buy(10, "100", id="first")
    alice.buy(5, "99", id="other")
    harness.wait(2, step=1)
    alice.ask("35=G|11=second|41=first|55=XYZ|54=1|60=<NOW>|38=8|40=2|44=100")
    bob.sell(3, "100", id="\x1b[2J\nforged")
    alice.ask("35=G|11=third|41=second|55=XYZ|54=1|60=<NOW>|38=8|40=2|44=100.001")
    harness.wait(2, step=1)
    harness.execute(AdmitParticipant("OPS", Participant("CAROL"), HASH))

    return trail_of(harness, tmp_path_factory.mktemp("trail"))


def trail_of(harness, folder):
    (folder / "venue.toml").write_text('[venue]\ntime_zone = "America/New_York"')
    for path, file in harness.disk.files.items():
        (folder / "data" / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / "data" / path).write_bytes(file.data)

    def lines(*options):
        arguments = ["journal", "--config", str(folder / "venue.toml"), *options]
        return CliRunner().invoke(build_app("journal"), arguments, catch_exceptions=False).stdout.splitlines()

    return lines


def headings(lines):
    return [" ".join(line.split()[1:4]) for line in lines]


def test_an_orders_trail_follows_it_through_its_client_ids(trail):
    lines = trail("--order", "1")
    assert headings(lines) == [
        "from ALICE NewOrder",
        "to ALICE accepted",
        "from ALICE Replace",
        "to ALICE replaced",
        "to ALICE fill",
        "from ALICE Replace",
        "to ALICE Rejected",
    ]
    assert lines[0] == (
        "2026-01-05T12:00:00.000000000Z from ALICE NewOrder "
        "door=fix client_id=first symbol=XYZ side=buy quantity=10 price=100"
    )
    assert trail("--client-id", "first") == lines


def test_a_treasurys_prices_are_in_32nds(tmp_path):
    harness = Harness([{"symbol": "XYZ", "tick": "1/256", "price_format": "32nds", "min_price": "90.5"}])
    alice, bob = harness.log_on("ALICE"), harness.log_on("BOB")
    alice.buy(10, "100.390625", id="first")
    harness.execute(Replace("ALICE", API, b"second", b"first", price=b"100.3828125"))
    bob.sell(3, "100")
    harness.execute(Replace("ALICE", API, b"third", b"second", symbol=b"XYZ", price=b"1/2"))
    harness.execute(EndOfDay("OPS", None, {"XYZ": "100.5"}))
    text = "\n".join(trail_of(harness, tmp_path)())
    for words in ("min_price=90-16", "10 price=100-12+", "last_price=100-122", "price=1/2", "[XYZ=100-16]"):
        assert words in text
    assert "=100." not in text


def test_a_participants_trail_holds_nobody_elses(trail):
    assert headings(trail("--participant", "BOB")) == [
        "venue Connected participant=BOB",
        "from BOB NewOrder",
        "to BOB accepted",
        "to BOB fill",
    ]


def test_a_name_in_the_wrong_case_is_pointed_out(tmp_path):
    trail_of(Harness(), tmp_path)
    (tmp_path / "venue.toml").write_text('[[participant]]\nid = "ALICE"\n[[instrument]]\nsymbol = "XYZ"\ntick = "1"')
    arguments = ["journal", "--config", str(tmp_path / "venue.toml"), "--participant", "alice", "--symbol", "xyz"]
    said = CliRunner().invoke(build_app("journal"), arguments).stderr
    assert said == "Nothing in the journal matches. Did you mean ALICE? Did you mean XYZ?\n"


def test_a_period_is_in_the_venues_time_zone_unless_it_says_otherwise(trail):
    lines = trail("--since", "2026-01-05T07:00:01", "--until", "2026-01-05T12:00:04Z")
    assert {line[:19] for line in lines} == {"2026-01-05T12:00:02"}


def test_an_operators_command_names_the_operator_and_hides_the_hash(trail):
    assert trail()[-1].endswith("operator OPS AdmitParticipant settings=Participant(id=CAROL) password_hash=hidden")


def test_what_a_participant_typed_cannot_forge_a_line_or_move_the_cursor(trail):
    lines = trail()
    assert all(line.isprintable() and line.startswith("2026-") for line in lines)
    assert any(r"client_id='\x1b[2J\nforged'" in line for line in lines)


def test_json_has_an_object_for_each_line(trail):
    lines = [json.loads(line) for line in trail("--json")]
    assert [line["time"] for line in lines] == [line.split()[0] for line in trail()]
    assert next(line for line in lines if line["event"] == "NewOrder") == {
        "time": "2026-01-05T12:00:00.000000000Z",
        "party": "from",
        "name": "ALICE",
        "event": "NewOrder",
        "fields": {
            "gateway": "fix",
            "client_id": "first",
            "symbol": "XYZ",
            "side": "buy",
            "quantity": "10",
            "price": "100",
        },
    }
    assert lines[-1]["fields"] == {"settings": {"id": "CAROL"}, "password_hash": "hidden"}


def test_an_instruments_trail_has_what_is_about_it_even_without_naming_it(tmp_path):
    harness = Harness([{"symbol": symbol, "tick": "1"} for symbol in ("ABC", "XYZ")])
    alice = harness.log_on("ALICE")
    for symbol in ("ABC", "XYZ"):
        alice.buy(10, "100", "59=1", id=symbol, symbol=symbol)
        harness.execute(Replace("ALICE", API, b"new" + symbol.encode(), symbol.encode(), price=b"99"))
    alice.buy(10, "100.5", symbol="ABC")
    harness.execute(EndOfDay("OPS", None, {"ABC": "100"}))
    events = [json.loads(line)["event"] for line in trail_of(harness, tmp_path)("--symbol", "ABC", "--json")]
    assert events == ["Started", "NewOrder", "accepted", "Replace", "replaced", "NewOrder", "Rejected", "EndOfDay"]


def test_a_backup_taken_during_trading_is_a_data_folder_that_runs_and_verifies(tmp_path):
    with RunningVenue(tmp_path) as venue, FixClient(venue.fix_port, "ALICE") as alice:
        alice.log_on()
        alice.buy(1_000_000, "100", "59=1")
        alice.sell(1, "100")
        venue.verify()
        backup = threading.Thread(target=venue.command, args=("backup", tmp_path / "copy"))
        backup.start()
        while backup.is_alive():
            alice.sell(1, "100")
        assert "exists; name a folder that does not" in venue.run("backup", tmp_path / "copy").stderr

    assert (tmp_path / "copy/ledger.sqlite").exists()
    with RunningVenue(tmp_path, data_dir="copy") as restored, FixClient(restored.fix_port, "BOB") as bob:
        bob.log_on()
        assert bob.sell(5, "100")[-1] == "150=F|32=5"
        assert restored.statement()["ALICE"]["positions"] == {"XYZ": "5"}


@pytest.fixture(params=["sqlite", "postgres"])
def ledger_keys(request):
    if request.param == "sqlite":
        yield {}
    elif not postgres_programs():
        pytest.skip("needs PostgreSQL")
    else:
        with Postgres() as postgres:
            yield {"ledger_url": postgres.url("postgres")}


def test_the_manuals_backup_and_restore_bring_back_the_venue_as_it_was(tmp_path, ledger_keys):
    def type_in(page, words):
        play([block_with(f"docs/{page}", words)], tmp_path, venue.http_port, venue.fix_port)

    with RunningVenue(tmp_path, **ledger_keys) as venue:
        with FixClient(venue.fix_port, "ALICE") as alice, FixClient(venue.fix_port, "BOB") as bob:
            alice.log_on()
            bob.log_on()
            alice.buy(10, "100", "59=1")
            bob.sell(3, "100")
            before = venue.statement()
            type_in("operations.md", "precedence backup")
            bob.sell(7, "100")
            assert venue.statement()["ALICE"]["positions"] == {"XYZ": "10"}
        assert venue.stop() == 0

        type_in("operations.md", "cp -a")
        if ledger_keys:
            assert venue.run("verify", "--timeout", 1).returncode != 0
            type_in("stores.md", "ledger rebuild")
        venue.start()
        assert venue.statement() == before
        with FixClient(venue.fix_port, "BOB") as bob:
            bob.log_on("141=Y")
            bob.sell(5, "100", id="again")
        assert venue.statement()["ALICE"]["positions"] == {"XYZ": "8"}


def test_a_backup_to_a_mistyped_path_makes_no_folder(tmp_path):
    with pytest.raises(UserError, match=r"there is no folder .*bakcups/2030 to put the backup in"):
        back_up(tmp_path, [], None, tmp_path / "bakcups/2030/monday")
    assert list(tmp_path.iterdir()) == []
