"""Steps through the fields of a message, and checks the form of each value."""

import re
from typing import Final, final

from mypy_extensions import i64

from precedence.gateway.fix.codec.framing import TRAILER_BYTES
from precedence.gateway.fix.codec.limits import MAX_DECIMAL_BYTES, MAX_FIELD_BYTES, MAX_WHOLE_DIGITS
from precedence.gateway.fix.codec.rejects import BAD_FORMAT, BAD_VALUE, NO_VALUE, TAG_MISSING, Garbled, SessionReject
from precedence.gateway.fix.codec.scan import EQUALS, NINE, SOH, ZERO, find_soh, is_decimal, whole_number
from precedence.gateway.fix.codec.timestamps import INVALID, TimestampReader
from precedence.gateway.fix.dictionary import tags
from precedence.gateway.fix.dictionary.layout import (
    DATA,
    DECIMAL,
    LETTER,
    PATTERN,
    TEXT,
    TIMESTAMP,
    WHOLE,
    Dictionary,
    Field,
)

_MAX_TAG_DIGITS: Final = 9
_NEGATIVE_TAG: Final = re.compile(rb"(-\d{1,9})=")
_MAX_VALUES_NAMED: Final = 40


@final
class Cursor:
    """The field in hand is `tag`, and its value is `data[start:stop]`."""

    def __init__(self, dictionary: Dictionary) -> None:
        self.data = b""
        self.tag: i64 = 0
        self.start: i64 = 0
        self.stop: i64 = 0
        # The first thing wrong with the message. Reading goes on, because a Reject needs the rest of the header.
        self.fault: SessionReject | None = None
        self.sent_at_seconds: i64 = INVALID
        # If it is set, a fault in any other field is passed over.
        self.tags_read: frozenset[int] | None = None
        self._dictionary = dictionary
        self._trailer: i64 = 0
        self._forms = dictionary.forms
        self._fields = dictionary.fields
        self._timestamps = TimestampReader()

    def open(self, data: bytes, type_at: i64, trailer: i64) -> None:
        """Takes the MsgType in hand."""
        self.data, self._trailer, self.fault = data, trailer, None
        self.tag, self.start, self.stop = tags.MSG_TYPE, type_at, find_soh(data, type_at)

    def value(self) -> bytes:
        return self.data[self.start : self.stop]

    def advance(self) -> bool:
        """Takes the next field in hand, if there is one."""
        data = self.data
        first = at = self.stop + 1
        if first >= self._trailer:
            return False
        tag: i64 = 0
        byte: i64 = data[at]
        while ZERO <= byte <= NINE and at - first < _MAX_TAG_DIGITS:
            tag = tag * 10 + (byte - ZERO)
            at += 1
            byte = data[at]
        if byte != EQUALS or at == first:
            self._take_negative_tag(first)
            return True
        if tag < len(self._forms) and self._forms[tag] == DATA:
            self.stop = self._end_of_data(tag, at + 1)
        else:
            self.stop = find_soh(data, at + 1)
        self.tag, self.start = tag, at + 1
        return True

    def check(self) -> None:
        """Checks the value in hand, whose tag is in the dictionary."""
        tag, data, start, stop = self.tag, self.data, self.start, self.stop
        form: i64 = self._forms[tag]
        if start == stop:
            self.fail(NO_VALUE, tag, "has no value; leave it out")
        elif stop - start > MAX_FIELD_BYTES and form != DATA:
            self.fail(BAD_VALUE, tag, f"is longer than {MAX_FIELD_BYTES} bytes")
        elif form == TEXT:
            return
        elif form == LETTER:
            if stop - start > 1:
                self.fail(BAD_FORMAT, tag, "must be one character")
            elif not self._field(tag).letters[data[start]]:
                self._fail_value(self._field(tag))
        elif form == WHOLE:
            if whole_number(data, start, stop) < 0:
                self.fail(BAD_FORMAT, tag, f"must be 1 to {MAX_WHOLE_DIGITS} digits")
        elif form == DECIMAL:
            if stop - start > MAX_DECIMAL_BYTES or not is_decimal(data, start, stop):
                self.fail(BAD_FORMAT, tag, f"must be a plain decimal of up to {MAX_DECIMAL_BYTES} characters")
        elif form == TIMESTAMP:
            seconds = self._timestamps.seconds(data, start, stop)
            if seconds == INVALID:
                self.fail(BAD_FORMAT, tag, "must be YYYYMMDD-HH:MM:SS, with 0, 3, 6 or 9 decimals")
            if tag == tags.SENDING_TIME:
                self.sent_at_seconds = seconds
        elif form == PATTERN:
            self._check_pattern(self._field(tag), self.value())

    def fail(self, reason: int, tag: int, problem: str) -> None:
        if self.fault is None and (self.tags_read is None or tag in self.tags_read):
            self.fault = SessionReject(reason, tag, problem, self._dictionary.name(tag))

    def _take_negative_tag(self, at: int) -> None:
        """It is wrong, but a Reject can still name it. Anything else in place of a tag garbles the message."""
        match = _NEGATIVE_TAG.match(self.data, at)
        if match is None:
            raise Garbled("a tag is not a number", self._trailer + TRAILER_BYTES)
        self.tag, self.start, self.stop = int(match[1]), match.end(), find_soh(self.data, match.end())

    def _field(self, tag: i64) -> Field:
        field = self._fields[tag]
        assert field is not None
        return field

    def _check_pattern(self, field: Field, value: bytes) -> None:
        if not field.pattern.fullmatch(value):
            self.fail(BAD_FORMAT, self.tag, f"is not in the format of its type, {field.type}")
        elif not field.allows(value):
            if field.type == "INT":
                self._drop_leading_zeros()
            if not field.allows(self.value()):
                self._fail_value(field)

    def _drop_leading_zeros(self) -> None:
        """FIX allows them in an integer. They leave the value in hand, so that handlers can compare codes as bytes."""
        while self.start < self.stop - 1 and self.data[self.start] == ZERO:
            self.start += 1

    def _fail_value(self, field: Field) -> None:
        values = b" ".join(sorted(field.values)).decode() if len(field.values) <= _MAX_VALUES_NAMED else ""
        self.fail(BAD_VALUE, self.tag, f"is not one of its defined values{values and ': '}{values}")

    def _end_of_data(self, tag: i64, start: i64) -> i64:
        """A data field may hold any byte, so the field before it, which is still in hand, gives its length."""
        field = self._field(tag)
        if self.tag != field.length_tag:
            self.fail(TAG_MISSING, field.length_tag, f"must come just before {field.name}({tag})")
        else:
            stop = start + whole_number(self.data, self.start, self.stop)
            if start <= stop < self._trailer and self.data[stop] == SOH:
                return stop
            self.fail(BAD_VALUE, field.length_tag, f"is not the length of {field.name}({tag})")
        return find_soh(self.data, start)
