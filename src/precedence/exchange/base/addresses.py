"""Network addresses and URLs, as the settings give them."""

import ipaddress
import re
from typing import Any, NamedTuple
from urllib.parse import unquote

_HOST_AND_PORT = re.compile(r"(?:\[([0-9A-Fa-f:.]+)\]|([A-Za-z0-9._-]+)):(\d{1,5})", re.ASCII)
_CREDENTIALS = re.compile(r"(?<=://)\S*@|(?<=password=)[^&\s]+")
_BETWEEN_URLS = re.compile(r"\s*,\s*(?=\w+://)")
_LOOPBACK_FOR = {"0.0.0.0": "127.0.0.1", "::": "::1"}


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, key: str, text: str) -> "Address":
        match = _HOST_AND_PORT.fullmatch(text.strip())
        if not match or not 0 < int(match[3]) < 65536:
            raise ValueError(f'`{key}` is a host and a port from 1 to 65535, such as "127.0.0.1:9878", not {text!r}')
        return cls(match[1] or match[2], int(match[3]))

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"

    @property
    def reachable(self) -> "Address":
        """Where a program on this machine connects to reach a listener on this address."""
        return Address(_LOOPBACK_FOR.get(self.host, self.host), self.port)


def nats_nodes(urls: str) -> list[list[dict[str, Any]]]:
    """For each node in a `queue_url`, the arguments with which a NATS client may connect, to be tried in turn.

    The client cannot read credentials that hold `/`, and does not decode `%2F`, so they are given apart from the URL.
    Where decoding changes them, they are also tried as written, for a password that really holds such text.
    """
    return [_nats_logins(url) for url in _BETWEEN_URLS.split(urls.strip().rstrip(","))]


def _nats_logins(url: str) -> list[dict[str, Any]]:
    scheme, _, rest = url.partition("://")
    credentials, _, host = rest.rpartition("@")
    written = credentials.split(":", 1) if credentials else []
    keys = ("user", "password") if len(written) == 2 else ("token",)
    decoded = [unquote(part) for part in written]
    readings = [decoded] if decoded == written else [decoded, written]
    return [{"servers": [f"{scheme}://{host}"], **dict(zip(keys, parts, strict=False))} for parts in readings]


def redact(text: str) -> str:
    """The text without the credentials of any URL in it."""
    return _CREDENTIALS.sub(lambda match: "***@" if match[0].endswith("@") else "***", text)
