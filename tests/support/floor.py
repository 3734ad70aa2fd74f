"""The real venue in process, on a clock that the test moves, with everything that it says written down."""

import datetime
from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

from precedence.exchange.base.codes import ON_SWAP, REPORT_KINDS, STATUSES
from precedence.exchange.base.fixed_point import MONEY
from precedence.exchange.base.numbers import convert
from precedence.exchange.base.timers import SECOND_NS
from precedence.exchange.journal.channels import FACTS, STATE, Channels, split_records
from precedence.exchange.messages.clearing_events import decode_fact
from precedence.exchange.messages.commands import Started
from precedence.exchange.messages.settings import Instrument, Participant, Policy
from precedence.exchange.recovery.image import Image
from precedence.exchange.recovery.restore import restore
from precedence.exchange.state.listener import Listener


def instant(text):
    return int(datetime.datetime.fromisoformat(text).timestamp()) * SECOND_NS


MONDAY_NOON = instant("2026-01-05T12:00Z")


def started(instruments, participants, **policy):
    """From tables as the settings file has them."""
    return Started(
        convert(policy, Policy),
        convert(instruments, tuple[Instrument, ...]),
        convert(participants, tuple[Participant, ...]),
    )


class Seen(NamedTuple):
    """A report as it stood when it was sent, in the participant's units."""

    kind: str
    order: int
    client_id: bytes
    original_id: bytes
    symbol: str
    side: int
    status: str
    limit: str
    quantity: Fraction
    filled: Fraction
    level: int
    last_quantity: Fraction
    last_price: str
    passive: bool
    ahead: Fraction | None
    text: str
    exec_id: int
    trade_id: int
    time_ns: int

    @classmethod
    def of(cls, report):
        order = report.order
        market = order.market
        lot = market.instrument.lot
        lot = int(lot) if lot.denominator == 1 else lot
        return cls(
            REPORT_KINDS[report.kind],
            order.id,
            report.client_id,
            report.original_id,
            market.name,
            order.side,
            STATUSES[order.status],
            market.prices.text(order.price) if abs(order.price) < 2**61 else "",
            order.quantity * lot,
            order.filled * lot,
            order.level,
            report.last_quantity * lot,
            (MONEY if report.kind == ON_SWAP else market.prices).text(report.last_price),
            report.passive,
            None if report.ahead < 0 else report.ahead * lot,
            report.text,
            report.exec_id,
            report.trade_id,
            report.time_ns,
        )


class Event(NamedTuple):
    to: str
    body: object
    gateways: int


class _Recorder(Listener):
    def __init__(self, events):
        self.events = events

    def on_report(self, account, report, gateways):
        self.events.append(Event(account.name, Seen.of(report), gateways))

    def on_notice(self, account, notice, gateways):
        self.events.append(Event(account.name, notice, gateways))


class Floor:
    def __init__(self, first=None, now_ns=MONDAY_NOON):
        self.now_ns = now_ns
        self.events = []
        self.facts = []
        # By channel: the payloads of its committed blocks.
        self.stored = defaultdict(list)
        self._load([])
        if first is not None:
            self.execute(first)

    def execute(self, command, commit=True):
        """Returns the events that it caused."""
        before = len(self.events)
        self.venue.execute(command, self.now_ns)
        if commit:
            self.commit()
        return self.events[before:]

    def wait(self, seconds):
        """Each timer fires on time."""
        until_ns = self.now_ns + int(Fraction(str(seconds)) * SECOND_NS)
        while 0 < self.venue.timers.next_ns <= until_ns:
            self.now_ns = max(self.now_ns, self.venue.timers.next_ns)
            self.venue.advance(self.now_ns)
        self.now_ns = until_ns
        self.commit()

    def commit(self):
        for block in self.venue.channels.seal(0).blocks:
            self.stored[block.channel].append(block.payload)
            if block.channel == FACTS:
                self.facts += map(decode_fact, split_records(block.payload))

    def records(self, channel):
        return [record for payload in self.stored[channel] for record in split_records(payload)]

    def restore(self, snapshot=(), since=0):
        """Throws the venue away, and loads the snapshot and the blocks of state from number `since` on."""
        self.commit()
        self._load([*snapshot, *self.stored[STATE][since:]])

    def _load(self, payloads):
        image = Image()
        for payload in payloads:
            image.apply(payload)
        self.venue = restore(image, Channels())
        self.venue.listeners.append(_Recorder(self.events))
