"""Changes of settings, from the file or from an operator. Each is checked in full before anything changes."""

from msgspec.structs import replace

from precedence.exchange.admin import day, funds_checks, operations, phases
from precedence.exchange.base.errors import Refusal
from precedence.exchange.matching import auction
from precedence.exchange.messages.clearing_events import Listed
from precedence.exchange.messages.commands import Started
from precedence.exchange.messages.settings import MAX_INSTRUMENTS, MAX_PARTICIPANTS, Instrument, Participant, Policy
from precedence.exchange.pretrade import bands
from precedence.exchange.rules import custom_steps
from precedence.exchange.rules.install import install_rules
from precedence.exchange.state.market import Market
from precedence.exchange.state.records import AccountRecord, FileRecord, ListingRecord, MarketRecord
from precedence.exchange.state.registry import Registry

IDS_PER_SEGMENT = 10**12
# Stored orders and cleared positions count in these, so they never change.
_FIXED_KEYS = ("tick", "lot", "multiplier", "improvement_step", "settlement")
# Open orders were taken under these.
_RULE_KEYS = (
    "book",
    "vending",
    "improvement_levels",
    "improvement_policy",
    "swaps",
    "routing",
    "rfq",
    "batch_seconds",
    "acquirer_pays",
    "dynamic_only",
)
_SCHEDULE_KEYS = ("schedule", "time_zone", "trading_days", "holidays")


def start(registry: Registry, started: Started) -> None:
    """Applies what the file has changed since the last start."""
    saver = registry.saver
    stored = saver.records.get(FileRecord(started).key())
    before = stored.started if isinstance(stored, FileRecord) else Started(started.policy, (), ())
    known_participants = {settings.id: settings for settings in before.participants}
    known_instruments = {settings.symbol: settings for settings in before.instruments}
    participants = [settings for settings in started.participants if settings != known_participants.get(settings.id)]
    instruments = [settings for settings in started.instruments if settings != known_instruments.get(settings.symbol)]
    names = {settings.id for settings in started.participants}
    symbols = {instrument.symbol for instrument in started.instruments}
    dropped = [registry.markets[old.symbol.encode()] for old in before.instruments if old.symbol not in symbols]
    _check_start(registry, before.policy, started, dropped)
    for participant in participants:
        _check_participant(registry, participant, names)
    for instrument in instruments:
        _check_instrument(registry, instrument, names)
    funds_checks.check(registry, participants, instruments)
    changed = {instrument.symbol for instrument in instruments} | {market.name for market in dropped}
    for market in registry.numbered_markets:
        if market.name not in changed and not market.record.delisted:
            custom_steps.check_installed(market.instrument)

    if stored is None:
        counters = registry.counters
        counters.order_id = counters.exec_id = counters.serial = started.policy.segment_number * IDS_PER_SEGMENT
    if stored is None or started.policy != before.policy:
        registry.record.policy = started.policy
        day.plan_end_of_day(registry, registry.now_ns)
    for account in registry.numbered_accounts:
        operations.go_offline(registry, account)
    for participant in participants:
        _admit(registry, participant, "")
    for name in sorted({settings.id for settings in before.participants} - names):
        # Out of the file means out of the venue, whatever password an operator gave it.
        registry.accounts[name].record.password_hash = ""
        registry.accounts[name].save()
        operations.take_out(registry.accounts[name], "the participant was removed from the settings")
    for instrument in instruments:
        _list(registry, instrument)
    for market in dropped:
        phases.delist(market)
    for market in registry.numbered_markets:
        auction.resume_batch(market)
    if stored is None or started != before:
        saver.keep(FileRecord(started))


def _check_start(registry: Registry, policy: Policy, started: Started, dropped: list[Market]) -> None:
    if (started.policy.segment_number, started.policy.segment) != (policy.segment_number, policy.segment):
        raise Refusal("invalid", f"this journal is that of {_segment(policy)}, number {policy.segment_number}")
    for market in dropped:
        if not _is_idle(market):
            raise Refusal("invalid", f"{market.name} is gone from the settings, but has open orders: cancel them first")


def _segment(policy: Policy) -> str:
    return f"the segment {policy.segment!r}" if policy.segment else "the main segment"


def list_instrument(registry: Registry, instrument: Instrument) -> None:
    policy = registry.record.policy
    if instrument.segment != policy.segment:
        raise Refusal(
            "invalid", f"`segment` cannot be {instrument.segment[:40]!r}: this exchange is {_segment(policy)}"
        )
    _check_instrument(registry, instrument, set())
    funds_checks.check(registry, [], [instrument])
    _list(registry, instrument)


def _check_instrument(registry: Registry, instrument: Instrument, newcomers: set[str]) -> None:
    custom_steps.check_installed(instrument)
    for step in instrument.allocation:
        _check_known(registry, getattr(step, "participant", ""), newcomers, f"`allocation` of {instrument.symbol}")
    market = registry.markets.get(instrument.symbol.encode())
    if market is None:
        if len(registry.markets) >= MAX_INSTRUMENTS:
            raise Refusal("limit", f"a venue has at most {MAX_INSTRUMENTS} instruments")
        return
    old = market.instrument
    for key in _differing(old, instrument, _FIXED_KEYS):
        raise Refusal("invalid", f"`{key}` of {market.name} cannot change once it is listed: list a new symbol")
    rules = _differing(old, instrument, _RULE_KEYS)
    if bool(old.workup_seconds) != bool(instrument.workup_seconds):
        rules.append("workup_seconds")
    if rules and not _is_idle(market):
        raise Refusal("invalid", f"`{rules[0]}` of {market.name} can change only while it has no open orders")


def _check_known(registry: Registry, name: str, newcomers: set[str], where: str) -> None:
    if name and name not in registry.accounts and name not in newcomers:
        raise Refusal("invalid", f"{where} names {name!r}, which is not a participant")


def _differing(old: Instrument, new: Instrument, keys: tuple[str, ...]) -> list[str]:
    return [key for key in keys if getattr(old, key) != getattr(new, key)]


def _is_idle(market: Market) -> bool:
    in_workup = market.workups is not None and market.workups.record is not None
    return not market.orders() and not in_workup and not (market.rfqs is not None and market.rfqs.books())


def _list(registry: Registry, instrument: Instrument) -> None:
    market = registry.markets.get(instrument.symbol.encode())
    rescheduled = market is None or market.record.delisted or _differing(market.instrument, instrument, _SCHEDULE_KEYS)
    if market is None:
        market = registry.add_market(instrument, MarketRecord(len(registry.markets)))
    else:
        market.configure(instrument)
    install_rules(market)
    for order in market.book.orders() if market.keeps_ages else []:
        if order.conditions.queued_ns == 0:
            order.conditions = replace(order.conditions, queued_ns=registry.now_ns)
            order.save()
    workups = market.workups
    if workups is not None and workups.record is not None and not bands.band_of(market).holds(workups.record.price):
        workups.abandon()
    market.record.delisted = False
    market.save()
    registry.saver.keep(ListingRecord(market.number, instrument))
    registry.facts.append(Listed(registry.now_ns, instrument))
    if rescheduled:
        phases.follow_schedule(market, registry.now_ns)


def admit_participant(registry: Registry, settings: Participant, password_hash: str) -> None:
    _check_participant(registry, settings, set())
    funds_checks.check(registry, [settings], [])
    _admit(registry, settings, password_hash)


def _check_participant(registry: Registry, settings: Participant, newcomers: set[str]) -> None:
    for name in settings.copies:
        _check_known(registry, name, newcomers, f"`copies` of {settings.id}")
    account = registry.accounts.get(settings.id)
    if account is None:
        if len(registry.accounts) >= MAX_PARTICIPANTS:
            raise Refusal("limit", f"a venue has at most {MAX_PARTICIPANTS} participants")
    elif settings.role != account.settings.role and (len(account.orders) or account.rfqs):
        raise Refusal("invalid", f"`role` of {settings.id} can change only while it has no open orders")


def _admit(registry: Registry, settings: Participant, password_hash: str) -> None:
    account = registry.accounts.get(settings.id) or registry.add_account(
        AccountRecord(len(registry.accounts), settings)
    )
    account.record.settings = settings
    account.record.password_hash = password_hash or account.password_hash
    account.save()
