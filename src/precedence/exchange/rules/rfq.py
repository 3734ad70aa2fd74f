"""Requests for quote. Each has a private book, so quotes rank, improve and vend just as orders do."""

from typing import Literal, final

from precedence.exchange.base import timers
from precedence.exchange.base.codes import API, BUY, EITHER_SIDE, EXPIRED, FIX, IOC, SELL, SIDES
from precedence.exchange.base.errors import Refusal
from precedence.exchange.book.book import Book
from precedence.exchange.book.order import Order
from precedence.exchange.book.order_terms import Conditions
from precedence.exchange.matching.incoming import enter
from precedence.exchange.matching.lifecycle import accept, withdraw_telling
from precedence.exchange.messages.notices import RfqClosed, RfqOpened, RfqQuote
from precedence.exchange.pretrade import risk
from precedence.exchange.rules.improvement import Improvement
from precedence.exchange.rules.vending import Vending
from precedence.exchange.state.account import Account, Position
from precedence.exchange.state.market import Market
from precedence.exchange.state.records import RfqRecord
from precedence.exchange.state.slots import RfqRule


@final
class Rfq:
    def __init__(self, record: RfqRecord, position: Position) -> None:
        market = position.market
        self.record = record
        # The requester's.
        self.position = position
        self.account: Account = position.account
        self.market: Market = market
        self.book = Book("rfq")
        self.book.vending = Vending() if market.instrument.vending else None
        if market.instrument.improvement_levels:
            self.book.improvement = Improvement(market, self.book)
        # By responder.
        self.quotes: dict[str, list[Order]] = {}

    def check_answer(self, responder: Position, sides: list[Order]) -> None:
        """Only a quote that meets the request's terms is taken, so every quote that stands counts."""
        record, market = self.record, responder.market
        if responder is self.position or not responds(responder.account):
            raise Refusal("forbidden", "you cannot answer this request")
        two_way = record.side == EITHER_SIDE or record.max_spread is not None
        for side in (BUY, SELL):
            if (two_way or side != record.side) and all(order.side != side for order in sides):
                raise Refusal("invalid", f"the request needs a price to {SIDES[side]}")
        if record.max_spread is not None and sides[1].price - sides[0].price > record.max_spread:
            raise Refusal("limit", f"the maximum spread is {market.prices.text(record.max_spread)}")
        for order in sides:
            terms = order.conditions
            if order.quantity < record.min_size:
                raise Refusal("limit", f"the minimum size is {market.lots.text(record.min_size)}")
            swaps = terms.swap_bid is not None or terms.swap_ask is not None
            if order.all_or_none or terms.display or terms.minimum or terms.post_only or swaps:
                raise Refusal("unsupported", "an answer may have an expiry, improvement and intent, and no other terms")

    def sides_of(self, responder: str) -> list[Order]:
        return [order for order in self.quotes.get(responder, []) if not order.finished]

    def ranked(self, side: int) -> list[Order]:
        """The quotes that would trade with the requester on `side`, best first."""
        worst = self.book.worst_price(side, 1 << 61)
        return [] if worst is None else [place.order for place in self.book.queue_to(1 - side, worst)]

    def view_of(self, responder: str, now_ns: int) -> RfqQuote:
        """A responder's quote as the requester sees it."""
        record, market = self.record, self.market
        prices, sizes, improved = ["", ""], ["", ""], [False, False]
        for order in self.sides_of(responder):
            prices[order.side] = market.prices.text(order.price)
            sizes[order.side] = market.lots.text(order.leaves)
            improved[order.side] = order.level > 0
        quote_id = record.quote_ids[responder]
        figures = prices[BUY], sizes[BUY], prices[SELL], sizes[SELL], improved[BUY], improved[SELL]
        return RfqQuote(now_ns, record.id, record.client_id, quote_id, market.name, *figures)

    def announcement(self, to_requester: bool, now_ns: int) -> RfqOpened:
        record, market = self.record, self.market
        limit = record.limit if to_requester or record.guaranteed else None
        return RfqOpened(
            now_ns,
            record.id,
            record.client_id if to_requester else b"",
            market.name,
            record.side,
            market.lots.text(record.quantity),
            record.expire_ns,
            market.lots.text(record.min_size) if record.min_size else "",
            record.min_quotes,
            "" if record.max_spread is None else market.prices.text(record.max_spread),
            record.guaranteed,
            "" if limit is None else market.prices.text(limit),
        )

    def order_for(self, client_id: bytes, gateway: int, side: int, price: int, quantity: int) -> Order:
        """The requester's order, which takes what it can from the quotes at once."""
        order = Order(self.position, client_id, gateway, side)
        order.time_in_force = IOC
        order.price = price
        order.quantity = quantity
        order.conditions = Conditions(rfq_id=self.record.id)
        return order

    def due_order(self) -> Order | None:
        """What the venue would enter for the requester, if the quotes now meet the request's terms."""
        record = self.record
        side = record.firm_side
        quotes = self.ranked(side)
        if len(quotes) < record.min_quotes:
            return None
        worst = self.book.worst_price(side, record.quantity)
        assert worst is not None
        limit = worst if record.limit is None else record.limit
        order = self.order_for(record.client_id, record.gateway, side, limit, record.quantity)
        return order if order.reaches(quotes[0].price) else None


def responds(account: Account) -> bool:
    return not account.is_centre and account.settings.role != "drop_copy"


@final
class RfqDesk(RfqRule):
    def __init__(self, market: Market) -> None:
        self.open: dict[int, Rfq] = {}
        self._market = market
        # The requests and responders whose quotes have changed since the requester was last told.
        self._changed: set[tuple[int, str]] = set()

    def books(self) -> list[Book]:
        return [rfq.book for rfq in self.open.values()]

    def book_of(self, rfq_id: int) -> Book:
        return self.open[rfq_id].book

    def find(self, rfq_id: int) -> Rfq:
        rfq = self.open.get(rfq_id)
        if rfq is None:
            raise Refusal("too_late", f"request {rfq_id} is not open in {self._market.name}")
        return rfq

    def start(self, record: RfqRecord, requester: Account) -> None:
        market = self._market
        rfq = self.track(record, requester)
        market.saver.keep(record)
        market.reporter.notify(requester, rfq.announcement(True, market.now_ns), record.gateway)
        invitation = rfq.announcement(False, market.now_ns)
        for account in self._responders(requester):
            market.reporter.notify(account, invitation, _gateways_of(account))

    def track(self, record: RfqRecord, requester: Account) -> Rfq:
        rfq = Rfq(record, requester.position_in(self._market))
        self.open[record.id] = rfq
        requester.rfqs[record.client_id] = record
        if record.firm_side != EITHER_SIDE:
            # It may trade with no further check, so it counts against the position limit from now.
            rfq.position.add_working(record.firm_side, record.quantity)
        self._market.timers.set(timers.RFQ, record.id, record.expire_ns, lambda: self._expire(rfq))
        return rfq

    def note_answer(self, rfq_id: int, responder: str) -> None:
        record = self.open[rfq_id].record
        if responder not in record.quote_ids:
            record.quote_ids[responder] = self._market.counters.next_serial()
            self._market.saver.keep(record)
        self._changed.add((rfq_id, responder))
        self._market.mark_due()

    def note_change(self, order: Order) -> None:
        self._changed.add((order.conditions.rfq_id, order.account.name))

    def review(self) -> None:
        if not self._changed:
            return
        market = self._market
        changed = [self.open[rfq_id] for rfq_id in sorted({pair[0] for pair in self._changed}) if rfq_id in self.open]
        for rfq in changed:
            if rfq.book.improvement is not None:
                rfq.book.improvement.relevel()
            for responder in sorted(pair[1] for pair in self._changed if pair[0] == rfq.record.id):
                market.reporter.notify(rfq.account, rfq.view_of(responder, market.now_ns), rfq.record.gateway)
            if rfq.record.auto_execute:
                self._trade_for_requester(rfq)
        self._changed.clear()

    def _expire(self, rfq: Rfq) -> None:
        if rfq.record.guaranteed:
            self._trade_for_requester(rfq)
        if rfq.record.id in self.open:
            self.close(rfq, "expired", "", 0)

    def _trade_for_requester(self, rfq: Rfq) -> None:
        order = rfq.due_order()
        if order is None:
            return
        try:
            risk.check_value(order)
        except Refusal as refusal:
            self.close(rfq, "cancelled", refusal.text, 0)
            return
        self.execute(rfq, order)

    def execute(self, rfq: Rfq, order: Order) -> None:
        accept(order, order.gateway)
        enter(rfq.book, order)
        self.close(rfq, "traded", "", order.gateway)

    def close(
        self, rfq: Rfq, outcome: Literal["traded", "passed", "expired", "cancelled"], why: str, gateway: int
    ) -> None:
        record, requester, market = rfq.record, rfq.account, self._market
        del self.open[record.id], requester.rfqs[record.client_id]
        market.timers.clear(timers.RFQ, record.id)
        market.saver.forget(record)
        if record.firm_side != EITHER_SIDE:
            rfq.position.add_working(record.firm_side, -record.quantity)
        if not requester.is_used(record.client_id):
            market.saver.retire(requester, record.client_id)
        closed = RfqClosed(market.now_ns, record.id, record.client_id, market.name, outcome, why)
        market.reporter.notify(requester, closed, record.gateway | gateway)
        for order in sorted(rfq.book.orders(), key=lambda order: order.id):
            withdraw_telling(order, EXPIRED, "", order.gateway & API)
        closed = RfqClosed(market.now_ns, record.id, b"", market.name, outcome)
        for account in self._responders(requester):
            market.reporter.notify(account, closed, _gateways_of(account))

    def cancel_all(self, why: str) -> None:
        for rfq_id in sorted(self.open):
            self.close(self.open[rfq_id], "cancelled", why, 0)

    def _responders(self, requester: Account) -> list[Account]:
        return [
            account
            for account in self._market.registry.numbered_accounts
            if account is not requester and responds(account)
        ]


def _gateways_of(responder: Account) -> int:
    """News of a request is stale by the next logon, so it does not wait for a FIX session."""
    return FIX | API if responder.online else API


def desk_of(market: Market) -> RfqDesk:
    desk = market.rfq_rule()
    assert isinstance(desk, RfqDesk)
    return desk


def requests_of(account: Account) -> list[Rfq]:
    """Its own open requests, oldest first."""
    markets = account.registry.numbered_markets
    records = sorted(account.rfqs.values(), key=lambda record: record.id)
    return [desk_of(markets[record.market]).open[record.id] for record in records]


def invitations_of(account: Account) -> list[Rfq]:
    """The open requests that it may answer."""
    markets = [market for market in account.registry.numbered_markets if market.rfqs is not None and responds(account)]
    return [rfq for market in markets for rfq in desk_of(market).open.values() if rfq.account is not account]


def quotes_of(position: Position, rfq_id: int) -> list[Order]:
    """The sides of a participant's quote in the book, or in answer to a request. Some may have finished."""
    if rfq_id:
        return desk_of(position.market).open[rfq_id].quotes.setdefault(position.account.name, [])
    return position.quotes
