"""Recorded flow in a simulation."""

import re
from collections import Counter
from pathlib import Path

import pytest

from precedence import replay
from precedence.exchange.base.errors import UserError
from precedence.exchange.face import Listener
from precedence.replay import script
from precedence.replay.feeds.sources import zstd
from precedence.sim import Simulation
from tests.replay.recordings import AAPL, CME, a_day, as_lobster, as_mbo_csv, as_orderbook, mbo_records, seen_to, top_of
from tests.replay.test_feeds import zipped

ROWS, BOOKS = a_day(600)


def market(tick="0.01", **rules):
    participants = [{"id": "TAPE", "role": "replay"}, {"id": "ALICE"}]
    return Simulation({"instrument": [{"symbol": "XYZ", "tick": tick, **rules}], "participant": participants})


def play(sim, tmp_path, data, orderbook=None):
    (tmp_path / "day").write_bytes(data)
    (tmp_path / "book").write_bytes(orderbook or b"")
    return replay.into(
        sim, tmp_path / "day", symbol="XYZ", participant="TAPE", orderbook=orderbook and tmp_path / "book"
    )


def shown(sim, levels):
    book = sim.client("ALICE").watch("XYZ")
    return [
        [(int(level.price * 10_000), level.quantity) for level in side[:levels]] for side in (book.bids, book.offers)
    ]


def recorded(book, levels):
    return [[level for level in top_of(book, side, levels) if level[1]] for side in (1, -1)]


def test_a_users_order_waits_its_turn_among_the_recorded_ones(tmp_path):
    day = b"1,1,1,10,1000000,1\n3,1,2,10,1000000,1\n4,4,1,10,1000000,1\n5,4,2,4,1000000,1\n"
    with market() as sim:
        tape, alice = play(sim, tmp_path, day), sim.client("ALICE")
        sim.advance(seconds=1)
        order = alice.buy("XYZ", 6, "100")
        assert alice.status(order).ahead == 10
        sim.advance(seconds=2)
        assert (alice.status(order).ahead, alice.status(order).filled, tape.finished) == (0, 0, False)
        with pytest.warns(replay.ReplayWarning, match="only 1 of the file's 2 executions"):
            result = tape.finish()
        assert (alice.status(order).filled, result.trades, result.volume, result.seconds) == (4, 2, 14, 4)


def test_a_path_may_start_at_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "day").write_bytes(as_lobster(ROWS[:20]))
    with market() as sim:
        assert replay.into(sim, "~/day", symbol="XYZ", participant="TAPE").finish().rows == 20


def test_a_snapshot_is_there_at_once_however_old_it_is(tmp_path):
    records = [
        (1, "A", "B", 10**9, 5, 1, 32),
        (10**15, "A", "B", 10**9, 5, 2, 0),
        (10**15 + 10**9, "C", "B", 10**9, 5, 1, 0),
    ]
    with market() as sim:
        tape = play(sim, tmp_path, as_mbo_csv(records))
        sim.advance(seconds=0)
        assert shown(sim, 1) == [[(10_000, 10)], []]
        assert tape.finish().seconds == 1


def test_a_whole_day_ends_with_the_recorded_book_though_finished_orders_are_forgotten(tmp_path, monkeypatch):
    monkeypatch.setattr(script, "MAX_FINISHED", 3)
    with market() as sim:
        tape = play(sim, tmp_path, as_mbo_csv(mbo_records(ROWS)))
        result = tape.finish()
        assert shown(sim, 5) == recorded(BOOKS[-1], 5)
        assert result.same_maker == result.executions == sum(row.type == 4 for row in ROWS)
        assert len(tape._script._orders) == len(sim.client("TAPE").orders) + 3


@pytest.mark.parametrize("levels", [1, 2, 30])
def test_with_its_orderbook_a_file_of_any_depth_keeps_the_recorded_book(tmp_path, levels):
    rows, orderbook = seen_to(levels, ROWS, BOOKS, start=100)
    with market() as sim:
        tape, start_ns = play(sim, tmp_path, as_lobster(rows), orderbook), sim.now_ns
        for row in rows[::7]:
            sim.advance(until=start_ns + row.time_ns - rows[0].time_ns)
            assert shown(sim, min(levels, 5)) == recorded(BOOKS[ROWS.index(row)], min(levels, 5))
        result = tape.finish()
    assert (result.skipped_unknown_orders, result.too_late) == (0, 0)
    assert result.volume == sum(row.size for row in rows if row.type == 4)


def in_dollars_from_pandas(orderbook):
    rows = [line.split(",") for line in orderbook.decode().splitlines()]
    lines = [
        [number, *(cell if at % 2 else int(cell) / 1e4 for at, cell in enumerate(row))]
        for number, row in enumerate(rows)
    ]
    return "".join(",".join(map(str, line)) + "\n" for line in [["", *range(len(rows[0]))], *lines]).encode()


@pytest.mark.parametrize(
    "saved",
    [
        in_dollars_from_pandas,
        lambda book: book.splitlines()[0],
        lambda book: zipped({"messages.csv": as_lobster(ROWS[100:]), "book.csv": book}),
    ],
    ids=["pandas", "only its first row", "the zip that holds both"],
)
def test_the_orderbook_seeds_the_book_however_it_was_saved(tmp_path, saved):
    with market() as sim:
        result = play(sim, tmp_path, as_lobster(ROWS[100:]), saved(as_orderbook(BOOKS[100:], 30))).finish()
        assert shown(sim, 5) == recorded(BOOKS[-1], 5)
    assert result.same_maker == result.executions


@pytest.mark.parametrize(
    ("day", "orderbook", "cause"),
    [
        (as_lobster(ROWS) + b"oops,1,1,1,1,1\n", None, "line 601: the time 'oops'"),
        (as_lobster(ROWS), as_orderbook(BOOKS[:-1], 2), "ends after 599 rows"),
        (as_lobster(ROWS[:-1]), as_orderbook(BOOKS, 2), "they are not a pair"),
        (as_lobster(ROWS), as_lobster(ROWS), "not a LOBSTER orderbook"),
        (as_mbo_csv(mbo_records(ROWS)), as_orderbook(BOOKS, 2), "only LOBSTER messages have an orderbook"),
    ],
    ids=range(5),
)
def test_a_bad_file_leaves_the_simulation_as_it_was(tmp_path, day, orderbook, cause):
    with market() as sim:
        with pytest.raises(UserError, match=cause):
            play(sim, tmp_path, day, orderbook)
        sim.advance(seconds=10)
        assert shown(sim, 1) == [[], []]


def test_rejected_requests_are_not_passed_over_in_silence(tmp_path):
    with market("0.05") as sim, pytest.warns(replay.ReplayWarning, match="not a multiple of the tick"):
        assert play(sim, tmp_path, as_lobster(ROWS)).finish().rejected > 0


@pytest.mark.filterwarnings("ignore::precedence.replay.ReplayWarning")
def test_the_manuals_backtest_runs(tmp_path, monkeypatch, capsys):
    (code,) = re.findall(r"```python\n(.*?)```", (Path(__file__).parents[2] / "docs/replay.md").read_text(), re.DOTALL)
    slow = [row._replace(time_ns=row.time_ns * 100 - 99 * ROWS[0].time_ns) for row in ROWS]
    (tmp_path / "AAPL_message.csv.gz").write_bytes(as_lobster(slow))
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    assert capsys.readouterr().out.split()[0] == "100"


@pytest.mark.skipif(not AAPL.exists(), reason="LOBSTER's sample may not be redistributed")
def test_an_hour_of_aapl_trades_as_it_does_over_fix():
    with market() as sim:
        result = replay.into(sim, AAPL, symbol="XYZ", participant="TAPE").finish()
    assert (result.trades, result.volume, result.same_maker, result.rejected) == (4104, 349_714, 3989, 0)


class FillsByAggressor(Listener):
    def __init__(self):
        self.fills = {}

    def on_report(self, account, report, gateways):
        if report.last_quantity and report.passive:
            self.maker = int(report.client_id.rpartition(b":")[2])
        elif report.last_quantity:
            self.fills.setdefault(report.client_id, Counter())[self.maker, report.last_price] += report.last_quantity


@pytest.mark.skipif(not CME.exists(), reason="Databento's sample may not be redistributed")
def test_every_trade_of_cmes_has_cmes_own_fills():
    """The file is read a second time here, apart from the replay's reader and its score."""
    from databento_dbn import DBNDecoder

    trades = []
    for record in DBNDecoder().write_and_decode(zstd.decompress(CME.read_bytes()))[1:]:
        if str(record.action) == "T" and str(aggressor := record.side) != "N":
            trades.append(Counter())
        elif str(record.action) == "F" and record.side != aggressor:
            trades[-1][record.order_id, record.price // 250_000_000] += record.size
    with market("0.25") as sim:
        sim.venue.listeners.append(seen := FillsByAggressor())
        result = replay.into(sim, CME, symbol="XYZ", participant="TAPE").finish()
    assert list(seen.fills.values()) == trades
    assert (result.rows, result.executions, result.same_maker, result.too_late) == (68_792, 2972, 2972, 0)
