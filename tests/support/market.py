"""One market in process, for tests that read like the rule that they check."""

from collections import Counter
from fractions import Fraction
from itertools import count

from precedence.exchange.base.codes import BUY, DAY, FIX, LIMIT, MARKET, SELL, STATUSES
from precedence.exchange.base.numbers import convert
from precedence.exchange.messages import commands
from precedence.exchange.messages.clearing_events import Trade
from precedence.exchange.messages.notices import Rejected
from precedence.exchange.messages.settings import Instrument, Participant
from tests.support.floor import MONDAY_NOON, Floor, Seen, started
from tests.support.invariants import check_invariants, levels_of

SYMBOL = b"XYZ"
_NUMBERS = ("trigger", "display", "minimum", "swap_bid", "swap_ask")


def typed(value):
    return b"" if value is None else str(value).encode()


def terms(**given):
    return commands.Terms(**{key: typed(value) if key in _NUMBERS else value for key, value in given.items()})


class Ticket:
    """An order as its owner knows it. With no owner named, it gets one of its own."""

    def __init__(self, side, quantity, price=100, by=None, type=None, time_in_force=DAY, **given):
        type = type or (MARKET if price is None else LIMIT)
        self.fields = (
            SYMBOL,
            side,
            typed(quantity),
            typed(price),
            type,
            time_in_force,
            terms(**given) if given else None,
        )
        self.owner = by
        self.market = self.id = self.client_id = None
        # What came of its latest request: why that was refused, or what each other order filled.
        self.refusal = ""
        self.fills = {}

    def __repr__(self):
        return f"<order {self.id} of {self.owner}>"

    @property
    def reports(self):
        return [body for _, body, _ in self.market.events if isinstance(body, Seen) and body.order == self.id]

    @property
    def story(self):
        return [report.kind for report in self.reports]

    @property
    def last(self):
        return self.reports[-1]

    @property
    def filled(self):
        return self.last.filled

    @property
    def level(self):
        return self.last.level

    @property
    def status(self):
        order = self.market.venue.accounts[self.owner].find(self.client_id)
        return "rejected" if self.id is None else STATUSES[order.status]

    @property
    def prices(self):
        return [report.last_price for report in self.reports if report.kind == "fill"]


def buy(*figures, **more):
    return Ticket(BUY, *figures, **more)


def sell(*figures, **more):
    return Ticket(SELL, *figures, **more)


class Market(Floor):
    """Its keywords are the instrument's settings. Anyone who is not among the `participants` is admitted on sight."""

    def __init__(self, participants=None, policy=None, now_ns=MONDAY_NOON, **instrument):
        self.table = {"symbol": SYMBOL.decode(), "tick": "0.01", **instrument}
        self.tables = [{"id": name, **keys} for name, keys in (participants or {}).items()]
        self._policy = policy or {}
        self._numbers = count(1)
        self._tickets = {}
        super().__init__(now_ns=now_ns)
        self._start()

    def _start(self):
        self.execute(started([self.table], self.tables, **self._policy))
        for account in self.venue.registry.numbered_accounts:
            self.execute(commands.Connected(account.name))

    def restart(self):
        self.restore()
        self._start()

    def execute(self, command, commit=True):
        events = super().execute(command, commit)
        check_invariants(self.venue)
        return events

    def operate(self, kind, *fields, **more):
        return self.execute(kind("operator", *fields, **more))

    def set_phase(self, phase):
        self.operate(commands.SetPhase, self.table["symbol"], phase)

    def reconfigure(self, **keys):
        self.operate(commands.ListInstrument, convert(self.table | keys, Instrument))

    def admit(self, name, **keys):
        self.operate(commands.AdmitParticipant, convert({"id": name, **keys}, Participant))

    def ask(self, name, kind, *fields, client_id=None, gateway=FIX, **more):
        """Returns all that the sender heard, of which the first is the answer."""
        if name not in self.venue.accounts:
            self.admit(name)
        self.venue.advance(self.now_ns)
        events = self.execute(kind(name, gateway, client_id or b"c%d" % next(self._numbers), *fields, **more))
        return [event.body for event in events if event.to == name]

    def _act(self, ticket, kind, *fields, **more):
        before = len(self.events)
        answer = self.ask(ticket.owner, kind, *fields, **more)[0]
        ticket.refusal = answer.text if isinstance(answer, Rejected) else ""
        if not ticket.refusal and (kind is not commands.Cancel):
            ticket.id, ticket.client_id = answer.order, answer.client_id
            self._tickets[ticket.id] = ticket
        fills = Counter()
        for _, body, _ in self.events[before:]:
            if isinstance(body, Seen) and body.kind == "fill" and body.order != ticket.id:
                fills[self._tickets.get(body.order, body.client_id)] += body.last_quantity
        ticket.fills = dict(fills)
        return ticket

    def enter(self, ticket, **more):
        ticket.market, ticket.owner = self, ticket.owner or f"P{next(self._numbers)}"
        ticket.client_id = b""
        return self._act(ticket, commands.NewOrder, *ticket.fields, **more)

    def rest(self, *tickets):
        for ticket in tickets:
            assert (self.enter(ticket).refusal, ticket.status, ticket.fills) == ("", "open", {})
        return tickets if len(tickets) > 1 else tickets[0]

    def trade_at(self, price, quantity=1):
        assert self.enter(sell(quantity, price)) and self.enter(buy(quantity, price)).status == "filled"

    def cancel(self, ticket):
        return self._act(ticket, commands.Cancel, ticket.client_id)

    def replace(self, ticket, quantity=None, price=None, time_in_force=-1, type=-1, **given):
        fields = ticket.client_id, typed(quantity), typed(price)
        more = {"time_in_force": time_in_force, "type": type, "terms": terms(**given) if given else None}
        return self._act(ticket, commands.Replace, *fields, **more)

    def press(self, name, action, side):
        return self.ask(name, commands.PriorityKey, SYMBOL, side, action)[0]

    def ahead_of(self, ticket):
        return self.ask(ticket.owner, commands.Status, client_id=ticket.client_id)[0].ahead

    @property
    def engine(self):
        return self.venue.markets[SYMBOL]

    @property
    def phase(self):
        return self.engine.phase

    def bids(self):
        return self._queue(BUY)

    def offers(self):
        return self._queue(SELL)

    def _queue(self, side):
        """Best first. An order that came as a quote is shown by its client id."""
        book, lot = self.engine.book, self.engine.instrument.lot
        places = [place for level in levels_of(book.side(side)) for place in book.ranked(level)]
        return [(self._tickets.get(place.order.id, place.order.client_id), place.quantity * lot) for place in places]

    def stated(self, kind):
        return [fact for fact in self.facts if isinstance(fact, kind)]

    def tape(self):
        return [(Fraction(trade.quantity), trade.price) for trade in self.stated(Trade)]

    def heard(self, name, kind):
        return [event.body for event in self.events if event.to == name and isinstance(event.body, kind)]
