"""The FACTS channel, which clearing reads."""

from collections.abc import Callable
from typing import final

from precedence.exchange.base.numbers import pack
from precedence.exchange.journal.channels import FACTS, Channels
from precedence.exchange.messages.clearing_events import Fact, Trade


@final
class FactLog:
    def __init__(self, channels: Channels) -> None:
        self._channel = channels.open(FACTS)
        # Set in a venue with funds, whose balances follow the same facts as the ledger's.
        self.observer: Callable[[Fact], None] | None = None

    def append(self, fact: Fact) -> None:
        self._channel.append(pack(fact))
        if self.observer is not None:
            self.observer(fact)

    def append_trade(self, trade: Trade) -> None:
        """Funds hear of a trade from matching, which has its figures as integers."""
        self._channel.append(pack(trade))
