"""Deposits, withdrawals and adjustments."""

from fractions import Fraction

from precedence.exchange.admin import funds_checks
from precedence.exchange.admin.busts import check_reason
from precedence.exchange.base.errors import Refusal, shown
from precedence.exchange.base.numbers import to_text
from precedence.exchange.funds.purse import Purse, check_holding
from precedence.exchange.funds.purses import notify
from precedence.exchange.messages.commands import MAX_ID_BYTES
from precedence.exchange.messages.funds import MoveFunds
from precedence.exchange.messages.funds_facts import Transfer
from precedence.exchange.money.amounts import DECIMAL, scaled
from precedence.exchange.state.account import Account
from precedence.exchange.state.records import FundsRecord
from precedence.exchange.state.registry import Registry


def move(registry: Registry, command: MoveFunds) -> None:
    account = registry.account(command.participant)
    _check_words(command)
    amount = _signed_amount(command)
    if command.reference and (before := earlier(account, command.reference)) is not None:
        if before != _summary(command, amount):
            raise Refusal("duplicate", f"the reference {command.reference!r} is that of an earlier {before}")
        return
    purse = account.credit
    if isinstance(purse, Purse):
        _check_funds(purse, command, amount)
    elif command.kind != "adjustment" or command.symbol:
        raise Refusal("invalid", f"{account.name} is not prefunded, so the venue keeps no funds for it")
    record(account, command, amount)


def earlier(account: Account, reference: str) -> str | None:
    """The transfer that has been made under that reference, in words."""
    found = account.registry.saver.records.get(_receipt(account, reference, "").key())
    return found.data.decode() if isinstance(found, FundsRecord) else None


def record(account: Account, command: MoveFunds, amount: str) -> None:
    registry, summary = account.registry, _summary(command, amount)
    if command.reference:
        registry.saver.keep(_receipt(account, command.reference, summary))
    funds_checks.note_transfer(account)
    registry.facts.append(
        Transfer(
            time_ns=registry.now_ns,
            id=registry.counters.next_serial(),
            kind=command.kind,
            participant=account.name,
            amount=amount,
            symbol=command.symbol,
            operator=command.operator,
            reason=command.reason,
            reference=command.reference,
        )
    )
    # Nobody is there to hear of an opening balance.
    if command.operator:
        notify(account, command.kind, f"{summary}: {command.reason}" if command.reason else summary)


def _receipt(account: Account, reference: str, summary: str) -> FundsRecord:
    return FundsRecord(f"receipt/{account.number}/{reference}", summary.encode())


def _summary(command: MoveFunds, amount: str) -> str:
    size = amount if command.kind == "adjustment" else amount.lstrip("-")
    return f"{command.kind} of {size} {command.symbol or 'in cash'}"


def _check_words(command: MoveFunds) -> None:
    reference = command.reference
    if (
        len(reference.encode(errors="replace")) > MAX_ID_BYTES
        or not reference.isprintable()
        or reference.startswith("(")
    ):
        raise Refusal("invalid", f"the reference is up to {MAX_ID_BYTES} bytes of text, and does not start with (")
    if command.reason or command.kind == "adjustment":
        check_reason(command.reason)


def _signed_amount(command: MoveFunds) -> str:
    if not DECIMAL.fullmatch(command.amount):
        typed = shown(command.amount.encode(errors="replace"))
        raise Refusal("invalid", f"the amount {typed} is not a number with at most 18 digits on each side of the point")
    amount = Fraction(command.amount)
    if command.kind == "adjustment" and amount == 0:
        raise Refusal("invalid", "an adjustment cannot be 0")
    if command.kind != "adjustment" and amount <= 0:
        raise Refusal("invalid", f"a {command.kind} must be above 0")
    return to_text(-amount if command.kind == "withdrawal" else amount)


def _check_funds(purse: Purse, command: MoveFunds, amount: str) -> None:
    size, is_withdrawal = amount.lstrip("-"), command.kind == "withdrawal"
    if is_withdrawal and purse.call:
        raise Refusal("limit", f"{purse.account.name} has a margin call to meet")
    if command.symbol:
        stake = purse.stake_in(purse.account.registry.market(command.symbol.encode()))
        if stake.is_future:
            raise Refusal("invalid", f"{command.symbol} is a future, which can be traded but not held")
        lots = stake.market.lots.parse(size.encode(), "the amount")
        if is_withdrawal:
            check_holding(stake, lots)
    elif is_withdrawal:
        purse.check_cash(scaled(size))
