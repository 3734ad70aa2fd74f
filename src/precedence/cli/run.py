"""`precedence run`."""

import asyncio
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from precedence.cli.options import DEFAULT_CONFIG, ConfigFile

if TYPE_CHECKING:
    from precedence.exchange.config.load import Config


def command(config: ConfigFile = DEFAULT_CONFIG) -> None:
    """Run a whole venue: each segment's exchange, the queue and clearing."""
    asyncio.run(_supervise(config))


async def _supervise(path: Path) -> None:
    from precedence.server.host.logs import configure_logs
    from precedence.server.processes.supervisor import Supervisor

    configure_logs("run")
    async with Supervisor(path) as supervisor:
        config = supervisor.config
        state = "is open" if config.replication is None else "has started, and opens when it holds the lease"
        lines = [line for each in config.segments for line in _addresses(each)]
        print(f"Precedence {state}. Ctrl-C stops it.", *lines, f"Data     {config.data_dir}", sep="\n  ", flush=True)
        await supervisor.wait()


def _addresses(config: "Config") -> Iterator[str]:
    of = f", segment {config.segment}" if config.segment else ""
    yield f"FIX      {config.fix_listen}{' (TLS)' if config.fix_tls else ''}, TargetCompID {config.comp_id}{of}"
    if config.http_listen:
        yield f"Web, API {'https' if config.http_tls else 'http'}://{config.http_listen.reachable}{of}"
