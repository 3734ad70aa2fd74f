"""How the venue is doing. Everything is worked out when it is asked for, so the order path counts nothing."""

from collections.abc import Iterator

from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from starlette.responses import Response

from precedence.exchange.face import Account
from precedence.exchange.messages.settings import Phase
from precedence.gateway.api.callers import Operator
from precedence.gateway.api.gateway import Gateway, TheGateway
from precedence.gateway.api.messages.orders import Message
from precedence.gateway.api.router import Router
from precedence.gateway.fix.gateway import SessionStatus

router = Router("monitoring", prefix="")


class Health(Message, frozen=True):
    status: str


class ParticipantStatus(Message, frozen=True):
    id: str
    role: str
    killed: bool
    open_orders: int
    fix_online: bool
    fix_peer: str
    fix_next_in: int
    fix_next_out: int
    fix_owed: int
    streams: int


class MarketStatus(Message, frozen=True):
    symbol: str
    phase: Phase


class ClearingStatus(Message, frozen=True):
    """Counted in facts. `cleared` is null until clearing has been heard from."""

    journalled: int
    cleared: int | None
    lag: int
    problem: str


class VenueStatus(Message, frozen=True):
    participants: list[ParticipantStatus]
    markets: list[MarketStatus]
    clearing: ClearingStatus


@router.get("/v1/admin/status")
async def get_status(gateway: TheGateway, _: Operator) -> VenueStatus:
    """Sessions, phases, and how far clearing is behind."""
    sessions = {session.participant: session for session in gateway.fix_sessions()}
    lag = gateway.clearing_queries.lag()
    return VenueStatus(
        [_status_of(gateway, each, sessions[each.name]) for each in gateway.venue.accounts.values()],
        [MarketStatus(market.name, market.phase) for market in gateway.venue.markets.values()],
        ClearingStatus(lag.journalled, lag.cleared, lag.facts, lag.problem),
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
async def get_health() -> Health:
    """It waits for the journal, so it shows that commits go through. A standby, or no quorum, gives 503 and why."""
    return Health("ok")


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
        sessions = gateway.fix_sessions()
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
        }
        for family, figures in ((CounterMetricFamily, counters), (GaugeMetricFamily, gauges)):
            for name, (meaning, value) in figures.items():
                yield family(f"precedence_{name}", meaning, int(value))
