"""Passwords and their scrypt hashes."""

import base64
import hashlib
import hmac
import os
import re
from dataclasses import dataclass, field

from precedence.exchange.base.errors import UserError

MAX_PASSWORD_BYTES = 256
_LOG_COST, _BLOCK_SIZE, _PARALLELISM = 15, 8, 1
_SALT_BYTES = 16
_KEY_BYTES = 32
_MAX_MEMORY_BYTES = 300 << 20
# The PHC string format. Its costs are bounded, so no hash can take more than about 256 MB.
_HASH = re.compile(r"\$scrypt\$ln=(1[0-8]),r=(8),p=([1-5])\$([A-Za-z0-9+/]{22})\$([A-Za-z0-9+/]{43})")


@dataclass(frozen=True)
class Password:
    """As the settings give it: as text, as a hash, in an environment variable, or not at all."""

    text: str | None = field(default=None, repr=False)
    hash: str | None = field(default=None, repr=False)
    variable: str | None = None

    @property
    def absent(self) -> bool:
        return self.text is None and self.hash is None and self.variable is None

    def plain(self) -> str | None:
        """The variable is read only here, so that a command needs only the secrets that it uses."""
        if self.variable is None:
            return self.text
        if value := os.environ.get(self.variable):
            return value
        raise UserError(f"the environment variable {self.variable}, named by `password_env`, is not set or is empty")


@dataclass(frozen=True)
class Passwords:
    participants: dict[str, Password]
    operators: dict[str, Password]

    def check(self) -> None:
        """Raises UserError if a variable that one of them names is not set."""
        for password in (*self.participants.values(), *self.operators.values()):
            password.plain()


def is_hash(text: str) -> bool:
    return _HASH.fullmatch(text) is not None


def hash_password(password: bytes) -> str:
    salt = os.urandom(_SALT_BYTES)
    key = _derive(password, salt, _LOG_COST, _BLOCK_SIZE, _PARALLELISM)
    return f"$scrypt$ln={_LOG_COST},r={_BLOCK_SIZE},p={_PARALLELISM}${_encode(salt)}${_encode(key)}"


def matches(password: bytes, hashed: str) -> bool:
    """Takes about a tenth of a second, outside the interpreter's lock."""
    parts = _HASH.fullmatch(hashed)
    if parts is None:
        return False
    key = _derive(password, base64.b64decode(parts[4] + "=="), int(parts[1]), int(parts[2]), int(parts[3]))
    return hmac.compare_digest(_encode(key), parts[5])


def _derive(password: bytes, salt: bytes, log_cost: int, block_size: int, parallelism: int) -> bytes:
    return hashlib.scrypt(
        password, salt=salt, n=1 << log_cost, r=block_size, p=parallelism, maxmem=_MAX_MEMORY_BYTES, dklen=_KEY_BYTES
    )


def _encode(data: bytes) -> str:
    return base64.b64encode(data).decode().rstrip("=")
