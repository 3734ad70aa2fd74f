"""`precedence clearing`."""

from precedence.cli.options import DEFAULT_CONFIG, ConfigFile


def command(config: ConfigFile = DEFAULT_CONFIG) -> None:
    """Run the clearing process: post the exchange's trades, fees and rebates to the ledger."""
    from precedence.exchange.config.load import load_config
    from precedence.server.host.logs import configure_logs
    from precedence.server.processes.clearing import run_clearing

    configure_logs("clearing")
    run_clearing(load_config(config))
