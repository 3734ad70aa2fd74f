"""How the venue is doing. Everything is worked out when it is asked for, so the order path counts nothing."""

from collections import Counter
from collections.abc import Iterator

from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from starlette.responses import Response

from precedence.exchange.base.codes import BUY, SELL
from precedence.exchange.face import Account, Market
from precedence.gateway.api.callers import Operator
from precedence.gateway.api.gateway import Gateway, TheGateway
from precedence.gateway.api.messages.orders import Message
from precedence.gateway.api.messages.oversight import ClearingStatus, MarketStatus, ParticipantStatus, VenueStatus
from precedence.gateway.api.router import Router
from precedence.gateway.api.routes.clock import clock_status, health_status
from precedence.gateway.api.wire import amount, amount_or_none, exact_or_none
from precedence.gateway.fix.gateway import SessionStatus

router = Router("monitoring", prefix="")


class Health(Message, frozen=True):
    status: str


@router.get("/v1/admin/status")
async def get_status(gateway: TheGateway, _: Operator) -> VenueStatus:
    """Sessions, phases, prices, and how far clearing is behind."""
    sessions = {session.participant: session for session in gateway.fix_sessions()}
    lag = gateway.clearing_queries.lag()
    accounts = gateway.venue.accounts.values()
    async with gateway.pacer.turn():
        orders = Counter(order.market.name for account in accounts for order in account.orders.in_any_order())
        return VenueStatus(
            [_status_of(gateway, each, sessions[each.name]) for each in accounts],
            [_market_status(market, orders[market.name]) for market in gateway.venue.markets.values()],
            ClearingStatus(lag.journalled, lag.cleared, lag.facts, lag.problem),
        )


def _market_status(market: Market, open_orders: int) -> MarketStatus:
    bid, offer = (next((best.price for best in market.feed.depth(side, 1)), None) for side in (BUY, SELL))
    day = market.feed.statistics()
    return MarketStatus(
        symbol=market.name,
        phase=market.phase,
        bid=amount_or_none(market.prices, bid),
        offer=amount_or_none(market.prices, offer),
        last=amount_or_none(market.prices, day.last),
        volume=amount(market.lots, day.volume),
        reference=amount_or_none(market.prices, market.reference.price()),
        settlement=exact_or_none(day.settlement_price),
        staged_settlement=exact_or_none(market.record.staged_settlement),
        open_orders=open_orders,
    )


def _status_of(gateway: Gateway, account: Account, fix: SessionStatus) -> ParticipantStatus:
    return ParticipantStatus(
        id=account.name,
        role=account.settings.role,
        killed=account.record.killed,
        open_orders=len(account.orders),
        fix_online=fix.online,
        fix_peer=fix.peer,
        fix_next_in=fix.next_in,
        fix_next_out=fix.next_out,
        fix_owed=fix.owed,
        streams=gateway.tokens.sockets["participant", account.name],
    )


@router.get("/healthz")
async def get_health(gateway: TheGateway) -> Health:
    """It waits for the journal, so it shows that commits go through. A standby, or no quorum, gives 503 and why."""
    return Health(health_status(gateway))


@router.get("/metrics", response_class=Response)
async def get_metrics(gateway: TheGateway) -> Response:
    """For Prometheus. It needs no login, so it names no participant and no instrument."""
    registry = CollectorRegistry()
    registry.register(_Figures(gateway))
    ProcessCollector(registry=registry)
    return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)


class _Figures(Collector):
    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway

    def collect(self) -> Iterator[Metric]:
        gateway = self._gateway
        accounts, markets, lag = (
            gateway.venue.accounts.values(),
            gateway.venue.markets.values(),
            gateway.clearing_queries.lag(),
        )
        sessions, clock = gateway.fix_sessions(), clock_status(gateway)
        counters = {
            "events": ("Reports and notices to participants", sum(each.events.next - 1 for each in accounts)),
            "facts": ("Facts journalled for clearing", lag.journalled),
            "journal_bytes": ("Bytes made durable", gateway.history.position),
        }
        gauges = {
            "open_orders": ("Open orders", sum(len(each.orders) for each in accounts)),
            "trades_today": (
                "Trades since the last end of day",
                sum(each.feed.statistics().trades for each in markets),
            ),
            "halted_instruments": ("Instruments that are halted", sum(each.phase == "halted" for each in markets)),
            "killed_participants": ("Kill switches that are engaged", sum(each.record.killed for each in accounts)),
            "fix_sessions": ("FIX sessions that are logged on", sum(each.online for each in sessions)),
            "fix_owed_messages": ("Messages that wait for a FIX logon", sum(each.owed for each in sessions)),
            "api_streams": ("WebSockets that are logged in", gateway.tokens.sockets.total()),
            "clearing_lag_facts": ("Facts that clearing has yet to confirm", lag.facts),
            "clearing_up": ("1 while clearing answers with no problem", lag.cleared is not None and not lag.problem),
            "clock_step_seconds": ("A step of the wall clock that is held back", clock.held_step_seconds),
            "clock_behind_seconds": ("How far the journal's time is ahead", clock.journal_ahead_seconds),
        }
        for family, figures in ((CounterMetricFamily, counters), (GaugeMetricFamily, gauges)):
            for name, (meaning, value) in figures.items():
                yield family(f"precedence_{name}", meaning, int(value))
