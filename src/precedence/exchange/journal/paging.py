"""Pages through a channel from its newest record back, for a caller outside the process."""

import asyncio
import hmac
import secrets
from collections.abc import Callable
from typing import Final, TypeVar

from precedence.exchange.base.errors import Refusal, UserError
from precedence.exchange.journal.channels import split_records
from precedence.exchange.journal.history import History

T = TypeVar("T")

# The most records that one page looks through.
MAX_EXAMINED: Final = 20_000
_RECORDS_PER_TURN: Final = 32
# A cursor names a place in the journal, so only those that this process gave out are followed.
_KEY: Final = secrets.token_bytes(16)


async def newest_records(
    history: History, channel: str, after: str, keep: Callable[[bytes], T | None], limit: int
) -> tuple[list[T], str | None]:
    """What `keep` makes of up to `limit` durable records, and the `after` that asks for more, or None at the end.

    A page before the end may be short, or empty. A cursor lasts until the exchange restarts.
    """
    start, before = _read_cursor(channel, after) if after else (None, history.durable_next(channel))
    items: list[T] = []
    examined = 0
    try:
        for position, block in history.read_back(channel, start):
            records = split_records(block.payload)[: before - block.first]
            for number, record in reversed(list(enumerate(records, block.first))):
                if (item := keep(record)) is not None:
                    items.append(item)
                examined += 1
                if number > 1 and (len(items) == limit or examined == MAX_EXAMINED):
                    return items, _cursor(channel, f"{position}.{number}")
                if examined % _RECORDS_PER_TURN == 0:
                    await asyncio.sleep(0)
    except (UserError, OSError):
        raise Refusal("closed", "The journal cannot be read back at the moment") from None
    return items, None


def _cursor(channel: str, place: str) -> str:
    return f"{place}-{hmac.digest(_KEY, f'{place} {channel}'.encode(), 'sha256')[:10].hex()}"


def _read_cursor(channel: str, cursor: str) -> tuple[int, int]:
    place = cursor.partition("-")[0]
    if not (cursor.isascii() and hmac.compare_digest(cursor, _cursor(channel, place))):
        raise Refusal("invalid", "`after` is the `next` of the page before, since the exchange last started")
    position, _, number = place.partition(".")
    return int(position), int(number)
