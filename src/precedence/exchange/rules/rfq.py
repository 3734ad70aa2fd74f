"""Requests for quote. Each has a private book, so quotes rank, improve and vend just as orders do."""

from typing import Literal, final

from precedence.exchange.base import timers
from precedence.exchange.base.codes import API, BUY, EITHER_SIDE, EXPIRED, FIX, FOK, IOC, SELL, SIDES
from precedence.exchange.base.errors import Refusal
from precedence.exchange.book.book import Book
from precedence.exchange.book.order import Order
from precedence.exchange.book.order_terms import Conditions
from precedence.exchange.matching.incoming import enter
from precedence.exchange.matching.lifecycle import accept, withdraw_telling
from precedence.exchange.messages.notices import RfqClosed, RfqOpened, RfqQuote
from precedence.exchange.pretrade import bands, risk
from precedence.exchange.rules.improvement import SealedImprovement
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
        self._sealed = SealedImprovement(market) if market.instrument.improvement_levels else None
        self.book.improvement = self._sealed
        # By responder.
        self.quotes: dict[str, list[Order]] = {}

    def invites(self, account: Account) -> bool:
        """The requester's own firm could discharge a guarantee at no cost."""
        return responds(account) and account.firm != self.account.firm

    def check_answer(self, responder: Position, sides: list[Order]) -> None:
        """Only a quote that meets the request's terms is taken, so every quote that stands counts."""
        record, market = self.record, responder.market
        if not self.invites(responder.account):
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
        levels = self.levels(1 - side)
        return sorted(
            self.book.opposite(side).orders(),
            key=lambda order: (order.price if side == BUY else -order.price, -levels.get(order.id, 0)),
        )

    def levels(self, side: int) -> dict[int, int]:
        """By order id: the improvement levels at which the quotes on one side would trade."""
        levels: dict[int, int] = {}
        level = self.book.side(side).best
        while level is not None and self._sealed is not None:
            levels |= self._sealed.levels_at(level)
            level = level.worse
        return levels

    def can_fill(self, order: Order) -> bool:
        """Whether the requester's order would trade as much as the request binds it to."""
        band = bands.band_of(self.market) if self.market.is_banded else None
        quotes = [quote for quote in self.ranked(order.side) if order.reaches(quote.price)]
        available = sum([quote.leaves for quote in quotes if band is None or band.holds(quote.price)])
        return available >= (order.quantity if order.time_in_force == FOK else 1)

    def view_of(self, responder: str, now_ns: int) -> RfqQuote:
        """A responder's quote as the requester sees it."""
        record, market = self.record, self.market
        prices, sizes, improved = ["", ""], ["", ""], [False, False]
        for order in self.sides_of(responder):
            prices[order.side] = market.prices.text(order.price)
            sizes[order.side] = market.lots.text(order.leaves)
            improved[order.side] = self.levels(order.side).get(order.id, 0) > 0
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
            record.all_or_none,
        )

    def order_for(self, client_id: bytes, gateway: int, side: int, price: int, quantity: int) -> Order:
        """The requester's order, which takes what it can from the quotes at once."""
        order = Order(self.position, client_id, gateway, side)
        order.time_in_force = FOK if self.record.all_or_none or self.record.guaranteed else IOC
        order.price = price
        order.quantity = quantity
        order.conditions = Conditions(rfq_id=self.record.id)
        return order

    def due_order(self, at_expiry: bool) -> Order | None:
        """What the venue would enter for the requester, if the quotes now meet the request's terms."""
        record = self.record
        side = record.firm_side
        quotes = self.ranked(side)
        if len(quotes) < record.min_quotes:
            return None
        order = self.order_for(record.client_id, record.gateway, side, self.firm_limit(side), record.quantity)
        if at_expiry and not record.all_or_none:
            # No more quotes will come, so a guarantee takes what there is.
            order.time_in_force = IOC
        return order if self.can_fill(order) else None

    def firm_limit(self, side: int) -> int:
        """The request's own limit, or else the price that finds its whole size. Some quote must stand."""
        if self.record.limit is not None and side == self.record.firm_side:
            return self.record.limit
        worst = self.book.worst_price(side, self.record.quantity)
        assert worst is not None
        return bands.nearest(self.market, worst)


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
        for account in self._responders(rfq):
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
        changed = [
            self.open[rfq_id] for rfq_id in sorted({rfq_id for rfq_id, _ in self._changed}) if rfq_id in self.open
        ]
        for rfq in changed:
            # One quote's coming or going can change whether the dynamic ones are improved.
            dynamic = {order.account.name for order in rfq.book.orders() if order.dynamic}
            for responder in sorted({name for rfq_id, name in self._changed if rfq_id == rfq.record.id} | dynamic):
                market.reporter.notify(rfq.account, rfq.view_of(responder, market.now_ns), rfq.record.gateway)
            if rfq.record.auto_execute:
                self._trade_for_requester(rfq, False)
        self._changed.clear()

    def _expire(self, rfq: Rfq) -> None:
        if rfq.record.guaranteed:
            self._trade_for_requester(rfq, True)
        if rfq.record.id in self.open:
            self.close(rfq, "expired", "", 0)

    def _trade_for_requester(self, rfq: Rfq, at_expiry: bool) -> None:
        order = rfq.due_order(at_expiry)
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
        quotes, levels = rfq.book.opposite(order.side).orders(), rfq.levels(1 - order.side)
        for quote in quotes:
            quote.level = levels.get(quote.id, 0)
        enter(rfq.book, order)
        for quote in quotes:
            if quote.filled == 0:
                quote.level = quote.conditions.improvement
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
            withdraw_telling(order, EXPIRED, "the request for quote has closed", order.gateway & API)
        closed = RfqClosed(market.now_ns, record.id, b"", market.name, outcome)
        for account in self._responders(rfq):
            market.reporter.notify(account, closed, _gateways_of(account))

    def cancel_all(self, why: str) -> None:
        for rfq_id in sorted(self.open):
            self.close(self.open[rfq_id], "cancelled", why, 0)

    def _responders(self, rfq: Rfq) -> list[Account]:
        return [account for account in self._market.registry.numbered_accounts if rfq.invites(account)]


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
    markets = [market for market in account.registry.numbered_markets if market.rfqs is not None]
    return [rfq for market in markets for rfq in desk_of(market).open.values() if rfq.invites(account)]


def quotes_of(position: Position, rfq_id: int) -> list[Order]:
    """The sides of a participant's quote in the book, or in answer to a request. Some may have finished."""
    if rfq_id:
        return desk_of(position.market).open[rfq_id].quotes.setdefault(position.account.name, [])
    return position.quotes
