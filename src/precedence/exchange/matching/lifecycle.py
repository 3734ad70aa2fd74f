"""What can happen to one order, apart from a trade: it is accepted, shown, cut down, and finished."""

from msgspec.structs import replace

from precedence.exchange.base import timers
from precedence.exchange.base.codes import (
    CANCELLED,
    EXPIRED,
    ON_ACCEPT,
    ON_CANCEL,
    ON_EXPIRY,
    ON_PENDING_CANCEL,
    PENDING_CANCEL,
)
from precedence.exchange.book.book_side import BookSide
from precedence.exchange.book.order import Order


def accept(order: Order, gateways: int) -> None:
    """Takes on an order that has passed every check."""
    market = order.market
    market.counters.order_id += 1
    order.id = market.counters.order_id
    register(order)
    market.reporter.send(market.reporter.draft(ON_ACCEPT, order), gateways)


def register(order: Order) -> None:
    order.account.orders.add(order)
    order.position.add_working(order.side, order.leaves)
    if order.has_conditions:
        arm_expiry(order)


def arm_expiry(order: Order) -> None:
    """Sets or clears its timer. One that is on its way out needs none."""
    market = order.market

    def expire() -> None:
        withdraw(order, EXPIRED, "its expiry time came")

    if order.conditions.expire_ns and order.status != PENDING_CANCEL:
        market.timers.set(timers.ORDER, order.id, order.conditions.expire_ns, expire)
    else:
        market.timers.clear(timers.ORDER, order.id)


def show(book_side: BookSide, order: Order) -> None:
    """Puts as much as the order displays in the queue, under its stamp."""
    if order.market.keeps_ages:
        order.conditions = replace(order.conditions, queued_ns=order.market.now_ns)
    book_side.add(order, order.price, order.stamp, 0, order.displayable())
    order.save()


def replenish(book_side: BookSide, order: Order) -> bool:
    """Sends an iceberg's next part to the back, if its last is used up."""
    if order.place is not None or order.free == 0:
        return False
    order.stamp = order.market.counters.next_stamp()
    show(book_side, order)
    return True


def resize(order: Order, quantity: int) -> None:
    """Gives up what the order may no longer show, from the back."""
    order.position.add_working(order.side, quantity - order.quantity)
    order.quantity = quantity
    order.save()
    while order.place is not None and (excess := order.standing() - order.displayable()) > 0:
        rearmost = order.places()[-1]
        rearmost.level.book_side.trim(rearmost, min(excess, rearmost.quantity))


def release(order: Order) -> None:
    """Takes an order that stands in no queue out of whichever list it waits in."""
    market = order.market
    market.called.pop(order.id, None)
    if market.batch_ns and all(other.is_for_auction for other in market.called.values()):
        market.timers.clear(timers.BATCH, market.number)
    if market.stops is not None:
        market.stops.fired.pop(order.id, None)


def finish(order: Order, status: int) -> None:
    """Reporting it is the caller's job."""
    position = order.position
    market = position.market
    if order.place is not None:
        order.dequeue()
    elif order.waiting or len(market.called):
        release(order)
    position.add_working(order.side, -order.leaves)
    order.status = status
    position.account.orders.remove(order)
    market.saver.retire_order(order)
    if order.has_conditions:
        if order.conditions.expire_ns:
            market.timers.clear(timers.ORDER, order.id)
        if order.conditions.rfq_id and market.rfqs is not None:
            market.rfqs.note_change(order)


def end(order: Order, status: int) -> int:
    """Finishes the order or, if it has routes in flight, makes it wait for them. Returns the kind of report due."""
    if order.reserved:
        order.dequeue()
        order.status = PENDING_CANCEL
        arm_expiry(order)
        order.save()
        return ON_PENDING_CANCEL
    finish(order, status)
    return ON_CANCEL if status == CANCELLED else ON_EXPIRY


def withdraw(order: Order, status: int, why: str) -> None:
    """Cancels or expires an order on the venue's own account, and tells the owner."""
    withdraw_telling(order, status, why, order.gateway)


def withdraw_telling(order: Order, status: int, why: str, gateways: int) -> None:
    if order.finished or order.status == PENDING_CANCEL:
        return
    market = order.market
    if order.reserved:
        order.conditions = replace(order.conditions, cancel_reason=why)
    report = market.reporter.draft(end(order, status), order)
    report.text = why
    market.reporter.send(report, gateways)
