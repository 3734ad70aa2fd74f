"""Holds a message to a dictionary in QuickFIX's XML. Unlike QuickFIX, it checks inside groups too."""

import sys
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

from precedence.gateway.fix.dictionary.export import quickfix_xml

STOCK = Path(sys.prefix, "share/quickfix")
# By BeginString: the names of its dictionaries, the transport's first.
NAMES = {"FIX.4.2": ["4.2"], "FIX.4.4": ["4.4"], "FIXT.1.1": ["fixt1.1", "5.0sp2"]}
STOCK_FILES = {"4.2": "FIX42.xml", "4.4": "FIX44.xml", "fixt1.1": "FIXT11.xml", "5.0sp2": "FIX50SP2.xml"}


@cache
def xml(name, stock):
    return (STOCK / STOCK_FILES[name]).read_text() if stock else quickfix_xml(name)


class Schema:
    def __init__(self, text):
        self.root = ElementTree.fromstring(text)
        self.fields = {field.get("name"): field for field in self.root.find("fields")}
        self.components = {each.get("name"): each for each in self.root.find("components")}
        self.messages = {each.get("msgtype"): each for each in self.root.find("messages")}
        self.members = cache(self._members)

    def _members(self, element, required=True):
        """By tag, in order: whether it is required, its field, and its group's members or None."""
        found = {}
        for member in element:
            needed = required and member.get("required") == "Y"
            if member.tag == "component":
                found |= self.members(self.components[member.get("name")], needed)
            else:
                field = self.fields[member.get("name")]
                found[int(field.get("number"))] = needed, field, self.members(member) if member.tag == "group" else None
        return found


@cache
def schema(name, stock):
    return Schema(xml(name, stock))


def check(message, stock):
    schemas = [schema(name, stock) for name in NAMES[message[8]]]
    owner = next(each for each in schemas if message[35] in each.messages)
    header, trailer = (schemas[0].members(schemas[0].root.find(part)) for part in ("header", "trailer"))
    rest = list(reversed(message.pairs))
    for members in (header, owner.members(owner.messages[message[35]]), trailer):
        _take(rest, members, message, in_order=False)
    assert not rest, f"{rest[-1]} does not belong in {message}"


def _take(rest, members, message, in_order):
    seen = []
    while rest and rest[-1][0] in members and rest[-1][0] not in seen:
        tag, value = rest.pop()
        seen.append(tag)
        _, field, group = members[tag]
        allowed = {each.get("enum") for each in field}
        assert value and (not allowed or tag == 35 or set(value.split()) <= allowed), f"{tag}={value} in {message}"
        for _ in range(int(value) if group else 0):
            assert rest[-1][0] == next(iter(group)), f"an entry of {tag} starts wrongly in {message}"
            _take(rest, group, message, in_order=True)
    assert not in_order or seen == [tag for tag in members if tag in seen], f"{seen} are out of order in {message}"
    assert not [tag for tag, (needed, _, _) in members.items() if needed and tag not in seen], f"{seen} of {message}"
