"""A whole venue in the caller's process."""

import datetime
from collections.abc import Callable
from decimal import Decimal
from functools import partial
from inspect import iscoroutinefunction, isgeneratorfunction
from random import Random
from typing import ParamSpec, Self

from precedence.clearing.posting.rows import RUNNING
from precedence.client import Refused, Statement
from precedence.client.mirror import MAX_UNREAD_EVENTS
from precedence.client.numbers import plain_fields
from precedence.exchange.base.errors import Refusal, UserError
from precedence.exchange.config.validation_errors import unknown
from precedence.exchange.face import Account, Market, Venue
from precedence.exchange.messages.commands import Command, Started
from precedence.exchange.messages.order_request import OrderRequest
from precedence.exchange.messages.stock_traders import StockTrader
from precedence.exchange.money.postings import HOUSE_ACCOUNTS
from precedence.exchange.state.used_client_ids import CLIENT_ID_WINDOW
from precedence.gateway.api.limits import MAX_DEPTH
from precedence.gateway.api.wire import time_of
from precedence.sim.books import SEGMENT
from precedence.sim.client import SimulatedClient
from precedence.sim.connection import Connection, Parts
from precedence.sim.engine import Engine
from precedence.sim.ledger import Ledger
from precedence.sim.recording import BookRow, TradeRow, book_row, trade_row
from precedence.sim.routes import Routes
from precedence.sim.scheduler import Lease, Scheduler
from precedence.sim.settings import Settings, read_settings
from precedence.sim.times import Instant, Latency, Seconds, duration_ns, instant_ns, native
from precedence.sim.traders import KINDS
from precedence.sim.value import Value

P = ParamSpec("P")

# A Monday, when New York and London are both open.
DEFAULT_START = datetime.datetime(2026, 1, 5, 15, tzinfo=datetime.UTC)

OPERATOR = "simulation"
# So many clients can ask for their profit at the end of any run. Others must first ask before trades are dropped.
PROFITS_FOLLOWED = 10
# Unless the run is recorded, participants share room for so many used client ids, and as many unread events.
REMEMBERED = 100_000
LEAST_REMEMBERED = 1000


class _Connector:
    """It stands apart from Simulation, so that a waiting stock trader does not keep one from being dropped."""

    def __init__(self, parts: Parts, seed: int) -> None:
        self._parts, self._seed = parts, seed
        self.latencies: dict[str, Latency] = {}

    def connect(self, account: Account, latency: Latency | None = None, purpose: str = "") -> Connection:
        latency = latency or self.latencies.get(account.name, Latency())
        connection = Connection(self._parts, account, latency, Random(f"{self._seed} jitter {account.name} {purpose}"))
        self.latencies[account.name] = latency
        return connection

    def run_stock_trader(self, account: Account, trader: StockTrader, start_ns: int) -> None:
        """Each has a connection of its own, as on a live venue."""
        client = SimulatedClient(self.connect(account, purpose=trader.instrument.symbol))
        KINDS[trader.kind](client, trader, self._seed, start_ns).run()


class Simulation:
    """The engine and clearing's money rules on a virtual clock. It opens no port and writes no file."""

    def __init__(
        self, settings: Settings, seed: int = 0, *, start: Instant = DEFAULT_START, record: bool = False
    ) -> None:
        """With `record` it keeps every trade and posting, and otherwise only the latest."""
        if isinstance(seed, bool) or not isinstance(native(seed), int):
            raise TypeError(f"`seed` is a whole number, not {seed!r}")
        config = read_settings(settings)
        self.seed = seed = int(seed)
        self.traders = config.traders
        self._engine = engine = Engine(instant_ns("start", start))
        self._scheduler = Scheduler(engine)
        self._ledger = ledger = Ledger(engine, record)
        self._routes = Routes(engine, ledger)
        self._values = {each.instrument.symbol: Value(each, seed, engine.now_ns) for each in self.traders}
        # Each is given every clearing fact in order, when its batch is committed.
        self.on_fact = ledger.on_fact
        engine.on_commit = lambda _: ledger.tell()
        remembered = max(REMEMBERED // max(len(config.participants), 1), LEAST_REMEMBERED)
        if not record:
            engine.venue.registry.client_id_window = min(remembered, CLIENT_ID_WINDOW)
        try:
            engine.execute(Started(config.policy, config.instruments, config.participants))
        except Refusal as refusal:
            raise UserError(refusal.text) from None
        parts = Parts(
            engine, self._scheduler, ledger, self._routes, {}, record, MAX_UNREAD_EVENTS if record else remembered
        )
        self._clients: dict[str, SimulatedClient] = {}
        self._connector = _Connector(parts, seed)
        self._lease = Lease(self._scheduler)
        for trader in self.traders:
            self.spawn(self._connector.run_stock_trader, self._account(trader.participant), trader, engine.now_ns)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Ends the strategies. Results can still be read."""
        self._scheduler.close()

    @property
    def now(self) -> datetime.datetime:
        return time_of(self._engine.now_ns)

    @property
    def now_ns(self) -> int:
        return self._engine.now_ns

    def client(self, name: str, latency: Latency | Seconds | None = None) -> SimulatedClient:
        """The participant's one client. A plain `latency` is the time each way, and is given at the first call."""
        account = self._account(name)
        if latency is not None and not isinstance(latency, Latency):
            latency = Latency(*latency) if isinstance(latency, tuple) else Latency(latency, latency)
        if latency is not None and self._connector.latencies.get(name, latency) != latency:
            raise ValueError(f"{name} is already connected, with {self._connector.latencies[name]}")
        if name not in self._clients:
            self._clients[name] = SimulatedClient(self._connector.connect(account, latency), self._lease)
            if len(self._clients) <= PROFITS_FOLLOWED:
                self._ledger.books.follow_profit(name)
        return self._clients[name]

    def spawn(self, strategy: Callable[P, object], *arguments: P.args, **keywords: P.kwargs) -> None:
        """Runs `strategy(*arguments)` beside everything else, from now on, whenever time passes."""
        self._scheduler.check_open()
        if not callable(strategy) or iscoroutinefunction(strategy) or isgeneratorfunction(strategy):
            raise TypeError("a strategy is a plain function, with no `async` or `yield`; its arguments come after it")
        self._scheduler.spawn(partial(strategy, *arguments, **keywords))

    def advance(self, seconds: Seconds | None = None, *, until: Instant | None = None) -> None:
        """Runs all that falls due, each at its own time. What a strategy raises comes out of this call."""
        if seconds is not None and until is None:
            until = self.now_ns + duration_ns("seconds", seconds)
        elif seconds is not None or until is None:
            raise TypeError("give either `seconds` or `until`")
        self._scheduler.sleep_until(self._not_past("until", until))
        if self.on_fact:
            self.commit()

    def call_at(self, time: Instant, callback: Callable[[], object]) -> None:
        """The callback may trade, but not wait."""
        self._scheduler.check_open()
        if not callable(callback):
            raise TypeError(f"`callback` is a function of no arguments, not {callback!r}")
        self._scheduler.call_at(self._not_past("time", time), callback)

    def operate(self, action: str, **fields: object) -> None:
        """Does what an operator's `POST /v1/admin/ACTION` does, with those fields as its body. Raises Refused."""
        self._scheduler.check_open()
        if action == "participants":
            raise Refused("unsupported", "a simulation's participants are those of its settings")
        self._routes.call(OPERATOR, "POST", f"/v1/admin/{action}", object, plain_fields(fields))

    def random(self, purpose: str) -> Random:
        """A generator that depends only on the seed and the purpose, so one's draws never shift another's."""
        return Random(f"{self.seed} {purpose}")

    def value(self, symbol: str) -> float:
        """What the stock traders hold the instrument to be worth now."""
        tick = self._market(symbol).instrument.tick
        if symbol not in self._values:
            raise ValueError(f"{symbol} has no [[trader]], and so no value")
        return self._values[symbol].ticks(self.now_ns) * float(tick)

    def statement(self, name: str, date: datetime.date | None = None) -> Statement:
        """Anyone's, with no latency."""
        return self._routes.call(self._account(name), "GET", "/v1/statement", Statement, {"date": date})

    def balances(self, name: str) -> dict[tuple[str, str], Decimal]:
        """What an account has received less what it has paid, by kind and symbol. The venue's name is "(venue)"."""
        if name not in HOUSE_ACCOUNTS:
            self._account(name)
        self.commit()
        return self._ledger.books.balances(SEGMENT, RUNNING, name).get(name, {})

    def trades(self, symbol: str | None = None) -> list[TradeRow]:
        """Everyone's, oldest first, less those that were busted."""
        if symbol is not None:
            self._market(symbol)
        return [trade_row(trade) for trade in self._ledger.all_trades(symbol)]

    def record_book(self, symbol: str, every: Seconds = 1, depth: int = 5) -> list[BookRow]:
        """Returns a list that gains a row now, and then at that interval."""
        market, interval_ns = self._market(symbol), duration_ns("every", every)
        if interval_ns == 0 or not isinstance(native(depth), int) or not 1 <= depth <= MAX_DEPTH:
            raise ValueError(f"`every` is above 0, and `depth` is 1 to {MAX_DEPTH}")
        rows: list[BookRow] = []
        engine, scheduler = self._engine, self._scheduler

        def add_row() -> None:
            rows.append(book_row(market, int(depth), engine.now_ns))
            scheduler.call_at(engine.now_ns + interval_ns, add_row)

        add_row()
        return rows

    @property
    def venue(self) -> Venue:
        """The engine itself, to read. Its attributes are not part of the public interface."""
        return self._engine.venue

    def execute(self, command: Command | OrderRequest) -> None:
        """Gives the engine one of its own commands, now. A refused request is answered with an event."""
        self._scheduler.check_open()
        try:
            self._engine.execute(command)
        except Refusal as refusal:
            raise Refused(refusal.reason, refusal.text) from None

    def commit(self) -> None:
        """Brings clearing and `on_fact` up to date."""
        self._engine.commit()

    def _not_past(self, name: str, time: Instant) -> int:
        time_ns = instant_ns(name, time)
        if time_ns < self._engine.now_ns:
            raise ValueError(f"`{name}` is {time_of(time_ns)}, and the time is already {self.now}")
        return time_ns

    def _account(self, name: str) -> Account:
        account = self.venue.accounts.get(name)
        if account is None:
            raise ValueError(unknown("participant", str(name), list(self.venue.accounts)[:20]))
        return account

    def _market(self, symbol: str) -> Market:
        market = self.venue.markets.get(str(symbol).encode(errors="replace"))
        if market is None:
            raise ValueError(unknown("symbol", str(symbol), [each.name for each in self.venue.markets.values()][:20]))
        return market
