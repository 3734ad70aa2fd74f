"""Who has logged in. Tokens live only in memory, so a restart ends them all."""

import secrets
from collections import Counter, defaultdict, deque
from collections.abc import Callable
from dataclasses import dataclass, field

from precedence.exchange.base.timers import SECOND_NS
from precedence.exchange.config.authentication import Kind
from precedence.gateway.api.limits import MAX_TOKENS_PER_NAME, TOKEN_SECONDS


@dataclass(frozen=True)
class Login:
    kind: Kind
    name: str
    expire_ns: int
    token: str = field(repr=False)


class Tokens:
    def __init__(self, clock: Callable[[], int]) -> None:
        # How many WebSockets each has open.
        self.sockets: Counter[tuple[Kind, str]] = Counter()
        self._clock = clock
        self._logins: dict[str, Login] = {}
        self._issued: defaultdict[tuple[Kind, str], deque[str]] = defaultdict(deque)

    def issue(self, kind: Kind, name: str) -> Login:
        """It takes the place of the name's oldest token, if that has too many."""
        login = Login(kind, name, self._clock() + TOKEN_SECONDS * SECOND_NS, secrets.token_urlsafe(32))
        issued = self._issued[kind, name]
        if len(issued) == MAX_TOKENS_PER_NAME:
            del self._logins[issued.popleft()]
        issued.append(login.token)
        self._logins[login.token] = login
        return login

    def find(self, token: str) -> Login | None:
        login = self._logins.get(token)
        return login if login is not None and self._clock() < login.expire_ns else None

    def revoke(self, login: Login) -> None:
        if self._logins.pop(login.token, None):
            self._issued[login.kind, login.name].remove(login.token)

    def revoke_all(self, kind: Kind, name: str) -> None:
        for token in self._issued.pop((kind, name), ()):
            del self._logins[token]
