"""The VEND and DONE keys."""

from precedence.exchange.base.codes import SIDES, VEND
from precedence.exchange.base.errors import Refusal
from precedence.exchange.messages.commands import PriorityKey
from precedence.exchange.messages.notices import KeyPressed
from precedence.exchange.pretrade import validation
from precedence.exchange.rules.workup import workups_of
from precedence.exchange.state.account import Position


def press(position: Position, request: PriorityKey) -> None:
    account, market, side = position.account, position.market, request.side
    workups = workups_of(market)
    validation.check_client_id(account, request.client_id)
    holds = workups is not None and workups.is_holder(account.name, side)
    orders = [order for order in account.open_orders() if order.position is position and order.side == side]
    if request.action == "done" and not holds:
        raise Refusal("invalid", f"you do not hold the {SIDES[side]} side of a workup")
    if request.action == "vend" and not market.instrument.vending:
        raise Refusal("unsupported", f"{market.name} does not have vending")
    if not holds and not orders:
        raise Refusal("unknown_order", f"you have no hold and no order on the {SIDES[side]} side to vend")
    market.saver.retire(account, request.client_id)
    answer = KeyPressed(
        market.now_ns, request.client_id, market.counters.next_exec_id(), market.name, side, request.action
    )
    market.reporter.notify(account, answer, request.gateway)
    if workups is None or not holds:
        for order in orders:
            order.intent = VEND
            order.save()
        market.feed.mark_dirty()
    elif request.action == "vend":
        workups.vend(side)
    else:
        workups.done(side)
