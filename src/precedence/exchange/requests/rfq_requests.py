"""What a requester may ask: open a request for quote, accept its quotes, or pass."""

from precedence.exchange.base.codes import BUY, EITHER_SIDE, FOK, NO_PRICE, SELL, SIDES
from precedence.exchange.base.errors import Refusal
from precedence.exchange.base.timers import SECOND_NS
from precedence.exchange.book.order import Order
from precedence.exchange.messages.commands import (
    MAX_OPEN_RFQS,
    MAX_RFQ_SECONDS,
    AcceptQuotes,
    PassQuotes,
    RequestQuotes,
)
from precedence.exchange.messages.settings import MAX_PARTICIPANTS
from precedence.exchange.pretrade import risk, validation
from precedence.exchange.rules.rfq import Rfq, desk_of, requests_of, responds
from precedence.exchange.state.account import Account, Position
from precedence.exchange.state.records import RfqRecord


def request_quotes(position: Position, request: RequestQuotes) -> None:
    account, market = position.account, position.market
    validation.check_client_id(account, request.client_id)
    desk = desk_of(market)
    if not market.continuous:
        raise Refusal("closed", f"{market.name} is not in continuous trading")
    if not responds(account):
        raise Refusal("forbidden", f"a {account.settings.role} cannot request quotes")
    if len(account.rfqs) >= MAX_OPEN_RFQS:
        raise Refusal("limit", f"a participant has at most {MAX_OPEN_RFQS} open requests")
    record = _draft(position, request)
    for side in (BUY, SELL):
        if request.side in (side, EITHER_SIDE) and record.firm_side in (side, EITHER_SIDE):
            order = Order(position, request.client_id, request.gateway, side)
            order.quantity = record.quantity
            order.price = NO_PRICE if record.limit is None else record.limit
            risk.check(order, 0, 1)
            if record.firm_side == side:
                risk.check_funds(order, None)
    record.id = market.counters.next_serial()
    desk.start(record, account)


def _draft(position: Position, request: RequestQuotes) -> RfqRecord:
    market = position.market
    if not 0 < request.expire_ns - market.now_ns <= MAX_RFQ_SECONDS * SECOND_NS:
        raise Refusal("invalid", f"a request must expire within the next {MAX_RFQ_SECONDS} seconds")
    if not 0 < request.min_quotes <= MAX_PARTICIPANTS:
        raise Refusal("invalid", f"the minimum number of quotes is 1 to {MAX_PARTICIPANTS}")
    spread = market.prices.parse(request.max_spread, "maximum spread") if request.max_spread else None
    if spread is not None and spread <= 0:
        raise Refusal("invalid", "maximum spread must be above 0")
    return RfqRecord(
        market=market.number,
        id=0,
        requester=position.account.name,
        gateway=request.gateway,
        client_id=request.client_id,
        side=request.side,
        firm_side=_firm_side(request),
        quantity=validation.parse_quantity(market, request.quantity, "quantity"),
        expire_ns=request.expire_ns,
        min_size=validation.parse_quantity(market, request.min_size, "minimum size") if request.min_size else 0,
        min_quotes=request.min_quotes,
        max_spread=spread,
        limit=validation.parse_price(market, request.limit, "limit price") if request.limit else None,
        auto_execute=request.auto_execute,
        guaranteed=request.guaranteed,
        all_or_none=request.all_or_none,
    )


def _firm_side(request: RequestQuotes) -> int:
    if request.auto_execute and not request.limit:
        raise Refusal("invalid", "auto-execution needs a limit price")
    if not request.auto_execute and not request.guaranteed:
        if request.limit or request.secret_side != EITHER_SIDE:
            raise Refusal("invalid", "a limit price or secret side needs auto-execution or a guarantee")
        return EITHER_SIDE
    return _side(request.side, request.secret_side, "auto-execution or a guarantee needs a secret side")


def _side(shown: int, chosen: int, if_missing: str) -> int:
    if shown == EITHER_SIDE:
        if chosen == EITHER_SIDE:
            raise Refusal("invalid", f"on a two-way request, {if_missing}")
        return chosen
    if chosen not in (shown, EITHER_SIDE):
        raise Refusal("invalid", f"the request is to {SIDES[shown]}")
    return shown


def accept_quotes(account: Account, request: AcceptQuotes) -> None:
    validation.check_client_id(account, request.client_id)
    rfq = _own(account, request.rfq_id)
    record, market = rfq.record, rfq.market
    side = _side(record.side, request.side, "an acceptance needs a side")
    quantity = validation.parse_quantity(market, request.quantity, "quantity") if request.quantity else record.quantity
    if quantity > record.quantity or ((record.guaranteed or record.all_or_none) and quantity < record.quantity):
        raise Refusal("invalid", f"the request is for {market.lots.text(record.quantity)}")
    quotes = rfq.ranked(side)
    order = rfq.order_for(request.client_id, request.gateway, side, _accepted_price(rfq, request, quotes), quantity)
    if not order.reaches(quotes[0].price):
        raise Refusal("too_late", "no quote stands at that price")
    if not rfq.can_fill(order):
        if order.time_in_force == FOK:
            raise Refusal(
                "limit", f"the request must trade all {market.lots.text(quantity)}: name a price that finds that much"
            )
        raise Refusal("limit", "the quotes at that price are outside the price band")
    risk.check(order, record.quantity if side == record.firm_side else 0, 0)
    risk.check_funds(order, None)
    desk_of(market).execute(rfq, order)


def _accepted_price(rfq: Rfq, request: AcceptQuotes, quotes: list[Order]) -> int:
    if not quotes:
        raise Refusal("too_late", "no quote stands on that side")
    if request.price:
        return validation.parse_price(rfq.market, request.price, "price")
    if not request.quote_id and (rfq.record.guaranteed or rfq.record.all_or_none):
        return rfq.firm_limit(1 - quotes[0].side)
    for quote in quotes:
        if request.quote_id in (0, rfq.record.quote_ids[quote.account.name]):
            return quote.price
    raise Refusal("too_late", f"quote {request.quote_id} does not stand")


def pass_quotes(account: Account, request: PassQuotes) -> None:
    rfq = _own(account, request.rfq_id)
    if rfq.record.guaranteed:
        raise Refusal("forbidden", "a request with a guarantee to trade cannot be passed")
    market = rfq.market
    desk_of(market).close(rfq, "passed", "", request.gateway)


def _own(account: Account, rfq_id: int) -> Rfq:
    for rfq in requests_of(account):
        if rfq.record.id == rfq_id:
            return rfq
    raise Refusal("too_late", f"you have no open request {rfq_id}")
