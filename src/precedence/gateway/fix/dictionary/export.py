"""A dictionary as the XML that QuickFIX and its ports load."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from precedence.gateway.fix.dictionary.source import Entry, Specification

# By the name that users give: the file, and the root element's type, major, minor and servicepack.
DICTIONARIES = {
    "4.2": ("fix42", "FIX 4 2 0"),
    "4.4": ("fix44", "FIX 4 4 0"),
    "5.0sp2": ("fix50sp2", "FIX 5 0 2"),
    "fixt1.1": ("fixt11", "FIXT 1 1 0"),
}
_ADMIN_TYPES = ("0", "1", "2", "3", "4", "5", "A", "n")
_ENVELOPE = ("Header", "Trailer")


def quickfix_xml(name: str = "4.4") -> str:
    file, version = DICTIONARIES[name]
    source = Specification(file, extended=True)
    root = Element("fix", dict(zip(("type", "major", "minor", "servicepack"), version.split(), strict=True)))
    header, messages, trailer, components, fields = (
        SubElement(root, name) for name in ("header", "messages", "trailer", "components", "fields")
    )
    for element, part in zip((header, trailer), _ENVELOPE, strict=True):
        if part in source.entries:
            _add_members(source, element, source.entries[part])
    for message in source.of_kind("message"):
        category = "admin" if message.key in _ADMIN_TYPES else "app"
        element = SubElement(messages, "message", name=message.name, msgtype=message.key, msgcat=category)
        _add_members(source, element, message)
    for component in source.of_kind("block", "group"):
        if component.name not in _ENVELOPE:
            element = SubElement(components, "component", name=component.name)
            if component.kind == "group":
                element = SubElement(element, "group", name=component.key, required=_flag(component.required))
            _add_members(source, element, component)
    for field in source.of_kind("field"):
        element = SubElement(fields, "field", number=field.key, name=field.name, type=field.type)
        for value, meaning in field.values().items():
            SubElement(element, "value", enum=value, description=meaning or f"VALUE_{value}")
    indent(root, " ")
    return tostring(root, encoding="unicode") + "\n"


def _add_members(source: Specification, parent: Element, entry: Entry) -> None:
    for member, required in source.members(entry):
        if member.kind == "inline":
            _add_members(source, SubElement(parent, "group", name=member.key, required=_flag(required)), member)
        else:
            kind = "field" if member.kind == "field" else "component"
            SubElement(parent, kind, name=member.name, required=_flag(required))


def _flag(required: bool) -> str:
    return "Y" if required else "N"
