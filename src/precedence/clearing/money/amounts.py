"""The former place of `precedence.exchange.money.amounts`."""

from precedence.exchange.money.amounts import *  # noqa: F403
