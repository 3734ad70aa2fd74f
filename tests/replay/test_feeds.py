"""Every format and wrapping of one day gives the same events, and each format's own habits are understood."""

import bz2
import datetime
import gzip
import io
import lzma
import random
import sys
import tarfile
import zipfile

import pytest

from precedence.exchange.base.errors import UserError
from precedence.replay.feeds.events import Kind
from precedence.replay.feeds.sources import zstd
from tests.replay.recordings import (
    LAST,
    a_day,
    as_dbn,
    as_itch,
    as_lobster,
    as_mbo_csv,
    as_orderbook,
    events_of,
    itch,
    mbo_records,
)

ROWS, BOOKS = a_day(200)
RECORDS = list(mbo_records(ROWS))
DOLLAR = 10**9


def zipped(members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return out.getvalue()


def tarred(data):
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("day.csv"), io.BytesIO(data))
    return out.getvalue()


def iso(separator, zone):
    def text(time_ns):
        moment = datetime.datetime.fromtimestamp(time_ns // 10**9, datetime.UTC)
        return f"{moment:%Y-%m-%d{separator}%H:%M:%S}.{time_ns % 10**9:09}{zone}"

    return text


FORMATS = {
    "LOBSTER": as_lobster(ROWS),
    "ITCH": as_itch(ROWS),
    "ITCH with zeros for lengths": as_itch(ROWS, lengths=False),
    "DBN": as_dbn(RECORDS),
    "MBO in billionths": as_mbo_csv(RECORDS),
    "MBO, pretty": as_mbo_csv(RECORDS, iso("T", "Z"), lambda price: f"{price / DOLLAR:.9f}"),
    "MBO from pandas": as_mbo_csv(RECORDS, iso(" ", "+00:00"), lambda price: price * 1e-9),
}
WRAPPINGS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zstd": zstd.compress,
    "zstd in two frames": lambda data: zstd.compress(data[:99]) + zstd.compress(data[99:]),
    "zip": lambda data: zipped({"day": data}),
    "a vendor's zip": lambda data: zipped(
        {
            "manifest.json": '{"files": 1}',
            "ReadMe.txt": "Read me\n\n1. Time\n2. Type\n",
            "__MACOSX/._day": b"\0\5\x16\7",
            "book.csv": as_orderbook(BOOKS, 2),
            "data/day.zst": zstd.compress(data),
        }
    ),
}


def gist(events):
    def of(event):
        if event.kind is Kind.TRADE:
            return "TRADE", event.side, event.price, event.fills
        terms = {Kind.ADD: (event.side, event.price, event.size), Kind.REDUCE: (event.size,)}
        return event.kind.name, event.order_id, *terms.get(event.kind, ())

    return [(event.time_ns, *of(event)) for event in events]


@pytest.mark.parametrize("name", FORMATS)
def test_one_day_gives_the_same_events_in_every_format_and_wrapping(tmp_path, name):
    expected = gist(events_of(tmp_path, FORMATS["LOBSTER"]))
    assert len(expected) == len(ROWS)
    for wrap in (bytes, *WRAPPINGS.values()):
        assert gist(events_of(tmp_path, wrap(FORMATS[name]))) == expected


@pytest.mark.parametrize("wrapping", WRAPPINGS)
def test_an_unfinished_download_is_never_played_in_part(tmp_path, wrapping):
    with pytest.raises(UserError, match=r"damaged.* unfinished"):
        events_of(tmp_path, WRAPPINGS[wrapping](FORMATS["LOBSTER"])[:-9])


@pytest.mark.parametrize("name", ["ITCH", "DBN"])
def test_a_binary_file_that_stops_in_a_record_is_unfinished(tmp_path, name):
    with pytest.raises(UserError, match="is unfinished"):
        events_of(tmp_path, FORMATS[name][:-9])


@pytest.mark.parametrize("name", FORMATS)
def test_damage_is_a_clear_error_or_is_harmless(tmp_path, name):
    chance = random.Random(name)
    for _ in range(25):
        data = bytearray(chance.choice((bytes, WRAPPINGS["zip"]))(FORMATS[name][:1500]))
        data[chance.randrange(len(data))] = chance.randrange(256)
        try:
            assert all(event.size >= 0 for event in events_of(tmp_path, data))
        except UserError as error:
            assert "day" in str(error)


UNPLAYABLE = {
    "a 7z archive": b"7z\xbc\xaf\x27\x1c",
    "a tar archive": tarred(b""),
    "Parquet": b"PAR1\x15\x04",
    "a packet capture": b"\xd4\xc3\xb2\xa1\x02\x00",
    "JSON": b'{"ts_recv":"1","hd":{"rtype":160}}\n',
    "a FIX log": b"20240101-09:30:00 : 8=FIX.4.4\x019=5\x01",
    "Nasdaq ITCH 4": b"\x00\x05T\x00\x00\x00\x01",
    "a workbook": zipped({"[Content_Types].xml": ""}),
    "unknown binary format": bytes(range(1, 200)),
    "price bars": b"Date,Open,High,Low,Close,Volume\n2024-01-02,1,2,1,2,100\n",
    "a LOBSTER orderbook, not a recording": as_orderbook(BOOKS, 1),
    "schema mbp-10": as_dbn([], "mbp-10"),
    "CSV with no column order_id": b"ts_recv,ts_event,action,side,price,size\n1,1,T,B,5,1\n",
    "price levels, not orders": as_mbo_csv([(1, "A", "B", DOLLAR, 1, 0, 64)]),
    r"more than one recording of orders \(a, b\)": zipped({"a": FORMATS["DBN"], "b": FORMATS["ITCH"]}),
    "holds no recording": zipped({"a.txt": "words", "b.txt": "more"}),
    "mixes the books of publishers 2 and 1": FORMATS["MBO in billionths"].replace(b",160,1,", b",160,2,", 1),
}


@pytest.mark.parametrize("name", UNPLAYABLE)
def test_a_format_that_cannot_be_replayed_is_named(tmp_path, name):
    with pytest.raises(UserError, match=name):
        events_of(tmp_path, UNPLAYABLE[name])


def test_dbn_names_the_extra_that_it_needs(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "databento_dbn", None)
    with pytest.raises(UserError, match="needs the `databento` extra"):
        events_of(tmp_path, FORMATS["DBN"])


def test_the_instrument_is_the_one_asked_for_or_the_only_one(tmp_path):
    assert {event.price for event in events_of(tmp_path, FORMATS["ITCH"], feed_symbol="ABC")} <= {0, 500 * 100_000}
    assert len(events_of(tmp_path, FORMATS["MBO, pretty"], "OTHER")) == len(ROWS)
    assert len(events_of(tmp_path, FORMATS["MBO, pretty"], feed_symbol="42")) == len(ROWS)
    with pytest.raises(UserError, match="has no OTHER: choose its feed symbol from 'ABC, XYZ'"):
        events_of(tmp_path, FORMATS["ITCH"], "OTHER")
    with pytest.raises(UserError, match="has no OTHER"):
        events_of(tmp_path, FORMATS["MBO, pretty"], feed_symbol="OTHER")


def mbo(tmp_path, script):
    """Each line is an action, side, price, size and order id. A match goes on to the line that ends in a full stop."""
    records = []
    for line in script.strip().splitlines():
        action, side, price, size, order_id = line.rstrip(".").split()
        records.append((1, action, side, int(price) * DOLLAR, int(size), int(order_id), LAST * line.endswith(".")))
    return told(events_of(tmp_path, as_mbo_csv(records)))


def told(events):
    def text(event):
        if event.kind is Kind.TRADE:
            return "TRADE " + " ".join(f"{size}x{order_id}" for order_id, size in event.fills)
        terms = f" {event.size}" * bool(event.size) + f"@{event.price // DOLLAR}" * bool(event.price)
        return f"{event.kind.name} {event.order_id}{terms}"

    return [text(event) for event in events]


def test_what_a_trade_took_is_not_taken_off_again(tmp_path):
    script = "A A 10 5 1.\nA A 10 5 2.\nT B 10 7 9\nF A 10 5 1\nF A 10 2 2\nC A 10 5 1\nM A 10 3 2.\nC A 10 1 2."
    assert mbo(tmp_path, script) == ["ADD 1 5@10", "ADD 2 5@10", "TRADE 5x1 2x2", "REDUCE 2 1"]


def test_an_order_that_moves_its_price_to_trade_is_not_its_own_maker(tmp_path):
    script = "A B 9 2 1.\nA A 10 5 2.\nT B 10 2 1\nF B 10 2 1\nF A 10 2 2\nC B 9 2 1\nM A 10 3 2."
    assert mbo(tmp_path, script)[2:] == ["TRADE 2x2", "DELETE 1"]


def test_an_iceberg_shows_its_reserve_as_it_trades_and_refills_at_the_back(tmp_path):
    script = "A A 10 1 1.\nT B 10 3 9\nF A 10 3 1\nM A 10 2 1."
    assert mbo(tmp_path, script) == ["ADD 1 1@10", "MODIFY 1 3@10", "TRADE 3x1", "ADD 1 2@10"]


def test_an_order_that_self_match_prevention_cancelled_is_gone_before_the_trade(tmp_path):
    script = "A A 10 1 1.\nA A 10 1 2.\nA A 10 1 3.\nT B 10 1 9\nF A 10 1 2\nC A 10 1 2\nC A 10 1 1.\nC A 10 1 3."
    assert mbo(tmp_path, script)[3:] == ["DELETE 1", "TRADE 1x2", "DELETE 3"]


def test_a_crossed_book_waits_for_its_auction_and_keeps_its_order(tmp_path):
    script = (
        "A A 9 1 1.\nA B 10 3 2.\nA B 10 4 3.\nT N 10 1 0\nF N 10 1 1\nF N 10 1 2\nM B 10 2 2\nC A 9 1 1.\nR N 0 0 0."
    )
    assert mbo(tmp_path, script) == [
        *("ADD 1 1@9", "OTHER 0", "DELETE 1", "ADD 2 2@10", "ADD 3 4@10"),
        *("DELETE 2", "DELETE 3"),
    ]


def test_itch_replaces_crosses_halts_and_newer_messages(tmp_path):
    def add(order_id, side, price):
        return itch(b"A", 7, 1, "QcI8sI", order_id, side, 10, b"XYZ     ", price * 10_000)

    messages = [
        add(1, b"S", 20),
        itch(b"U", 7, 2, "QQII", 1, 2, 8, 210_000),
        itch(b"C", 7, 3, "QIQcI", 2, 3, 0, b"Y", 209_900),
        itch(b"z", 9, 4, "Q", 0),
        itch(b"H", 7, 5, "8scc4s", b"XYZ     ", b"H", b" ", b"T1  "),
        add(3, b"B", 22),
        itch(b"C", 7, 6, "QIQcI", 3, 5, 0, b"N", 215_000),
        itch(b"C", 7, 6, "QIQcI", 2, 5, 0, b"N", 215_000),
    ]
    assert told(events_of(tmp_path, b"".join(messages))) == [
        *("ADD 1 10@20", "DELETE 1", "ADD 2 8@21", "TRADE 3x2"),
        *("OTHER 0", "DELETE 2", "ADD 3 5@22"),
    ]
