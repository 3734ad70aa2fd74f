"""Settings that load, but that are probably not what was meant."""

from collections.abc import Iterator

from msgspec.structs import asdict, replace

from precedence.exchange.config.load import Config
from precedence.exchange.messages.settings import Instrument


def warnings_about(config: Config) -> Iterator[str]:
    """Of one segment's settings."""
    listeners = (("fix", config.fix_listen, config.fix_tls), ("http", config.http_listen, config.http_tls))
    for gateway, address, tls in listeners:
        if address is not None and not address.is_loopback and tls is None:
            yield (
                f"`{gateway}_listen` is {address}, beyond loopback, without TLS: passwords and orders travel in the "
                f"clear unless a proxy encrypts them; set `{gateway}_tls_certificate` and `{gateway}_tls_key`"
            )
    for instrument in config.instruments:
        if instrument.schedule and instrument.symbol in config.zoneless and config.policy.time_zone != "UTC":
            yield (
                f"the `schedule` of {instrument.symbol} runs in UTC, though the venue's `time_zone` is "
                f"{config.policy.time_zone}; give the instrument a `time_zone`"
            )
        yield from instrument.warnings() or _about_own_fees(instrument)


def _about_own_fees(instrument: Instrument) -> Iterator[str]:
    """Each participant's rates, as the maker and as the taker, against someone who pays the standard ones."""
    for own in instrument.participant_fees:
        for side in ("maker", "taker"):
            rates = {key: rate for key, rate in asdict(own).items() if key.startswith(side) and rate is not None}
            for warning in replace(instrument, participant_fees=(), **rates).warnings():
                yield f"with {own.participant} as the {side}, {warning}"
