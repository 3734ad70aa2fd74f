"""The settings of fees by participant, margin and funds, and their checks."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING, Annotated

from msgspec import Meta, Struct

from precedence.exchange.base.fixed_point import MAX_DIGITS, decimals_of

if TYPE_CHECKING:
    from precedence.exchange.messages.settings import Instrument, Participant

BASIS_POINTS = 10_000
MAX_SPREADS = 32
_MAX_FEE_BPS = 5_000
_MAX_GRACE_SECONDS = 7 * 86_400

_Units = Annotated[int, Meta(ge=1, le=10**6)]


class ParticipantFees(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """One participant's own fees in an instrument. What it leaves out is as for everyone."""

    participant: str
    maker_fee: Fraction | None = None
    taker_fee: Fraction | None = None
    maker_fee_bps: Fraction | None = None
    taker_fee_bps: Fraction | None = None

    def __post_init__(self) -> None:
        _check_fees(self)


class Spread(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """An offset for being long one future and short the other. `ratio` is units of this one to units of that."""

    against: str
    ratio: tuple[_Units, _Units] = (1, 1)
    # A calendar spread needs the difference between its legs' margins, and this.
    charge: Fraction | None = None
    # An inter-commodity spread needs the sum of its legs' margins, less this.
    credit_percent: Fraction | None = None

    def __post_init__(self) -> None:
        _require((self.charge is None) != (self.credit_percent is None), "a spread has `charge` or `credit_percent`")
        _check_amount("charge", self.charge)
        _check_amount("credit_percent", self.credit_percent)
        _require((self.credit_percent or 0) <= 100, "`credit_percent` is from 0 to 100")


def check_instrument(instrument: Instrument) -> None:
    _check_fees(instrument)
    names = [fees.participant for fees in instrument.participant_fees]
    _require(len(set(names)) == len(names), "`participant_fees` names each participant once")
    for key in ("initial_margin", "maintenance_margin", "spreads", "expiry"):
        _require(
            instrument.settlement == "future" or not getattr(instrument, key), f'`{key}` needs `settlement = "future"`'
        )
    _check_amount("initial_margin", instrument.initial_margin)
    _check_amount("maintenance_margin", instrument.maintenance_margin)
    _require(
        (instrument.maintenance_margin or 0) <= instrument.initial_margin,
        "`maintenance_margin` may not be above `initial_margin`",
    )
    _require(instrument.initial_margin or not instrument.spreads, "`spreads` needs `initial_margin`")
    legs = [instrument.symbol, *(spread.against for spread in instrument.spreads)]
    _require(len(set(legs)) == len(legs), "each of `spreads` is against a different future")


def check_participant(participant: Participant) -> None:
    for key in ("opening_cash", "opening_holdings", "opening_segment"):
        _require(participant.prefunded or not getattr(participant, key), f"`{key}` needs `prefunded`")
    _require(not participant.prefunded or participant.role != "drop_copy", "a drop copy cannot be `prefunded`")
    _require(participant.opening_cash or not participant.opening_segment, "`opening_segment` needs `opening_cash`")
    _check_amount("opening_cash", participant.opening_cash)
    for quantity in participant.opening_holdings.values():
        _check_amount("opening_holdings", quantity)
    if (grace := participant.liquidate_after_seconds) is not None:
        _require(participant.prefunded, "`liquidate_after_seconds` needs `prefunded`")
        _require(0 <= grace <= _MAX_GRACE_SECONDS, f"`liquidate_after_seconds` is 0 to {_MAX_GRACE_SECONDS}")


def _check_fees(fees: Instrument | ParticipantFees) -> None:
    """Only a maker can be paid."""
    for key in ("maker_fee", "maker_fee_bps"):
        _check_amount(key, abs(getattr(fees, key) or Fraction(0)))
    for key in ("taker_fee", "taker_fee_bps"):
        _check_amount(key, getattr(fees, key))
    for key in ("maker_fee_bps", "taker_fee_bps"):
        _require(abs(getattr(fees, key) or 0) <= _MAX_FEE_BPS, f"`{key}` is at most {_MAX_FEE_BPS}")


def _check_amount(key: str, amount: Fraction | None) -> None:
    if amount is not None:
        _require(amount >= 0, f"`{key}` is 0 or more")
        _require(decimals_of(amount) >= 0, f"`{key}` must be exact in {MAX_DIGITS} decimal places")


def _require(holds: object, problem: str) -> None:
    if not holds:
        raise ValueError(problem)
