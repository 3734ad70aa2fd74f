"""The checks of new settings for fees, margin and funds against the venue that is to take them."""

from precedence.exchange.admin.expiry import final_settlement
from precedence.exchange.base.errors import Refusal
from precedence.exchange.messages.settings import Instrument, Participant
from precedence.exchange.state.account import Account
from precedence.exchange.state.records import FundsRecord
from precedence.exchange.state.registry import Registry


def check(registry: Registry, participants: list[Participant], instruments: list[Instrument]) -> None:
    """Takes the settings that are new or changed."""
    names, new = {settings.id for settings in participants}, {each.symbol: each for each in instruments}
    for instrument in instruments:
        _check_instrument(registry, instrument, names, new)
    for settings in participants:
        if (account := registry.accounts.get(settings.id)) is not None:
            _check_change(account, settings)
        _check_holdings(registry, settings, new)
    for account in registry.numbered_accounts if instruments and registry.funds is not None else []:
        if account.name not in names:
            _check_holdings(registry, account.settings, new)


def note_transfer(account: Account) -> None:
    account.registry.saver.keep(_transfer_record(account))


def _transfer_record(account: Account) -> FundsRecord:
    return FundsRecord(f"transferred/{account.number}")


def _check_instrument(
    registry: Registry, instrument: Instrument, newcomers: set[str], new: dict[str, Instrument]
) -> None:
    symbol = instrument.symbol
    market = registry.markets.get(symbol.encode())
    if market is not None and final_settlement(market) is not None:
        raise Refusal("invalid", f"{symbol} has expired, so its settings cannot change: list a new symbol")
    for fees in instrument.participant_fees:
        if fees.participant not in registry.accounts and fees.participant not in newcomers:
            raise Refusal(
                "invalid", f"`participant_fees` of {symbol} names {fees.participant[:40]!r}, which is not a participant"
            )
    for spread in instrument.spreads:
        other = _listed(registry, spread.against, new)
        if other is None or other.settlement != "future":
            raise Refusal(
                "invalid", f"`spreads` of {symbol} names {spread.against[:40]!r}, which is not a future of this segment"
            )


def _check_change(account: Account, settings: Participant) -> None:
    old = account.settings
    # The engine has kept no balance for one that was not prefunded, and the ledger has.
    has_traded = len(account.orders) > 0 or len(account.rfqs) > 0 or account.used_ids.count > 0
    has_history = has_traded or _transfer_record(account).key() in account.registry.saver.records
    if settings.prefunded != old.prefunded and has_history:
        raise Refusal(
            "invalid", f"`prefunded` of {old.id} cannot change once it has had orders or funds: admit a new participant"
        )
    opening = [("opening_cash", old.opening_cash, settings.opening_cash)]
    opening += [
        ("opening_holdings", paid, settings.opening_holdings.get(symbol, paid))
        for symbol, paid in old.opening_holdings.items()
    ]
    for key, paid, wanted in opening:
        if paid and wanted and wanted != paid:
            raise Refusal("invalid", f"`{key}` of {old.id} has been paid in: make a deposit or a withdrawal")
    if old.opening_cash and settings.opening_cash and settings.opening_segment != old.opening_segment:
        raise Refusal("invalid", f"`opening_segment` of {old.id} cannot change: its cash has been paid in")


def _check_holdings(registry: Registry, settings: Participant, new: dict[str, Instrument]) -> None:
    """A symbol that is not listed here may be another segment's."""
    for symbol, quantity in settings.opening_holdings.items():
        instrument = _listed(registry, symbol, new)
        if instrument is not None and instrument.settlement == "future":
            raise Refusal("invalid", f"`opening_holdings` of {settings.id} names {symbol}, which is a future")
        if instrument is not None and quantity % instrument.lot:
            raise Refusal("invalid", f"`opening_holdings` of {settings.id} in {symbol} is not a multiple of its `lot`")


def _listed(registry: Registry, symbol: str, new: dict[str, Instrument]) -> Instrument | None:
    market = registry.markets.get(symbol.encode())
    return new.get(symbol, None if market is None else market.instrument)
