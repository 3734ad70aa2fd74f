"""UTCTimestamp values, such as 20260105-14:30:00.250."""

import datetime
import re
import time
from collections.abc import Callable
from typing import Final, final

from librt.strings import read_i64_le
from mypy_extensions import i64

from precedence.exchange.base.timers import MILLISECOND_NS, SECOND_NS
from precedence.gateway.fix.codec.scan import checksum, whole_number

INVALID: Final = -(2**60)
_EPOCH_DAY: Final = 719_163
_MINUTE: Final = re.compile(rb"(\d{4})(\d\d)(\d\d)-([01]\d|2[0-3]):([0-5]\d):")
_MINUTE_BYTES: Final = 15
_SECOND_BYTES: Final = 17
_POINT: Final = 46
_MILLISECONDS: Final = [b"%03d" % millisecond for millisecond in range(1000)]


def format_timestamp(time_ns: int) -> bytes:
    seconds, fraction_ns = divmod(time_ns, SECOND_NS)
    return b"%04d%02d%02d-%02d:%02d:%02d.%03d" % (*time.gmtime(seconds)[:6], fraction_ns // MILLISECOND_NS)


def parse_timestamp(text: bytes) -> int:
    """Nanoseconds since 1970, from text that the parser has passed. A far year does not fit 64 bits."""
    fraction = text[_SECOND_BYTES + 1 :].ljust(9, b"0")
    return int(TimestampReader().seconds(text, 0, len(text))) * SECOND_NS + int(fraction)


@final
class TimestampReader:
    """Nearly every timestamp is in the same minute as the one before it, so that part is only compared."""

    def __init__(self) -> None:
        self._date: i64 = 0
        self._time: i64 = 0
        self._minute: i64 = INVALID

    def seconds(self, data: bytes, start: i64, end: i64) -> i64:
        """Whole seconds since 1970, or INVALID. The fraction has 0, 3, 6 or 9 digits."""
        point = start + _SECOND_BYTES
        if end != point:
            places = end - point - 1
            if (places != 3 and places != 6 and places != 9) or data[point] != _POINT:
                return INVALID
            if whole_number(data, point + 1, end) < 0:
                return INVALID
        date, clock = read_i64_le(data, start), read_i64_le(data, start + _MINUTE_BYTES - 8)
        if date != self._date or clock != self._time:
            self._date, self._time, self._minute = date, clock, _minute(data, start)
        second = whole_number(data, start + _MINUTE_BYTES, point)
        # 60 is a leap second.
        if self._minute == INVALID or not 0 <= second <= 60:
            return INVALID
        return self._minute + second


def _minute(data: bytes, start: int) -> int:
    match = _MINUTE.match(data, start)
    if match is None:
        return INVALID
    year, month, day, hour, minute = map(int, match.groups())
    try:
        days = datetime.date(year, month, day).toordinal() - _EPOCH_DAY
    except ValueError:
        return INVALID
    return ((days * 24 + hour) * 60 + minute) * 60


@final
class Stamp:
    """The text of a time. Each part is made again only when it changes."""

    def __init__(self) -> None:
        self._millisecond: i64 = -1
        self._whole_seconds = b""
        self.text = b""
        self.text_sum: i64 = 0

    def set(self, time_ns: int) -> None:
        millisecond = i64(time_ns) // MILLISECOND_NS
        if millisecond != self._millisecond:
            if millisecond // 1000 != self._millisecond // 1000:
                self._whole_seconds = format_timestamp(time_ns)[:-3]
            self._millisecond = millisecond
            self.text = self._whole_seconds + _MILLISECONDS[millisecond % 1000]
            self.text_sum = checksum(self.text, 0, len(self.text))


@final
class Clock:
    """The time as last read. A whole turn's messages share one reading."""

    def __init__(self, source: Callable[[], int]) -> None:
        self._source = source
        self.now_ns = 0
        self.stamp = Stamp()
        self.read()

    def read(self) -> None:
        self.now_ns = self._source()
        self.stamp.set(self.now_ns)
