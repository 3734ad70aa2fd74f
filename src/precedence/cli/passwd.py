"""`precedence passwd`."""

import getpass
import sys

from precedence.exchange.base.errors import UserError
from precedence.exchange.base.text_files import decode_text
from precedence.exchange.config.passwords import MAX_PASSWORD_BYTES, hash_password


def command() -> None:
    """Print the hash of a password, for `password_hash`. It asks for the password, or reads standard input."""
    print(hash_password(read_new_password().encode()))


def read_new_password() -> str:
    password = _ask() if sys.stdin.isatty() else _read()
    if not 0 < len(password.encode()) <= MAX_PASSWORD_BYTES or min(password) < " ":
        raise UserError(f"a password is one line of 1 to {MAX_PASSWORD_BYTES} bytes, with no control characters")
    return password


def _ask() -> str:
    password = getpass.getpass("Password: ")
    if password != getpass.getpass("Again: "):
        raise UserError("the two passwords differ")
    return password


def _read() -> str:
    return decode_text(sys.stdin.buffer.read(16 * MAX_PASSWORD_BYTES), "standard input").rstrip("\n")
