"""What every route that trades has in common: the terms of an order, and putting a request to the venue."""

from typing import Annotated, Literal

from pydantic import WithJsonSchema

from precedence.exchange.base.codes import DEFAULT, DYNAMIC, INTENTS, SELF_TRADE_MODES
from precedence.exchange.base.errors import Refusal
from precedence.exchange.face import NOT_QUEUED, Account, Market, Order
from precedence.exchange.messages import commands
from precedence.exchange.messages.notices import Rejected
from precedence.gateway.api import constraints
from precedence.gateway.api.constraints import all_of, any_of, given, has, may_have, when
from precedence.gateway.api.fields import (
    Body,
    Count,
    Id,
    Number,
    Price,
    Quantity,
    Time,
    typed,
    typed_price,
)
from precedence.gateway.api.gateway import Gateway
from precedence.gateway.api.messages.events import Answer, Report
from precedence.gateway.api.messages.orders import Intent, SelfTrade
from precedence.gateway.api.settings_schema import instrument_key
from precedence.gateway.api.views.events import event_view
from precedence.gateway.api.views.orders import order_view
from precedence.gateway.api.wire import nanoseconds_of

_NO_TERMS = commands.Terms()
_WITH_ORDER = (commands.NewOrder, commands.Replace, commands.Cancel, commands.AcceptQuotes)

_SwapPrice = Annotated[Number, WithJsonSchema(constraints.SWAP_PRICE)]
_Level = Annotated[Count, WithJsonSchema(instrument_key("improvement_levels"))]

# Which terms go together, in any request that has them.
TERM_RULES = (
    when(given("display"), may_have("all_or_none", False)),
    when(
        any_of(given("display"), has("all_or_none", True)),
        all_of(*(may_have(field, None, -1, "-1") for field in ("swap_bid", "swap_ask"))),
    ),
)


class Identified(Body):
    client_id: Id | None = None


class WithTerms(Identified):
    trigger: Price | None = None
    display: Quantity | None = None
    minimum: Quantity | None = None
    expire_time: Time | None = None
    post_only: bool = False
    all_or_none: bool = False
    self_trade: SelfTrade | None = None
    intent: Intent | None = None
    improvement: _Level | Literal["dynamic"] | None = None
    max_level: _Level | None = None
    swap_bid: _SwapPrice | None = None
    swap_ask: _SwapPrice | None = None
    label: Id | None = None

    def terms(self, market: Market | None) -> commands.Terms | None:
        if _TERM_NAMES.isdisjoint(self.model_fields_set):
            return None
        improvement = DEFAULT if self.improvement is None else self.improvement
        terms = commands.Terms(
            trigger=typed_price(market, self.trigger),
            display=typed(self.display),
            minimum=typed(self.minimum),
            expire_ns=0 if self.expire_time is None else nanoseconds_of(self.expire_time),
            post_only=self.post_only,
            all_or_none=self.all_or_none,
            self_trade=code_of(self.self_trade, SELF_TRADE_MODES),
            intent=code_of(self.intent, INTENTS),
            improvement=DYNAMIC if improvement == "dynamic" else improvement,
            swap_bid=typed(self.swap_bid),
            swap_ask=typed(self.swap_ask),
            label=typed(self.label),
            max_level=DEFAULT if self.max_level is None else self.max_level,
        )
        return None if terms == _NO_TERMS else terms


_TERM_NAMES = frozenset(WithTerms.model_fields.keys() - Identified.model_fields.keys())


def code_of(word: str | None, words: tuple[str, ...]) -> int:
    return DEFAULT if word is None else words.index(word)


def ask(gateway: Gateway, request: commands.AnyRequest) -> Answer:
    """Raises Refusal if the venue rejects it."""
    events = gateway.venue.ask(request, gateway.clock())
    if events and isinstance(rejected := events[0][1], Rejected):
        raise Refusal(rejected.reason, rejected.text)
    account = gateway.venue.accounts[request.participant]
    views = [event_view(seq, event, account.name) for seq, event in events]
    order = None
    if isinstance(request, _WITH_ORDER):
        if len(views) == 1 and isinstance(report := views[0], Report) and report.kind in ("accepted", "cancelled"):
            # Nothing has happened to the order since this report.
            order = report.order
        elif (found := account.find(request.client_id)) is not None:
            order = order_view(found, NOT_QUEUED)
    return Answer(account.events.next - 1, views, order)


def repeat(account: Account, order: Order) -> Answer:
    """The answer to a retry of a request that was carried out."""
    return Answer(account.events.next - 1, [], order_view(order, NOT_QUEUED), repeated=True)
