"""Reads a message and checks it against the dictionary, in one pass and without copying it."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from precedence.gateway.fix.codec import rejects
from precedence.gateway.fix.codec.cursor import Cursor
from precedence.gateway.fix.codec.framing import INCOMPLETE, TRAILER_BYTES, Opening, locate
from precedence.gateway.fix.codec.limits import MAX_GROUP_ENTRIES
from precedence.gateway.fix.codec.message import Message
from precedence.gateway.fix.codec.rejects import SessionReject
from precedence.gateway.fix.codec.scan import whole_number
from precedence.gateway.fix.dictionary import tags
from precedence.gateway.fix.dictionary.layout import (
    FRAME_TAGS,
    GROUP,
    HEADER,
    REQUIRED,
    SECTION,
    UNUSUAL,
    Layout,
    Members,
)
from precedence.gateway.fix.dictionary.versions import FIX44, Version

_YES: Final = 89
# A group's first field, and one that may start an entry in its place.
_STAND_INS: Final = ((tags.SYMBOL, tags.SECURITY_ID), (tags.TRADE_DATE, tags.TRANSACT_TIME))


@final
class Parser:
    """Holds the message that it read last, which is `data[start:end]`."""

    def __init__(self, version: Version = FIX44) -> None:
        self.version = version
        self.data = b""
        self.start: i64 = 0
        self.end: i64 = 0
        self.type = b""
        # The first thing wrong with the message.
        self.fault: SessionReject | None = None
        # Whether it has only the fields of a plain order.
        self.plain = True
        self.sent_at_seconds: i64 = 0

        self._opening = Opening(version.begin_string)
        self._dictionary = dictionary = version.dictionary()
        self._cursor = Cursor(dictionary)
        self._lenient = False
        # By tag. A field is present if it bears the message's serial, so nothing needs clearing.
        self._serial: i64 = 0
        self._serials = vec[i64]([0] * dictionary.tag_limit)
        self._spans = vec[i64]([0] * dictionary.tag_limit)
        self._groups: dict[int, list[Message]] = {}
        # The tags outside groups, in the order that they came.
        self._tags = vec[i64]([0] * dictionary.tag_limit)
        self._tag_count: i64 = 0

    def read(self, data: bytes, start: i64, lenient: bool) -> bool:
        """Reads the message at `start`, if it is all there. `lenient` passes over faults in fields that we never read.

        Raises Garbled or Violation for bytes that are no message of its version.
        """
        type_at, trailer = locate(data, start, self._opening)
        if trailer == INCOMPLETE:
            return False
        cursor = self._cursor
        cursor.open(data, type_at, trailer)
        self.data, self.start, self.end, self.type = data, start, trailer + TRAILER_BYTES, cursor.value()
        layout = self._dictionary.layout(self.type)
        if lenient or self._lenient:
            self._lenient, cursor.tags_read = lenient, layout.tags_read if lenient else None
        if layout is self._dictionary.bodiless:
            cursor.fail(rejects.BAD_MSG_TYPE, tags.MSG_TYPE, f"is not a type of message in {self.version.name}")
        self._read_fields(cursor, layout)
        self.fault, self.sent_at_seconds = cursor.fault, cursor.sent_at_seconds
        return True

    def has(self, tag: i64) -> bool:
        return self._serials[tag] == self._serial

    def get(self, tag: i64) -> bytes:
        """The value, or b"" if the field is absent."""
        start, stop = self._span(tag)
        return self.data[start:stop]

    def letter(self, tag: i64) -> i64:
        """The byte of a one-letter field, or 0 if it is absent."""
        start, stop = self._span(tag)
        if start == stop:
            return 0
        return self.data[start]

    def number(self, tag: i64) -> i64:
        """The value of a field of digits, or -1."""
        start, stop = self._span(tag)
        return whole_number(self.data, start, stop)

    def flag(self, tag: i64) -> bool:
        return self.letter(tag) == _YES

    def equals(self, tag: i64, value: bytes) -> bool:
        start, stop = self._span(tag)
        data, size = self.data, stop - start
        if size != len(value):
            return False
        while size and i64(data[start + size - 1]) == i64(value[size - 1]):
            size -= 1
        return size == 0

    def message(self) -> Message:
        """A copy that outlives the next read."""
        message = Message(self.type)
        for index in range(self._tag_count):
            tag = self._tags[index]
            message.values[tag] = self.get(tag)
            if tag in self._groups:
                message.groups[tag] = self._groups[tag]
        return message

    def _span(self, tag: i64) -> tuple[i64, i64]:
        """Where the value starts and stops. That of an absent field is empty."""
        if not self.has(tag):
            return 0, 0
        span = self._spans[tag]
        return span >> 32, span & 0xFFFFFFFF

    def _read_fields(self, cursor: Cursor, layout: Layout) -> None:
        serial = self._serial = self._serial + 1
        places, serials, spans, in_order = layout.places, self._serials, self._spans, self._tags
        section: i64 = HEADER
        count = required = unusual = i64(0)
        more = cursor.advance()
        while more:
            tag = cursor.tag
            place: i64 = 0
            if 0 <= tag < len(places):
                place = places[tag]
            if place == 0 or serials[tag] == serial:
                self._refuse_tag(cursor, layout, place != 0)
                more = cursor.advance()
                continue
            if place & SECTION < section and not self._lenient:
                cursor.fail(rejects.TAG_OUT_OF_ORDER, tag, "is out of order: header, body, then trailer")
            section = place & SECTION
            if place & REQUIRED:
                required += 1
            unusual |= place & UNUSUAL
            cursor.check()
            serials[tag] = serial
            spans[tag] = cursor.start << 32 | cursor.stop
            in_order[count] = tag
            count += 1
            if place & GROUP:
                self._groups[tag] = []
                more = self._read_group(cursor, layout, layout.groups[tag], self._groups[tag])
            else:
                more = cursor.advance()
        self._tag_count = count
        self.plain = unusual == 0
        if required != len(layout.required):
            for each in layout.required:
                if not self.has(each):
                    cursor.fail(rejects.TAG_MISSING, each, "is required")

    def _read_group(self, cursor: Cursor, layout: Layout, members: Members, entries: list[Message]) -> bool:
        """Reads the entries after the count that is in hand. Says whether another field follows them."""
        count_tag, count = cursor.tag, whole_number(cursor.data, cursor.start, cursor.stop)
        if count > MAX_GROUP_ENTRIES:
            cursor.fail(rejects.BAD_VALUE, count_tag, f"is at most {MAX_GROUP_ENTRIES}")
        more = cursor.advance()
        while more:
            tag = int(cursor.tag)
            if tag not in members.tags:
                if not self._lenient or tag in layout.all_tags:
                    break
                more = cursor.advance()
                continue
            if len(entries) == count and layout.places[tag] and (not entries or tag in entries[-1]):
                # A few messages have the same tag both in a group and outside it.
                break
            is_new = not entries or tag in entries[-1]
            if tag == members.first or (is_new and self._may_start_entry(tag, members)):
                entries.append(Message(self.type))
            elif is_new:
                first = self._dictionary.name(members.first)
                cursor.fail(rejects.GROUP_OUT_OF_ORDER, tag, f"needs {first} to start its entry")
                break
            cursor.check()
            entries[-1].values[tag] = cursor.value()
            if tag in members.groups:
                more = self._read_group(cursor, layout, members.groups[tag], entries[-1].groups.setdefault(tag, []))
            else:
                more = cursor.advance()
        self._check_entries(cursor, count_tag, count, members, entries)
        return more

    def _may_start_entry(self, tag: int, members: Members) -> bool:
        """Whether a field other than the first may. Clients name instruments by id, and trades by time alone."""
        if (members.first, tag) in _STAND_INS:
            return True
        tags_read = self._cursor.tags_read
        return tags_read is not None and members.first not in tags_read

    def _refuse_tag(self, cursor: Cursor, layout: Layout, repeated: bool) -> None:
        tag, advice = int(cursor.tag), "leave it out, or ask the operator for allow_unknown_tags"
        if repeated or tag in FRAME_TAGS:
            cursor.fail(rejects.TAG_REPEATED, tag, "appears more than once")
        elif self._lenient:
            return
        elif self._dictionary.defines(tag, layout):
            cursor.fail(rejects.TAG_NOT_FOR_MESSAGE, tag, f"does not belong here in this type of message; {advice}")
        else:
            cursor.fail(rejects.INVALID_TAG, tag, f"is not a known tag; {advice}")

    def _check_entries(
        self, cursor: Cursor, count_tag: int, count: int, members: Members, entries: list[Message]
    ) -> None:
        if len(entries) != count:
            cursor.fail(rejects.BAD_GROUP_COUNT, count_tag, f"is not the number of entries, which is {len(entries)}")
        for entry in entries:
            for tag in members.required:
                if tag not in entry:
                    group = self._dictionary.name(count_tag)
                    cursor.fail(rejects.TAG_MISSING, tag, f"is required in each entry of {group}")
