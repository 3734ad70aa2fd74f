"""What operators do to a running venue. Each change is a command, journalled under the operator's name."""

import datetime
from typing import Annotated, Literal

from fastapi import Depends, Query
from pydantic import Field

from precedence.exchange.base.errors import Refusal
from precedence.exchange.face import IDS_PER_SEGMENT
from precedence.exchange.messages import commands
from precedence.exchange.messages.clearing_events import Swap
from precedence.exchange.messages.clearing_queries import TradeRecord
from precedence.exchange.messages.settings import Phase
from precedence.gateway.api.callers import Operator, operator_name
from precedence.gateway.api.fields import (
    Body,
    Name,
    Price,
    Reason,
    Serial,
    typed_price,
)
from precedence.gateway.api.gateway import Gateway, TheGateway
from precedence.gateway.api.messages.clearing import Page, Trade
from precedence.gateway.api.messages.orders import Message
from precedence.gateway.api.messages.oversight import Break, ClosedDay
from precedence.gateway.api.problems import Denied
from precedence.gateway.api.router import Router
from precedence.gateway.api.routes.clearing import Paged, from_ledger, trades_of
from precedence.gateway.api.wire import time_of

router = Router("operations", "/v1/admin", dependencies=[Depends(operator_name)])


class NewPhase(Body):
    """With no symbol it applies to every instrument."""

    symbol: Name | None = None
    phase: Phase | Literal["resume"]


class Switch(Body):
    engaged: bool = True


class Grounds(Body):
    reason: Reason


class Closing(Body):
    """The date defaults to today, and a price to the staged one, or else the market's own."""

    date: datetime.date | None = Field(None, strict=False)
    settlement_prices: dict[Name, Price] = {}


class Reference(Body):
    symbol: Name
    price: Price


class SettlementPrice(Body):
    symbol: Name
    price: Price | None = None
    """It need not be on the tick. Null withdraws the one that is staged."""


def operate(gateway: Gateway, operation: commands.AnyOperation) -> Message:
    gateway.venue.execute(operation, gateway.clock())
    gateway.log_operation(operation)
    return Message()


@router.post("/phase")
async def set_phase(gateway: TheGateway, operator: Operator, body: NewPhase) -> Message:
    """A halt lasts until "resume" or another phase; any other phase until the schedule's next change."""
    return operate(gateway, commands.SetPhase(operator, body.symbol or "", body.phase))


@router.post("/participants/{name:path}/kill")
async def set_kill_switch(gateway: TheGateway, operator: Operator, name: str, body: Switch) -> Message:
    """Cancels the participant's orders, and refuses new ones until it is disengaged."""
    return operate(gateway, commands.KillSwitch(operator, name, body.engaged))


@router.post("/participants/{name:path}/reset")
async def reset_session(gateway: TheGateway, operator: Operator, name: str) -> Message:
    """Logs out its FIX session, and starts both sequence numbers again at 1."""
    return operate(gateway, commands.ResetSession(operator, name))


@router.get("/participants/{name:path}/trades")
async def list_trades_of(gateway: TheGateway, name: str, query: Annotated[Paged, Query()]) -> Page[Trade]:
    return await trades_of(gateway, gateway.venue.registry.account(name).name, query)


@router.post("/trades/{trade_id}/bust")
async def bust_trade(gateway: TheGateway, operator: Operator, trade_id: Serial, body: Grounds) -> Message:
    """Reverses the trade's postings and positions, and tells both sides."""
    record = await find_trade(gateway, trade_id)
    if record.trade.id // IDS_PER_SEGMENT != gateway.venue.policy.segment_number:
        raise Refusal("invalid", f"trade {trade_id} was made in the segment {record.segment!r}: bust it there")
    return operate(gateway, commands.BustTrade(operator, record.trade, body.reason))


@router.post("/swaps/{swap_id}/bust")
async def bust_swap(gateway: TheGateway, operator: Operator, swap_id: Serial, body: Grounds) -> Message:
    """The swap's fee goes back, and the places stay as they are."""
    swap = await find_swap(gateway, swap_id)
    if swap.id // IDS_PER_SEGMENT != gateway.venue.policy.segment_number:
        raise Refusal("invalid", f"swap {swap_id} was made in another segment: bust it there")
    return operate(gateway, commands.BustSwap(operator, swap, body.reason))


async def find_trade(gateway: Gateway, trade_id: str) -> TradeRecord:
    record = await from_ledger(gateway.clearing_queries.find_trade(int(trade_id)))
    if record is None:
        raise Denied(404, "invalid", f"there is no trade {trade_id}")
    return record


async def find_swap(gateway: Gateway, swap_id: str) -> Swap:
    swap = await from_ledger(gateway.clearing_queries.find_swap(int(swap_id)))
    if swap is None:
        raise Denied(404, "invalid", f"there is no swap {swap_id}")
    return swap


@router.post("/reference")
async def set_reference(gateway: TheGateway, operator: Operator, body: Reference) -> Message:
    """The price stands for bands, auctions, risk and settlement until the next sound trade."""
    price = typed_price(gateway.venue.registry.market(body.symbol.encode()), body.price)
    return operate(gateway, commands.SetReference(operator, body.symbol, price.decode()))


@router.post("/settlement-price")
async def stage_settlement(gateway: TheGateway, operator: Operator, body: SettlementPrice) -> Message:
    """The price at which the next close settles the instrument."""
    price = typed_price(gateway.venue.registry.market(body.symbol.encode()), body.price)
    return operate(gateway, commands.StageSettlement(operator, body.symbol, price.decode()))


@router.get("/breaks")
async def list_breaks(gateway: TheGateway) -> list[Break]:
    """Market centres' fills that the venue could not take, oldest first."""
    breaks = await from_ledger(gateway.clearing_queries.open_breaks())
    return [Break(str(each.id), time_of(each.time_ns), each.participant, each.symbol, each.text) for each in breaks]


@router.post("/breaks/{break_id}/resolve")
async def resolve_break(gateway: TheGateway, operator: Operator, break_id: Serial, body: Grounds) -> Message:
    return operate(gateway, commands.ResolveBreak(operator, int(break_id), body.reason))


@router.post("/end-of-day")
async def end_day(gateway: TheGateway, operator: Operator, body: Closing) -> ClosedDay:
    """Expires day orders, and has clearing settle the day."""
    prices = {
        symbol: typed_price(gateway.venue.registry.market(symbol.encode()), price).decode()
        for symbol, price in body.settlement_prices.items()
    }
    operate(gateway, commands.EndOfDay(operator, body.date, prices))
    return ClosedDay(gateway.venue.registry.record.closed_date)
