"""The stock traders on a live venue. Each has a thread and a client, and reaches it as any program would."""

import ssl
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

import structlog

from precedence.client import Refused, SyncClient, Unreachable
from precedence.exchange.messages.stock_traders import StockTrader
from precedence.sim.traders import KINDS

_log = structlog.get_logger()
_RETRY_SECONDS = 2
_PATIENCE_SECONDS = 5


class _Crowd:
    def __init__(self, url: str, tls: ssl.SSLContext | None, seed: int) -> None:
        self._url, self._tls, self._seed = url, tls, seed
        self._start_ns = time.time_ns()
        self._stopping = threading.Event()
        self._clients: set[SyncClient] = set()
        self._lock = threading.Lock()

    def trade(self, trader: StockTrader, password: str) -> None:
        """A trader that cannot log in, or fails, says so once and keeps trying."""
        last_problem = ""
        while not self._stopping.is_set():
            try:
                self._connect_and_trade(trader, password)
            except Exception as error:
                if not self._stopping.is_set() and repr(error) != last_problem:
                    last_problem = repr(error)
                    is_fault = not isinstance(error, Refused | Unreachable)
                    _log.warning("a stock trader stopped", name=trader.participant, why=str(error), exc_info=is_fault)
                self._stopping.wait(_RETRY_SECONDS)

    def stop(self) -> None:
        """Closing a client ends whatever call its trader is in."""
        with self._lock:
            self._stopping.set()
            clients, self._clients = self._clients, set()
        for client in clients:
            with suppress(Unreachable):
                client.close()

    def _connect_and_trade(self, trader: StockTrader, password: str) -> None:
        client = SyncClient(self._url, trader.participant, password, tls=self._tls, timeout=_PATIENCE_SECONDS)
        with self._lock:
            self._clients.add(client)
        try:
            if not self._stopping.is_set():
                KINDS[trader.kind](client, trader, self._seed, self._start_ns).run(lambda: not self._stopping.is_set())
        finally:
            with self._lock:
                is_open = client in self._clients
                self._clients.discard(client)
            if is_open:
                client.close()


@contextmanager
def trading(
    traders: Sequence[StockTrader],
    url: str,
    password_of: Callable[[str], str],
    tls: ssl.SSLContext | None = None,
    seed: int = 0,
) -> Iterator[None]:
    """They trade for the length of the block, through restarts of the venue. Their orders outlast it."""
    crowd = _Crowd(url, tls, seed)
    threads = [
        threading.Thread(target=crowd.trade, args=(trader, password_of(trader.participant)), daemon=True)
        for trader in traders
    ]
    try:
        for thread in threads:
            thread.start()
        yield
    finally:
        crowd.stop()
