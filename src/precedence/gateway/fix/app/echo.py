"""What a client wrote that means nothing to the engine, but that comes back to it. An order keeps it in `echo`."""

from functools import lru_cache
from typing import Final

from msgspec import Struct, msgpack

from precedence.exchange.base.errors import Refusal
from precedence.exchange.messages.commands import MAX_ECHO_BYTES
from precedence.gateway.fix.codec.message import Field, Message, fields
from precedence.gateway.fix.dictionary import tags
from precedence.gateway.fix.session.header import ROUTING_TAGS
from precedence.gateway.fix.session.session import Session

# Side(54): sell short, and sell short exempt.
_SHORT_SALES: Final = (b"5", b"6")
_PRIORITY_TERMS: Final = (
    tags.PRIORITY_INTENT,
    tags.IMPROVEMENT_LEVEL,
    tags.SWAP_BID,
    tags.SWAP_ASK,
    tags.MAX_IMPROVEMENT_LEVEL,
)


class Echo(Struct, frozen=True, array_like=True):
    """It is stored, so a new field goes last and has a default."""

    # That of a short sale.
    side: bytes = b""
    # The header fields that send a report back the way that the order came.
    route: bytes = b""
    # SecurityID and the parties, as they go on the wire.
    identifiers: bytes = b""
    # In the standard dialect: the order had a priority tag, so its reports may have them too.
    uses_priority: bool = False


_NOTHING: Final = Echo()


@lru_cache(maxsize=256)
def read_echo(stored: bytes) -> Echo:
    return msgpack.decode(stored, type=Echo) if stored else _NOTHING


def write_echo(session: Session, request: Message, earlier: bytes = b"") -> bytes:
    """For a replace, `earlier` is the order's. What the request leaves out stays as it was."""
    old, side = read_echo(earlier), request.get(tags.SIDE)
    echo = Echo(
        side if side in _SHORT_SALES else b"",
        old.route if ROUTING_TAGS.isdisjoint(request.values) else session.route,
        identifiers(request) or old.identifiers,
        old.uses_priority or (session.dialect.standard and any(tag in request for tag in _PRIORITY_TERMS)),
    )
    stored = b"" if echo == old else msgpack.encode(echo)
    if len(stored) > MAX_ECHO_BYTES:
        raise Refusal(
            "invalid", f"the parties, routing ids and SecurityID(48) are at most {MAX_ECHO_BYTES} bytes in all"
        )
    return stored


def identifiers(request: Message) -> bytes:
    parties = parties_of(request)
    return security_id(request) + fields(
        (tags.CLIENT_ID, request.get(tags.CLIENT_ID)),
        (tags.EXEC_BROKER, request.get(tags.EXEC_BROKER)),
        (tags.NO_PARTY_IDS, parties or None),
    )


def identifiers_for(session: Session, msg_type: bytes, request: Message) -> bytes:
    """Those that belong on an answer of that type."""
    return session.dialect.fit(msg_type, identifiers(request))


def security_id(request: Message) -> bytes:
    return fields(*security_id_fields(request))


def security_id_fields(request: Message) -> list[Field]:
    if not request.get(tags.SECURITY_ID):
        return []
    return [(tag, request.get(tag)) for tag in (tags.SECURITY_ID, tags.SECURITY_ID_SOURCE)]


def parties_of(request: Message) -> list[list[Field]]:
    return [_party(entry) for entry in request.group(tags.NO_PARTY_IDS) if entry.get(tags.PARTY_ID)]


def _party(entry: Message) -> list[Field]:
    parts: list[list[Field]] = [
        [(tags.PARTY_SUB_ID, part[tags.PARTY_SUB_ID]), (tags.PARTY_SUB_ID_TYPE, part.get(tags.PARTY_SUB_ID_TYPE))]
        for part in entry.group(tags.NO_PARTY_SUB_IDS)
        if part.get(tags.PARTY_SUB_ID)
    ]
    return [
        (tags.PARTY_ID, entry[tags.PARTY_ID]),
        (tags.PARTY_ID_SOURCE, entry.get(tags.PARTY_ID_SOURCE)),
        (tags.PARTY_ROLE, entry.get(tags.PARTY_ROLE)),
        (tags.NO_PARTY_SUB_IDS, parts or None),
    ]
