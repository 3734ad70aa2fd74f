"""What operators, and the coming and going of sessions, do to a running venue."""

from precedence.exchange.admin import phases
from precedence.exchange.base.codes import API, FIX, GTC, GTD
from precedence.exchange.base.errors import Refusal
from precedence.exchange.matching.follow_up import follow_up
from precedence.exchange.messages.commands import KillSwitch, SetPhase, SetReference
from precedence.exchange.messages.notices import SessionReset
from precedence.exchange.pretrade import bands
from precedence.exchange.pretrade.validation import parse_price
from precedence.exchange.requests.order_entry import cancel_all
from precedence.exchange.rules import routing
from precedence.exchange.rules.rfq import desk_of, requests_of
from precedence.exchange.state.account import Account
from precedence.exchange.state.market import Market
from precedence.exchange.state.registry import Registry


def go_online(account: Account, reset: bool) -> None:
    account.record.online = True
    account.save()
    if reset and account.settings.reuse_client_ids == "after_reset":
        free_client_ids(account)


def free_client_ids(account: Account) -> None:
    """Those of its open orders stay in use."""
    account.record.first_used_id = account.used_ids.count
    account.save()


def go_offline(registry: Registry, account: Account) -> None:
    """Cancel on disconnect spares orders that are meant to outlast the day, and those that came by the API."""
    if not account.online:
        return
    account.record.online = False
    registry.saver.keep(account.record)
    if account.settings.cancel_on_disconnect:
        orders = [order for order in account.open_orders() if order.gateway == FIX]
        doomed = [order for order in orders if order.time_in_force not in (GTC, GTD) or order.conditions.quote_id]
        cancel_all(doomed, "cancel on disconnect", 0)


def set_phase(registry: Registry, command: SetPhase) -> None:
    markets = [registry.market(command.symbol.encode())] if command.symbol else registry.numbered_markets
    if command.symbol and markets[0].record.delisted:
        raise Refusal("closed", f"{command.symbol} is no longer listed")
    for market in markets:
        if market.record.delisted:
            continue
        if command.phase == "halted":
            phases.change(market, market.record.phase, True)
        elif command.phase == "resume":
            phases.change(market, "continuous" if market.record.phase == "halted" else market.record.phase, False)
        else:
            phases.change(market, command.phase, False)


def kill_switch(registry: Registry, command: KillSwitch) -> None:
    account = registry.account(command.participant)
    account.record.killed = command.engaged
    account.save()
    if command.engaged:
        take_out(account, "the kill switch is engaged")


def take_out(account: Account, why: str) -> None:
    """Leaves the participant nothing that could trade, or that keeps anyone else waiting."""
    for rfq in requests_of(account):
        desk_of(rfq.market).close(rfq, "cancelled", why, 0)
    cancel_all(account.open_orders(), why, 0)
    routing.fail_all(account, why, FIX | API)
    for market in account.registry.numbered_markets:
        if market.workups is not None:
            market.workups.release(account.name)


def set_reference(registry: Registry, command: SetReference) -> None:
    market = registry.market(command.symbol.encode())
    price = parse_price(market, command.price.encode(), "the reference price")
    bands.check_fixed(market, price)
    market.reference.set(price, registry.counters.serial, is_settlement=False)
    market.save_prices()
    if registry.funds is not None:
        registry.funds.note_reference(market)
    if market.workups is not None:
        market.workups.abandon()


def end_workups(market: Market) -> None:
    # Stops that the end of one workup fires may start another.
    while market.workups is not None and market.workups.record is not None:
        market.workups.end()
        follow_up(market)


def reset_session(registry: Registry, account: Account, why: str) -> None:
    if account.settings.reuse_client_ids == "after_reset":
        free_client_ids(account)
    registry.reporter.notify(account, SessionReset(registry.now_ns, why), FIX)
