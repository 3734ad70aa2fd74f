"""Reads text files as editors and spreadsheets really save them."""

import codecs
from pathlib import Path

from precedence.exchange.base.errors import UserError

MAX_TEXT_BYTES = 16 << 20
# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOKALIKES = {
    "\u201c\u201d\u201e\u2018\u2019\u00ab\u00bb": 'a typographic quote; retype it as a plain "',
    "\u2212\u2013\u2014": "a typographic dash; retype it as a plain -",
    "\u00a0\u202f\u2009\u3000": "a no-break or other special space; retype it as a plain space",
    "\u200b\ufeff": "an invisible character; retype the line",
}


def detect_encoding(start: bytes) -> str:
    """The encoding of a file that starts with these bytes, and with a Latin character."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if len(start) >= 2 and start[:2].count(0) == 1:
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def decode_text(data: bytes, name: str) -> str:
    """The text, with every line ending as a newline and no byte-order mark."""
    encoding = detect_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        # Which code page was meant cannot be known, and a guess could change a password.
        line = error.object[: error.start].count(b"\n") + 1
        cause = "a legacy code page such as Windows-1252" if encoding == "utf-8-sig" else f"broken {encoding.upper()}"
        raise UserError(f"{name}, line {line}: this is not UTF-8 but probably {cause}; save it as UTF-8") from None
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_TEXT_BYTES + 1)
    except OSError as error:
        raise UserError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > MAX_TEXT_BYTES:
        raise UserError(f"{path} is larger than {MAX_TEXT_BYTES >> 20} MB")
    return decode_text(data, str(path))


def lookalike_in(line: str) -> str | None:
    """Describes what a word processor or a web page left in the line."""
    if line.startswith("```"):
        return "``` is a Markdown code fence; delete the line"
    for character in line:
        for characters, description in _LOOKALIKES.items():
            if character in characters:
                return f"U+{ord(character):04X} is {description}"
    return None
