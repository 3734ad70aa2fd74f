"""The simulation's engine, on a clock that the test moves, with everything that it says written down."""

import datetime
import sys
from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

from precedence.exchange.base.codes import ON_SWAP, REPORT_KINDS, STATUSES
from precedence.exchange.base.fixed_point import MONEY
from precedence.exchange.base.numbers import convert
from precedence.exchange.base.timers import SECOND_NS
from precedence.exchange.journal.channels import FACTS, STATE, split_records
from precedence.exchange.messages.clearing_events import decode_fact
from precedence.exchange.messages.commands import Started
from precedence.exchange.messages.settings import Instrument, Participant, Policy
from precedence.exchange.state.listener import Listener
from precedence.sim.engine import Engine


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
        self.events = []
        self.facts = []
        # By channel: the payloads of its committed blocks.
        self.stored = defaultdict(list)
        self._load(now_ns, [])
        if first is not None:
            self.execute(first)

    @property
    def venue(self):
        return self._engine.venue

    @property
    def now_ns(self):
        return self._engine.now_ns

    @now_ns.setter
    def now_ns(self, now_ns):
        """Timers that fall due in the jump fire late, with the next command."""
        self._engine.now_ns = now_ns

    def execute(self, command, commit=True):
        """Returns the events that it caused."""
        before = len(self.events)
        self._engine.execute(command)
        if commit:
            self.commit()
        return self.events[before:]

    def wait(self, seconds):
        """Each timer fires on time."""
        self._engine.advance(self.now_ns + int(Fraction(str(seconds)) * SECOND_NS))
        self.commit()

    def commit(self):
        self._engine.commit()

    def records(self, channel):
        return [record for payload in self.stored[channel] for record in split_records(payload)]

    def restore(self, snapshot=(), since=0):
        """Throws the venue away, and loads the snapshot and the blocks of state from number `since` on."""
        self.commit()
        self._load(self.now_ns, [*snapshot, *self.stored[STATE][since:]])

    def _load(self, now_ns, state):
        self._engine = Engine(now_ns, state)
        # The test decides where a batch ends.
        self._engine.batch_size = sys.maxsize
        self._engine.on_commit = self._store
        self.venue.listeners.append(_Recorder(self.events))

    def _store(self, blocks):
        for block in blocks:
            self.stored[block.channel].append(block.payload)
            if block.channel == FACTS:
                self.facts += map(decode_fact, split_records(block.payload))
