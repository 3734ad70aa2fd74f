"""Turns a message as the flows write it, in FIX 4.4 with our tags, into one that a session's dictionary allows."""

from typing import Final, final

from librt.strings import BytesWriter

from precedence.exchange.base.fixed_point import write_digits
from precedence.gateway.fix.codec.differences import DIFFERENCES, NOW, Rule
from precedence.gateway.fix.codec.message import Message
from precedence.gateway.fix.codec.scan import EQUALS, SOH
from precedence.gateway.fix.dictionary import msg_types, tags
from precedence.gateway.fix.dictionary.layout import Dictionary, Members
from precedence.gateway.fix.dictionary.versions import FIX44, Version

# A report that has one of these is about the participant's own use of a priority rule.
_PRIORITY_TAGS: Final = (
    tags.PRIORITY_INTENT,
    tags.IMPROVEMENT_LEVEL,
    tags.SWAP_BID,
    tags.SWAP_ASK,
    tags.CURRENT_IMPROVEMENT_LEVEL,
    tags.SWAP_QUANTITY,
)
_PRIORITY_ANSWERS: Final = (msg_types.PRIORITY_KEY_ACK, msg_types.PRIORITY_DEFAULTS_ACK)
# The client chose their values, so only the standard dialect holds them to the dictionary.
_ECHOED_TAGS: Final = (tags.SECURITY_ID_SOURCE, tags.PARTY_ID_SOURCE, tags.PARTY_ROLE, tags.PARTY_SUB_ID_TYPE)


@final
class Dialect:
    def __init__(self, version: Version, standard: bool) -> None:
        self.version = version
        self.standard = standard
        # Whether it is what the flows write.
        self.is_native = version is FIX44 and not standard
        self._differences = DIFFERENCES[version]

    def has(self, msg_type: bytes, tag: int) -> bool:
        return self._dictionary().layout(msg_type).has(tag)

    def allows(self, tag: int, value: bytes) -> bool:
        field = self._dictionary().field(tag)
        return field is not None and field.allows(value)

    def translate(self, msg_type: bytes, body: bytes, now: bytes) -> tuple[bytes, bytes]:
        """The type is empty if the version has no such message."""
        message = _read(msg_type, body)
        for rule in self._differences.rules.get(msg_type, []):
            _apply(rule, message, now)
        message.type = self._differences.types.get(msg_type, msg_type)
        dictionary = self.version.dictionary(not self.standard or _is_about_own_priority(message))
        if dictionary.layout(message.type) is dictionary.bodiless:
            return b"", b""
        return message.type, self._write(message, dictionary)

    def fit(self, msg_type: bytes, fields: bytes) -> bytes:
        """Those of the fields that belong in such a message."""
        return self._write(_read(msg_type, fields), self._dictionary()) if fields else b""

    def fitted(self, msg_type: bytes, fields: bytes) -> Message:
        return _read(msg_type, self.fit(msg_type, fields))

    def _dictionary(self) -> Dictionary:
        return self.version.dictionary(not self.standard)

    def _write(self, message: Message, dictionary: Dictionary) -> bytes:
        out, layout = BytesWriter(), dictionary.layout(message.type)
        for tag in message.values:
            if layout.has(tag):
                self._write_field(out, message, tag, layout.groups, dictionary)
        return out.getvalue()

    def _write_field(
        self, out: BytesWriter, holder: Message, tag: int, groups: dict[int, Members], dictionary: Dictionary
    ) -> None:
        value, field = holder.values[tag], dictionary.fields[tag]
        if field is not None and not field.allows(value) and (self.standard or tag not in _ECHOED_TAGS):
            value = self._differences.fallbacks.get(tag, b"")
        if value:
            write_digits(out, tag)
            out.append(EQUALS)
            out.write(value)
            out.append(SOH)
        if tag in groups:
            members = groups[tag]
            for entry in holder.group(tag):
                for _, inner in sorted([(members.tags[each], each) for each in entry.values if each in members.tags]):
                    self._write_field(out, entry, inner, members.groups, dictionary)


def _is_about_own_priority(message: Message) -> bool:
    if message.type != msg_types.EXECUTION_REPORT:
        return message.type in _PRIORITY_ANSWERS
    return tags.COPY_MSG_INDICATOR not in message and not message.values.keys().isdisjoint(_PRIORITY_TAGS)


def _read(msg_type: bytes, body: bytes) -> Message:
    """It checks nothing, because we wrote the message."""
    message, dictionary = Message(msg_type), FIX44.dictionary()
    outermost = dictionary.layout(msg_type).groups
    open_groups: list[tuple[Members, list[Message]]] = []
    for field in body.split(b"\x01")[:-1]:
        number, _, value = field.partition(b"=")
        tag, holder, groups = int(number), message, outermost
        while open_groups and tag not in open_groups[-1][0].tags:
            open_groups.pop()
        if open_groups:
            members, entries = open_groups[-1]
            if tag == members.first:
                entries.append(Message(msg_type))
            holder, groups = entries[-1], members.groups
        holder.values[tag] = value
        # Parties are echoed on some messages that have them only in later versions.
        group = (
            dictionary.layout(msg_types.NEW_ORDER_SINGLE).groups[tag] if tag == tags.NO_PARTY_IDS else groups.get(tag)
        )
        if group is not None:
            open_groups.append((group, holder.groups.setdefault(tag, [])))
    return message


def _apply(rule: Rule, message: Message, now: bytes) -> None:
    for tag, wanted in rule.when.items():
        if message.get(tag) != wanted:
            return
    holder = message.group(rule.group)[0] if rule.group else message
    for tag, given in rule.then.items():
        holder.values[tag] = given if isinstance(given, bytes) else now if given == NOW else _find(message, given)


def _find(message: Message, tag: int) -> bytes:
    """Outside the groups, or else in the first entry of one."""
    holders = [message] + [entries[0] for entries in message.groups.values() if entries]
    return next((holder[tag] for holder in holders if tag in holder), b"")
