"""Pre-trade limits. Each refusal names the setting."""

from fractions import Fraction

from precedence.exchange.base.codes import ACQUIRE, BUY, NO_PRICE
from precedence.exchange.base.errors import Refusal
from precedence.exchange.base.fixed_point import MONEY
from precedence.exchange.base.numbers import to_text
from precedence.exchange.base.timers import SECOND_NS
from precedence.exchange.book.order import Order
from precedence.exchange.state.account import UNLIMITED, Account


def admits_message(account: Account, clock_ns: int) -> bool:
    """A second starts with the first message after the last one ended, or after the clock was put back."""
    rate = account.rate
    if not 0 <= clock_ns - rate.since_ns < SECOND_NS:
        rate.since_ns = clock_ns
        rate.messages = 0
    if rate.messages >= account.max_messages:
        return False
    rate.messages += 1
    account.registry.saver.keep_as(account.rate_key, rate)
    return True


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


def check_funds(order: Order, replaced: Order | None) -> None:
    """Comes after `protect`, since what an order holds depends on its limit."""
    if (credit := order.account.credit) is None:
        return
    if replaced is None:
        credit.check_new(order)
    else:
        credit.check([order], [replaced])


def check_value(order: Order) -> None:
    position, limit = order.position, order.account.settings.max_order_value
    if limit is None:
        return
    price = _dearest_price(order) + _improvement(order)
    if order.quantity * price > position.max_value:
        raise _over("max_order_value", limit)
    terms, market = order.conditions, order.market
    if swap_fees := int(terms.swap_fees) + order.leaves * (terms.swap_bid or 0):
        value = order.quantity * price * market.prices.unit() * market.instrument.multiplier
        if (value + swap_fees * MONEY.unit()) * market.instrument.lot > limit:
            raise Refusal("limit", f"with its swap fees it would exceed max_order_value of {to_text(limit)}")


def dearest_affordable(order: Order) -> int | None:
    """The limit that keeps a buy with no price within `max_order_value`, whatever it meets that is hidden."""
    position, step = order.position, order.market.prices.step
    return None if position.max_value == UNLIMITED else position.max_value // order.quantity // step * step


def _improvement(order: Order) -> int:
    """The most that a bid may pay above its limit."""
    instrument = order.market.instrument
    if instrument.improvement_step is None or order.side != BUY or order.price == NO_PRICE:
        return 0
    levels: int = (order.conditions.max_level or instrument.improvement_levels) if order.dynamic else order.fixed_level
    if order.intent == ACQUIRE and instrument.acquirer_pays == "improvement":
        levels = min(levels + 1, instrument.improvement_levels)
    return levels * instrument.improvement_step.numerator


def _dearest_price(order: Order) -> int:
    """Of its limit, its trigger, and the prices that it could find: a low limit does not make a sale small."""
    market = order.market
    prices = [0 if order.price == NO_PRICE else order.price]
    if order.conditions.rfq_id and order.may_rest:
        return abs(prices[0])
    reference = market.reference.price()
    if reference is not None and order.reaches(reference):
        prices.append(reference)
    book = market.book_of(order)
    best = book.opposite(order.side).best_shown()
    if order.waiting:
        prices.append(order.conditions.trigger or 0)
    elif best is not None and order.reaches(best.price):
        prices.append(best.price)
        if order.price == NO_PRICE:
            prices.append(book.worst_price(order.side, order.quantity) or 0)
    return max([abs(price) for price in prices])


def _over(key: str, limit: Fraction | None) -> Refusal:
    return Refusal("limit", f"it would exceed {key} of {to_text(limit or Fraction(0))}")
