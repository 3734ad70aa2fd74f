"""Logins, errors, and the two directions of the WebSocket."""

from datetime import datetime
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from precedence.gateway.api.limits import MAX_BATCH
from precedence.gateway.api.messages.events import Answer, Event, Events
from precedence.gateway.api.messages.markets import Snapshot, Update, Updates
from precedence.gateway.api.messages.orders import Account, Message

# WebSocket close codes.
LOG_IN_AGAIN = 4401
TOO_MANY_SOCKETS = 4429

RequestNumber = Annotated[int, Meta(ge=0, le=2**53)]


class Token(Message, frozen=True):
    token: str
    name: str
    role: str


class Problem(Message, frozen=True):
    """`reason` is for programs, and `text` for people."""

    reason: str
    text: str


class StreamProblem(Problem, frozen=True, tag="error"):
    """If it names a channel, that subscription did not begin, or has ended."""

    channel: str | None = None
    symbol: str | None = None


class Welcome(Message, frozen=True, tag="welcome"):
    name: str
    time: datetime
    max_batch: int = 0
    """How many requests a batch may have."""


class Heartbeat(Message, frozen=True, tag="heartbeat"):
    time: datetime


class Reply(Message, frozen=True, omit_defaults=True):
    """It has what REST would have answered: an answer or a problem."""

    id: int
    answer: Answer | None = None
    """If the request was carried out."""
    problem: Problem | None = None
    """If it was refused."""


class Replies(Message, frozen=True, tag="replies"):
    replies: list[Reply]
    """One for each request of a batch, in its order."""
    seq: int | None = None
    """If it is set, the answers' events are also the next part of the account's stream, up to this number."""

    def events(self) -> list[Event]:
        return [event for reply in self.replies if reply.answer is not None for event in reply.answer.events]


class CaughtUp(Message, frozen=True, tag="caught_up"):
    """Every subscription has sent all that happened before the `catch_up` with this id, or with an earlier one."""

    id: int
    time: datetime


class Op(Struct, frozen=True, tag_field="op", forbid_unknown_fields=True, omit_defaults=True):
    pass


class LogIn(Op, frozen=True, tag="login"):
    token: str
    cancel_on_disconnect: bool = False
    """Cancels the orders that this socket entered, once it closes for any reason."""


class Request(Struct, frozen=True, forbid_unknown_fields=True, gc=False):
    """A call of a trading route."""

    id: RequestNumber
    method: str
    """POST, PATCH or DELETE."""
    path: str
    """The route's path, such as /v1/orders."""
    fields: dict[str, Any] = {}
    """The body, or for a DELETE the query."""


class Batch(Op, frozen=True, tag="batch"):
    requests: Annotated[list[Request], Meta(min_length=1, max_length=MAX_BATCH)]
    """They are carried out in order, and each stands or is refused by itself."""
    events_once: bool = False
    """Lets `replies` take the place of an `events` message that would only repeat the answers' events."""


class CatchUp(Op, frozen=True, tag="catch_up"):
    id: RequestNumber


class Unsubscribe(Op, frozen=True, tag="unsubscribe"):
    """A drop copy names the participant whose account it means."""

    channel: Literal["account", "market"]
    symbol: str | None = None
    participant: str | None = None


class Subscribe(Unsubscribe, frozen=True, tag="subscribe"):
    """With `after`, it resumes in place of a snapshot."""

    after: Annotated[int, Meta(ge=0)] | None = None
    epoch: str | None = None
    conflated: bool = True


Incoming = LogIn | Subscribe | Unsubscribe | Batch | CatchUp
Outgoing = Welcome | Heartbeat | StreamProblem | Account | Events | Snapshot | Update | Updates | Replies | CaughtUp
