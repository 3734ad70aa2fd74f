"""How `precedence admin` finds the venue, logs in, and calls the segments that a command concerns."""

import asyncio
import getpass
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from precedence.client.errors import Refused, Unreachable
from precedence.client.session import Session
from precedence.exchange.admin.listings import IDS_PER_SEGMENT
from precedence.exchange.base.errors import UserError
from precedence.exchange.config.load import Config, load_config
from precedence.exchange.config.tables import MAIN_SEGMENT
from precedence.server.host.listening import pinned_context

PASSWORD_VARIABLE = "PRECEDENCE_OPERATOR_PASSWORD"


class Link:
    """An operator's way to each segment. It asks for the password once at most."""

    def __init__(self, path: Path, operator: str) -> None:
        self.config = config = load_config(path)
        if config.http_listen is None:
            raise UserError(f"{path} has no `http_listen`, and operators work through the API")
        name = _operator(config, operator)
        self._claim = {"name": name, "password": _password(config, name), "operator": True}

    def call(self, segment: str, method: str, route: str, fields: dict[str, Any] | None = None) -> Any:
        """It tries once, because not every operation is safe to repeat."""
        return _call(self.config.of_segment(segment), self._claim, method, f"/v1/admin/{route}", fields or {})

    def call_for(self, symbol: str, segment: str | None, method: str, route: str, fields: dict[str, Any]) -> Any:
        return self.call(segment or self.config.segment_of(symbol), method, route, fields)

    def call_each(self, segment: str | None, request: Callable[[str], Any]) -> dict[str, Any]:
        """One that fails holds up no other: a kill switch must reach all that it can."""
        answers, failures = {}, {}
        for each in self.config.chosen(segment):
            try:
                answers[each.segment or MAIN_SEGMENT] = request(each.segment)
            except UserError as error:
                if len(self.config.segments) == 1:
                    raise
                failures[each.segment or MAIN_SEGMENT] = error
        if failures:
            done = [f"done in {', '.join(answers)}"] if answers else []
            raise UserError("; ".join([*done, *(f"segment {name}: {error}" for name, error in failures.items())]))
        return answers

    def call_all(
        self, segment: str | None, method: str, route: str, fields: dict[str, Any] | None = None
    ) -> dict[str, Any]:
        return self.call_each(segment, lambda name: self.call(name, method, route, fields))

    def rows(self, segment: str | None, route: str, at_most: int | None = None, **filters: str | None) -> list[Any]:
        """A list from each segment, joined. One that comes in pages is read to its end, or to `at_most`."""
        query = {name: value for name, value in filters.items() if value}

        def read(each: str) -> list[Any]:
            page = self.call(each, "GET", route, query)
            if isinstance(page, list):
                return page
            found: list[Any] = page["items"]
            while page["next"] and (at_most is None or len(found) < at_most):
                page = self.call(each, "GET", route, query | {"after": page["next"]})
                found += page["items"]
            return found

        return [row for found in self.call_each(segment, read).values() for row in found]

    def instruments(self, segment: str) -> list[dict[str, Any]]:
        """Their settings as they are now, which an operator may have changed since the file was read."""
        listed = _call(self.config.of_segment(segment), self._claim, "GET", "/v1/instruments", {})
        return [each["settings"] for each in listed]

    def holding(self, symbol: str | None, segment: str | None) -> str | None:
        """The segment to ask about a symbol, or None for all."""
        return segment or ((self.config.segment_of(symbol) or MAIN_SEGMENT) if symbol else None)

    def symbols_in_32nds(self) -> set[str]:
        instruments = [instrument for each in self.config.segments for instrument in each.instruments]
        return {each.symbol for each in instruments if each.price_format == "32nds"}

    def segment_that_gave(self, number: int) -> str:
        """The main one for an id that none did, which will refuse it."""
        numbers = {each.policy.segment_number: each.segment for each in self.config.segments}
        return numbers.get(number // IDS_PER_SEGMENT, "")


def _call(config: Config, claim: dict[str, object], method: str, route: str, fields: dict[str, Any]) -> Any:
    assert config.http_listen is not None
    url = f"{'https' if config.http_tls else 'http'}://{config.http_listen.reachable}"

    async def send() -> Any:
        session = Session([url], claim, pinned_context(config.http_tls.certificate) if config.http_tls else None, 0)
        try:
            return await session.call(method, route, object, fields)
        finally:
            await session.close()

    try:
        return asyncio.run(send())
    except Refused as refusal:
        raise UserError(refusal.text) from None
    except Unreachable as error:
        raise UserError(f"{error}; is the venue running?") from None


def _operator(config: Config, given: str) -> str:
    names = list(config.passwords.operators)
    if not names:
        raise UserError("the settings have no [[operator]]: add one with `id` and `password_hash`, and restart")
    if given in names or (not given and len(names) == 1):
        return given or names[0]
    raise UserError(f"say who you are with --operator, one of: {', '.join(names)}")


def _password(config: Config, name: str) -> str:
    password = os.environ.get(PASSWORD_VARIABLE) or config.passwords.operators[name].plain()
    if password is None and not sys.stdin.isatty():
        raise UserError(f"put the password of {name} in {PASSWORD_VARIABLE}, or run this in a terminal")
    return password or getpass.getpass(f"Password of {name}: ")
