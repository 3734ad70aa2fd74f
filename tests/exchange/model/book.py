"""Two lists in time order, and how an incoming order trades with them."""

import copy
import itertools
from collections import Counter
from fractions import Fraction

from precedence.exchange.base.codes import BUY, SELL
from tests.exchange.model.allocation import Sharing
from tests.exchange.model.orders import Order, Run


class Book:
    def __init__(self, instrument, participants):
        self.instrument = instrument
        self.participants = {settings.id: settings for settings in participants}
        self.queues = ([], [])
        self.tops = [(None, 0), (None, 0)]
        self.clock = 0
        self.events = []

    def tell(self, kind, order, *figures):
        self.events.append((kind, order.id, order.leaves, *figures))

    def stamp(self, order):
        self.clock += 1
        order.time = self.clock

    def ranked(self, side, reaching=None):
        runs = [run for run in self.queues[side] if reaching is None or run.reaches(reaching)]
        return sorted(runs, key=lambda run: (-run.price * run.order.sign, -run.order.level))

    def at(self, side, price):
        return [run for run in self.queues[side] if run.price == price]

    def runs_of(self, order):
        return [run for run in self.queues[order.side] if run.order is order]

    def best(self, side):
        return next((run.price for run in self.ranked(side) if not run.order.all_or_none), None)

    def ahead_of(self, order):
        """The largest order from a stranger of which it would get nothing."""
        lot, runs = self.instrument.lot, [run for run in self.at(order.side, order.price) if not run.order.all_or_none]
        if self.phase != "continuous":
            return sum(run.size for run in runs[: runs.index(self.runs_of(order)[0])])
        for size in itertools.count(lot, lot):
            stranger = Order("", b"", 1 - order.side, size, None, "market", "ioc", "allow", False, "")
            if any(run.order is order and size for run, size, _ in self.plan(stranger, runs)[0]):
                return size - lot

    def take(self, run, size):
        run.size -= size
        if run.size == 0:
            self.queues[run.order.side].remove(run)

    def cede(self, run, size, order):
        """The front of a run goes to another order."""
        queue = self.queues[order.side]
        queue.insert(queue.index(run), Run(order, size, since=run.since))
        self.take(run, size)

    def cut(self, order, to_size):
        """From the rearmost place."""
        while (excess := sum(run.size for run in self.runs_of(order)) - to_size) > 0:
            last = self.runs_of(order)[-1]
            self.take(last, min(excess, last.size))

    def end(self, order, kind="cancelled"):
        order.open = False
        self.cut(order, 0)
        self.tell(kind, order)

    def replenish(self, order):
        if order.leaves and not self.runs_of(order):
            self.stamp(order)
            self.queues[order.side].append(Run(order, order.shows))

    def trade(self, maker, taker, size, price, kind, vendor="", maker_pays=0, taker_pays=0, level=0):
        """Each side pays that many levels. In the book a maker also pays its own, for which the taker has a rebate."""
        level = level if kind == "book" and (maker.level or maker.dynamic) else None
        levels = (level or 0) + maker_pays - taker_pays
        paid = price + maker.sign * levels * (self.instrument.improvement_step or 0) * self.instrument.tick
        if self.in_band(price) and not self.in_band(paid):
            paid = price
        for order in (maker, taker):
            order.filled += size
            order.open = order.filled < order.quantity
            self.tell("fill", order, size, paid, order is maker)
        self.traded(maker, taker, size, price, (size, paid, kind, None if maker.firm == taker.firm else level, vendor))

    def traded(self, maker, taker, size, price, fact):
        raise NotImplementedError

    def would_fill(self, order, action):
        """Tries it out on a copy of everything."""
        unchanging = (self.instrument, self.participants)
        events, self.events = self.events, []
        twin, trial = copy.deepcopy((self, order), {id(each): each for each in unchanging})
        self.events = events
        action(twin, trial)
        return trial.filled - order.filled

    def sweep(self, order):
        other, (low, high) = 1 - order.side, self.calm_band()
        for price in dict.fromkeys(run.price for run in self.ranked(other)):
            if not low <= price <= high and any(not run.order.all_or_none for run in self.at(other, price)):
                return
            while order.open and order.reaches(price) and low <= price <= high:
                runs = [run for run in self.ranked(other) if run.price == price]
                if not self.allocate(order, runs, price, "book"):
                    break

    def plan(self, order, runs):
        """One pass over what the runs display, as (run, size, vendor's run), and the top order after it."""
        top = self.tops[1 - order.side]
        if self.instrument.allocation:
            plan, left, stops = self.by_time(order, [run for run in runs if prevented(order, run.order)])
            if not stops:
                others = [run for run in runs if not prevented(order, run.order)]
                sharing = Sharing(self, order, others, left, *top)
                top = sharing.top_run, sharing.top_given
                plan |= {run: sharing.given[run] for run in others if sharing.given[run]}
        else:
            plan, left, stops = self.by_time(order, runs)
        hands_over = self.instrument.vending and not self.instrument.workup_seconds
        handed = self.hand_over(order, runs, plan) if hands_over else []
        steps = [(run, size, None) for run, size in plan.items()]
        return steps[:-1] + handed + steps[-1:] if stops else steps + handed, top

    def allocate(self, order, runs, price, kind):
        """Returns whether anything came of it."""
        steps, self.tops[1 - order.side] = self.plan(order, runs)
        levels = {run: self.level_against(run.order, order) for run in runs}
        for run, size, vendor in steps:
            if prevented(order, run.order):
                self.prevent(order, run.order, size)
            elif size:
                pays = [self.acquirer_levels if vendor else 0, 0]
                if kind == "workup":
                    pays = self.premium(run.order, run), self.premium(order, None)
                if vendor and not self.instrument.allocation:
                    self.cede(run, size, vendor.order)
                self.take(vendor if vendor and not self.instrument.allocation else run, size)
                self.trade(
                    run.order, order, size, price, kind, vendor.order.owner if vendor else "", *pays, levels[run]
                )
                self.replenish(run.order)
        return bool(steps)

    @property
    def acquirer_levels(self):
        return int(self.instrument.acquirer_pays == "improvement")

    def hand_over(self, incoming, runs, plan):
        """Takes from the vendors in the plan, and returns (acquirer's run, size, vendor's run)."""
        able = [run for run in runs if not run.order.all_or_none and run.order.firm != incoming.firm]
        room = {run: run.size - plan.get(run, 0) for run in able if run.order.intent == "acquire"}
        handed = []
        for vendor in [run for run in able if run.order.intent == "vend" and run in plan]:
            for acquirer in room:
                buyer, seller = acquirer.order, vendor.order
                can_pay = not self.acquirer_levels or buyer.level < self.room(buyer, spare=1)
                size = min(plan[vendor], room[acquirer])
                if size and buyer.firm != seller.firm and buyer.level == seller.level and can_pay:
                    plan[vendor] -= size
                    room[acquirer] -= size
                    handed.append((acquirer, size, vendor))
        return handed

    def by_time(self, order, runs):
        """What each run gets, what is left, and whether self-trade prevention then cancels the incoming order."""
        plan, left = {}, order.leaves
        for run in runs:
            if left == 0 or (run.order.all_or_none and run.size > left):
                continue
            if not prevented(order, run.order):
                plan[run] = min(run.size, left)
            elif run is self.runs_of(run.order)[0]:
                plan[run] = min(run.order.leaves, left) if order.self_trade == "decrement" else 0
                if order.self_trade in ("cancel_incoming", "cancel_both"):
                    return plan, left, True
            left -= plan.get(run, 0)
        return plan, left, False

    def prevent(self, incoming, resting, overlap):
        for order, name in ((resting, "resting"), (incoming, "incoming")):
            if incoming.self_trade == "decrement" and overlap < order.leaves:
                order.quantity -= overlap
                self.cut(order, order.shows)
                self.tell("decremented", order, overlap)
            elif incoming.self_trade in (f"cancel_{name}", "cancel_both", "decrement"):
                self.end(order)

    def cross(self, queue_of, price, kind):
        """Pairs orders that are both in the book."""
        passed_over = []
        while all(queues := [[run for run in queue_of(side) if run not in passed_over] for side in (BUY, SELL)]):
            bid, offer = queues[BUY][0], queues[SELL][0]
            size = min(bid.size, offer.size)
            older, younger = sorted((bid, offer), key=lambda run: run.order.time)
            maker, taker = older.order, younger.order
            if bid.price < offer.price:
                return
            if too_large := [run for run in (bid, offer) if run.order.all_or_none and run.size > size]:
                passed_over += too_large
            elif kind != "auction" and prevented(taker, maker):
                self.prevent(taker, maker, min(maker.leaves, taker.leaves))
            else:
                maker_pays = self.premium(maker, older) if kind == "workup" else 0
                taker_pays = self.premium(taker, younger) if kind != "auction" else 0
                level = self.level_against(maker, taker)
                self.take(bid, size)
                self.take(offer, size)
                self.trade(maker, taker, size, price or maker.price, kind, "", maker_pays, taker_pays, level)
                self.replenish(maker)
                self.replenish(taker)

    def rest(self, order):
        run, best = Run(order, order.shows), self.best(order.side)
        tops = [step for step in self.instrument.allocation if step.__struct_config__.tag == "top"]
        if tops and not order.all_or_none and (best is None or (order.price - best) * order.sign > 0):
            self.tops[order.side] = (run if run.size >= (tops[0].min or 0) else None), 0
        joined = [self.wanted_level(each) for each in self.displayed(order.side, order.price) if each.dynamic]
        if joined and self.instrument.improvement_policy == "suppress":
            order.entitled = min(order.entitled, max(1, *joined))
        level = order.level if order.dynamic else order.entitled
        self.set_level(order, level and min(level, self.room(order)))
        self.queues[order.side].append(run)
        self.seek_swaps(order)

    def set_level(self, order, level):
        if order.level != level:
            order.level = level
            self.tell("level", order, level)

    def displayed(self, side, price):
        return list(dict.fromkeys(run.order for run in self.at(side, price) if not run.order.all_or_none))

    def room(self, order, spare=0):
        """The highest level at which it would not cross the improved orders a tick away."""
        facing = self.displayed(1 - order.side, order.price + order.sign * self.instrument.tick)
        taken = max([0, *(each.level + spare for each in facing)])
        return min(self.instrument.improvement_levels, int(1 / self.instrument.improvement_step) - taken)

    def relevel(self):
        while self.instrument.improvement_levels:
            before = len(self.events)
            for side in (BUY, SELL):
                for run in sorted(self.queues[side], key=lambda run: run.price):
                    self.set_level(run.order, min(self.wanted_level(run.order), self.room(run.order)))
            if len(self.events) == before:
                return

    def level_against(self, maker, taker):
        lifted = any(each is not maker and each.firm == taker.firm for each in self.displayed(maker.side, maker.price))
        return min(maker.level, self.wanted_level(maker, without=taker.firm)) if lifted else maker.level

    def wanted_level(self, order, without=None):
        if not order.dynamic:
            return order.entitled
        shown = [each for each in self.displayed(order.side, order.price) if each is order or each.firm != without]
        if not [each for each in shown if each is not order]:
            return 0
        needed = 1
        for index, each in enumerate(shown):
            suppressed = self.instrument.improvement_policy == "suppress" and any(one.dynamic for one in shown[:index])
            if not each.dynamic:
                needed = max(needed, each.entitled + (not suppressed))
        return min(needed, order.max_level or needed)

    def seek_swaps(self, buyer):
        if buyer.swap_bid is None:
            return
        queue, unmoved, swapped = self.queues[buyer.side], self.runs_of(buyer), Counter()
        for run in self.at(buyer.side, buyer.price):
            seller = run.order
            willing = seller.firm != buyer.firm and seller.swap_ask is not None and seller.swap_ask <= buyer.swap_bid
            while willing and run.size and unmoved and queue.index(run) < queue.index(unmoved[-1]):
                size = min(run.size, unmoved[-1].size)
                self.cede(run, size, buyer)
                self.cede(unmoved[-1], size, seller)
                swapped[run] += size
                unmoved = [each for each in unmoved if each.size]
        for run, size in swapped.items():
            for order in (buyer, run.order):
                self.tell("swap", order, size, run.order.swap_ask, order is not buyer, self.ahead_of(order))

    def auction_price(self, reference):
        """Tries every tick."""
        tick, low, high = self.instrument.tick, self.best(SELL), self.best(BUY)
        if low is None or high is None or low > high:
            return None
        outcomes = {}
        for price in (low + tick * count for count in range((high - low) // tick + 1)):
            sides = [{run.order for run in self.ranked(side, price)} for side in (BUY, SELL)]
            demand, supply = (sum(order.leaves for order in side if not order.all_or_none) for side in sides)
            outcomes[price] = min(demand, supply), -abs(demand - supply), demand - supply
        prices = [price for price in outcomes if outcomes[price][:2] == max(outcomes.values())[:2]]
        if all(outcomes[price][2] > 0 for price in prices):
            return prices[-1]
        if all(outcomes[price][2] < 0 for price in prices):
            return prices[0]
        target = Fraction(prices[0] + prices[-1], 2) if reference is None else reference
        return min(prices, key=lambda price: abs(price - target))


def prevented(incoming, resting):
    return incoming.firm == resting.firm and incoming.self_trade != "allow"
