"""Tells a recording's format by its content, whatever the file is called."""

import re
from enum import Enum
from pathlib import Path
from typing import Final

from precedence.exchange.base.errors import UserError
from precedence.exchange.base.text_files import detect_encoding
from precedence.replay.feeds.databento import columns_of
from precedence.replay.feeds.itch import is_itch
from precedence.replay.feeds.lobster import is_orderbook, read_rows
from precedence.replay.feeds.sources import Source, sources_in
from precedence.replay.feeds.tables import open_table


class Format(Enum):
    DBN = "Databento DBN"
    MBO_CSV = "Databento CSV"
    ITCH = "Nasdaq ITCH 5.0"
    LOBSTER = "LOBSTER messages"
    ORDERBOOK = "a LOBSTER orderbook"


_HEAD_BYTES: Final = 512
_UNPACK: Final = "unpack it first"
_SAVE: Final = "save it as CSV"
_PLAYABLE: Final = "give Databento MBO as DBN or CSV, Nasdaq ITCH 5.0, or LOBSTER messages"
# How each begins, what it is, and what to do about it.
_UNPLAYABLE: Final = (
    (rb"7z\xbc\xaf", "a 7z archive", _UNPACK),
    (rb"Rar!", "a RAR archive", _UNPACK),
    (rb".{257}ustar", "a tar archive", _UNPACK),
    (rb"PK\x03\x04", "a zip archive inside another", _UNPACK),
    (rb"\x04\x22\x4d\x18", "compressed with LZ4", _UNPACK),
    (rb"\xd0\xcf\x11\xe0", "an Excel workbook", _SAVE),
    (rb"PAR1", "Parquet", _SAVE),
    (rb"ARROW1|FEA1", "Arrow or Feather", _SAVE),
    (rb"\x89HDF", "HDF5", _SAVE),
    (rb"\x93NUMPY", "a NumPy array", _SAVE),
    (rb"\x80[\x02-\x05]", "a Python pickle", _SAVE),
    (rb"SQLite format 3", "an SQLite database", _SAVE),
    (rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\x4d\x3c\xb2\xa1|\x0a\x0d\x0d\x0a", "a packet capture (pcap)", _PLAYABLE),
    (rb"\x00\x05T", "Nasdaq ITCH 4", _PLAYABLE),
    (rb"[^\n]{0,80}8=FIXT?\.\d", "a FIX log", _PLAYABLE),
    (rb"(\xef\xbb\xbf)?\s*(\{\s*\"|\[\s*[\[{])", "JSON", _PLAYABLE),
    (rb"\s*<[!?a-zA-Z]", "HTML or XML", _PLAYABLE),
    (rb"version https://git-lfs", "a Git LFS pointer", "fetch the file itself"),
)


def recognise(path: Path, *, orderbook: bool = False) -> tuple[Source, Format]:
    """The one recording in the file, or with `orderbook` the one LOBSTER orderbook. A zip may hold other files too."""
    sources = sources_in(path)
    wanted = "LOBSTER orderbook" if orderbook else "recording of orders"
    if len(sources) == 1:
        found = _format_of(sources[0])
        if orderbook and found is not Format.ORDERBOOK:
            level = "an offer's price and size, then a bid's"
            raise UserError(f"{sources[0]} is not a {wanted}, whose first row has four numbers for each level: {level}")
        if found is Format.ORDERBOOK and not orderbook:
            raise UserError(f"{sources[0]} is {found.value}, not a {wanted}: give it beside its message file")
        return sources[0], found
    members = [(source, each) for source in sources if (each := _member_format(source))]
    members = [(source, each) for source, each in members if (each is Format.ORDERBOOK) == orderbook]
    if not members:
        raise UserError(f"{path} holds no {wanted}" + ("" if orderbook else f": {_PLAYABLE}"))
    if len(members) > 1:
        names = ", ".join(source.member for source, _ in members[:3])
        raise UserError(f"{path} holds more than one {wanted} ({names}): unpack the one to play")
    return members[0]


def _format_of(source: Source) -> Format:
    head = source.head(_HEAD_BYTES)
    if re.match(rb"DBN[\x01-\x1f]", head):
        return Format.DBN
    if is_itch(head):
        return Format.ITCH
    for start, name, advice in _UNPLAYABLE:
        if re.match(start, head, re.DOTALL):
            raise UserError(f"{source} is {name}, which cannot be replayed: {advice}")
    if re.search("[\x00-\x08\x0e-\x19]", head.decode(detect_encoding(head), errors="replace")):
        raise UserError(f"{source} is in an unknown binary format: {_PLAYABLE}")
    with open_table(source) as table:
        if columns_of(table):
            return Format.MBO_CSV
        if is_orderbook(table):
            return Format.ORDERBOOK
        header = table.headings[-1] if table.headings else []
        names = {name.lower() for name in header}
        if {"open", "high", "low", "close"} <= names:
            raise UserError(f"{source} has price bars, which cannot be replayed: {_PLAYABLE}")
        return Format.LOBSTER


def _member_format(source: Source) -> Format | None:
    """None for a read-me, a manifest and the like. Damage is an error, as it may be to the recording."""
    source.head(_HEAD_BYTES)
    try:
        found = _format_of(source)
        if found is Format.LOBSTER:
            next(read_rows(source))
    except UserError:
        return None
    return found
