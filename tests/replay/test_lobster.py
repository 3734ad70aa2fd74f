import gzip
import os

import pytest

from precedence.exchange.base.errors import UserError
from precedence.replay.feeds.feed import open_feed
from precedence.replay.feeds.formats import recognise
from precedence.replay.feeds.lobster import read_rows
from precedence.replay.feeds.tables import MAX_LINE

CLEAN = "34200.5,1,7,100,1002500,-1\n34201.25,4,7,40,1002500,-1\n34202.0,7,0,0,-1,-1\n"
ROWS = [(34200.5, 1, 7, 100, 1002500, -1), (34201.25, 4, 7, 40, 1002500, -1), (34202.0, 7, 0, 0, -1, -1)]
HEADER = "Time,Type,Order ID,Size,Price,Direction\n"


def each_row(change):
    return "".join(change(line.split(",")) + "\n" for line in CLEAN.splitlines())


def indexed(text, start=0):
    return "".join(f"{number},{line}\n" for number, line in enumerate(text.splitlines(), start))


IN_DOLLARS = CLEAN.replace("1002500", "100.25").replace(",0,-1,", ",0,-0.0001,")
SAVED_AS = {
    "pandas's header": f"0,1,2,3,4,5\n{CLEAN}".encode(),
    "pandas's header and index": f",0,1,2,3,4,5\n{indexed(CLEAN)}".encode(),
    "pandas's index, twice": f",Unnamed: 0,0,1,2,3,4,5\n{indexed(indexed(CLEAN))}".encode(),
    "an index and names": f",{HEADER}{indexed(CLEAN)}".encode(),
    "an index and unknown names": f",t,k,n,q,p,s\n{indexed(CLEAN)}".encode(),
    "an index alone": indexed(CLEAN).encode(),
    "the index of a slice": indexed(CLEAN, 500).encode(),
    "pandas's header, and separators at the end": f",0,1,2,3,4,5\n{indexed(CLEAN)}".replace("\n", ",\n").encode(),
    "NumPy's savetxt": each_row(lambda cells: " ".join(f"{float(cell):.18e}" for cell in cells)).encode(),
    "R's round numbers": CLEAN.replace(",100,", ",1e+02,").encode(),
    "two further columns": each_row(lambda cells: ",".join([*cells, "50", "60"])).encode(),
    "dollars": IN_DOLLARS.encode(),
    "dollars that are a hair off": IN_DOLLARS.replace("100.25", "100.25000000000001").encode(),
    "dollars with decimal commas": IN_DOLLARS.replace(",", ";").replace(".", ",").encode(),
    "dollars, header and index": f",0,1,2,3,4,5\n{indexed(IN_DOLLARS)}".encode(),
    "gzip": gzip.compress(CLEAN.encode()),
    "a byte-order mark": CLEAN.encode("utf-8-sig"),
    "CRLF": CLEAN.replace("\n", "\r\n").encode(),
    "CR": CLEAN.replace("\n", "\r").encode(),
    "no last newline": CLEAN.strip().encode(),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "gzipped UTF-16 with tabs": gzip.compress(CLEAN.replace(",", "\t").encode("utf-16")),
    "a title in a code page, and a header": f"Börse\n\n{HEADER}{CLEAN}".encode("cp1252"),
    "blank rows": CLEAN.replace("\n", "\n\n,,,,,\n").encode(),
    "semicolons and decimal commas": ("sep=;\n" + CLEAN.replace(",", ";").replace(".", ",")).encode(),
    "quotes and spaces": each_row(lambda cells: ", ".join(f'"{cell}"' for cell in cells)).encode(),
    "whole numbers as floats": each_row(lambda cells: ",".join([cells[0], *(f"{n}.0" for n in cells[1:])])).encode(),
    "a further column": each_row(lambda cells: ",".join([*cells, "null"])).encode(),
    "columns in another order": (
        "side,price,qty,orderId,event,time\n" + each_row(lambda c: ",".join(c[::-1]))
    ).encode(),
}


def read(tmp_path, data):
    (tmp_path / "day.csv").write_bytes(data)
    source, _ = recognise(tmp_path / "day.csv")
    return list(read_rows(source))


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_file_gives_the_same_rows_however_it_was_saved(tmp_path, form):
    assert read(tmp_path, SAVED_AS[form]) == ROWS


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("34203,1,8,100,1002500", "it has 5 of the 6 columns"),
        ("09:30:03,1,8,100,1002500,1", "the time '09:30:03' is not a number of seconds"),
        ("34203,1,8,100,100.25,1", "the price '100.25' is not a whole number of ten-thousandths"),
        ("34203,1,8,1.000,1002500,1", "the size '1.000' is not a whole number"),
        ("34203,1,1.61E+07,100,1002500,1", "the order id '1.61E\\+07' is not a whole number"),
        ("34203,1,8,0,1002500,1", "the size must be above 0"),
        ("34203,1,8,100,0,1", "the price must be above 0"),
        ("34203,25,1,8,100,1002500,1", "the side is 1 for a buy or -1 for a sell"),
        ("34203,1,8,100,1002500,\u22121", "U\\+2212 is a typographic dash"),
        (HEADER, "the time 'Time' is not a number"),
        ("9" * 100_000, f"it is longer than {MAX_LINE} characters"),
    ],
    ids=range(11),
)
def test_a_bad_row_is_reported_with_its_line_and_cause(tmp_path, row, cause):
    with pytest.raises(UserError, match=f"day.csv, line 5: {cause}"):
        read(tmp_path, f"{HEADER}{CLEAN}{row}\n".encode())


@pytest.mark.parametrize(("price", "read_as"), [("585.0", 5_850_000), ("5850000.0", 5_850_000), ("585", 585)])
def test_a_whole_price_is_in_dollars_only_if_it_was_divided(tmp_path, price, read_as):
    assert read(tmp_path, f"34200.5,1,7,100,{price},-1\n".encode())[0].price == read_as


def test_a_thousands_separator_is_not_taken_for_dollars(tmp_path):
    with pytest.raises(UserError, match="the price '100,250' is not a whole number"):
        read(tmp_path, b'34200.5,1,7,100,"100,250",-1\n')


def test_a_damaged_first_row_is_not_taken_for_a_header(tmp_path):
    with pytest.raises(UserError, match="line 1: the time 'n/a'"):
        read(tmp_path, b"n/a,1,8,100,1002500,1\n" + CLEAN.encode())


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "has no rows"),
        (HEADER.encode(), "has no rows"),
        (b"prose\n" * 50, "line 21: there is still no row of numbers"),
        (gzip.compress(CLEAN.encode())[:-12], "damaged or unfinished gzip"),
        (b"PK\x03\x04 and so on", "an archive or a workbook"),
    ],
    ids=range(5),
)
def test_a_file_that_is_no_message_file_is_named_for_what_it_is(tmp_path, data, cause):
    with pytest.raises(UserError, match=cause):
        read(tmp_path, data)


def test_a_missing_file_and_a_pipe_are_refused(tmp_path):
    with pytest.raises(UserError, match="No such file"):
        open_feed(tmp_path / "day.csv", "XYZ")
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(UserError, match="not a regular file"):
        open_feed(tmp_path / "pipe", "XYZ")
