"""Reads the text files that define the dictionaries. precedence.txt explains their notation."""

from collections.abc import Iterator
from pathlib import Path


class Entry:
    """`key` is a field's tag, a group's count field or a message's MsgType. `words` are its values or members."""

    def __init__(self, kind: str, name: str, words: list[str]) -> None:
        self.kind = kind
        self.name = name.partition("/")[0]
        key = "" if kind == "block" else words.pop(0)
        self.key = key.removesuffix("!")
        # For a group: whether its component must have it.
        self.required = key.endswith("!") or kind == "inline"
        self.type = words.pop(0) if kind == "field" else ""
        self.words = words

    def values(self) -> dict[str, str]:
        """A field's values, each with its meaning if the file gives one."""
        return {value: meaning for value, _, meaning in (word.partition("=") for word in self.words)}


class Specification:
    """One file, such as "fix44". If it is `extended`, it has what precedence.txt adds."""

    def __init__(self, file: str, extended: bool) -> None:
        self.entries: dict[str, Entry] = {}
        for kind, name, words in _statements(file):
            self._define(kind, name, words)
        applies = False
        for kind, name, words in _statements("precedence") if extended else ():
            if kind == "in":
                applies = file in (name, *words)
            elif applies:
                self._amend(kind, name, words)

    def of_kind(self, *kinds: str) -> list[Entry]:
        return [entry for entry in self.entries.values() if entry.kind in kinds]

    def members(self, entry: Entry) -> list[tuple[Entry, bool]]:
        """Each member, and whether it is required."""
        return [(self.entries[word.removesuffix("!")], word.endswith("!")) for word in entry.words]

    def _define(self, kind: str, name: str, words: list[str]) -> None:
        if name in self.entries:
            raise ValueError(f"{name} is defined twice")
        self.entries[name] = Entry(kind, name, words)

    def _amend(self, kind: str, name: str, words: list[str]) -> None:
        if kind == "extend":
            self.entries[name].words += words
        elif kind == "optional":
            members = self.entries[name].words
            for word in words:
                members[members.index(word + "!")] = word
        elif kind == "open":
            self.entries[name].words = []
        else:
            self._define(kind, name, words)


def _statements(file: str) -> Iterator[tuple[str, str, list[str]]]:
    for line in Path(__file__).with_name(f"{file}.txt").read_text("ascii").replace("\n ", " ").splitlines():
        if line and not line.startswith("#"):
            words = line.split()
            yield words[0], words[1], words[2:]
