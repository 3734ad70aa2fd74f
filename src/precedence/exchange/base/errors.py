"""What the venue raises when a caller is at fault. Anything else is a broken invariant and stops the process."""

from typing import Literal

Reason = Literal[
    "invalid",
    "unsupported",
    "unknown_symbol",
    "unknown_order",
    "duplicate",
    "too_late",
    "pending",
    "closed",
    "limit",
    "forbidden",
]


class Refusal(Exception):
    """A command that was turned down before it changed anything."""

    def __init__(self, reason: Reason, text: str) -> None:
        super().__init__(text)
        self.reason: Reason = reason
        self.text = text


class UserError(Exception):
    """A mistake that the person at the command line can mend. It is shown as one line, with no traceback."""


def shown(typed: bytes) -> str:
    """What a participant typed, made safe and short enough to quote in a refusal."""
    return repr(typed[:40])[1:]
