"""The settings that change what the venue does. They are journalled, so they hold no password."""

import datetime
import re
import unicodedata
from fractions import Fraction
from typing import Annotated, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from msgspec import Meta, Struct

from precedence.exchange.base.fixed_point import MAX_DIGITS, decimals_of
from precedence.exchange.base.numbers import to_text
from precedence.exchange.messages import funds_settings
from precedence.exchange.messages.funds_settings import MAX_SPREADS, ParticipantFees, Spread

MAX_INSTRUMENTS = 10_000
MAX_PARTICIPANTS = 10_000
MAX_SEGMENT = 999
_MAX_SECONDS = 86_400
NAME_PATTERN = re.compile(r"[A-Za-z0-9][A-Za-z0-9._/:-]{0,31}")
_TIME_OF_DAY = re.compile(r"([01]\d|2[0-3]):[0-5]\d(:[0-5]\d)?", re.ASCII)

Count = Annotated[int, Meta(ge=1, le=10**9)]
Phase = Literal["closed", "auction", "continuous", "halted"]
Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS: tuple[Weekday, ...] = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


def _require(holds: object, problem: str) -> None:
    if not holds:
        raise ValueError(problem)


def check_name(key: str, name: str) -> None:
    _require(
        NAME_PATTERN.fullmatch(name), f"`{key}` is 1 to 32 letters, digits and ._/:-, starting with a letter or digit"
    )


def _check_time_of_day(key: str, text: str) -> None:
    _require(_TIME_OF_DAY.fullmatch(text), f'`{key}` is a time of day such as "09:30" or "16:00:30"')


def _check_time_zone(name: str) -> None:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f'`time_zone` is an IANA name such as "America/New_York", not {name!r}') from None


def _check_description(text: str) -> None:
    _require(len(text) <= 80, "`description` is one line of up to 80 characters")
    for character in text:
        # Python calls a no-break space unprintable, but text pasted from a web page is full of them.
        is_text = character.isprintable() or unicodedata.category(character) == "Zs"
        _require(is_text, f"`description` is one line of visible text, and has the character U+{ord(character):04X}")


def _check_percent(key: str, percent: Fraction) -> None:
    _require(0 <= percent <= 100, f"`{key}` is from 0 to 100")


class Table(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """A table of the settings file."""


class Step(Table, frozen=True, tag_field="step"):
    """One step of an allocation. Its sizes are quantities, not numbers of lots."""


class CustomerStep(Step, frozen=True, tag="customer"):
    pass


class TopStep(Step, frozen=True, tag="top"):
    min: Fraction | None = None
    max: Fraction | None = None

    def __post_init__(self) -> None:
        _require(all(size is None or size > 0 for size in (self.min, self.max)), "`min` and `max` are above 0")


class LeadStep(Step, frozen=True, tag="lead"):
    participant: str
    percent: Fraction

    def __post_init__(self) -> None:
        _check_percent("percent", self.percent)


class SpecialistStep(Step, frozen=True, tag="specialist"):
    participant: str
    small_order: Fraction = Fraction(0)
    percents: tuple[Fraction, Fraction, Fraction] = (Fraction(60), Fraction(40), Fraction(30))

    def __post_init__(self) -> None:
        _require(self.small_order >= 0, "`small_order` is 0 or more")
        for percent in self.percents:
            _check_percent("percents", percent)


class TimeStep(Step, frozen=True, tag="time"):
    percent: Fraction = Fraction(100)

    def __post_init__(self) -> None:
        _check_percent("percent", self.percent)


class ProRataStep(Step, frozen=True, tag="pro_rata"):
    min: Fraction | None = None

    def __post_init__(self) -> None:
        _require(self.min is None or self.min > 0, "`min` is above 0")


class LevelingStep(Step, frozen=True, tag="leveling"):
    pass


class VolumeTimeStep(Step, frozen=True, tag="volume_time"):
    volume_weight: Fraction
    time_weight: Fraction
    time_offset: Fraction = Fraction(1)

    def __post_init__(self) -> None:
        weights = (self.volume_weight, self.time_weight)
        _require(min(weights) >= 0 < max(weights), "`volume_weight` and `time_weight` are 0 or more, and not both 0")
        _require(self.time_offset >= 0, "`time_offset` is 0 or more")


class CustomStep(Step, frozen=True, tag="custom"):
    """A step from another package. Only its name is stored, so a journal can be read without the package."""

    name: str
    options: Annotated[dict[str, Annotated[str, Meta(max_length=1000)]], Meta(max_length=100)] = {}

    def __post_init__(self) -> None:
        check_name("name", self.name)


AnyStep = (
    CustomerStep
    | TopStep
    | LeadStep
    | SpecialistStep
    | TimeStep
    | ProRataStep
    | LevelingStep
    | VolumeTimeStep
    | CustomStep
)


class PhaseChange(Table, frozen=True):
    at: str
    phase: Phase

    def __post_init__(self) -> None:
        _check_time_of_day("at", self.at)


class Instrument(Table, frozen=True):
    symbol: str
    tick: Fraction
    lot: Fraction = Fraction(1)
    multiplier: Fraction = Fraction(1)
    description: str = ""
    settlement: Literal["cash", "future"] = "cash"
    price_format: Literal["decimal", "32nds"] = "decimal"
    segment: str = ""
    allow_negative_prices: bool = False

    reference_price: Fraction | None = None
    band_ticks: Count | None = None
    min_price: Fraction | None = None
    max_price: Fraction | None = None
    protection_ticks: Annotated[int, Meta(ge=0, le=10**9)] | None = None
    volatility_ticks: Count | None = None
    volatility_window_seconds: Fraction = Fraction(60)
    volatility_auction_seconds: Fraction = Fraction(120)
    settlement_window_seconds: Annotated[int, Meta(ge=1, le=3600)] | None = None

    schedule: Annotated[tuple[PhaseChange, ...], Meta(max_length=48)] = ()
    time_zone: str = "UTC"
    trading_days: Annotated[tuple[Weekday, ...], Meta(min_length=1, max_length=7)] = WEEKDAYS
    holidays: Annotated[tuple[datetime.date, ...], Meta(max_length=1000)] = ()

    book: bool = True
    allocation: Annotated[tuple[AnyStep, ...], Meta(max_length=16)] = ()
    batch_seconds: Fraction | None = None
    vending: bool = False
    market_makers_acquire: bool = False
    acquirer_pays: Literal["fee", "improvement"] = "fee"
    vendor_tally: Literal["workup", "day"] = "workup"
    workup_seconds: Fraction | None = None
    workup_max_seconds: Fraction | None = None
    improvement_levels: Annotated[int, Meta(ge=0, le=100)] = 0
    improvement_step: Fraction | None = None
    improvement_policy: Literal["raise", "suppress"] = "raise"
    dynamic_only: bool = False
    swaps: bool = False
    max_swap_price: Fraction | None = None
    routing: bool = False
    route_timeout_seconds: Fraction = Fraction(2)
    rfq: bool = False

    maker_fee: Fraction = Fraction(0)
    taker_fee: Fraction = Fraction(0)
    maker_fee_bps: Fraction = Fraction(0)
    taker_fee_bps: Fraction = Fraction(0)
    participant_fees: Annotated[tuple[ParticipantFees, ...], Meta(max_length=1000)] = ()
    acquirer_fee: Fraction = Fraction(0)
    vendor_rebate: Fraction = Fraction(0)
    improvement_rebate: Fraction = Fraction(0)
    improvement_base_rebate: Fraction = Fraction(0)
    flat_improvement_rebate: bool = False
    swap_commission: Fraction = Fraction(0)

    initial_margin: Fraction = Fraction(0)
    maintenance_margin: Fraction | None = None
    spreads: Annotated[tuple[Spread, ...], Meta(max_length=MAX_SPREADS)] = ()
    expiry: datetime.date | None = None

    def __post_init__(self) -> None:
        check_name("symbol", self.symbol)
        _check_description(self.description)
        self._check_numbers()
        self._check_prices()
        self._check_schedule()
        self._check_mixes()
        self._check_needs()
        funds_settings.check_instrument(self)

    def warnings(self) -> list[str]:
        """Settings that load, but that cost the venue money on every trade."""
        top = self.improvement_rebate * (1 if self.flat_improvement_rebate else self.improvement_levels)
        rebates = max(top, self.improvement_base_rebate) + max(self.vendor_rebate - self.acquirer_fee, Fraction(0))
        by_value = (self.maker_fee_bps + self.taker_fee_bps) / funds_settings.BASIS_POINTS * self.multiplier
        fees = self.maker_fee + self.taker_fee + by_value * abs(self.reference_price or self.tick)
        if rebates <= fees:
            return []
        if fees < 0:
            return [f"{self.symbol} pays makers {to_text(-fees)} a unit more than it charges takers"]
        return [f"{self.symbol} pays rebates of up to {to_text(rebates)} a unit, but its fees are {to_text(fees)}"]

    def _check_numbers(self) -> None:
        sizes = ("tick", "lot", "multiplier")
        for key in (*sizes, *FEES):
            value = getattr(self, key)
            _require(
                value > 0 if key in sizes else value >= 0, f"`{key}` is {'above 0' if key in sizes else '0 or more'}"
            )
            _require(decimals_of(value) >= 0, f"`{key}` must be exact in {MAX_DIGITS} decimal places")
        for key in ("tick", "lot"):
            value = getattr(self, key)
            _require(value * 10 ** decimals_of(value) <= 10**9, f"`{key}` has at most 9 significant digits")
        for key in _PERIODS:
            value = getattr(self, key)
            _require(value is None or Fraction(1, 1000) <= value <= _MAX_SECONDS, f"`{key}` is 0.001 to {_MAX_SECONDS}")
        if self.acquirer_pays == "fee":
            _require(self.vendor_rebate <= self.acquirer_fee, "`vendor_rebate` may not be above `acquirer_fee`")
        else:
            _require(self.acquirer_fee == 0, '`acquirer_fee` needs `acquirer_pays = "fee"`')
        _require(self.max_swap_price is None or self.max_swap_price >= 0, "`max_swap_price` is 0 or more")
        _require(self.swap_commission <= 1, "`swap_commission` is a fraction from 0 to 1")
        if self.improvement_levels:
            step = self.improvement_step or Fraction(0)
            _require(
                0 < step * self.improvement_levels < 1, "`improvement_levels` x `improvement_step` is between 0 and 1"
            )
            decimals = decimals_of(self.tick / step.denominator)
            fits = decimals >= 0 and self.tick * 10**decimals < 10**MAX_DIGITS
            _require(fits, f"`tick`, and `improvement_step` x `tick`, must be exact in the same {MAX_DIGITS} digits")

    def _check_prices(self) -> None:
        for key in PRICE_KEYS:
            if (price := getattr(self, key)) is not None:
                _require(price % self.tick == 0, f"`{key}` is a multiple of `tick`")
                _require(price > 0 or self.allow_negative_prices, f"`{key}` is above 0 without `allow_negative_prices`")
        if self.min_price is not None and self.max_price is not None:
            _require(self.min_price <= self.max_price, "`min_price` may not be above `max_price`")
        if self.price_format == "32nds":
            _require((self.tick * 256).denominator == 1, '`price_format = "32nds"` needs a `tick` in whole 256ths')

    def _check_schedule(self) -> None:
        _check_time_zone(self.time_zone)
        times = [datetime.time.fromisoformat(change.at) for change in self.schedule]
        _require(times == sorted(set(times)), "`schedule` lists its times in rising order")

    def _check_mixes(self) -> None:
        rules = {
            key for key in (*BOOK_RULES, "vending", "improvement_levels", "volatility_ticks") if getattr(self, key)
        }
        for one, others in _CLASHES.items():
            for other in others:
                _require(not {one, other} <= rules, f"`{one}` cannot be combined with `{other}`")
        if self.swaps:
            # Under any other step a place in the queue is worth too little to sell.
            by_age = all(isinstance(step, TimeStep | VolumeTimeStep) for step in self.allocation)
            _require(by_age, "`allocation` cannot be combined with `swaps`, unless its steps are volume_time or time")
        if not self.book:
            _require(self.rfq, "`book = false` needs `rfq = true`")
            for key in (*BOOK_RULES, "protection_ticks", "volatility_ticks"):
                _require(not getattr(self, key), f"`{key}` cannot be combined with `book = false`")

    def _check_needs(self) -> None:
        """A key whose rule is off would be silently ignored, so it is refused."""
        names = self.__struct_fields__[-len(self.__struct_defaults__) :]
        defaults = dict(zip(names, self.__struct_defaults__, strict=True))
        for rule, keys in _NEEDS.items():
            for key in keys:
                _require(getattr(self, rule) or getattr(self, key) == defaults[key], f"`{key}` needs `{rule}`")


PRICE_KEYS = ("reference_price", "min_price", "max_price")
FEES = (
    "acquirer_fee",
    "vendor_rebate",
    "improvement_rebate",
    "improvement_base_rebate",
    "swap_commission",
)
BOOK_RULES = ("allocation", "workup_seconds", "swaps", "routing", "batch_seconds")
_PERIODS = (
    "workup_seconds",
    "workup_max_seconds",
    "route_timeout_seconds",
    "batch_seconds",
    "volatility_window_seconds",
    "volatility_auction_seconds",
)
_CLASHES = {
    "allocation": ("workup_seconds", "improvement_levels", "routing"),
    "batch_seconds": (
        "allocation",
        "vending",
        "workup_seconds",
        "improvement_levels",
        "swaps",
        "routing",
        "volatility_ticks",
    ),
    "routing": ("vending", "workup_seconds", "improvement_levels", "swaps"),
    "swaps": ("workup_seconds", "improvement_levels"),
}
_NEEDS = {
    "vending": ("acquirer_fee", "vendor_rebate", "market_makers_acquire", "acquirer_pays", "vendor_tally"),
    "workup_seconds": ("workup_max_seconds", "vendor_tally"),
    "improvement_levels": (
        "improvement_step",
        "improvement_policy",
        "improvement_rebate",
        "improvement_base_rebate",
        "flat_improvement_rebate",
        "dynamic_only",
        "acquirer_pays",
    ),
    "swaps": ("swap_commission", "max_swap_price"),
    "volatility_ticks": ("volatility_window_seconds", "volatility_auction_seconds"),
    "routing": ("route_timeout_seconds",),
    "schedule": ("time_zone", "trading_days", "holidays"),
}


class Participant(Table, frozen=True):
    id: str
    role: Literal["professional", "customer", "market_maker", "market_center", "drop_copy", "replay"] = "professional"
    firm: str = ""
    # For a drop copy: whose reports it gets.
    copies: Annotated[tuple[str, ...], Meta(max_length=MAX_PARTICIPANTS)] = ()
    priority: Literal["none", "vend", "acquire"] = "none"
    improvement: Literal["none", "dynamic"] = "none"
    self_trade: Literal["allow", "cancel_incoming", "cancel_resting", "cancel_both", "decrement"] = "allow"
    reset_on_logon: bool = False
    cancel_on_disconnect: bool = False
    allow_unknown_tags: bool = False
    fix_dialect: Literal["extended", "standard"] = "extended"
    reuse_client_ids: Literal["never", "after_day", "after_reset"] = "never"

    max_order_quantity: Fraction | None = None
    max_order_value: Fraction | None = None
    max_open_orders: Count | None = None
    max_position: Fraction | None = None
    max_messages_per_second: Count | None = None

    prefunded: bool = False
    opening_cash: Fraction = Fraction(0)
    # The segment that holds its opening cash. An opening holding is where its symbol is listed.
    opening_segment: str = ""
    opening_holdings: Annotated[dict[str, Fraction], Meta(max_length=MAX_INSTRUMENTS)] = {}
    liquidate_after_seconds: Fraction | None = None

    def __post_init__(self) -> None:
        check_name("id", self.id)
        funds_settings.check_participant(self)
        if self.firm:
            check_name("firm", self.firm)
        _require(bool(self.copies) == (self.role == "drop_copy"), '`copies` and `role = "drop_copy"` go together')
        for key in ("max_order_quantity", "max_order_value", "max_position"):
            _require(getattr(self, key) is None or getattr(self, key) > 0, f"`{key}` is above 0")


class Policy(Table, frozen=True):
    """The keys of `[venue]` that the engine acts on."""

    time_zone: str = "UTC"
    end_of_day: str | None = None
    sequence_reset: Literal["never", "end_of_day"] = "never"
    # Keeps order, trade and execution ids apart from those of other segments.
    segment_number: Annotated[int, Meta(ge=0, le=MAX_SEGMENT)] = 0
    segment: str = ""
    # The participant that bears a loss beyond a liquidated one's funds. With none, it is "(default fund)".
    loss_account: str = ""

    def __post_init__(self) -> None:
        _check_time_zone(self.time_zone)
        if self.end_of_day is not None:
            _check_time_of_day("end_of_day", self.end_of_day)
