"""Two-sided quotes, in the book or in answer to a request. Each side is an order."""

from msgspec.structs import replace

from precedence.exchange.base.codes import API, BUY, CANCELLED, DAY, GTC, GTD, LIMIT, OPEN, SELL
from precedence.exchange.base.errors import Reason, Refusal
from precedence.exchange.book.order import Order
from precedence.exchange.matching.incoming import rest, work
from precedence.exchange.matching.lifecycle import accept, withdraw_telling
from precedence.exchange.messages.commands import MAX_QUOTES, CancelQuotes, Quote, QuoteEntry
from precedence.exchange.messages.notices import Quoted, QuotesCancelled
from precedence.exchange.pretrade import risk, validation
from precedence.exchange.requests.amendments import keeps_place, take_over
from precedence.exchange.rules import swaps
from precedence.exchange.rules.rfq import desk_of, quotes_of
from precedence.exchange.state.account import Account, Position
from precedence.exchange.state.registry import Registry


def quote(registry: Registry, account: Account, request: Quote) -> None:
    """The answer goes out between accepting the new sides and working them, so it comes before any fill."""
    if not 0 < len(request.entries) <= (1 if request.rfq_id else MAX_QUOTES):
        raise Refusal("invalid", f"a quote has 1 to {MAX_QUOTES} entries, and an answer to a request has one")
    if not request.client_id:
        raise Refusal("invalid", "a quote needs a client id")
    if not request.rfq_id and account.settings.role not in ("market_maker", "market_center"):
        raise Refusal("forbidden", 'quoting in the book needs role = "market_maker"')
    refused: list[tuple[int, Reason, str]] = []
    quoted: list[Position] = []
    unworked: list[Order] = []
    for index, entry in enumerate(request.entries):
        try:
            position = registry.position(account, entry.symbol)
            if position in quoted:
                raise Refusal("invalid", f"{position.market.name} is quoted twice")
            unworked += _requote(position, _draft_sides(position, request, entry), request.rfq_id)
            quoted.append(position)
        except Refusal as refusal:
            refused.append((index, refusal.reason, refusal.text))
    if not quoted:
        raise Refusal(refused[0][1], refused[0][2])
    registry.reporter.notify(account, Quoted(registry.now_ns, request.client_id, tuple(refused)), request.gateway)
    for order in unworked:
        if order.finished:
            continue
        if order.place is not None:
            if (swapper := order.market.book.swaps) is not None:
                swapper.seek(order)
        elif request.rfq_id:
            order.stamp = registry.counters.next_stamp()
            rest(order.market.book_of(order), order)
        elif order.id not in order.market.called:
            work(order)
    for position in quoted:
        if position.market.workups is not None:
            position.market.workups.proceed()


def _draft_sides(position: Position, request: Quote, entry: QuoteEntry) -> list[Order]:
    market = position.market
    rfq = desk_of(market).find(request.rfq_id) if request.rfq_id else None
    if rfq is None:
        validation.check_open(market)
    stem = request.client_id + (b"." + entry.entry_id if entry.entry_id else b"")
    sides = []
    for side, price, size in ((BUY, entry.bid_price, entry.bid_size), (SELL, entry.offer_price, entry.offer_size)):
        if (price or size) and market.lots.parse(size, "size") != 0:
            client_id = stem + (b".B" if side == BUY else b".S")
            validation.check_client_id(position.account, client_id)
            sides.append(
                _draft_side(validation.draft(position, client_id, request.gateway, side, LIMIT), request, price, size)
            )
    if len(sides) == 2 and sides[0].price >= sides[1].price:
        raise Refusal("invalid", "the bid must be below the offer")
    if rfq is not None:
        rfq.check_answer(position, sides)
    return sides


def _draft_side(order: Order, request: Quote, price: bytes, size: bytes) -> Order:
    order.quantity = validation.parse_quantity(order.market, size, "size")
    validation.set_price(order, price)
    if request.terms is not None:
        validation.set_terms(order, request.terms)
    order.conditions = replace(order.conditions, quote_id=request.client_id, rfq_id=request.rfq_id)
    order.time_in_force = GTD if order.conditions.expire_ns else GTC if request.rfq_id else DAY
    validation.check_whole(order)
    return order


def _requote(position: Position, sides: list[Order], rfq_id: int) -> list[Order]:
    """Puts the new sides in place of the old, and returns those that have yet to join a queue or look for swaps."""
    market = position.market
    standing = quotes_of(position, rfq_id)
    old = {order.side: order for order in standing if order.status == OPEN}
    for wanted in sides:
        released = old[wanted.side].free if wanted.side in old else 0
        risk.check(wanted, released, len(sides) - len(old))
    if position.account.credit is not None and sides:
        position.account.credit.check(sides, list(old.values()))
    standing.clear()
    fresh, seeking = [], []
    for wanted in sides:
        order = old.get(wanted.side)
        if order is not None and _can_stay(order, wanted):
            del old[wanted.side]
            wanted.quantity += order.filled
            wanted.level = order.level
            kept = order.conditions
            wanted.conditions = replace(wanted.conditions, queued_ns=kept.queued_ns, allowed_level=kept.allowed_level)
            if swaps.has_new_terms(order, wanted):
                seeking.append(order)
            take_over(order, wanted, order.gateway & API)
            standing.append(order)
        else:
            fresh.append(wanted)
    _pull(list(old.values()), "a later quote took its place")
    for order in fresh:
        accept(order, order.gateway & API)
    standing += fresh
    if rfq_id:
        desk_of(market).note_answer(rfq_id, position.account.name)
    return seeking + fresh


def _can_stay(order: Order, wanted: Order) -> bool:
    alike = order.gateway == wanted.gateway and order.all_or_none == wanted.all_or_none
    return alike and not order.reserved and keeps_place(order, wanted)


def _pull(orders: list[Order], why: str) -> None:
    """FIX acknowledges a quote as a whole, so only the API hears of each side coming and going."""
    for order in orders:
        withdraw_telling(order, CANCELLED, why, order.gateway & API)


def cancel_quotes(registry: Registry, account: Account, request: CancelQuotes) -> None:
    if len(request.symbols) > MAX_QUOTES:
        raise Refusal("invalid", f"a request names at most {MAX_QUOTES} symbols")
    positions = [registry.position(account, symbol) for symbol in request.symbols]
    orders = [
        order
        for order in account.open_orders()
        if order.conditions.quote_id
        and order.status == OPEN
        and request.rfq_id in (0, order.conditions.rfq_id)
        and (not positions or order.position in positions)
    ]
    registry.reporter.notify(account, QuotesCancelled(registry.now_ns, request.client_id, len(orders)), request.gateway)
    _pull(orders, "its quote was cancelled")
