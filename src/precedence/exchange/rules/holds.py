"""Who holds one side of a workup, how that passes from vendor to acquirer, and what each holder has traded."""

from precedence.exchange.base.codes import ACQUIRE, VEND
from precedence.exchange.base.fixed_point import Grid
from precedence.exchange.book.order import Order, Place
from precedence.exchange.messages.clearing_events import Tally
from precedence.exchange.state.records import Hold, TallyRecord


def won_by(order: Order) -> Hold:
    return Hold([order.account.name], order.intent == VEND)


def is_held_by(hold: Hold, name: str) -> bool:
    return not hold.open and hold.holders[-1] == name


def is_for_sale(hold: Hold) -> bool:
    return hold.for_sale and not hold.open


def can_acquire(hold: Hold, order: Order) -> bool:
    """An order that may trade already, the holder's or one that stayed ahead, has nothing to buy."""
    if order.intent != ACQUIRE or order.all_or_none or not is_for_sale(hold) or holder_for(hold, order) >= 0:
        return False
    return not order.account.is_one_with(order.account.registry.accounts[hold.holders[-1]])


def pass_to(hold: Hold, acquirer: Order, entitled: list[Place]) -> None:
    """What the vendor has unfilled stays ahead."""
    for place in entitled:
        hold.ahead.setdefault(place.order.id, len(hold.holders) - 1)
    hold.holders.append(acquirer.account.name)
    hold.for_sale = False


def holder_for(hold: Hold, order: Order) -> int:
    """The index of the holder towards whose tally the order trades, or -1."""
    return hold.ahead.get(order.id, len(hold.holders) - 1 if is_held_by(hold, order.account.name) else -1)


def turn_of(hold: Hold, order: Order) -> int:
    """Lower turns trade first. An order that must wait has -1."""
    return 0 if hold.open else holder_for(hold, order)


def tallies(hold: Hold, entries: list[TallyRecord], lots: Grid) -> tuple[Tally, ...]:
    trades: list[list[tuple[int, int]]] = [[] for _ in hold.holders]
    for entry in entries:
        trades[entry.holder].append((entry.trade_id, entry.quantity))
    return tuple(
        Tally(
            name,
            lots.text(sum(size for _, size in own)),
            tuple((trade, lots.text(size)) for trade, size in sorted(own)),
        )
        for name, own in zip(hold.holders, trades, strict=True)
    )
