"""`precedence exchange`."""

from typing import Annotated

from precedence.cli.options import DEFAULT_CONFIG, ConfigFile, segment_option


def command(config: ConfigFile = DEFAULT_CONFIG, segment: Annotated[str, segment_option("main")] = "") -> None:
    """Run the exchange process alone: gateways, matching and the journal."""
    from precedence.exchange.config.load import load_config
    from precedence.server.host.logs import configure_logs
    from precedence.server.processes.exchange import run_exchange

    settings = load_config(config).of_segment(segment)
    configure_logs(f"exchange {settings.segment}".strip())
    run_exchange(settings)
