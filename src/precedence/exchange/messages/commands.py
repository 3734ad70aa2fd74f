"""Everything that can happen to the venue. With the time of each, they decide every event.

What a participant typed stays `bytes` until the venue has checked it: ids are opaque, numbers are decimal
text, and b"" means left out. Small integers are from `codes`. A command is stored as an array, so a new
field goes last and has a default. A NewOrder, Cancel or Replace is stored as an OrderRequest, whose fields are fixed:
what is new for those goes in Terms.
"""

import datetime
from typing import Literal

from msgspec import Struct

from precedence.exchange.base.codes import DAY, DEFAULT, EITHER_SIDE, LIMIT
from precedence.exchange.base.numbers import unpacker
from precedence.exchange.messages.clearing_events import Swap, Trade
from precedence.exchange.messages.funds import FundsOperation
from precedence.exchange.messages.settings import Instrument, Participant, Phase, Policy

# No integer in a command may be larger: a gateway clamps or refuses what is.
MAX_INT = 2**62 - 1
MAX_ID_BYTES = 64
MAX_ECHO_BYTES = 4096
MAX_QUOTES = 200
MAX_RFQ_SECONDS = 3600
MAX_OPEN_RFQS = 100


class Terms(Struct, frozen=True, omit_defaults=True, gc=False):
    """What most orders leave out."""

    trigger: bytes = b""
    display: bytes = b""
    minimum: bytes = b""
    expire_ns: int = 0
    post_only: bool = False
    all_or_none: bool = False
    self_trade: int = DEFAULT
    intent: int = DEFAULT
    improvement: int = DEFAULT
    swap_bid: bytes = b""
    swap_ask: bytes = b""
    # The participant's own account name, which reports echo.
    label: bytes = b""
    # The highest level that a dynamic order may reach. 0 is the instrument's highest.
    max_level: int = DEFAULT
    # Opaque to the engine: what a gateway must send back on each report.
    echo: bytes = b""


class Stored(Struct, frozen=True, array_like=True, gc=False, tag_field="command"):
    pass


class Request(Stored, frozen=True):
    """A participant's command. It gets one direct answer, before any fill that it causes."""

    participant: str
    gateway: int
    client_id: bytes


class NewOrder(Request, frozen=True, tag=1):
    symbol: bytes
    side: int
    quantity: bytes
    price: bytes = b""
    type: int = LIMIT
    time_in_force: int = DAY
    terms: Terms | None = None


class Cancel(Request, frozen=True, tag=2):
    """A symbol or side, if given, must be the order's."""

    original_id: bytes
    symbol: bytes = b""
    side: int = EITHER_SIDE


class Replace(Request, frozen=True, tag=3):
    """Whatever it leaves out stays as it was. A swap bid or ask of b"-1" withdraws it."""

    original_id: bytes
    quantity: bytes = b""
    price: bytes = b""
    symbol: bytes = b""
    side: int = EITHER_SIDE
    type: int = DEFAULT
    time_in_force: int = DEFAULT
    terms: Terms | None = None


class Status(Request, frozen=True, tag=4):
    """`client_id` names the order."""


class MassCancel(Request, frozen=True, tag=5):
    """Answered by MassCancelled, then a report for each order."""

    symbol: bytes = b""
    side: int = EITHER_SIDE


class MassStatus(Request, frozen=True, tag=6):
    """Answered by StatusFollows, then a report for each open order."""

    symbol: bytes = b""
    side: int = EITHER_SIDE


class QuoteEntry(Struct, frozen=True, array_like=True, gc=False):
    """A side with no size, or a size of 0, is not quoted. Each side becomes an order with the client id
    QUOTE.B or QUOTE.S, or QUOTE.ENTRY.B and so on if the entry has an id."""

    symbol: bytes
    bid_price: bytes = b""
    bid_size: bytes = b""
    offer_price: bytes = b""
    offer_size: bytes = b""
    entry_id: bytes = b""


class Quote(Request, frozen=True, tag=7):
    """Replaces the participant's quote in each symbol's book, or with `rfq_id` its answer to that request."""

    entries: tuple[QuoteEntry, ...]
    terms: Terms | None = None
    rfq_id: int = 0


class CancelQuotes(Request, frozen=True, tag=8):
    """Withdraws the answer to one request; else every quote in these symbols; else every quote."""

    symbols: tuple[bytes, ...] = ()
    rfq_id: int = 0


class PriorityKey(Request, frozen=True, tag=9):
    symbol: bytes
    side: int
    action: Literal["vend", "done"]


class RouteAnswer(Request, frozen=True, tag=10):
    """A market centre's report on the route that `client_id` names. With `done`, it declines what is left.

    It is the one request with no answer, unless its fill is refused.
    """

    exec_id: bytes
    quantity: bytes = b""
    price: bytes = b""
    done: bool = False
    symbol: bytes = b""


class RequestQuotes(Request, frozen=True, tag=11):
    """`side` is what responders see, and may be EITHER_SIDE. A two-way request that is guaranteed or
    executes automatically gives its `secret_side`."""

    symbol: bytes
    side: int
    quantity: bytes
    expire_ns: int
    min_size: bytes = b""
    min_quotes: int = 1
    max_spread: bytes = b""
    limit: bytes = b""
    auto_execute: bool = False
    guaranteed: bool = False
    secret_side: int = EITHER_SIDE
    all_or_none: bool = False


class AcceptQuotes(Request, frozen=True, tag=12):
    """Trades with the quotes in rank order, as far as `price`; else as far as the quote `quote_id`; else at
    the best price. `client_id` becomes that of the requester's order."""

    rfq_id: int
    side: int = EITHER_SIDE
    price: bytes = b""
    quantity: bytes = b""
    quote_id: int = 0


class PassQuotes(Request, frozen=True, tag=13):
    rfq_id: int


class SetDefaults(Request, frozen=True, tag=14):
    """Changes the sender's own `priority` and `improvement`, for its later orders. None leaves one as it is."""

    priority: Literal["none", "vend", "acquire"] | None = None
    improvement: Literal["none", "dynamic"] | None = None


class Refused(Request, frozen=True, tag=15):
    """A request that a gateway has rejected by itself. It changes nothing, and is journalled for the audit trail."""

    message: str
    text: str
    original_id: bytes = b""
    symbol: bytes = b""


class Tick(Stored, frozen=True, tag=20):
    """Time passed, and a timer was due."""


class Connected(Stored, frozen=True, tag=21):
    """A FIX session logged on. With `reset`, its sequence numbers started again at 1."""

    participant: str
    reset: bool = False


class Disconnected(Stored, frozen=True, tag=22):
    participant: str


class Started(Stored, frozen=True, tag=23):
    """The process started, so no session is connected. It carries the settings file, less its passwords.

    What the file has changed since the last start is applied; an operator's changes to the rest stand.
    """

    policy: Policy
    instruments: tuple[Instrument, ...]
    participants: tuple[Participant, ...]


class Operation(Stored, frozen=True):
    """An operator's command. A refused one raises Refusal and is not journalled."""

    operator: str


class ListInstrument(Operation, frozen=True, tag=30):
    """Adds an instrument, or replaces the settings of the one with that symbol."""

    instrument: Instrument


class AdmitParticipant(Operation, frozen=True, tag=31):
    """Adds a participant, or replaces its settings. An empty hash leaves its password as it was."""

    settings: Participant
    password_hash: str = ""


class SetPhase(Operation, frozen=True, tag=32):
    """A halt lasts until "resume" or another phase; any other phase until the schedule's next change.

    With no symbol it applies to every instrument.
    """

    symbol: str
    phase: Phase | Literal["resume"]


class KillSwitch(Operation, frozen=True, tag=33):
    participant: str
    engaged: bool = True


class ResetSession(Operation, frozen=True, tag=34):
    participant: str


class BustTrade(Operation, frozen=True, tag=35):
    """`trade` is the fact as the journal has it."""

    trade: Trade
    reason: str


class EndOfDay(Operation, frozen=True, tag=36):
    """The date defaults to today in the venue's time zone, and a price to the staged one, else the market's own."""

    date: datetime.date | None = None
    settlement_prices: dict[str, str] = {}


class ResolveBreak(Operation, frozen=True, tag=37):
    id: int
    reason: str


class SetReference(Operation, frozen=True, tag=38):
    """The price stands for bands, auctions, risk and settlement until the next sound trade."""

    symbol: str
    price: str


class StageSettlement(Operation, frozen=True, tag=39):
    """The price at which the next close settles an instrument, on the tick or not. "" withdraws it."""

    symbol: str
    price: str


class BustSwap(Operation, frozen=True, tag=40):
    """`swap` is the fact as the journal has it. Its fee goes back, and the places stay."""

    swap: Swap
    reason: str


class RewindClock(Operation, frozen=True, tag=41):
    """Puts the venue's time back to that of this command. Orders, trades and closed days stand."""


OtherRequest = (
    Status
    | MassCancel
    | MassStatus
    | Quote
    | CancelQuotes
    | PriorityKey
    | RouteAnswer
    | RequestQuotes
    | AcceptQuotes
    | PassQuotes
    | SetDefaults
)
AnyRequest = NewOrder | Cancel | Replace | OtherRequest
AnyOperation = (
    ListInstrument
    | AdmitParticipant
    | SetPhase
    | KillSwitch
    | ResetSession
    | BustTrade
    | EndOfDay
    | ResolveBreak
    | SetReference
    | StageSettlement
    | BustSwap
    | FundsOperation
    | RewindClock
)
Command = AnyRequest | AnyOperation | Tick | Connected | Disconnected | Started | Refused

command_decoder = unpacker(Command)
terms_decoder = unpacker(Terms)
