"""Turns what a participant typed into an order, or refuses it. Nothing here changes the venue."""

from typing import Final

from msgspec.structs import replace

from precedence.exchange.base.codes import (
    ACQUIRE,
    AT_OPEN,
    DEFAULT,
    DYNAMIC,
    FOK,
    GTD,
    LIMIT,
    MARKET,
    NEITHER,
    NO_PRICE,
    ORDER_TYPES,
    STOP_LIMIT,
)
from precedence.exchange.base.errors import Refusal, shown
from precedence.exchange.base.fixed_point import MONEY
from precedence.exchange.base.numbers import to_text
from precedence.exchange.book.order import Order
from precedence.exchange.book.order_terms import PLAIN
from precedence.exchange.messages.commands import MAX_ECHO_BYTES, MAX_ID_BYTES, Terms
from precedence.exchange.pretrade import bands
from precedence.exchange.state.account import Account, Position
from precedence.exchange.state.market import Market

MAX_LOTS: Final = 1_000_000_000_000
# Each part is a trade of its own, so this bounds the work that one iceberg can cause.
MAX_ICEBERG_PARTS: Final = 10_000
_MAX_ID_BYTES: Final[int] = MAX_ID_BYTES
_WITHDRAWN: Final = b"-1"


def check_client_id(account: Account, client_id: bytes) -> None:
    if not 0 < len(client_id) <= _MAX_ID_BYTES:
        raise Refusal("invalid", f"a client id is 1 to {_MAX_ID_BYTES} bytes")
    if account.is_used(client_id):
        raise Refusal("duplicate", f"client id {shown(client_id)} has been used")


def check_open(market: Market) -> None:
    if not market.takes_orders:
        if not market.instrument.book:
            raise Refusal("unsupported", f"{market.name} trades by request for quote only")
        raise Refusal("closed", f"{market.name} is {market.phase}")


def parse_quantity(market: Market, text: bytes, field: str) -> int:
    lots = market.lots.parse(text, field)
    if not 0 < lots <= MAX_LOTS:
        raise Refusal("invalid", f"{field} must be above 0 and at most {market.lots.text(MAX_LOTS)}")
    return lots


def parse_price(market: Market, text: bytes, field: str) -> int:
    price = market.prices.parse(text, field)
    if price <= 0 and not market.allows_negative:
        raise Refusal("invalid", f"{field} must be above 0")
    return price


def draft(position: Position, client_id: bytes, gateway: int, side: int, order_type: int) -> Order:
    """An order with its participant's defaults, as far as its market has the rules for them."""
    order = Order(position, client_id, gateway, side)
    account = position.account
    order.type = order_type
    order.waiting = order_type != LIMIT and order_type != MARKET
    order.self_trade = account.self_trade
    if account.dynamic and _is_priced(order) and position.market.instrument.improvement_levels:
        order.dynamic = True
    if account.intent != NEITHER or order.dynamic or account.is_market_maker:
        order.intent = _usual_intent(order)
    return order


def set_price(order: Order, text: bytes) -> None:
    if _is_priced(order):
        order.price = parse_price(order.market, text, "price")
    elif text:
        raise Refusal("invalid", f"a {ORDER_TYPES[order.type]} order has no price")


def _is_priced(order: Order) -> bool:
    return order.type == LIMIT or order.type == STOP_LIMIT


def _usual_intent(order: Order) -> int:
    if not order.market.instrument.vending:
        return NEITHER
    intent = order.account.intent
    by_role = order.account.is_market_maker and order.market.instrument.market_makers_acquire
    return ACQUIRE if intent == NEITHER and (order.dynamic or order.level or by_role) else intent


def set_terms(order: Order, terms: Terms) -> None:
    """What the terms leave out stays as the order has it."""
    market = order.market
    old = order.conditions
    if len(terms.echo) > MAX_ECHO_BYTES:
        raise Refusal("invalid", f"the fields to be sent back take more than {MAX_ECHO_BYTES} bytes")
    conditions = replace(
        old,
        trigger=parse_price(market, terms.trigger, "trigger price") if terms.trigger else old.trigger,
        display=parse_quantity(market, terms.display, "displayed quantity") if terms.display else old.display,
        minimum=parse_quantity(market, terms.minimum, "minimum quantity") if terms.minimum else old.minimum,
        expire_ns=terms.expire_ns or old.expire_ns,
        post_only=terms.post_only or old.post_only,
        improvement=old.improvement if terms.improvement == DEFAULT else max(terms.improvement, 0),
        swap_bid=_parse_swap_price(market, terms.swap_bid, "swap bid") if terms.swap_bid else old.swap_bid,
        swap_ask=_parse_swap_price(market, terms.swap_ask, "swap ask") if terms.swap_ask else old.swap_ask,
        label=terms.label or old.label,
        max_level=old.max_level if terms.max_level == DEFAULT else _checked_max_level(market, terms.max_level),
        echo=terms.echo or old.echo,
    )
    order.conditions = PLAIN if conditions == PLAIN else conditions
    order.all_or_none |= terms.all_or_none
    if terms.self_trade != DEFAULT:
        order.self_trade = terms.self_trade
    if terms.improvement != DEFAULT and terms.improvement != (DYNAMIC if order.dynamic else old.improvement):
        _set_improvement(order, terms.improvement)
    if terms.intent != DEFAULT:
        if terms.intent != NEITHER and not market.instrument.vending:
            raise _lacks(market, "vending")
        order.intent = terms.intent


def _parse_swap_price(market: Market, text: bytes, field: str) -> int | None:
    if market.book.swaps is None:
        raise _lacks(market, "swaps")
    if text == _WITHDRAWN:
        return None
    amount = MONEY.parse(text, field)
    if amount < 0:
        raise Refusal("invalid", f"{field} must be 0 or more")
    cap = market.instrument.max_swap_price
    if cap is not None and amount * MONEY.unit() > cap:
        raise Refusal("limit", f"{field} is above max_swap_price of {to_text(cap)}")
    return amount


def _checked_max_level(market: Market, level: int) -> int:
    top = market.instrument.improvement_levels
    if top == 0:
        raise _lacks(market, "price improvement")
    if not 0 <= level <= top:
        raise Refusal("invalid", f"the cap on the level must be at most {top}")
    return level


def _set_improvement(order: Order, improvement: int) -> None:
    market = order.market
    top = market.instrument.improvement_levels
    if top == 0:
        raise _lacks(market, "price improvement")
    if improvement != DYNAMIC and not 0 <= improvement <= top:
        raise Refusal("invalid", f"the improvement level must be at most {top}, or dynamic")
    if improvement > 0 and market.instrument.dynamic_only:
        raise Refusal("unsupported", f"improvement in {market.name} is dynamic only, with no fixed level")
    if improvement != 0 and not _is_priced(order):
        raise Refusal("invalid", "only an order with a price can improve it")
    by_default = order.intent == _usual_intent(order)
    order.dynamic = improvement == DYNAMIC
    order.level = max(improvement, 0)
    if order.conditions.allowed_level:
        order.conditions = replace(order.conditions, allowed_level=0)
    if by_default:
        order.intent = _usual_intent(order)


def _lacks(market: Market, rule: str) -> Refusal:
    return Refusal("unsupported", f"{market.name} does not have {rule}")


def check_whole(order: Order) -> None:
    """Checks that the parts of an order fit each other, its owner and its market."""
    market = order.market
    if order.has_conditions or order.waiting or order.all_or_none or order.time_in_force == GTD:
        _check_conditions(order)
    if order.account.is_centre:
        _check_centre(order)
    if order.is_for_auction or (market.batch_ns and not order.conditions.rfq_id):
        _check_called(order)
    if (
        not market.continuous
        and not order.waiting
        and not order.is_for_auction
        and (not order.may_rest or order.minimum)
    ):
        raise Refusal("closed", f"{market.name} is in an auction, which takes only orders that can wait")
    if market.is_banded and order.price != NO_PRICE:
        bands.check(market, order.side, order.price, order.conditions.trigger if order.waiting else None)


def _check_conditions(order: Order) -> None:
    terms = order.conditions
    swaps = terms.swap_bid is not None or terms.swap_ask is not None
    problem = ""
    if order.waiting and terms.trigger is None:
        problem = f"a {ORDER_TYPES[order.type]} order needs a trigger price"
    elif order.id == 0 and not order.waiting and terms.trigger is not None:
        problem = f"a {ORDER_TYPES[order.type]} order has no trigger price"
    elif (order.time_in_force == GTD) != (terms.expire_ns != 0):
        problem = "good-till-date and an expiry time go together"
    elif terms.expire_ns != 0 and terms.expire_ns <= order.market.now_ns:
        problem = "the expiry time has passed"
    elif order.minimum > order.quantity:
        problem = "the minimum quantity is above the quantity"
    elif terms.display and order.quantity > terms.display * MAX_ICEBERG_PARTS:
        problem = f"an iceberg must display at least 1/{MAX_ICEBERG_PARTS} of its quantity"
    elif terms.display and order.all_or_none:
        problem = "an all-or-none order displays nothing"
    elif swaps and (terms.display or order.all_or_none):
        problem = "an iceberg or all-or-none order may not swap"
    elif terms.max_level and not order.dynamic and order.id == 0:
        problem = "only a dynamic order has a cap on its level"
    elif terms.post_only and (not order.may_rest or order.minimum):
        problem = "a post-only order must be a limit order that rests"
    elif len(terms.label) > _MAX_ID_BYTES:
        problem = f"an account name is at most {_MAX_ID_BYTES} bytes"
    if problem:
        raise Refusal("invalid", problem)


def _check_called(order: Order) -> None:
    """An order that waits for a call auction has nothing to be tested against on entry."""
    market, terms = order.market, order.conditions
    if order.time_in_force == FOK or order.all_or_none or terms.minimum or terms.post_only:
        raise Refusal(
            "unsupported", "an order for an auction cannot be fill-or-kill, all-or-none, post-only or have a minimum"
        )
    if order.is_for_auction and (order.waiting or terms.display):
        raise Refusal("invalid", "an order for the open or the close is a market or limit order, and no iceberg")
    if order.time_in_force == AT_OPEN and (market.phase != "auction" or market.record.auction_ends_ns):
        raise Refusal("closed", f"{market.name} has opened: an order for the open is taken in the auction before it")


def _check_centre(order: Order) -> None:
    market = order.market
    if market.book.routing is None:
        raise _lacks(market, "routing")
    if order.type != LIMIT or not order.may_rest or order.all_or_none or order.conditions.minimum:
        raise Refusal("invalid", "a market centre shows its interest with limit orders that rest")
    if not market.continuous:
        raise Refusal("closed", "a market centre takes no part in an auction")
