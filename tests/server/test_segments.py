"""Two segments beside each other under `precedence run`, with one ledger."""

import json
from pathlib import Path

import pytest

from precedence.exchange.base.errors import UserError
from precedence.exchange.config.load import parse_config
from tests.support.fix import FixClient
from tests.support.venue import PASSWORD, XYZ, RunningVenue, free_port, is_listening, wait_until

BONDS = '[[segment]]\nname = "bonds"\nnumber = 1\nfix_listen = "127.0.0.1:9001"\n'


def trade(port, symbol, quantity):
    with FixClient(port, "ALICE") as alice, FixClient(port, "BOB") as bob:
        alice.log_on("141=Y")
        bob.log_on("141=Y")
        alice.buy(quantity, "10", symbol=symbol, id=f"buy-{symbol}")
        return bob.sell(quantity, "10", symbol=symbol, id=f"sell-{symbol}")[-1]


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    instruments = [XYZ, {"symbol": "NOTE", "tick": "0.01", "segment": "bonds"}]
    operators = [{"id": "ADMIN", "password": PASSWORD}]
    venue = RunningVenue(tmp_path_factory.mktemp("segments"), instruments, operators=operators, http=True)
    venue.bonds_port = free_port()
    addresses = {"fix_listen": f"127.0.0.1:{venue.bonds_port}", "http_listen": f"127.0.0.1:{free_port()}"}
    venue.segments = [{"name": "bonds", "number": 7, **addresses}]
    with venue:
        wait_until(lambda: is_listening(venue.bonds_port))
        venue.fills = trade(venue.fix_port, "XYZ", 3), trade(venue.bonds_port, "NOTE", 4)
        yield venue


def test_each_trades_its_own_instruments_under_ids_of_its_own(venue):
    main, bonds = venue.fills
    assert all(int(bonds[tag]) == int(main[tag]) + 7 * 10**12 for tag in (37, 17, 527))
    assert trade(venue.fix_port, "NOTE", 1) == "150=8|103=1"


def test_verify_statements_and_a_backup_span_them(venue, tmp_path):
    assert venue.statement()["ALICE"]["positions"] == {"NOTE": "4", "XYZ": "3"}
    assert " 1 trades" in venue.verify("--segment", "bonds")
    restored = RunningVenue(tmp_path, venue.instruments, http=True)
    restored.segments = venue.segments
    restored.write_config()
    venue.command("backup", restored.data_dir)
    assert " 2 trades" in restored.verify()


def test_the_audit_trail_is_of_all_in_order_of_time(venue):
    lines = venue.command("journal", "--participant", "ALICE").splitlines()
    assert [line.split("symbol=")[1].split()[0] for line in lines if " fill " in line] == ["XYZ", "NOTE"]
    assert lines == sorted(lines, key=lambda line: line.split()[0])


def test_an_operator_reaches_the_segment_of_a_symbol_or_a_trade_and_a_kill_switch_reaches_all(venue):
    refused = venue.run("admin", "add-instrument", "BILL", "tick=1", "segment=gilts", "--segment", "bonds")
    assert "this exchange is the segment 'bonds'" in refused.stderr
    venue.command("admin", "halt", "NOTE")
    venue.command("admin", "kill", "BOB")
    venue.command("admin", "bust", venue.fills[1][527], "--reason", "in error")
    main, bonds = map(json.loads, venue.command("admin", "status", "--json").splitlines())
    assert [status["markets"][0]["phase"] for status in (main, bonds)] == ["continuous", "halted"]
    assert all(status["participants"][1]["killed"] for status in (main, bonds))


def test_a_replay_and_a_settlement_price_go_to_the_segment_of_their_symbol(venue, tmp_path):
    (tmp_path / "day.csv").write_text("34200.0,1,1,5,100000,1\n34201.0,4,1,2,100000,1\n")
    venue.command("admin", "resume")
    played = venue.command("replay", tmp_path / "day.csv", "--symbol", "NOTE", "--participant", "ALICE", "--json")
    assert json.loads(played)["volume"] == 2
    assert venue.command("admin", "end-of-day", "NOTE=11", "XYZ=12").endswith(": closed\n")


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (BONDS + '[[instrument]]\nsymbol = "A"\ntick = 1\nsegment = "gilts"', "no `segment` 'gilts'.*from bonds"),
        (BONDS + BONDS.replace("bonds", "gilts").replace("9001", "9002"), "`number` is 1, which is already in use"),
        (BONDS.replace("9001", "9878"), "`fix_listen` is 127.0.0.1:9878, which is already in use"),
        (BONDS.replace("bonds", "../up"), "`name` is 1 to 32 small letters"),
        (BONDS.replace("bonds", "main"), "choose another `name`"),
        (BONDS + 'http_listen = "127.0.0.1:9002"', "give `http_listen` to .venue. and every segment"),
        (BONDS.replace("127.0.0.1", "0.0.0.0") + '[[participant]]\nid = "A"', "needs `password_hash`"),
        ('[venue]\ndurability = "replicated"', "needs `queue_url`"),
        ("[venue]\nlease_seconds = 3", '`lease_seconds` needs `durability = "replicated"`'),
    ],
)
def test_a_mistake_in_the_settings_is_named(text, complaint):
    with pytest.raises(UserError, match=complaint):
        parse_config(text, Path("/venue"))
