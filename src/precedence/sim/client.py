"""A participant's client in a simulation."""

from typing import Self, Unpack

from precedence.client import BlockingCalls, Order, Side
from precedence.client.terms import Changes, OrderTerms
from precedence.gateway.api.messages.numbers import Number
from precedence.sim.connection import Connection
from precedence.sim.scheduler import Lease


class SimulatedClient(BlockingCalls):
    """SyncClient's calls and types. A call that takes time lets the rest of the simulation run meanwhile.

    With no latency, plain orders take a short cut to the engine, and get the same answers.
    """

    def __init__(self, connection: Connection, lease: Lease | None = None) -> None:
        super().__init__(connection)
        self._lease = lease
        self._short_cut = None if connection.has_latency else connection.order_path

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def close(self) -> None:
        """It has nothing to release, and lasts as long as its simulation."""

    def buy(self, symbol: str, quantity: Number, price: Number | None = None, **terms: Unpack[OrderTerms]) -> Order:
        order = self._short_cut and self._short_cut.enter(symbol, "buy", quantity, price, terms)
        return order or super().buy(symbol, quantity, price, **terms)

    def sell(self, symbol: str, quantity: Number, price: Number | None = None, **terms: Unpack[OrderTerms]) -> Order:
        order = self._short_cut and self._short_cut.enter(symbol, "sell", quantity, price, terms)
        return order or super().sell(symbol, quantity, price, **terms)

    def enter(
        self, symbol: str, side: Side, quantity: Number, price: Number | None = None, **terms: Unpack[OrderTerms]
    ) -> Order:
        order = self._short_cut and self._short_cut.enter(symbol, side, quantity, price, terms)
        return order or super().enter(symbol, side, quantity, price, **terms)

    def replace(self, order: Order | str, **changes: Unpack[Changes]) -> Order:
        return (self._short_cut and self._short_cut.replace(order, changes)) or super().replace(order, **changes)

    def cancel(self, order: Order | str) -> Order:
        return (self._short_cut and self._short_cut.cancel(order)) or super().cancel(order)

    def status(self, order: Order | str) -> Order:
        return (self._short_cut and self._short_cut.status(order)) or super().status(order)
