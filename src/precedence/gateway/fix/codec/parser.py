"""Reads a message and checks it against the dictionary, in one pass and without copying it."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from precedence.gateway.fix.codec import rejects
from precedence.gateway.fix.codec.cursor import Cursor
from precedence.gateway.fix.codec.framing import INCOMPLETE, TRAILER_BYTES, locate
from precedence.gateway.fix.codec.limits import MAX_GROUP_ENTRIES
from precedence.gateway.fix.codec.message import Message
from precedence.gateway.fix.codec.rejects import SessionReject
from precedence.gateway.fix.codec.scan import whole_number
from precedence.gateway.fix.dictionary.layout import (
    DICTIONARY,
    FRAME_TAGS,
    GROUP,
    HEADER,
    REQUIRED,
    SECTION,
    UNUSUAL,
    Layout,
    Members,
    tag_name,
)

_YES: Final = 89


@final
class Parser:
    """Holds the message that it read last, which is `data[start:end]`."""

    def __init__(self) -> None:
        self.data = b""
        self.start: i64 = 0
        self.end: i64 = 0
        self.type = b""
        # The first thing wrong with the message.
        self.fault: SessionReject | None = None
        # Whether it has only the fields of a plain order.
        self.plain = True
        self.sent_at_seconds: i64 = 0

        self._cursor = Cursor()
        self._lenient = False
        # By tag. A field is present if it bears the message's serial, so nothing needs clearing.
        self._serial: i64 = 0
        self._serials = vec[i64]([0] * DICTIONARY.tag_limit)
        self._spans = vec[i64]([0] * DICTIONARY.tag_limit)
        self._groups: dict[int, list[Message]] = {}
        # The tags outside groups, in the order that they came.
        self._tags = vec[i64]([0] * DICTIONARY.tag_limit)
        self._tag_count: i64 = 0

    def read(self, data: bytes, start: i64, lenient: bool) -> bool:
        """Reads the message at `start`, if it is all there. `lenient` passes over tags that do not belong in it.

        Raises Garbled or Violation for bytes that are no FIX 4.4 message.
        """
        type_at, trailer = locate(data, start)
        if trailer == INCOMPLETE:
            return False
        cursor = self._cursor
        cursor.open(data, type_at, trailer)
        self.data, self.start, self.end, self.type = data, start, trailer + TRAILER_BYTES, cursor.value()
        self._lenient = lenient
        layout = DICTIONARY.layout(self.type)
        if layout is DICTIONARY.bodiless:
            cursor.fail(rejects.BAD_MSG_TYPE, 35, "is not a known message type")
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
        places, serials, spans, tags = layout.places, self._serials, self._spans, self._tags
        section: i64 = HEADER
        count = required = unusual = i64(0)
        more = cursor.advance()
        while more:
            tag = cursor.tag
            place: i64 = 0
            if 0 <= tag < len(places):
                place = places[tag]
            if place == 0 or serials[tag] == serial:
                self._refuse_tag(cursor, place != 0)
                more = cursor.advance()
                continue
            if place & SECTION < section:
                cursor.fail(rejects.TAG_OUT_OF_ORDER, tag, "is out of order: header, body, then trailer")
            section = place & SECTION
            if place & REQUIRED:
                required += 1
            unusual |= place & UNUSUAL
            cursor.check()
            serials[tag] = serial
            spans[tag] = cursor.start << 32 | cursor.stop
            tags[count] = tag
            count += 1
            if place & GROUP:
                self._groups[tag] = []
                more = self._read_group(cursor, layout, layout.groups[tag], self._groups[tag])
            else:
                more = cursor.advance()
        self._tag_count = count
        self.plain = unusual == 0
        if required != len(layout.required):
            absent = [each for each in layout.required if not self.has(each)]
            cursor.fail(rejects.TAG_MISSING, absent[0], "is required")

    def _read_group(self, cursor: Cursor, layout: Layout, members: Members, entries: list[Message]) -> bool:
        """Reads the entries after the count that is in hand. Says whether another field follows them."""
        count_tag, count = cursor.tag, whole_number(cursor.data, cursor.start, cursor.stop)
        if count > MAX_GROUP_ENTRIES:
            cursor.fail(rejects.BAD_VALUE, count_tag, f"is at most {MAX_GROUP_ENTRIES}")
        more = cursor.advance()
        while more:
            tag = int(cursor.tag)
            if tag not in members.tags:
                if not self._lenient or tag <= 0 or layout.knows(tag):
                    break
                more = cursor.advance()
                continue
            if len(entries) == count and layout.places[tag] and (not entries or tag in entries[-1]):
                # A few messages have the same tag both in a group and outside it.
                break
            if tag == members.first:
                entries.append(Message(self.type))
            elif not entries or tag in entries[-1]:
                cursor.fail(rejects.GROUP_OUT_OF_ORDER, tag, f"needs {tag_name(members.first)} to start its entry")
                break
            cursor.check()
            entries[-1].values[tag] = cursor.value()
            if tag in members.groups:
                more = self._read_group(cursor, layout, members.groups[tag], entries[-1].groups.setdefault(tag, []))
            else:
                more = cursor.advance()
        _check_entries(cursor, count_tag, count, members, entries)
        return more

    def _refuse_tag(self, cursor: Cursor, repeated: bool) -> None:
        tag = int(cursor.tag)
        if repeated or tag in FRAME_TAGS:
            cursor.fail(rejects.TAG_REPEATED, tag, "appears more than once")
        elif self._lenient and tag > 0:
            return
        elif DICTIONARY.field(tag) is None:
            cursor.fail(rejects.INVALID_TAG, tag, "is not a known tag")
        else:
            cursor.fail(rejects.TAG_NOT_FOR_MESSAGE, tag, "does not belong here in this type of message")


def _check_entries(cursor: Cursor, count_tag: int, count: int, members: Members, entries: list[Message]) -> None:
    if len(entries) != count:
        cursor.fail(rejects.BAD_GROUP_COUNT, count_tag, f"is not the number of entries, which is {len(entries)}")
    for entry in entries:
        for tag in members.required:
            if tag not in entry:
                cursor.fail(rejects.TAG_MISSING, tag, f"is required in each entry of {tag_name(count_tag)}")
