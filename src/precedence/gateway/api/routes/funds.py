"""Balances, and what operators do about money: transfers, marks, liquidation, expiry and corrections."""

import datetime
from typing import Annotated, Literal

from fastapi import Depends
from pydantic import Field, WithJsonSchema

from precedence.exchange.base.errors import Refusal
from precedence.exchange.face import IDS_PER_SEGMENT, Account, balances_of
from precedence.exchange.messages import funds
from precedence.gateway.api import constraints
from precedence.gateway.api.callers import Operator, Trader, operator_name
from precedence.gateway.api.fields import (
    Body,
    Name,
    Number,
    Price,
    Quantity,
    Reason,
    Serial,
    typed_price,
)
from precedence.gateway.api.gateway import Gateway, TheGateway
from precedence.gateway.api.messages.funds import Balances
from precedence.gateway.api.messages.orders import Message
from precedence.gateway.api.problems import Denied
from precedence.gateway.api.router import Router
from precedence.gateway.api.routes.clearing import from_ledger
from precedence.gateway.api.routes.operations import operate
from precedence.gateway.api.views.funds import balances_view

router = Router("funds")
admin_router = Router("funds", "/v1/admin", dependencies=[Depends(operator_name)])


class Transfer(Body):
    amount: Quantity
    """Cash, or with `symbol` a quantity."""
    symbol: Name | None = None
    """The instrument, for a holding."""
    reference: Annotated[Name, WithJsonSchema(constraints.REFERENCE)] | None = None
    """Makes the request safe to send again: a second one with the same reference changes nothing."""
    reason: Annotated[str, WithJsonSchema(constraints.REASON_OR_NONE)] = ""
    """One line of up to 200 characters, which the participant sees."""


class Adjustment(Transfer):
    amount: Annotated[Number, WithJsonSchema(constraints.SIGNED_AMOUNT)]
    """Cash, or with `symbol` a quantity. It is negative if it is taken from the participant."""
    reason: Reason
    """One line of up to 200 characters, which the participant sees."""


class MarkPrices(Body):
    prices: dict[Name, Price] = {}
    """By symbol. With none, every future is marked at its reference price."""


class FinalPrice(Body):
    symbol: Name
    """The future."""
    price: Price
    """The price at which its positions are settled. It need not be on the tick."""


class Correction(Body):
    price: Price
    """What the price should have been. It need not be on the tick."""
    reason: Reason
    """One line of up to 200 characters, which the participants see."""


class SettlementCorrection(Correction):
    symbol: Name
    """The instrument."""
    date: datetime.date = Field(strict=False)
    """The last closed day, or the day on which the future expired."""


@router.get("/balances")
async def get_balances(account: Trader) -> Balances:
    """The caller's cash, holdings and margin in this segment, as the engine has them now."""
    return _view(account)


@admin_router.get("/balances")
async def list_balances(gateway: TheGateway) -> list[Balances]:
    """Those of every prefunded participant."""
    return [_view(account) for _, account in sorted(gateway.venue.accounts.items()) if account.settings.prefunded]


@admin_router.post("/participants/{name:path}/deposits")
async def deposit(gateway: TheGateway, operator: Operator, name: str, body: Transfer) -> Balances:
    """Pays in cash or a holding for a prefunded participant."""
    return _move(gateway, operator, "deposit", name, body)


@admin_router.post("/participants/{name:path}/withdrawals")
async def withdraw(gateway: TheGateway, operator: Operator, name: str, body: Transfer) -> Balances:
    """Pays out no more than is available."""
    return _move(gateway, operator, "withdrawal", name, body)


@admin_router.post("/participants/{name:path}/adjustments")
async def adjust(gateway: TheGateway, operator: Operator, name: str, body: Adjustment) -> Balances:
    """Moves money between the venue and any participant. It may leave a balance below zero."""
    return _move(gateway, operator, "adjustment", name, body)


@admin_router.post("/participants/{name:path}/liquidate")
async def liquidate(gateway: TheGateway, operator: Operator, name: str) -> Balances:
    """Closes the positions of a participant that has a margin call, through the book and within the bands."""
    operate(gateway, funds.Liquidate(operator, name))
    return _view(gateway.venue.accounts[name])


@admin_router.post("/mark")
async def mark_futures(gateway: TheGateway, operator: Operator, body: MarkPrices) -> Message:
    """Pays variation margin now, and makes the margin calls that follow."""
    prices = {symbol: _price(gateway, symbol, price) for symbol, price in body.prices.items()}
    return operate(gateway, funds.Mark(operator, prices))


@admin_router.post("/expire")
async def expire_future(gateway: TheGateway, operator: Operator, body: FinalPrice) -> Message:
    """Ends a future for good: its orders expire, and its positions are settled and closed."""
    return operate(gateway, funds.Expire(operator, body.symbol, _price(gateway, body.symbol, body.price)))


@admin_router.post("/trades/{trade_id}/correct")
async def correct_trade(gateway: TheGateway, operator: Operator, trade_id: Serial, body: Correction) -> Message:
    """Posts the trade again at another price, and tells both sides."""
    record = await from_ledger(gateway.clearing_queries.find_trade(int(trade_id)))
    if record is None:
        raise Denied(404, "invalid", f"there is no trade {trade_id}")
    trade = record.trade
    if trade.id // IDS_PER_SEGMENT != gateway.venue.policy.segment_number:
        raise Refusal("invalid", f"trade {trade_id} was made in the segment {record.segment!r}: correct it there")
    return operate(gateway, funds.CorrectTrade(operator, trade, _price(gateway, trade.symbol, body.price), body.reason))


@admin_router.post("/settlement-correction")
async def correct_settlement(gateway: TheGateway, operator: Operator, body: SettlementCorrection) -> Message:
    """Pays the difference on the positions that were settled at the wrong price."""
    price = _price(gateway, body.symbol, body.price)
    return operate(gateway, funds.CorrectSettlement(operator, body.symbol, body.date, price, body.reason))


def _move(
    gateway: Gateway, operator: str, kind: Literal["deposit", "withdrawal", "adjustment"], name: str, body: Transfer
) -> Balances:
    symbol, reference = body.symbol or "", body.reference or ""
    operate(gateway, funds.MoveFunds(operator, kind, name, body.amount, symbol, reference, body.reason))
    return _view(gateway.venue.accounts[name])


def _price(gateway: Gateway, symbol: str, text: str) -> str:
    return typed_price(gateway.venue.registry.market(symbol.encode()), text).decode()


def _view(account: Account) -> Balances:
    return balances_view(account.name, balances_of(account))
