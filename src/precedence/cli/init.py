"""`precedence init`."""

import secrets
from importlib.resources import files
from string import Template

from precedence.cli.options import DEFAULT_CONFIG, ConfigFile
from precedence.exchange.base.errors import UserError
from precedence.exchange.journal.disk import private_opener


def command(config: ConfigFile = DEFAULT_CONFIG) -> None:
    """Write a commented starter file of settings, with new passwords. It never overwrites a file."""
    template = Template(files(__package__).joinpath("starter.toml").read_text("utf-8"))
    text = template.substitute({name: secrets.token_hex(8) for name in template.get_identifiers()})
    try:
        config.parent.mkdir(parents=True, exist_ok=True)
        with open(config, "x", encoding="utf-8", opener=private_opener) as file:
            file.write(text)
    except OSError as error:
        raise UserError(f"cannot write {config}: {error.strerror}; --config names another file") from None
    option = "" if config == DEFAULT_CONFIG else f" --config {config}"
    print(f"Wrote {config}, which holds the passwords. Start the venue with: precedence run{option}")
