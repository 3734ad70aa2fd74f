"""Network addresses and URLs, as the settings give them."""

import ipaddress
import re
from typing import NamedTuple

_HOST_AND_PORT = re.compile(r"(?:\[([0-9A-Fa-f:.]+)\]|([A-Za-z0-9._-]+)):(\d{1,5})", re.ASCII)
_CREDENTIALS = re.compile(r"(?<=://)\S*@|(?<=password=)[^&\s]+")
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


def redact(text: str) -> str:
    """The text without the credentials of any URL in it."""
    return _CREDENTIALS.sub(lambda match: "***@" if match[0].endswith("@") else "***", text)
