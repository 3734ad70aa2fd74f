"""What matching may ask of the rules that span a whole market. Those within a book are in `book.book`."""

from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING

from precedence.exchange.book.book import Book
from precedence.exchange.book.order import Order, Place
from precedence.exchange.messages.clearing_events import Trade, TradeKind
from precedence.exchange.messages.market_data import WorkupView
from precedence.exchange.state.records import WorkupRecord

if TYPE_CHECKING:
    from precedence.exchange.state.market import Market


class WorkupRule:
    def __init__(self) -> None:
        # The workup that is running.
        self.record: WorkupRecord | None = None

    @abstractmethod
    def enter(self, order: Order) -> None:
        """Takes the place of continuous matching."""

    @abstractmethod
    def note(self, trade_id: int, maker: Order, taker: Order, quantity: int, price: int, kind: TradeKind) -> int:
        """Hears of every trade in the market. Returns the id of the workup that it is in or may open, else 0."""

    @abstractmethod
    def proceed(self) -> None:
        """Passes on holds that are for sale, and lets trade whatever now may."""

    @abstractmethod
    def forfeit(self, order: Order) -> None:
        """The order goes to the back, and so no longer stays ahead."""

    @abstractmethod
    def end(self) -> None: ...

    @abstractmethod
    def abandon(self) -> None:
        """Ends the workup with no more trades at its price, which is no longer trusted."""

    @abstractmethod
    def is_reached_by(self, order: Order) -> bool:
        """Whether the order could trade in the workup against what waits there."""

    @abstractmethod
    def turns(self, side: int) -> list[Place]:
        """The places that reach the workup's price: those that may trade, and then those that wait."""

    @abstractmethod
    def release(self, name: str) -> None:
        """Opens any side that this participant holds."""

    @abstractmethod
    def is_holder(self, name: str, side: int) -> bool: ...

    @abstractmethod
    def is_for_sale(self, side: int) -> bool: ...

    @abstractmethod
    def view(self) -> WorkupView | None: ...


class RfqRule:
    @abstractmethod
    def books(self) -> list[Book]:
        """The private book of each open request."""

    @abstractmethod
    def book_of(self, rfq_id: int) -> Book: ...

    @abstractmethod
    def note_change(self, order: Order) -> None:
        """A quote has changed."""

    @abstractmethod
    def review(self) -> None:
        """Tells requesters of changed quotes, and trades for those who asked for that."""

    @abstractmethod
    def cancel_all(self, why: str) -> None: ...


class CreditRule:
    """A prefunded participant's funds."""

    @abstractmethod
    def check(self, wanted: list[Order], replaced: list[Order]) -> None:
        """Refuses orders of one market that it cannot afford. It may give a market order a limit."""

    @abstractmethod
    def check_new(self, order: Order) -> None:
        """The same for one order that replaces none."""

    @abstractmethod
    def note_change(self, order: Order) -> None:
        """Holds what the order now needs."""


class FundsRule:
    """The funds of a venue that has a prefunded participant."""

    @abstractmethod
    def note_trade(self, trade: Trade, maker: Order, taker: Order, price: int, lots: int, is_plain: bool) -> None:
        """A plain trade has only a value and brokerage."""

    @abstractmethod
    def note_reference(self, market: Market) -> None:
        """An operator has set the reference price."""

    @abstractmethod
    def review(self) -> None:
        """After each command: calls for margin, and liquidates."""

    @abstractmethod
    def rewind(self) -> None:
        """The clock has been put back."""

    @abstractmethod
    def save(self) -> None:
        """Before each batch is sealed."""
