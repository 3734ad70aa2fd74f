"""Operators' changes to instruments and participants. The keys, and the mistakes, are those of the settings file."""

from typing import Any

from fastapi import Depends

from precedence.exchange.base.errors import Refusal
from precedence.exchange.base.numbers import to_plain
from precedence.exchange.config.tables import ParticipantTable
from precedence.exchange.config.validation_errors import convert_table
from precedence.exchange.messages import commands, settings
from precedence.gateway.api.callers import Operator, operator_name
from precedence.gateway.api.gateway import Gateway, TheGateway
from precedence.gateway.api.messages.markets import Instrument
from precedence.gateway.api.router import Router
from precedence.gateway.api.routes.operations import operate
from precedence.gateway.api.views.markets import instrument_view
from precedence.gateway.api.wire import every_key

Keys = dict[str, Any]

router = Router("operations", "/v1/admin", dependencies=[Depends(operator_name)])


@router.post("/instruments")
async def add_instrument(gateway: TheGateway, operator: Operator, keys: Keys) -> Instrument:
    """The body has the keys of an [[instrument]] table."""
    instrument = convert_table({"segment": gateway.venue.policy.segment} | keys, settings.Instrument)
    market = gateway.venue.markets.get(instrument.symbol.encode())
    if market is not None and not market.record.delisted:
        raise Refusal("duplicate", f"{instrument.symbol} is already listed")
    return _list(gateway, operator, instrument)


@router.patch("/instruments/{symbol:path}")
async def change_instrument(gateway: TheGateway, operator: Operator, symbol: str, keys: Keys) -> Instrument:
    """Keys that are left out stay as they are, and null puts one back to its default."""
    market = gateway.venue.registry.market(symbol.encode())
    if market.record.delisted:
        raise Refusal("closed", f"{symbol} is no longer listed")
    return _list(gateway, operator, convert_table(_merged(market.instrument, keys, "symbol"), settings.Instrument))


def _list(gateway: Gateway, operator: str, instrument: settings.Instrument) -> Instrument:
    operate(gateway, commands.ListInstrument(operator, instrument))
    return instrument_view(gateway.venue.registry.market(instrument.symbol.encode()))


@router.get("/participants")
async def list_participants(gateway: TheGateway) -> list[Keys]:
    return [every_key(account.settings) for account in gateway.venue.accounts.values()]


@router.post("/participants")
async def add_participant(gateway: TheGateway, operator: Operator, keys: Keys) -> Keys:
    """The body has the keys of a [[participant]] table, with `password` or `password_hash`."""
    table = convert_table(keys, ParticipantTable)
    password_hash = await _hash_of(gateway, table)
    if gateway.credentials.admits(table.id):
        raise Refusal("duplicate", f"{table.id} is already a participant")
    if not password_hash:
        raise Refusal("invalid", "a new participant needs `password` or `password_hash`")
    return _admit(gateway, operator, table, password_hash)


@router.patch("/participants/{name:path}")
async def change_participant(gateway: TheGateway, operator: Operator, name: str, keys: Keys) -> Keys:
    """Keys that are left out stay as they are. A new password ends the participant's tokens."""
    account = gateway.venue.registry.account(name)

    def changed() -> ParticipantTable:
        return convert_table(_merged(account.settings, keys, "id"), ParticipantTable)

    password_hash = await _hash_of(gateway, changed())
    # Merged again, because another operator's change may have come in meanwhile.
    return _admit(gateway, operator, changed(), password_hash)


async def _hash_of(gateway: Gateway, table: ParticipantTable) -> str:
    if table.password_env is not None:
        raise Refusal("invalid", "`password_env` works only in the settings file")
    return await gateway.credentials.hash(table.password.encode()) if table.password else table.password_hash or ""


def _admit(gateway: Gateway, operator: str, table: ParticipantTable, password_hash: str) -> Keys:
    operate(gateway, commands.AdmitParticipant(operator, table.settings(), password_hash))
    if password_hash:
        gateway.tokens.revoke_all("participant", table.id)
    return every_key(table.settings())


def _merged(present: settings.Table, changes: Keys, name_key: str) -> Keys:
    name = getattr(present, name_key)
    if changes.get(name_key, name) != name:
        raise Refusal("invalid", f"`{name_key}` cannot change")
    known = present.__struct_fields__
    return {key: value for key, value in (to_plain(present) | changes).items() if value is not None or key not in known}
