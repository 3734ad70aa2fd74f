"""The former place of `precedence.exchange.money.postings`."""

from precedence.exchange.money.postings import *  # noqa: F403

Posting = tuple[str, str, str, str, str, str, str]  # type: ignore[misc, assignment]
