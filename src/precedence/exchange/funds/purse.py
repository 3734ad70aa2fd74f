"""One prefunded participant's money, what its orders hold of it, and whether it can afford more."""

from typing import final

from precedence.exchange.base.codes import BUY, EITHER_SIDE, LIMIT, NO_PRICE, SELL, STOP_LIMIT
from precedence.exchange.base.errors import Refusal
from precedence.exchange.book.order import Order
from precedence.exchange.funds.counted import Counted
from precedence.exchange.funds.stake import Stake
from precedence.exchange.money import rebates
from precedence.exchange.money.amounts import ONE, unscaled
from precedence.exchange.money.charges import Charges
from precedence.exchange.money.margin import Leg, MarginRate, margin
from precedence.exchange.money.rebates import RebateTotals
from precedence.exchange.pretrade import bands
from precedence.exchange.state.account import Account
from precedence.exchange.state.market import Market
from precedence.exchange.state.records import RfqRecord
from precedence.exchange.state.slots import CreditRule


@final
class Purse(CreditRule):
    def __init__(self, account: Account, charges: Charges, marks: dict[int, str]) -> None:
        self.account = account
        self._unit = ONE
        # Everything that it has received less what it has paid, apart from the rebates that only brokerage can use.
        self.money = Counted(ONE)
        self.rebates = 0
        self.brokerage = Counted(ONE)
        self.at_close = RebateTotals()
        # What it has been asked to pay in, and when it is next liquidated if it has not. Both are 0 with no call.
        self.call = 0
        self.liquidate_ns = 0
        self.is_liquidating = False
        self.unsaved = False

        # By symbol.
        self.stakes: dict[str, Stake] = {}
        self.futures: list[Stake] = []
        # The total of its stakes'.
        self.workup_fees = 0
        # The count that each order holds, by its id, and their total.
        self.holds: dict[int, int] = {}
        self._held = 0
        self._charges = charges
        self._marks = marks

    def stake_in(self, market: Market) -> Stake:
        stake = self.stakes.get(market.name)
        return self._open_stake(market) if stake is None else stake

    def _open_stake(self, market: Market) -> Stake:
        stake = self.stakes[market.name] = Stake(self.account.position_in(market), self._unit)
        if stake.is_future:
            self.futures.append(stake)
            if (mark := self._marks.get(market.number)) is not None:
                stake.take_up_mark(mark)
        self.take_up_rates(stake)
        return stake

    def take_up_rates(self, stake: Stake) -> None:
        """If they are finer than its unit, everything is counted again in a smaller one."""
        stake.initial = MarginRate(stake.market.instrument, False)
        stake.maintenance = MarginRate(stake.market.instrument, True)
        unit = self._count_rates(stake, self._unit)
        if unit == self._unit:
            return
        times, self._unit = self._unit // unit, unit
        self._held *= times
        self.holds = {order_id: held * times for order_id, held in self.holds.items()}
        self.money.count_in(unit)
        self.brokerage.count_in(unit)
        for each in self.stakes.values():
            each.lot_value.count_in(unit)
            each.basis.count_in(unit)
            self._count_rates(each, unit)

    def _count_rates(self, stake: Stake, unit: int) -> int:
        brokerage = self._charges.schedules[stake.market.name].brokerage_of(self.account.name)
        return stake.rates.take_up(stake.market, brokerage, unit)

    def fill(self, stake: Stake, price: int, bought: int, is_maker: bool, is_self_trade: bool) -> None:
        """One side of a trade that has only a value and brokerage. `bought` is negative for a sale.

        This is FeeSchedule.trade in counts. Making and reading its postings would cost more than the match.
        """
        lot_value, fee = price * stake.rates.step, abs(bought) * stake.rates.fee(price, is_maker)
        if stake.is_future:
            stake.basis.count -= bought * lot_value
        else:
            self.money.count -= bought * lot_value
        if fee > 0:
            self.brokerage.count += fee
        if fee > 0 or not is_self_trade:
            self.money.count -= fee

    def surely_available(self) -> int:
        """A count that `available` is not below, or else -1. It spares most orders the exact sum."""
        if self.workup_fees or len(self.account.rfqs) > 0:
            return -1
        spare, unpaid = self.money.count - self._held, 0
        for stake in self.futures:
            spare -= stake.outright(0, 0)
            unpaid += stake.least_unpaid()
        return spare + min(unpaid, 0)

    def carried_rebates(self) -> int:
        return rebates.carried(self.at_close, self.rebates, self.brokerage.value)

    def cash(self) -> int:
        return self.money.value + self.rebates - self.carried_rebates()

    def unpaid_loss(self) -> int:
        """A loss counts at once, so that it cannot be withdrawn before the mark. A gain waits for it."""
        return max(0, -sum([stake.unpaid() for stake in self.futures]))

    def equity(self) -> int:
        return self.cash() - self.unpaid_loss()

    def all_held(self) -> int:
        for_requests = sum([self._held_for(request) for request in self.account.rfqs.values()])
        return (self._held + for_requests) * self._unit + self.workup_fees

    def available(self) -> int:
        return self.equity() - self.all_held() - self.margin()

    def margin(self) -> int:
        return margin([_leg(stake, 0, 0) for stake in self.futures])

    def position_margin(self, maintenance: bool) -> int:
        """Without its working orders."""
        return margin(
            [
                Leg(stake.maintenance if maintenance else stake.initial, stake.position.net, stake.position.net)
                for stake in self.futures
            ]
        )

    def note_change(self, order: Order) -> None:
        held = self.stake_in(order.market).hold(order, False)
        before = self.holds.get(order.id, 0)
        if held != before:
            self._held += held - before
            if held:
                self.holds[order.id] = held
            else:
                del self.holds[order.id]

    def check_new(self, order: Order) -> None:
        if not self._surely_affords(order):
            self.check([order], [])

    def _surely_affords(self, order: Order) -> bool:
        """A short way through `check` for the commonest order: one with a limit, in a cash market."""
        stake = self.stake_in(order.market)
        if stake.is_future or order.type != LIMIT or order.price == NO_PRICE or self.call or self.is_liquidating:
            return False
        if order.side == SELL and order.leaves > stake.unoffered:
            return False
        needed = stake.hold(order, True)
        return needed == 0 or needed <= self.surely_available()

    def check(self, wanted: list[Order], replaced: list[Order]) -> None:
        if self.is_liquidating:
            raise Refusal("limit", "the account is being liquidated")
        stake = self.stake_in(wanted[0].market)
        needed = released = more_buying = more_selling = 0
        for order in wanted:
            if order.type != LIMIT or order.price == NO_PRICE:
                _give_limit(order)
            needed += stake.hold(order, True)
            lots = order.leaves
            if (request := self._firm_request(order)) is not None:
                released += self._held_for(request)
                lots -= request.quantity
            if order.side == BUY:
                more_buying += lots
            else:
                more_selling += lots
        for order in replaced:
            # One with a route in flight may still fill.
            if order.reserved == 0:
                released += self.holds.get(order.id, 0)
                if order.side == BUY:
                    more_buying -= order.leaves
                else:
                    more_selling -= order.leaves
        needed -= released
        if stake.is_future:
            rise = stake.outright(more_buying, more_selling) - stake.outright(0, 0)
            if self.call or max(needed + rise, 0) > self.surely_available():
                self._check_future(stake, wanted, needed, released, more_buying, more_selling)
            return
        if self.call and more_buying > 0:
            raise self._called()
        if more_selling > 0:
            check_holding(stake, more_selling)
        if needed > 0 and needed > self.surely_available():
            self.check_cash(needed * self._unit)

    def check_cash(self, needed: int) -> None:
        if needed > 0:
            _check_within(needed, self.available())

    def _check_future(
        self, stake: Stake, wanted: list[Order], needed: int, released: int, more_buying: int, more_selling: int
    ) -> None:
        """`needed` is the count that the orders add to what is held, once `released` has been given back."""
        # A new price or a stop's firing adds nothing to what is working, but can still add to the position.
        if self.call and not all(self._reduces_risk(stake, each.side, _filled(stake, each)) for each in wanted):
            raise self._called()
        legs = [_leg(each, 0, 0) for each in self.futures if each is not stake]
        after = _leg(stake, more_buying, more_selling)
        rise = margin([*legs, after]) - self.margin()
        losses = {order: loss for order in wanted if (loss := stake.loss(order)) > 0}
        sides = {BUY: more_buying > 0, SELL: more_selling > 0} | {order.side: True for order in losses}
        buys_reduce = not sides[BUY] or self._reduces_risk(stake, BUY, after.highest)
        sells_reduce = not sides[SELL] or self._reduces_risk(stake, SELL, after.lowest)
        # Not even its fees may keep a participant from getting out.
        if not (rise <= 0 and (sides[BUY] or sides[SELL]) and buys_reduce and sells_reduce):
            if self.call and (rise > 0 or more_buying > 0 or more_selling > 0):
                raise self._called()
            self.check_cash(needed * self._unit + rise)
        if losses:
            limit = self._may_lose(stake, list(losses), released * self._unit, rise)
            _check_within(sum(losses.values()) * self._unit, limit)

    def _may_lose(self, stake: Stake, losing: list[Order], released: int, rise: int) -> int:
        """What is available, and the part of its equity that backs the margin which these orders would free.

        Any more would be taken from what backs the rest of its positions, and so in the end from the default fund.
        """
        equity, whole = self.equity(), self.position_margin(False)
        freed = 0
        for order in losing:
            freed += max(whole - self._margin_at(stake, _filled(stake, order)), 0)
        share = min(equity, whole) * freed // whole if freed else 0
        spare = max(self.available() + released - min(rise, 0), 0)
        return max(min(spare + share, equity - self.all_held() + released), 0)

    def _reduces_risk(self, stake: Stake, side: int, filled: int) -> bool:
        """Whether going to that position closes some of the one that it has, or hedges another."""
        net = stake.position.net
        if net < 0 if side == BUY else net > 0:
            return filled * net >= 0
        return self._margin_at(stake, filled) < self.position_margin(False)

    def _margin_at(self, stake: Stake, lots: int) -> int:
        """The initial margin on its positions, were that one of this size."""
        legs = [Leg(each.initial, each.position.net, each.position.net) for each in self.futures if each is not stake]
        return margin([*legs, Leg(stake.initial, lots, lots)])

    def _called(self) -> Refusal:
        return Refusal(
            "limit", f"until the margin call of {unscaled(self.call)} is met, only orders that reduce risk are taken"
        )

    def _firm_request(self, order: Order) -> RfqRecord | None:
        """The request that the order would fulfil, if that already holds funds for it."""
        if order.has_conditions and order.conditions.rfq_id:
            for request in self.account.rfqs.values():
                if request.id == order.conditions.rfq_id and request.firm_side == order.side:
                    return request
        return None

    def _held_for(self, request: RfqRecord) -> int:
        """A request that is guaranteed or executes automatically may trade with no further check."""
        if request.firm_side == EITHER_SIDE:
            return 0
        order = self.order_for(request)
        return self.stake_in(order.market).hold(order, True)

    def order_for(self, request: RfqRecord) -> Order:
        market = self.account.registry.numbered_markets[request.market]
        order = Order(self.account.position_in(market), request.client_id, request.gateway, request.firm_side)
        order.price = NO_PRICE if request.limit is None else request.limit
        order.quantity = request.quantity
        return order


def _check_within(needed: int, available: int) -> None:
    if needed > available:
        raise Refusal("limit", f"not enough funds: it needs {unscaled(needed)}, and {unscaled(available)} is available")


def check_holding(stake: Stake, lots: int) -> None:
    if lots > stake.unoffered:
        name, text = stake.market.name, stake.market.lots.text
        raise Refusal("limit", f"not enough {name}: it needs {text(lots)}, and {text(stake.unoffered)} is available")


def _leg(stake: Stake, more_buying: int, more_selling: int) -> Leg:
    position = stake.position
    return Leg(
        stake.initial, position.net - position.selling - more_selling, position.net + position.buying + more_buying
    )


def _filled(stake: Stake, order: Order) -> int:
    """The position that the order alone would leave."""
    return stake.position.net + (order.leaves if order.side == BUY else -order.leaves)


def _give_limit(order: Order) -> None:
    """What has no limit can have no hold. So a market order goes no further than the book needs at this moment."""
    if order.waiting or order.type == STOP_LIMIT:
        return
    if order.type == LIMIT:
        raise Refusal("invalid", "a prefunded participant's guarantee needs a limit price")
    market = order.market
    trades_now = market.continuous and not order.is_for_auction and not market.batch_ns
    if trades_now and (price := _sweep_price(order)) is not None and order.reaches(price):
        order.price = price
    elif order.price == NO_PRICE:
        # With nothing displayed there is no price to guard, and the order is cancelled as anyone's would be.
        limit = market.reference.price() or 0 if trades_now else bands.edge(market, order.side)
        if limit is None:
            raise Refusal("invalid", "a prefunded participant's order for an auction needs a limit price")
        order.price = market.prices.clamp(limit)


def _sweep_price(order: Order) -> int | None:
    """The worst displayed price that it would reach. Hidden orders are left out, or a refusal would show them."""
    workups = order.market.workups
    if workups is not None and workups.record is not None:
        return workups.record.price
    price: int | None = None
    wanted, level = order.leaves, order.market.book.opposite(order.side).best
    while level is not None and wanted > 0:
        if level.shown:
            price, wanted = level.price, wanted - level.shown
        level = level.worse
    return price
