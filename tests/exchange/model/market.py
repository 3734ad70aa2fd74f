"""One market: requests, stops, phases and time."""

import copy
import random
from functools import partial
from math import inf

from precedence.exchange.base.codes import BUY, DEFAULT, FIX, SELL, TIMES_IN_FORCE
from precedence.exchange.messages import commands
from tests.exchange.model.book import Book, prevented
from tests.exchange.model.orders import Refused, Run, number, read_order, refuse_if
from tests.exchange.model.workup import SECOND_NS, Workup


class Model(Book):
    def __init__(self, instrument, participants):
        super().__init__(instrument, participants)
        self.orders, self.tick = [], instrument.tick
        self.accepted = self.now_ns = 0
        self.session, self.halted = "continuous", False
        self.last_price = instrument.reference_price
        self.workup = None
        self.facts = []
        # The (maker, size, price) of recent trades, and the stops that have fired but not entered.
        self.tape = []
        self.just_fired, self.fired = [], []
        # Those that wait unseen for an auction, and when the next batch or the volatility auction ends.
        self.called = []
        self.batch_ns = self.resume_ns = 0
        self.anchor, self.anchor_ends_ns = None, 0
        # The firms that may start no volatility auction, and the last to start one with the band that stopped it.
        self.barred, self.starter = set(), None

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
            timers = [(order.expire_ns, 1, order.id, order) for order in self.orders if order.open and order.expire_ns]
            timers += [(self.workup.deadline_ns, 0, "workup")] if self.workup else []
            timers += [timer for timer in ((self.batch_ns, 2, "batch"), (self.resume_ns, 3, "resume")) if timer[0]]
            if not timers or min(timers)[0] > self.now_ns:
                return
            match min(timers)[-1]:
                case "workup":
                    self.workup.end()
                case "batch":
                    self.end_batch()
                case "resume":
                    self.session, self.resume_ns = "continuous", 0
                    if not self.halted:
                        self.uncross([])
                        firm, low, high = self.starter
                        if not low <= self.last_price <= high:
                            self.barred.remove(firm)
                case order:
                    self.end(order, "expired")
            self.settle()

    def enter(self, request):
        order = read_order(request, self.participants[request.participant], self.instrument)
        self.check(order)
        refuse_if(order.post_only and not order.waiting and self.would_take(order))
        if order.type == "market":
            self.protect(order)
        order.id = self.accepted = self.accepted + 1
        self.orders.append(order)
        self.tell("accepted", order)
        self.work(order)

    def check(self, order):
        order.check(self.phase, self.instrument.batch_seconds, self.phase == "auction" and not self.resume_ns)
        low, high = self.band(order.trigger if order.waiting else None)
        refuse_if(
            order.price is not None and (order.price > high if order.side == BUY else order.price < low),
            order.max_level and not order.dynamic and not order.id,
        )

    def band(self, around=None):
        around, ticks = around or self.last_price, self.instrument.band_ticks
        return (-inf, inf) if None in (around, ticks) else (around - ticks * self.tick, around + ticks * self.tick)

    def in_band(self, price):
        return self.band()[0] <= price <= self.band()[1]

    def calm_band(self):
        anchor, ticks = (
            self.anchor if self.now_ns < self.anchor_ends_ns else self.last_price,
            self.instrument.volatility_ticks,
        )
        return self.band() if None in (anchor, ticks) else (anchor - ticks * self.tick, anchor + ticks * self.tick)

    def is_stale(self, order, price):
        return price > self.band()[1] if order.side == BUY else price < self.band()[0]

    def protect(self, order):
        if order.for_auction or self.instrument.batch_seconds:
            return
        touch = self.workup.price if self.workup else self.best(1 - order.side)
        anchor = order.trigger if order.type == "stop" else touch
        if self.instrument.protection_ticks is not None and anchor is not None:
            order.type = "limit"
            order.price = anchor + order.sign * self.instrument.protection_ticks * self.instrument.tick
        if abs(edge := self.band()[order.side == BUY]) != inf:
            order.price = edge

    def would_take(self, order):
        best, workup = self.best(1 - order.side), self.workup
        if best is None:
            return False
        return order.reaches(best) or (
            workup and order.reaches(workup.price) and (workup.price - best) * order.sign >= 0
        )

    def work(self, order):
        self.stamp(order)
        if order.waiting:
            return
        if order.for_auction or (self.instrument.batch_seconds and self.phase == "continuous"):
            self.called.append(order)
            if not order.for_auction:
                period_ns = self.instrument.batch_seconds * SECOND_NS
                self.batch_ns = (self.now_ns // period_ns + 1) * period_ns
        elif order.post_only and self.would_take(order):
            self.end(order)
        elif self.phase != "continuous":
            self.rest(order)
        else:
            if self.workup:
                self.workup.join(order)
            else:
                self.tape = []
                for run in self.ranked(1 - order.side):
                    if not run.order.all_or_none and order.reaches(run.price) and self.is_stale(run.order, run.price):
                        self.end(run.order)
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
            band = self.band()
            match(self, order)
            if order.open and match is Book.sweep:
                self.stop_at_band(order, *band)
        if order.open and order.may_rest and (passes or order.all_or_none):
            self.rest(order)
        elif order.open:
            self.end(order)
        return passes

    def stop_at_band(self, order, low, high):
        best = self.best(1 - order.side)
        if best is None or not order.reaches(best):
            return
        is_real = any(each.firm != order.firm for each in self.displayed(1 - order.side, best))
        has_traded = any(maker.firm != order.firm for maker, _, _ in self.tape)
        if low <= best <= high and is_real and (order.may_rest or has_traded) and order.firm not in self.barred:
            self.barred.add(order.firm)
            self.starter = order.firm, *self.calm_band()
            self.session = "auction"
            self.resume_ns = self.now_ns + self.instrument.volatility_auction_seconds * SECOND_NS
        else:
            self.end(order)

    def premium(self, order, run):
        """The levels that an order pays at a workup's price: its own, if they took it past an older order."""
        hold = self.workup and self.workup.sides[order.side]

        def turn(order):
            return 0 if not hold or hold.open else hold.turn(order)

        queue = self.at(order.side, order.price) if run else [run]
        older = [each.order for each in queue[: queue.index(run)] if not each.order.all_or_none]
        rivals = [
            each
            for each in older
            if turn(each) == turn(order) or (turn(order) and turn(each) is None and each.intent == "acquire")
        ]
        levels = order.level if any(each.level < order.level for each in rivals) else 0
        return max(levels, self.acquirer_levels if hold and hold.turn(order) else 0)

    def start_workup(self, order):
        if self.instrument.workup_seconds and self.tape:
            price = self.tape[-1][2]
            opening = [(maker, size) for maker, size, at in self.tape if at == price and maker.firm != order.firm]
            if opening and not self.displayed(1 - order.side, price):
                self.workup = Workup(self, order, price, opening)

    def traded(self, maker, taker, size, price, fact):
        self.tape.append((maker, size, price))
        self.facts.append((maker.id, taker.id, *fact))
        if maker.firm == taker.firm:
            return
        if self.now_ns >= self.anchor_ends_ns:
            self.anchor = self.last_price or price
            self.anchor_ends_ns = self.now_ns + self.instrument.volatility_window_seconds * SECOND_NS
        self.last_price = price
        if self.workup:
            self.workup.count(maker, taker, size)
        for order in self.orders:
            if (
                order.open
                and order.waiting
                and order not in self.fired + self.just_fired
                and self.phase == "continuous"
            ):
                on_rise = (order.side == BUY) != (order.type == "market_if_touched")
                if price >= order.trigger if on_rise else price <= order.trigger:
                    self.just_fired.append(order)

    def settle(self):
        while True:
            self.relevel()
            for order in sorted(self.just_fired, key=lambda order: order.time):
                self.stamp(order)
            self.fired = sorted(
                (each for each in self.fired + self.just_fired if each.open), key=lambda each: each.time
            )
            self.just_fired = []
            if self.workup or self.phase != "continuous":
                return
            if self.fired:
                order = self.fired.pop(0)
                order.waiting = False
                if order.price is None:
                    self.protect(order)
                self.tell("triggered", order)
            elif order := self.fillable_hidden():
                self.cut(order, 0)
            else:
                return
            self.work(order)

    def fillable_hidden(self):
        for order in sorted(self.orders, key=lambda order: order.time):
            crosses = self.runs_of(order) and self.ranked(1 - order.side, order.price)
            if (
                order.all_or_none
                and crosses
                and not order.post_only
                and self.would_fill(order, Book.sweep) == order.leaves
            ):
                return order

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
            refuse_if(new.time_in_force not in ("day", "gtc", "gtd"))
            refuse_if(not order.waiting and order.time_in_force not in ("day", "gtc", "gtd"))
        new.take_terms(request.terms or commands.Terms(), self.participants[order.owner], self.instrument)
        refuse_if(
            order.type not in ("limit", "stop_limit") and (new.price or new.improvement),
            new.all_or_none != order.all_or_none,
            new.trigger != order.trigger and not order.waiting,
        )
        return new

    def replace(self, request):
        order = self.named(request)
        old, new = copy.copy(order), self.amended(order, request)
        if new.quantity <= order.filled and order.filled and request.gateway == FIX:
            order.open, order.quantity = False, order.filled
            self.cut(order, 0)
            self.tell("replaced", order)
            return
        if new.quantity <= order.filled:
            self.end(order)
            return
        changed = {key for key, value in vars(new).items() if value != getattr(old, key)}
        grows = new.quantity > old.quantity or (old.display and new.display > old.display)
        moves = grows or changed & {"price", "trigger", "improvement"}
        if moves or changed - {"client_id", "quantity", "intent", "self_trade"}:
            self.check(new)
        refuse_if(moves and new.post_only and not new.waiting and self.would_take(new))
        self.cut(order, 0 if moves else new.shows)
        self.called = [each for each in self.called if not (each is order and moves)]
        self.fired = [each for each in self.fired if not (each is order and "trigger" in changed)]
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
        if command.phase not in ("halted", "resume", self.session):
            self.session, self.resume_ns = command.phase, 0
        if self.workup and self.phase != "continuous":
            self.workup.end()
        if before == "continuous" != self.phase:
            self.end_batch()
        at_open, at_close = (self.waiting_for(auction) for auction in ("at_open", "at_close"))
        if self.phase == "continuous" != before:
            self.uncross(at_open)
        elif self.phase == "closed" and (before == "auction" or (before == "continuous" and at_close)):
            self.uncross(at_close)
        if self.session == "closed" != session:
            for order in self.orders:
                if order.open and (order.time_in_force == "day" or order.for_auction):
                    self.end(order, "expired")

    def waiting_for(self, auction):
        return [order for order in self.called if order.open and order.time_in_force == auction]

    def end_batch(self):
        orders = sorted((each for each in self.called if each.open and not each.for_auction), key=lambda each: each.id)
        random.Random(self.now_ns + sum(order.id for order in orders)).shuffle(orders)
        for order in orders:
            self.stamp(order)
        self.batch_ns = 0
        if self.phase == "continuous":
            self.uncross(orders)
            return
        self.called = [order for order in self.called if order not in orders]
        for order in orders:
            if order.may_rest:
                self.queues[order.side].append(Run(order, order.shows))
            else:
                self.end(order)

    def bring_in(self, called):
        self.called = [order for order in self.called if order not in called]
        named = [run.price for queue in self.queues for run in queue if not run.order.all_or_none]
        named = [price for price in (*named, *(order.price for order in called), self.last_price) if price]
        low, high = self.band()
        for order in called:
            if named:
                stands_at = min(max(max(named) if order.side == BUY else min(named), low), high)
                queue = self.queues[order.side]
                later = [index for index, run in enumerate(queue) if run.since > order.time]
                queue.insert(
                    later[0] if later else len(queue),
                    Run(order, order.shows if order.price else order.leaves, stands_at),
                )

    def cross_own(self, price):
        """Each firm with itself alone."""
        for firm in sorted({order.firm for order in self.orders}):
            self.cross(partial(self.auction_queue, price, firm=firm), price, "auction")

    def rests_on_own_trades(self, price):
        twin = copy.deepcopy(self, {id(each): each for each in (self.instrument, self.participants)})
        twin.cross_own(price)
        return twin.auction_price(self.last_price) != price

    def auction_queue(self, price, side, firm=None):
        runs = [run for run in self.queues[side] if run.reaches(price) and not run.order.all_or_none]
        runs = [run for run in runs if firm in (None, run.order.firm)]
        return sorted(runs, key=lambda run: (-run.price * run.order.sign, run.order.price is not None))

    def uncross(self, called):
        called = sorted(called, key=lambda order: order.time)
        self.bring_in(called)
        best = self.best(BUY), self.best(SELL)
        for run in self.ranked(BUY, best[SELL]) + self.ranked(SELL, best[BUY]) if None not in best else ():
            if run.order.open and not run.order.all_or_none and self.is_stale(run.order, run.price):
                self.end(run.order)
        while (price := self.auction_price(self.last_price)) is not None:
            if self.prevent_among({run.order for side in (BUY, SELL) for run in self.auction_queue(price, side)}):
                continue
            if self.rests_on_own_trades(price):
                self.cross_own(price)
            else:
                self.cross(partial(self.auction_queue, price), price, "auction")
                break
        self.anchor_ends_ns = 0
        for order in called:
            if order.open and not order.may_rest:
                self.end(order)

    def prevent_among(self, orders):
        before, orders = len(self.events), sorted(orders, key=lambda order: order.time)
        for index, order in enumerate(orders):
            for older in orders[:index]:
                if order.open and older.open and older.side != order.side and prevented(order, older):
                    self.prevent(order, older, min(order.leaves, older.leaves))
        return len(self.events) > before
