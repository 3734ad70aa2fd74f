"""A dictionary as tables that the parser indexes by tag."""

from __future__ import annotations

import re
from typing import Final, final

from mypy_extensions import i64

from precedence.gateway.fix.dictionary import tags
from precedence.gateway.fix.dictionary.fields_read import IN_EVERY_MESSAGE, IN_MESSAGE
from precedence.gateway.fix.dictionary.source import Entry, Specification

# How a value is checked. The forms that orders use have code of their own; the rest share PATTERN.
TEXT: Final = 0
LETTER: Final = 1
WHOLE: Final = 2
DECIMAL: Final = 3
TIMESTAMP: Final = 4
DATA: Final = 5
PATTERN: Final = 6

_FORMS: Final = {
    "CHAR": LETTER,
    "UTCTIMESTAMP": TIMESTAMP,
    **dict.fromkeys(("DATA", "XMLDATA"), DATA),
    **dict.fromkeys(("SEQNUM", "LENGTH", "NUMINGROUP"), WHOLE),
    **dict.fromkeys(("PRICE", "PRICEOFFSET", "QTY", "AMT", "PERCENTAGE", "FLOAT"), DECIMAL),
}
_MONTH: Final = rb"\d{4}(0[1-9]|1[0-2])"
_DAY: Final = rb"(0[1-9]|[12]\d|3[01])"
_ANYTHING: Final = re.compile(rb".+", re.DOTALL)
_PATTERNS: Final = {
    "INT": re.compile(rb"-?\d{1,18}"),
    "BOOLEAN": re.compile(rb"[YN]"),
    "LOCALMKTDATE": re.compile(_MONTH + _DAY),
    "UTCDATE": re.compile(_MONTH + _DAY),
    "UTCDATEONLY": re.compile(_MONTH + _DAY),
    "MONTHYEAR": re.compile(_MONTH + b"(" + _DAY + b"|w[1-5])?"),
    "UTCTIMEONLY": re.compile(rb"([01]\d|2[0-3]):[0-5]\d:([0-5]\d|60)(\.(\d{3}){1,3})?"),
}

# Where a tag belongs in a message; 0 is nowhere. The sections are numbered in the order that they come.
HEADER: Final = 1
BODY: Final = 2
TRAILER: Final = 3
SECTION: Final = 3
REQUIRED: Final = 4
GROUP: Final = 8
UNUSUAL: Final = 16

# All that a plain order or cancel has. A message with nothing else is spared the look for flags and terms.
_USUAL_TAGS: Final = (
    tags.MSG_SEQ_NUM,
    tags.SENDER_COMP_ID,
    tags.SENDING_TIME,
    tags.TARGET_COMP_ID,
    tags.CL_ORD_ID,
    tags.HANDL_INST,
    tags.ORDER_ID,
    tags.ORDER_QTY,
    tags.ORD_TYPE,
    tags.ORIG_CL_ORD_ID,
    tags.PRICE,
    tags.SIDE,
    tags.SYMBOL,
    tags.TIME_IN_FORCE,
    tags.TRANSACT_TIME,
)
# They have fixed places, and are read with the frame.
FRAME_TAGS: Final = (tags.BEGIN_STRING, tags.BODY_LENGTH, tags.MSG_TYPE, tags.CHECK_SUM)
# FIX 4.2 calls them integers, which may be negative.
_SEQUENCE_NUMBERS: Final = (tags.BEGIN_SEQ_NO, tags.END_SEQ_NO, tags.MSG_SEQ_NUM, tags.NEW_SEQ_NO)


@final
class Field:
    def __init__(self, entry: Entry, source: Specification) -> None:
        self.name = entry.name
        self.type = entry.type
        self.values = {value.encode() for value in entry.values()}
        self.several = entry.type.startswith("MULTIPLE")
        self.pattern = _PATTERNS.get(entry.type, _ANYTHING)
        self.form: i64 = _FORMS.get(entry.type, PATTERN if self.values or entry.type in _PATTERNS else TEXT)
        if int(entry.key) in _SEQUENCE_NUMBERS:
            self.form = WHOLE
        # For a LETTER: 1 at each byte that it may be.
        self.letters = _letters(self.values) if self.form == LETTER else b""
        # For DATA: the field that gives its length.
        self.length_tag: i64 = _length_tag(entry, source) if self.form == DATA else 0

    def allows(self, value: bytes) -> bool:
        if not self.values or value in self.values:
            return True
        return self.several and self.values.issuperset(value.split(b" "))


def _letters(values: set[bytes]) -> bytes:
    table = bytearray(b"\0" * 256 if values else b"\1" * 256)
    for value in values:
        table[value[0]] = 1
    return bytes(table)


def _length_tag(data: Entry, source: Specification) -> int:
    """The one whose name breaks the pattern has the tag before its data."""
    length = source.entries.get(data.name + "Len") or source.entries.get(data.name + "Length")
    return int(data.key) - 1 if length is None else int(length.key)


@final
class Members:
    """What a message, a block or one entry of a group may hold. A group stands here as its count field."""

    def __init__(self, entry: Entry, source: Specification) -> None:
        # Each with its place in the dictionary's order.
        self.tags: dict[int, int] = {}
        self.groups: dict[int, Members] = {}
        self.required: list[int] = []
        self._add(entry, True, source)
        self.first = next(iter(self.tags), 0)
        # Those of its groups too.
        self.all_tags = set(self.tags)
        for group in self.groups.values():
            self.all_tags |= group.all_tags

    def _add(self, entry: Entry, entry_required: bool, source: Specification) -> None:
        for member, required in source.members(entry):
            if member.kind == "block":
                self._add(member, entry_required and required, source)
                continue
            is_group = member.kind != "field"
            tag = int(source.entries[member.key].key if is_group else member.key)
            self.tags.setdefault(tag, len(self.tags))
            if entry_required and required and (member.required or not is_group) and tag not in FRAME_TAGS:
                self.required.append(tag)
            if is_group:
                self.groups[tag] = Members(member, source)


@final
class Layout:
    """A message type, with its header and trailer. `places` has the bits above for every tag."""

    def __init__(self, body: Entry, source: Specification, dictionary: Dictionary) -> None:
        self.groups: dict[int, Members] = {}
        self.required: list[int] = []
        self.all_tags: set[int] = set()
        # What a lenient session is still held to.
        self.tags_read = IN_EVERY_MESSAGE | IN_MESSAGE.get(body.key.encode(), frozenset())
        # FIXT's own messages know nothing of the application's tags.
        self.is_transport = source is dictionary.transport
        places = bytearray(dictionary.tag_limit)
        sections = (HEADER, dictionary.header), (BODY, Members(body, source)), (TRAILER, dictionary.trailer)
        for section, members in sections:
            self.groups |= members.groups
            self.required += members.required
            self.all_tags |= members.all_tags
            for tag in members.tags:
                if tag not in FRAME_TAGS:
                    places[tag] = section | REQUIRED * (tag in members.required) | GROUP * (tag in members.groups)
                    places[tag] |= UNUSUAL * (tag not in _USUAL_TAGS)
        self.places = bytes(places)

    def has(self, tag: int) -> bool:
        """Whether the tag belongs in the message, outside any group."""
        return 0 < tag < len(self.places) and self.places[tag] != 0


@final
class Dictionary:
    """Of one file; or of FIXT's, and then the application's."""

    def __init__(self, files: tuple[str, ...], extended: bool) -> None:
        sources = [Specification(file, extended) for file in files]
        self.transport = sources[0]
        self.header = Members(self.transport.entries["Header"], self.transport)
        self.trailer = Members(self.transport.entries["Trailer"], self.transport)
        self._transport_tags = {int(entry.key) for entry in self.transport.of_kind("field")}
        by_tag = {int(entry.key): Field(entry, source) for source in sources for entry in source.of_kind("field")}
        self.tag_limit: i64 = max(by_tag) + 1
        self.fields: list[Field | None] = [by_tag.get(tag) for tag in range(self.tag_limit)]
        self.forms = bytes([TEXT if field is None else int(field.form) for field in self.fields])
        # Lets the header of a message of an unknown type be read, so that it can be rejected.
        self.bodiless = Layout(Entry("message", "", [""]), sources[-1], self)
        self._messages = {each.key.encode(): (each, source) for source in sources for each in source.of_kind("message")}
        self._layouts: dict[bytes, Layout] = {}

    def field(self, tag: int) -> Field | None:
        return self.fields[tag] if 0 <= tag < len(self.fields) else None

    def defines(self, tag: int, layout: Layout) -> bool:
        return tag in self._transport_tags if layout.is_transport else self.field(tag) is not None

    def name(self, tag: int) -> str:
        """Such as "MsgSeqNum(34)"."""
        field = self.field(tag)
        return f"Tag {tag}" if field is None else f"{field.name}({tag})"

    def layout(self, msg_type: bytes) -> Layout:
        """Built at first use, because a venue meets few of the types."""
        layout = self._layouts.get(msg_type)
        if layout is None:
            if msg_type not in self._messages:
                return self.bodiless
            body, source = self._messages[msg_type]
            layout = self._layouts[msg_type] = Layout(body, source, self)
        return layout
