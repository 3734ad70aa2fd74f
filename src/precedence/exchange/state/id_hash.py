"""Hashes of client ids, for the tables of open and retired ones. Python's own hash costs several times as much."""

from random import Random
from typing import Final, final

from librt.strings import read_u32_le
from librt.vecs import vec
from mypy_extensions import i64

from precedence.exchange.messages.commands import MAX_ID_BYTES

HASH_BITS: Final = 30
_MAX_BYTES: Final[i64] = MAX_ID_BYTES
# With 32 bits in a word, the sum stays within 63.
_KEY_BITS: Final = 26
_SCRAMBLER: Final = 0x5BD1E995


@final
class IdHasher:
    """Each word of an id is multiplied by a secret key, so that nobody can choose ids that collide.

    The keys decide only where things lie in memory: no event and no stored byte depends on them.
    """

    def __init__(self, chance: Random) -> None:
        self._keys = vec[i64]([chance.getrandbits(_KEY_BITS) | 1 for _ in range(_MAX_BYTES // 4 + 1)])
        # A request asks about the same id several times in a row.
        self._last_id = b""
        self._last: i64 = 0

    def of(self, client_id: bytes) -> i64:
        if client_id is not self._last_id:
            self._last_id = client_id
            self._last = self._work_out(client_id)
        return self._last

    def _work_out(self, client_id: bytes) -> i64:
        size: i64 = len(client_id)
        if size > _MAX_BYTES:
            size = _MAX_BYTES
        keys = self._keys
        total = size * keys[0]
        at: i64 = 0
        while at + 4 < size:
            total += i64(read_u32_le(client_id, at)) * keys[(at >> 2) + 1]
            at += 4
        # The last word may overlap the one before.
        last = read_u32_le(client_id, size - 4) if size >= 4 else read_u32_le(client_id + b"\0\0\0\0", 0)
        total += i64(last) * keys[(at >> 2) + 1]
        # Ids that count upwards would otherwise fall into stripes.
        mixed = ((total ^ total >> 31) & 0xFFFFFFFF) * _SCRAMBLER
        return (mixed ^ mixed >> 32) & (1 << HASH_BITS) - 1
