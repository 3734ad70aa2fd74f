"""The process in which `precedence run` keeps the stock traders of the settings file."""

import asyncio
import sys
from contextlib import ExitStack
from pathlib import Path

from precedence.exchange.base.errors import UserError
from precedence.exchange.config.load import Config, load_config
from precedence.server.host.listening import pinned_context
from precedence.server.host.logs import configure_logs
from precedence.server.host.signals import stop_requested


def check_traders(config: Config) -> None:
    """A simulation needs none of this, so loading the file does not check it."""
    if config.http_listen is None:
        raise UserError("[[trader]] needs `http_listen`, because stock traders trade through the API")
    for trader in config.traders:
        if config.passwords.participants[trader.participant].hash is not None:
            raise UserError(
                f"a [[trader]] logs in as {trader.participant!r}, which therefore needs `password_env` or `password`, "
                "not `password_hash`"
            )


async def _trade(config: Config) -> None:
    from precedence.sim.live import trading

    def password_of(name: str) -> str:
        return config.passwords.participants[name].plain() or ""

    stopping = stop_requested()
    with ExitStack() as crowds:
        for segment in config.segments:
            if segment.traders and segment.http_listen is not None:
                tls = pinned_context(segment.http_tls.certificate) if segment.http_tls else None
                url = f"{'https' if tls else 'http'}://{segment.http_listen.reachable}"
                crowds.enter_context(trading(segment.traders, url, password_of, tls))
        await stopping.wait()


if __name__ == "__main__":
    configure_logs("traders")
    asyncio.run(_trade(load_config(Path(sys.argv[1]))))
