"""A hit/lift workup."""

from precedence.exchange.base.codes import BUY, SELL

SECOND_NS = 10**9


class Side:
    def __init__(self, winner):
        self.holders = [winner.owner]
        self.firm = winner.firm
        self.tallies = [0]
        self.vending = winner.intent == "vend"
        self.open = False
        # Order id to the turn of the vendor that left it unfilled.
        self.ahead = {}

    def held_by(self, owner):
        return not self.open and self.holders[-1] == owner

    def turn(self, order):
        return self.ahead.get(order.id, len(self.holders) - 1 if self.held_by(order.owner) else None)

    def passes_to(self, order):
        is_acquirer = order.intent == "acquire" and not order.all_or_none and order.firm != self.firm
        return self.vending and not self.open and is_acquirer and self.turn(order) is None


class Workup:
    def __init__(self, model, aggressor, price, opening):
        """`opening` is the makers that the aggressor filled at the price, each with its size."""
        self.model, self.price = model, price
        self.sides = [Side(order) for order in sorted((aggressor, opening[0][0]), key=lambda order: order.side)]
        self.latest_ns = model.now_ns + model.instrument.workup_max_seconds * SECOND_NS
        for maker, size in opening:
            self.count(maker, aggressor, size)

    def count(self, maker, taker, size):
        for order in (maker, taker):
            side = self.sides[order.side]
            if side.turn(order) is not None:
                side.tallies[side.turn(order)] += size
        if not any(side.open for side in self.sides):
            self.deadline_ns = min(self.model.now_ns + self.model.instrument.workup_seconds * SECOND_NS, self.latest_ns)

    def entitled(self, side):
        hold, runs = self.sides[side], self.model.ranked(side, self.price)
        if hold.open:
            return runs
        return sorted((run for run in runs if hold.turn(run.order) is not None), key=lambda run: hold.turn(run.order))

    def pass_on(self, order):
        hold = self.sides[order.side]
        hold.ahead |= {run.order.id: hold.turn(run.order) for run in self.entitled(order.side)}
        hold.holders.append(order.owner)
        hold.firm = order.firm
        hold.tallies.append(0)
        hold.vending = False

    def find_acquirer(self, side):
        for run in self.model.ranked(side, self.price):
            if self.sides[side].passes_to(run.order):
                self.pass_on(run.order)

    def match(self, order):
        hold = self.sides[order.side]
        if not order.reaches(self.price):
            return
        if hold.passes_to(order):
            self.pass_on(order)
        elif hold.held_by(order.owner) and order.intent == "vend":
            hold.vending = True
        while order.open and (hold.open or hold.held_by(order.owner)):
            if not self.model.allocate(order, self.entitled(1 - order.side), self.price, "workup"):
                break

    def join(self, order):
        hold, other = self.sides[order.side], 1 - order.side
        unfilled = sum(each.leaves for each in {run.order for run in self.entitled(other)} if not each.all_or_none)
        is_smaller = order.reaches(self.price) and not self.sides[other].open and order.leaves < unfilled
        is_done = hold.held_by(order.owner) and is_smaller
        if self.model.execute(order, lambda model, order: model.workup.match(order)):
            self.find_acquirer(order.side)
            hold.open |= is_done and hold.held_by(order.owner)

    def proceed(self):
        if all(side.open for side in self.sides):
            self.end()
        else:
            self.find_acquirer(BUY)
            self.find_acquirer(SELL)
            self.model.cross(self.entitled, self.price, "workup")

    def end(self):
        model = self.model
        model.workup = None
        model.facts.append((self.price, *(list(zip(side.holders, side.tallies, strict=True)) for side in self.sides)))
        if model.phase == "continuous":
            model.cross(lambda side: model.ranked(side, self.price), self.price, "workup")
            model.cross(lambda side: [run for run in model.ranked(side) if not run.order.all_or_none], None, "book")
