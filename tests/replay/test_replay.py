"""`precedence replay` against a real venue."""

import json
import os
import random

import pytest

from precedence import replay as in_process
from precedence.exchange.config.passwords import hash_password
from precedence.sim import Simulation
from tests.replay.recordings import AAPL, a_day, as_dbn, as_itch, as_lobster, mbo_records, seen_to
from tests.support.fix import FixClient
from tests.support.market_data import Picture, request
from tests.support.quickfix import QuickFixClient
from tests.support.venue import PASSWORD, RunningVenue

PARTICIPANTS = [
    {"id": "TAPE", "role": "replay", "password": PASSWORD},
    {"id": "WATCHER", "password": PASSWORD},
    {"id": "SLOW", "password_hash": hash_password(PASSWORD.encode()), "max_messages_per_second": 400},
    {"id": "SMALL", "max_order_quantity": 50},
    {"id": "CAREFUL", "self_trade": "cancel_both"},
]
EVERY_KIND_OF_ROW = """\
34200.0,1,1,100,1000000,-1
34200.1,1,2,50,1000000,-1
34200.2,2,1,30,1000000,-1
34200.3,4,1,20,1000000,-1
34200.4,4,2,50,1000000,-1
34200.5,3,1,50,1000000,-1
34200.6,5,0,10,1000050,1
34200.7,3,99,10,990000,1
34201.0,1,3,10,990000,1
"""


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    instruments = [{"symbol": symbol, "tick": "0.01"} for symbol in ("XYZ", "MADE", "SLOW", "SMALL", "AAPL", "FEED")]
    with RunningVenue(tmp_path_factory.mktemp("replay"), instruments, PARTICIPANTS) as venue:
        yield venue


@pytest.fixture
def file(tmp_path):
    (tmp_path / "day.csv").write_text(EVERY_KIND_OF_ROW)
    return tmp_path / "day.csv"


def replay(venue, file, *options, symbol="XYZ", participant="TAPE", password=""):
    arguments = "replay", file, "--symbol", symbol, "--participant", participant, *options
    return venue.run(*arguments, input="", env=os.environ | {"PRECEDENCE_PASSWORD": password})


def figures(finished, *keys):
    assert finished.returncode == 0, finished.stderr
    return [json.loads(finished.stdout)[key] for key in keys]


def made_up_day(path, rows):
    chance, lines, added = random.Random(rows), [], []
    for number in range(1, rows + 1):
        if not added or chance.random() < 0.5:
            side = chance.choice((1, -1))
            added.append((number, 1_000_000 - side * 100 * chance.randint(-2, 30), side))
            kind, (order_id, price, side) = 1, added[-1]
        else:
            kind, (order_id, price, side) = chance.choice((2, 3, 4)), chance.choice(added[-40:])
        lines.append(f"{34200 + number / 100},{kind},{order_id},{chance.randint(1, 200)},{price},{side}\n")
    path.write_text("".join(lines))
    return path


def watched_replay(venue, tmp_path, file, symbol):
    """A QuickFIX client follows the feed meanwhile, and must end with the venue's snapshot and every trade."""
    with QuickFixClient(tmp_path, "WATCHER", venue.fix_port, reset=True) as watcher:
        whole, top = (Picture(*watcher.ask(request(depth, depth=depth, symbol=symbol))) for depth in (0, 5))
        result = figures(replay(venue, file, "--json", symbol=symbol), "trades", "volume", "same_maker", "rejected")
        for update in watcher.drain():
            (whole if update == "262=0" else top).apply(update)
        for picture, depth in ((whole, 0), (top, 5)):
            assert picture.shown == Picture(*watcher.ask(request(kind=0, depth=depth, symbol=symbol))).shown
            assert [len(picture.trades), sum(picture.trades)] == result[:2]
        assert len(whole.shown) > len(top.shown) > 10
    venue.verify()
    return result


def test_a_second_replay_gives_the_same_result_and_spares_the_participants_other_orders(venue, file):
    with FixClient(venue.fix_port, "TAPE") as tape:
        tape.log_on("141=Y")
        tape.buy(1, 5, id="mine")
    keys = "requests", "trades", "volume", "same_maker", "skipped_other_types", "skipped_unknown_orders", "too_late"
    assert figures(replay(venue, file, "--json"), *keys) == [7, 2, 70, 1, 1, 1, 1]
    *again, seconds = figures(replay(venue, file, "--json", "--speed", "2"), *keys, "seconds")
    assert again == [7, 2, 70, 1, 1, 1, 1]
    assert seconds >= 0.5
    with FixClient(venue.fix_port, "TAPE") as tape:
        tape.log_on("141=Y")
        assert tape.ask("35=AF|584=left|585=1|55=XYZ") == ["11=mine", "54=2|151=50", "54=1|151=10"]


def test_it_keeps_under_a_throttle_and_takes_a_password_from_the_environment(venue, tmp_path):
    file = made_up_day(tmp_path / "day.csv", 500)
    finished = replay(venue, file, "--json", symbol="SLOW", participant="SLOW", password=PASSWORD)
    assert figures(finished, "requests", "rejected") == [500, 0]


def test_rejects_are_counted_and_explained(venue, file):
    finished = replay(venue, file, symbol="SMALL", participant="SMALL")
    assert "Played 9 rows as 7 requests" in finished.stdout
    assert "1 x it would exceed max_order_quantity of 50" in finished.stderr


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"symbol": "NOPE"}, "there is no symbol 'NOPE'"),
        ({"password": "wrong"}, "wrong Password(554)"),
        ({"participant": "SLOW"}, "give its password in PRECEDENCE_PASSWORD"),
        ({"participant": "CAREFUL"}, 'needs `self_trade = "allow"`'),
    ],
)
def test_a_mistake_gets_one_line(venue, file, options, cause):
    finished = replay(venue, file, **options)
    assert (finished.returncode, finished.stderr.count("\n")) == (2, 1)
    assert cause in finished.stderr


def test_the_whole_file_is_checked_before_the_venue_is_even_sought(tmp_path, file):
    stopped = RunningVenue(tmp_path, participants=PARTICIPANTS)
    assert f"no venue answers at 127.0.0.1:{stopped.fix_port}" in replay(stopped, file).stderr
    file.write_text(EVERY_KIND_OF_ROW + "34202,1,4,ten,990000,1\n")
    assert "day.csv, line 10: the size 'ten'" in replay(stopped, file).stderr


def test_a_book_built_from_the_feed_ends_as_the_snapshot(venue, tmp_path):
    trades, _, _, rejected = watched_replay(venue, tmp_path, made_up_day(tmp_path / "day.csv", 2000), "MADE")
    assert trades > 200 and rejected == 0


@pytest.mark.parametrize("form", ["ITCH", "DBN", "a day that makes no sense"])
@pytest.mark.filterwarnings("ignore::precedence.replay.ReplayWarning")
def test_a_file_gives_the_same_result_over_fix_as_in_process(venue, tmp_path, form):
    file, (rows, _) = made_up_day(tmp_path / "day", 300), a_day(300)
    if form in ("ITCH", "DBN"):
        file.write_bytes(as_itch(rows) if form == "ITCH" else as_dbn(mbo_records(rows)))
    name = {"ITCH": "XYZ"}.get(form)
    live = replay(venue, file, "--json", *(["--feed-symbol", name] if name else []), symbol="FEED")
    with Simulation({"instrument": [{"symbol": "FEED", "tick": "0.01"}], "participant": [{"id": "TAPE"}]}) as sim:
        result = in_process.into(sim, file, symbol="FEED", participant="TAPE", feed_symbol=name).finish()
    assert json.loads(live.stdout) | {"seconds": 0} == vars(result) | {"seconds": 0}
    assert result.trades > 30


def test_a_level_1_file_gets_a_warning_unless_it_has_its_orderbook(venue, tmp_path):
    rows, orderbook = seen_to(1, *a_day(600), start=100)
    (tmp_path / "messages.csv").write_bytes(as_lobster(rows))
    (tmp_path / "book.csv").write_bytes(orderbook)
    alone = replay(venue, tmp_path / "messages.csv", symbol="FEED")
    assert "Warning: only" in alone.stderr and "level-1" in alone.stderr
    seeded = replay(venue, tmp_path / "messages.csv", "--json", "--orderbook", tmp_path / "book.csv", symbol="FEED")
    executed = [row.size for row in rows if row.type == 4]
    assert (figures(seeded, "executions", "volume", "too_late"), seeded.stderr) == (
        [len(executed), sum(executed), 0],
        "",
    )


@pytest.mark.skipif(not AAPL.exists(), reason="LOBSTER's sample may not be redistributed")
def test_an_hour_of_aapl_trades_as_a_plain_price_time_book_does(venue, tmp_path):
    assert watched_replay(venue, tmp_path, AAPL, "AAPL") == [4104, 349_714, 3989, 0]
