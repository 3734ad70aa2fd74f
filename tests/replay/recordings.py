"""A made-up day on a price-time book, and that day as each format would record it."""

import random
import struct
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from precedence.replay.feeds.events import Selection
from precedence.replay.feeds.feed import open_feed

# Real days, which may not be redistributed. A test skips if they are absent.
AAPL = Path(__file__).parents[3] / "shared/data/AAPL_2012-06-21_message_50.csv.gz"
CME = AAPL.with_name("esh4-glbx-mdp3-20231225.mbo.dbn.zst")

ADD, REDUCE, DELETE, EXECUTE = 1, 2, 3, 4
MBO_HEADER = "ts_recv,ts_event,rtype,publisher_id,instrument_id,action,side,price,size,order_id,flags,symbol\n"
LAST = 128


class Row(NamedTuple):
    time_ns: int
    type: int
    id: int
    size: int
    price: int
    side: int


def a_day(count, seed=1):
    """Its rows, and the sizes by (side, price) after each."""
    chance, resting, rows, books = random.Random(seed), {}, [], []
    for number in range(1, count + 1):
        time_ns, side = 34_200 * 10**9 + number * 10_000_001, chance.choice((1, -1))
        own = sorted((row for row in resting.values() if row.side == side), key=lambda row: -side * row.price)
        if len(own) < 6 or chance.random() < 0.45:
            facing = [row.price for row in resting.values() if row.side != side]
            touch = (min if side == 1 else max)(facing, default=1_000_000)
            row = Row(time_ns, ADD, number, chance.randint(2, 200), touch - side * 100 * chance.randint(1, 6), side)
            resting[number] = row
        else:
            kind = chance.choice((REDUCE, DELETE, DELETE, EXECUTE, EXECUTE))
            order = own[0] if kind == EXECUTE else chance.choice(own)
            size = order.size if kind == DELETE or chance.random() < 0.5 else chance.randint(1, order.size)
            row = order._replace(
                time_ns=time_ns, type=DELETE if (kind, size) == (REDUCE, order.size) else kind, size=size
            )
            resting[order.id] = order._replace(size=order.size - size)
            if size == order.size:
                del resting[order.id]
        rows.append(row)
        books.append(Counter())
        for order in resting.values():
            books[-1][order.side, order.price] += order.size
    return rows, books


def as_lobster(rows):
    return "".join(f"{row.time_ns / 1e9:.9f},{','.join(map(str, row[1:]))}\n" for row in rows).encode()


def top_of(book, side, levels):
    found = sorted(((price, size) for (each, price), size in book.items() if each == side), reverse=side == 1)
    return (found + [(-side * 9_999_999_999, 0)] * levels)[:levels]


def as_orderbook(books, levels):
    def line(book):
        pairs = zip(top_of(book, -1, levels), top_of(book, 1, levels), strict=True)
        return ",".join(str(cell) for offer, bid in pairs for cell in (*offer, *bid)) + "\n"

    return "".join(map(line, books)).encode()


def seen_to(levels, rows, books, start):
    """As LOBSTER cuts a day: from a start with a full book, and only the rows that change its first levels."""
    views = [as_orderbook([book], levels) for book in books]
    kept = [at for at in range(start, len(rows)) if views[at] != views[at - 1]]
    return [rows[at] for at in kept], b"".join(views[at] for at in kept)


def itch(kind, locate, time_ns, layout, *values, lengths=True):
    message = struct.pack(f">cHH6s{layout}", kind, locate, 0, time_ns.to_bytes(6), *values)
    return (len(message) if lengths else 0).to_bytes(2) + message


def as_itch(rows, lengths=True):
    """XYZ, with an order of ABC's between its messages."""
    out = [itch(b"S", 0, 1, "c", b"O", lengths=lengths)]
    for row in rows:
        side = b"B" if row.side == 1 else b"S"
        body = {
            ADD: (b"A", "QcI8sI", row.id, side, row.size, b"XYZ     ", row.price),
            REDUCE: (b"X", "QI", row.id, row.size),
            DELETE: (b"D", "Q", row.id),
            EXECUTE: (b"E", "QIQ", row.id, row.size, 0),
        }[row.type]
        out.append(itch(body[0], 7, row.time_ns, *body[1:], lengths=lengths))
        out.append(itch(b"F", 8, row.time_ns, "QcI8sI4s", 0, side, 5, b"ABC     ", 500, b"MMMM", lengths=lengths))
    return b"".join(out)


def mbo_records(rows):
    """(time, action, side, price in billionths, size, order id, flags)"""
    for row in rows:
        side, other = "BA" if row.side == 1 else "AB"
        price = row.price * 100_000
        if row.type == EXECUTE:
            yield row.time_ns, "T", other, price, row.size, 0, 0
            yield row.time_ns, "F", side, price, row.size, row.id, 0
        yield row.time_ns, "A" if row.type == ADD else "C", side, price, row.size, row.id, LAST


def as_mbo_csv(records, time=str, price=str):
    lines = (f"{time(t)},{time(t)},160,1,42,{a},{s},{price(p)},{n},{i},{f},XYZ\n" for t, a, s, p, n, i, f in records)
    return (MBO_HEADER + "".join(lines)).encode()


def as_dbn(records, schema="mbo"):
    import databento_dbn as dbn

    kinds = {"stype_in": dbn.SType.RAW_SYMBOL, "stype_out": dbn.SType.INSTRUMENT_ID, "schema": dbn.Schema(schema)}
    out = [dbn.Metadata(dataset="TEST", start=0, **kinds).encode()]
    for time_ns, action, side, price, size, order_id, flags in records:
        terms = {"action": dbn.Action(action), "side": dbn.Side(side), "price": price, "size": size, "flags": flags}
        out.append(bytes(dbn.MBOMsg(1, 42, time_ns, order_id=order_id, ts_recv=time_ns, **terms)))
    return b"".join(out)


def events_of(tmp_path, data, symbol="XYZ", **options):
    """The file has no telling name."""
    (tmp_path / "day").write_bytes(data)
    feed = open_feed(tmp_path / "day", symbol, **options)
    return list(feed.events(Selection(feed.symbol)))
