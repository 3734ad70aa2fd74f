"""The plain way to read and write a message, for everything but the hot path."""

from __future__ import annotations

from collections.abc import Sequence
from typing import final

Field = tuple[int, "bytes | str | int | Sequence[Sequence[Field]] | None"]


@final
class Message:
    """A valid message, or one entry of a repeating group."""

    def __init__(self, msg_type: bytes) -> None:
        self.type = msg_type
        self.values: dict[int, bytes] = {}
        self.groups: dict[int, list[Message]] = {}

    def __getitem__(self, tag: int) -> bytes:
        return self.values[tag]

    def __contains__(self, tag: int) -> bool:
        return tag in self.values

    def get(self, tag: int) -> bytes:
        """No value is empty, so b"" means that the field is absent."""
        return self.values.get(tag, b"")

    def group(self, count_tag: int) -> list[Message]:
        return self.groups.get(count_tag, [])


def prefix(tag: int) -> bytes:
    """What stands between one field's value and the next's."""
    return b"\x01%d=" % tag


def fields(*pairs: Field) -> bytes:
    """The wire form of (tag, value) pairs. None and empty text are left out; a list of entries is a group."""
    parts = []
    for tag, value in pairs:
        if isinstance(value, str):
            value = value.replace("\x01", " ").encode(errors="replace")
        if isinstance(value, bytes):
            parts.append(b"%d=%b\x01" % (tag, value) if value else b"")
        elif isinstance(value, int):
            parts.append(b"%d=%d\x01" % (tag, value))
        elif value is not None:
            parts.append(b"%d=%d\x01" % (tag, len(value)))
            parts += [fields(*entry) for entry in value]
    return b"".join(parts)
