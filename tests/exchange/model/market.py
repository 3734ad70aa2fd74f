"""One market: requests, stops, phases and time."""

import copy

from precedence.exchange.base.codes import BUY, DEFAULT, TIMES_IN_FORCE
from precedence.exchange.messages import commands
from tests.exchange.model.book import Book
from tests.exchange.model.orders import Refused, number, read_order, refuse_if
from tests.exchange.model.workup import Workup


class Model(Book):
    def __init__(self, instrument, participants):
        super().__init__(instrument, participants)
        self.orders = []
        self.accepted = self.now_ns = 0
        self.session, self.halted = "continuous", False
        self.last_price = instrument.reference_price
        self.workup = None
        self.facts = []
        # The (maker, size, price) of recent trades, and the stops that have fired but not entered.
        self.tape = []
        self.fired = []

    @property
    def phase(self):
        return "halted" if self.halted else self.session

    def apply(self, command, now_ns):
        """Returns the events and the facts."""
        self.now_ns, self.events, self.facts, self.tape = now_ns, [], [], []
        self.pass_time()
        actions = {
            commands.NewOrder: self.enter,
            commands.Cancel: lambda request: self.end(self.named(request)),
            commands.Replace: self.replace,
            commands.PriorityKey: self.press,
            commands.SetPhase: self.set_phase,
        }
        try:
            actions[type(command)](command)
            self.settle()
        except Refused:
            self.events.append("refused")
        self.orders = [order for order in self.orders if order.open]
        return self.events, self.facts

    def pass_time(self):
        while True:
            timers = [(order.expire_ns, order.id, order) for order in self.orders if order.open and order.expire_ns]
            timers += [(self.workup.deadline_ns, 0, None)] if self.workup else []
            if not timers or min(timers)[0] > self.now_ns:
                return
            if order := min(timers)[2]:
                self.end(order, "expired")
            else:
                self.workup.end()
            self.settle()

    def enter(self, request):
        order = read_order(request, self.participants[request.participant], self.instrument)
        order.check(self.phase)
        refuse_if(order.post_only and not order.waiting and self.would_take(order))
        if order.type == "market":
            self.protect(order)
        order.id = self.accepted = self.accepted + 1
        self.orders.append(order)
        self.tell("accepted", order)
        self.work(order)

    def protect(self, order):
        touch = self.workup.price if self.workup else self.best(1 - order.side)
        anchor = order.trigger if order.type == "stop" else touch
        if self.instrument.protection_ticks is not None and anchor is not None:
            order.type = "limit"
            order.price = anchor + order.sign * self.instrument.protection_ticks * self.instrument.tick

    def would_take(self, order):
        best, workup = self.best(1 - order.side), self.workup
        return (
            (best is not None and order.reaches(best))
            or (workup and order.reaches(workup.price) and self.ranked(1 - order.side, workup.price))
            or (self.phase == "continuous" and self.would_fill(order, Book.sweep))
        )

    def work(self, order):
        self.stamp(order)
        if order.waiting:
            return
        if order.post_only and self.would_take(order):
            self.end(order)
        elif self.phase != "continuous":
            self.rest(order)
        else:
            if self.workup:
                self.workup.join(order)
            else:
                self.tape = []
                self.execute(order, Book.sweep)
                self.start_workup(order)
            if self.workup:
                self.workup.proceed()

    def execute(self, order, match):
        """Tests, matches, and rests or cancels what is left. Returns whether the test was passed."""
        whole = order.time_in_force == "fok" or order.all_or_none
        needed = order.leaves if whole else 0 if order.filled else order.minimum
        passes = not needed or self.would_fill(order, match) >= needed
        if passes:
            match(self, order)
        if order.open and order.may_rest and (passes or order.all_or_none):
            self.rest(order)
        elif order.open:
            self.end(order)
        return passes

    def start_workup(self, order):
        if self.instrument.workup_seconds and self.tape:
            price = self.tape[-1][2]
            if all(run.order.all_or_none for run in self.at(1 - order.side, price)):
                self.workup = Workup(self, order, price, [trade[:2] for trade in self.tape if trade[2] == price])

    def traded(self, maker, taker, size, price, fact):
        self.last_price = price
        self.tape.append((maker, size, price))
        self.facts.append((maker.id, taker.id, *fact))
        if self.workup:
            self.workup.count(maker, taker, size)
        for order in self.orders:
            if order.open and order.waiting and order not in self.fired and self.phase == "continuous":
                on_rise = (order.side == BUY) != (order.type == "market_if_touched")
                if price >= order.trigger if on_rise else price <= order.trigger:
                    self.fired.append(order)

    def settle(self):
        self.relevel()
        entered = ordered = 0
        while entered < len(self.fired):
            self.fired[ordered:] = sorted(self.fired[ordered:], key=lambda order: order.time)
            order, entered, ordered = self.fired[entered], entered + 1, len(self.fired)
            order.waiting = False
            if order.price is None:
                self.protect(order)
            self.tell("triggered", order)
            self.work(order)
            self.relevel()
        self.fired = []

    def named(self, request):
        found = [order for order in self.orders if order.open and order.client_id == request.original_id]
        refuse_if(not found)
        return found[0]

    def amended(self, order, request):
        new = copy.copy(order)
        new.client_id = request.client_id
        new.quantity, new.price = number(request.quantity, order.quantity), number(request.price, order.price)
        if request.time_in_force != DEFAULT and TIMES_IN_FORCE[request.time_in_force] != order.time_in_force:
            new.time_in_force, new.expire_ns = TIMES_IN_FORCE[request.time_in_force], 0
            refuse_if(new.time_in_force in ("ioc", "fok"))
        new.take_terms(request.terms or commands.Terms(), self.participants[order.owner], self.instrument)
        refuse_if(
            order.price is None and (new.price or new.improvement),
            new.all_or_none != order.all_or_none,
            new.trigger != order.trigger and not order.waiting,
        )
        return new

    def replace(self, request):
        order = self.named(request)
        old, new = copy.copy(order), self.amended(order, request)
        if new.quantity <= order.filled:
            self.end(order)
            return
        changed = {key for key, value in vars(new).items() if value != getattr(old, key)}
        grows = new.quantity > old.quantity or (old.display and new.display > old.display)
        moves = grows or changed & {"price", "trigger", "improvement"}
        if moves or changed - {"client_id", "quantity", "intent", "self_trade"}:
            new.check(self.phase)
        refuse_if(moves and new.post_only and not new.waiting and self.would_take(new))
        self.cut(order, 0 if moves else new.shows)
        vars(order).update(vars(new))
        self.tell("replaced", order)
        if moves:
            if self.workup:
                self.workup.sides[order.side].ahead.pop(order.id, None)
            self.work(order)
            if "price" not in changed and self.tops[order.side][0] in self.runs_of(order):
                self.tops[order.side] = None, 0
        elif changed & {"swap_bid", "swap_ask"}:
            self.seek_swaps(order)
        elif self.workup:
            self.workup.proceed()

    def press(self, request):
        hold = self.workup and self.workup.sides[request.side]
        refuse_if(request.action == "vend" and not self.instrument.vending)
        if hold and hold.held_by(request.participant):
            hold.vending |= request.action == "vend"
            hold.open |= request.action == "done"
            self.workup.proceed()
            return
        own = [order for order in self.orders if (order.owner, order.side) == (request.participant, request.side)]
        refuse_if(request.action == "done", not any(order.open for order in own))
        for order in own:
            order.intent = "vend"

    def set_phase(self, command):
        before, session = self.phase, self.session
        if self.workup and command.phase in ("auction", "closed"):
            self.workup.end()
            self.settle()
        self.halted = command.phase == "halted"
        if command.phase not in ("halted", "resume"):
            self.session = command.phase
        if self.workup and self.phase != "continuous":
            self.workup.end()
        if self.phase == "continuous" != before or (before, self.phase) == ("auction", "closed"):
            self.uncross()
        if self.session == "closed" != session:
            for order in self.orders:
                if order.open and order.time_in_force == "day":
                    self.end(order, "expired")

    def uncross(self):
        def by_price_and_time(side):
            runs = [run for run in self.queues[side] if run.order.reaches(price) and not run.order.all_or_none]
            return sorted(runs, key=lambda run: -run.order.price * run.order.sign)

        if (price := self.auction_price(self.last_price)) is not None:
            self.cross(by_price_and_time, price, "auction")
