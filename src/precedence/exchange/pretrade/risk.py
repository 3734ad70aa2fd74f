"""Pre-trade limits. Each refusal names the setting."""

from fractions import Fraction

from precedence.exchange.base.codes import NO_PRICE
from precedence.exchange.base.errors import Refusal
from precedence.exchange.base.numbers import to_text
from precedence.exchange.base.timers import SECOND_NS
from precedence.exchange.book.order import Order
from precedence.exchange.state.account import UNLIMITED, Account


def count_message(account: Account) -> None:
    """A second starts with the first message after the last one ended."""
    rate, registry = account.rate, account.registry
    if registry.now_ns - rate.since_ns >= SECOND_NS:
        rate.since_ns = registry.now_ns
        rate.messages = 0
    if rate.messages >= account.max_messages:
        raise Refusal("limit", f"max_messages_per_second of {account.max_messages} is used up")
    rate.messages += 1
    registry.saver.keep_as(account.rate_key, rate)


def check(order: Order, released: int, more_orders: int) -> None:
    """`released` is the working quantity whose place it takes, and `more_orders` the rise in open orders."""
    position = order.position
    account = position.account
    if not account.is_restricted:
        return
    settings = account.settings
    if account.record.killed:
        raise Refusal("limit", "the kill switch is engaged")
    if settings.role == "drop_copy":
        raise Refusal("forbidden", "a drop copy cannot trade")
    max_orders = settings.max_open_orders
    if max_orders is not None and more_orders > 0 and len(account.orders) + more_orders > max_orders:
        raise Refusal("limit", f"it would exceed max_open_orders of {max_orders}")
    if position.max_quantity != UNLIMITED and order.quantity > position.max_quantity:
        raise _over("max_order_quantity", settings.max_order_quantity)
    added = order.leaves - released
    if position.max_held != UNLIMITED and added > 0 and position.worst_case(order.side) + added > position.max_held:
        raise _over("max_position", settings.max_position)
    check_value(order)


def check_value(order: Order) -> None:
    position = order.position
    if position.max_value != UNLIMITED and order.quantity * _dearest_price(order) > position.max_value:
        raise _over("max_order_value", position.account.settings.max_order_value)


def _dearest_price(order: Order) -> int:
    """Of its limit, its trigger, and the prices that it could find now: a low limit does not make a sale small."""
    limit = 0 if order.price == NO_PRICE else abs(order.price)
    if order.waiting:
        return max(limit, abs(order.conditions.trigger or 0))
    if order.conditions.rfq_id and order.may_rest:
        return limit
    market = order.market
    book = market.book_of(order)
    best = book.opposite(order.side).best_shown()
    if order.price != NO_PRICE:
        return max(limit, abs(best.price)) if best is not None and order.reaches(best.price) else limit
    if best is None:
        return abs(market.reference_price() or 0)
    return max(abs(best.price), abs(book.worst_price(order.side, order.quantity) or 0))


def _over(key: str, limit: Fraction | None) -> Refusal:
    return Refusal("limit", f"it would exceed {key} of {to_text(limit or Fraction(0))}")
