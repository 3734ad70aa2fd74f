"""A replace: what it may change, and when the order keeps its place."""

from msgspec.structs import replace

from precedence.exchange.base.codes import DEFAULT, FILLED, FIX, GTD, IOC, LIMIT, ON_REPLACE
from precedence.exchange.base.errors import Refusal
from precedence.exchange.book.order import Order
from precedence.exchange.matching.incoming import work
from precedence.exchange.matching.lifecycle import arm_expiry, finish, release, resize
from precedence.exchange.messages.commands import Terms
from precedence.exchange.messages.order_request import OrderRequest
from precedence.exchange.pretrade import risk, validation
from precedence.exchange.requests import order_entry
from precedence.exchange.rules import swaps
from precedence.exchange.state.account import Account


def amend(account: Account, request: OrderRequest) -> None:
    validation.check_client_id(account, request.client_id)
    order = order_entry.named(account, request)
    _check_replaceable(order, request.type)
    wanted = order.copy_as(request.client_id)
    _set_time_in_force(wanted, request.time_in_force)
    if len(request.quantity):
        wanted.quantity = _parse_total(order, request.quantity)
    if len(request.price):
        validation.set_price(wanted, request.price)
    if request.terms is not None:
        _set_terms(wanted, request.terms)
    if wanted.quantity <= order.filled and order.filled and request.gateway == FIX:
        _complete(order, wanted)
    elif wanted.quantity <= order.filled:
        order_entry.cancel_for(order, request.client_id, request.gateway)
    elif keeps_place(order, wanted):
        _amend_in_place(order, wanted, request.gateway)
    else:
        _send_to_back(order, wanted, request.gateway)


def _complete(order: Order, wanted: Order) -> None:
    """FIX has it that an order which is cut to what it has filled is replaced, and is then filled."""
    market, original_id = order.market, order.client_id
    _rename(order, wanted.client_id)
    resize(order, order.filled)
    finish(order, FILLED)
    report = market.reporter.draft(ON_REPLACE, order)
    report.original_id = original_id
    market.reporter.send(report, order.gateway | FIX)


def _rename(order: Order, client_id: bytes) -> None:
    account = order.account
    account.orders.remove(order)
    order.market.saver.retire(account, order.client_id, client_id)
    order.client_id = client_id
    account.orders.add(order)


def _check_replaceable(order: Order, order_type: int) -> None:
    if order.reserved:
        raise Refusal("pending", "the order has routes in flight")
    if order.has_conditions and order.conditions.rfq_id:
        raise Refusal("invalid", "an answer to a request for quote is replaced by another quote")
    if order_type != DEFAULT and order_type != order.type and (order.waiting or order_type != LIMIT):
        raise Refusal("invalid", "a replace cannot change the order's type")


def _set_time_in_force(wanted: Order, time_in_force: int) -> None:
    if time_in_force == DEFAULT or time_in_force == wanted.time_in_force:
        return
    if wanted.time_in_force >= IOC and not wanted.waiting:
        raise Refusal("invalid", "a replace cannot change the time in force of an order that does not rest")
    if time_in_force >= IOC:
        raise Refusal("invalid", "a replace cannot make an order immediate, or one for an auction")
    wanted.time_in_force = time_in_force
    if time_in_force != GTD and wanted.conditions.expire_ns:
        wanted.conditions = replace(wanted.conditions, expire_ns=0)


def _parse_total(order: Order, text: bytes) -> int:
    """Unlike a new order's quantity it may be 0, which cancels."""
    market = order.market
    return 0 if market.lots.parse(text, "quantity") == 0 else validation.parse_quantity(market, text, "quantity")


def _set_terms(wanted: Order, terms: Terms) -> None:
    all_or_none, trigger = wanted.all_or_none, wanted.conditions.trigger
    validation.set_terms(wanted, terms if wanted.waiting else replace(terms, minimum=b""))
    if wanted.all_or_none != all_or_none:
        raise Refusal("invalid", "a replace cannot make an order all-or-none")
    if not wanted.waiting and wanted.conditions.trigger != trigger:
        raise Refusal("invalid", "only a stop that has not fired can change its trigger price")


def _amend_in_place(order: Order, wanted: Order, gateway: int) -> None:
    """A mere cut in size is taken in any phase, as a cancel is."""
    market = order.market
    if _has_new_terms(order, wanted) or wanted.time_in_force != order.time_in_force:
        validation.check_open(market)
        validation.check_whole(wanted)
    seeks = swaps.has_new_terms(order, wanted)
    if seeks or wanted.conditions.max_level != order.conditions.max_level or wanted.intent != order.intent:
        risk.check_value(wanted)
        risk.check_funds(wanted, order)
    take_over(order, wanted, order.gateway | gateway)
    if seeks and market.book.swaps is not None:
        market.book.swaps.seek(order)
    elif market.workups is not None:
        market.workups.proceed()


def _has_new_terms(order: Order, wanted: Order) -> bool:
    old, new = order.conditions, wanted.conditions
    return old is not new and replace(new, echo=old.echo) != old


def _send_to_back(order: Order, wanted: Order, gateway: int) -> None:
    market = order.market
    validation.check_open(market)
    validation.check_whole(wanted)
    order_entry.check_passive(wanted)
    risk.check(wanted, order.leaves, 0)
    risk.check_funds(wanted, order)
    moved = wanted.price != order.price
    order.dequeue()
    # A stop that has fired stays so, unless it gets a new trigger.
    if not order.waiting or wanted.conditions.trigger != order.conditions.trigger:
        release(order)
    take_over(order, wanted, order.gateway | gateway)
    if market.workups is not None:
        market.workups.forfeit(order)
    work(order)
    if market.book.allocation is not None and not moved:
        market.book.allocation.after_requeue(order)


def keeps_place(order: Order, wanted: Order) -> bool:
    if wanted.price != order.price or wanted.leaves > order.leaves or wanted.dynamic != order.dynamic:
        return False
    old, new = order.conditions, wanted.conditions
    if old is new:
        return True
    shows_more = old.display > 0 and (new.display == 0 or new.display > old.display)
    return old.trigger == new.trigger and old.improvement == new.improvement and not shows_more


def take_over(order: Order, wanted: Order, gateways: int) -> None:
    """Gives the order the client id and terms of `wanted`, and reports that. Its places only shrink."""
    market, original_id = order.market, order.client_id
    _rename(order, wanted.client_id)
    order.price = wanted.price
    order.time_in_force = wanted.time_in_force
    order.self_trade = wanted.self_trade
    order.dynamic = wanted.dynamic
    order.level = wanted.level
    if order.intent != wanted.intent:
        order.intent = wanted.intent
        market.feed.mark_dirty()
    if order.conditions is not wanted.conditions:
        order.conditions = wanted.conditions
        arm_expiry(order)
    resize(order, wanted.quantity)
    if order.place is not None and order.dynamic:
        order.place.level.book_side.touch(order.price)
    report = market.reporter.draft(ON_REPLACE, order)
    report.original_id = original_id
    market.reporter.send(report, gateways)
