"""Seeded random commands of every kind, for markets with every rule. Prices are close, so that orders meet."""

import datetime
import random
from fractions import Fraction

from msgspec.structs import replace

from precedence.exchange.base.codes import (
    API,
    AT_CLOSE,
    AT_OPEN,
    BUY,
    DAY,
    DEFAULT,
    DYNAMIC,
    EITHER_SIDE,
    FIX,
    FOK,
    GTC,
    GTD,
    IOC,
    LIMIT,
    MARKET,
    MARKET_IF_TOUCHED,
    SELL,
    STOP,
    STOP_LIMIT,
)
from precedence.exchange.base.numbers import to_text
from precedence.exchange.base.timers import SECOND_NS
from precedence.exchange.face import routes_of
from precedence.exchange.messages import commands
from precedence.exchange.messages.commands import QuoteEntry, Terms
from precedence.exchange.state.records import BreakRecord
from precedence.exchange.state.used_client_ids import client_id_in
from tests.support.floor import started

_FEES = {"maker_fee": "0.1", "taker_fee": "0.3"}
_VENDING = {"vending": True, "acquirer_fee": "0.03", "vendor_rebate": "0.03"}
_IMPROVEMENT = {"improvement_levels": 3, "improvement_step": "1/4", "improvement_rebate": "0.01"}
_WORKUPS = {"workup_seconds": 3, "workup_max_seconds": 8}
_PAID_IN_PRICE = {"vending": True, "acquirer_pays": "improvement", "vendor_rebate": "0.03"}
_TOP = {"step": "top", "min": 3, "max": 8}
_SPECIALIST = {"step": "specialist", "participant": "MAKER", "small_order": 4}
_PRO_RATA = {"step": "pro_rata"}

BOOKS = {
    "TIME": {},
    "PROTECTED": {"protection_ticks": 1, "tick": "0.25", "lot": "0.5", "reference_price": 25},
    "PRO_RATA": {"allocation": [_TOP, {"step": "pro_rata", "min": 2}, {"step": "leveling"}], "settlement": "future"},
    "SPLIT": {
        "allocation": [
            {"step": "lead", "participant": "MAKER", "percent": 25},
            {"step": "time", "percent": 40},
            _PRO_RATA,
        ]
    },
    "WEIGHTED": {"allocation": [{"step": "volume_time", "volume_weight": 2, "time_weight": 3, "time_offset": "0.5"}]},
    "OPTION": {"allocation": [{"step": "customer"}, _SPECIALIST, _PRO_RATA], "lot": "0.5"},
    "VENDING": _VENDING,
    "VENDED_OPTION": {"allocation": [_TOP, _SPECIALIST, _PRO_RATA], **_VENDING},
    "WORKUP": _WORKUPS,
    "VENDED_WORKUP": _WORKUPS | _VENDING,
    "TREASURY": {"tick": "1/256", **_WORKUPS, **_VENDING, **_IMPROVEMENT},
    "RAISE": _IMPROVEMENT | {"improvement_base_rebate": "0.005"},
    "SUPPRESS": _IMPROVEMENT | {"improvement_policy": "suppress"},
    "SWAPS": {"swaps": True, "swap_commission": "0.2"},
    "VENDED_SWAPS": {"swaps": True, **_VENDING},
    "WEIGHTED_SWAPS": {"swaps": True, "allocation": [{"step": "volume_time", "volume_weight": 1, "time_weight": 2}]},
    "VENDED_LEVELS": _VENDING | _IMPROVEMENT | {"market_makers_acquire": True, "flat_improvement_rebate": True},
    "PAID_IN_PRICE": _IMPROVEMENT | _PAID_IN_PRICE,
    "PAID_WORKUP": _WORKUPS | _IMPROVEMENT | _PAID_IN_PRICE | {"vendor_tally": "day"},
    "BATCHES": {"batch_seconds": "0.7", "reference_price": 100},
    "NARROW": {"band_ticks": 1, "reference_price": 100, **_IMPROVEMENT},
    "VOLATILE": {"volatility_ticks": 1, "volatility_window_seconds": 5, "volatility_auction_seconds": 2},
}
OTHERS = {
    "ROUTED": {"routing": True},
    "RFQ": {"book": False, "rfq": True, **_VENDING, **_IMPROVEMENT},
    "BOTH": {"rfq": True, **_WORKUPS, **_IMPROVEMENT, "improvement_policy": "suppress"},
    "BANDED": {"band_ticks": 2, "reference_price": 100, "max_price": 102, "protection_ticks": 3, "routing": True},
    "GUARDED": {
        "band_ticks": 2,
        "min_price": 97,
        "volatility_ticks": 1,
        "volatility_auction_seconds": 1,
        "settlement": "future",
        "settlement_window_seconds": 5,
        "rfq": True,
        **_WORKUPS,
        **_IMPROVEMENT,
    },
    "SCHEDULED": {
        "rfq": True,
        "schedule": [
            {"at": f"12:{minute:02}", "phase": ("auction", "continuous", "continuous", "auction", "closed")[minute % 5]}
            for minute in range(47)
        ],
    },
}
MARKETS = {symbol: {"symbol": symbol, "tick": 1, **_FEES, **keys} for symbol, keys in (BOOKS | OTHERS).items()}

TRADERS = [
    {"id": "PLAIN", "firm": "HOUSE"},
    {"id": "CUSTOMER", "role": "customer", "self_trade": "cancel_resting"},
    {"id": "MAKER", "role": "market_maker", "priority": "vend", "firm": "HOUSE"},
    {"id": "ACQUIRER", "role": "market_maker", "priority": "acquire", "cancel_on_disconnect": True},
    {"id": "DYNAMIC", "improvement": "dynamic", "self_trade": "decrement"},
]
PARTICIPANTS = [
    *TRADERS,
    {"id": "LIMITED", "max_open_orders": 4, "max_position": 30, "max_order_value": 1500, "max_messages_per_second": 3},
    {"id": "EAST", "role": "market_center"},
    {"id": "WEST", "role": "market_center", "cancel_on_disconnect": True},
]

# How often each method below is chosen.
ORDER_MIX = {"order": 60, "cancel": 8, "replace": 14, "key": 5, "phase": 2}
FULL_MIX = ORDER_MIX | {
    "status": 2,
    "mass": 1,
    "quote": 6,
    "cancel_quotes": 1,
    "centre_order": 18,
    "route_answer": 18,
    "request_quotes": 5,
    "answer_request": 22,
    "conclude_request": 4,
    "session": 3,
    "defaults": 1,
    "operation": 3,
}
_NONSENSE = (b"", b"0", b"-1", b"0.001", b"1e2", b"9" * 18, b"9" * 40, b"\xff")


class Traffic:
    """`sloppy` is the chance that any one field is wrong."""

    def __init__(self, seed, instruments=None, participants=PARTICIPANTS, mix=FULL_MIX, sloppy=0.01):
        self.chance = random.Random(seed)
        self.instruments = instruments or list(MARKETS.values())
        self.participants = participants
        self.started = started(self.instruments, participants, end_of_day="12:01" if "operation" in mix else None)
        # The caller adds Trade and Swap facts here, if it wants some of them busted.
        self.trades, self.swaps = [], []
        self._mix = mix
        self._sloppy = sloppy
        self._ids = 0
        self._traders = [table["id"] for table in participants if table.get("role") != "market_center"]
        self._centres = [table["id"] for table in participants if table.get("role") == "market_center"]
        self._symbol = self.instruments[0]["symbol"]
        self._answers = []

    def pause_ns(self):
        return self.chance.choices((0, 100, 500, 1000, 4000), (8, 10, 4, 2, 0.5))[0] * SECOND_NS // 1000

    def command(self, venue, now_ns):
        """It stays with one market for a while, so that even a short run builds queues."""
        if self._one_in(20):
            self._symbol = self.chance.choice(self.instruments)["symbol"]
        self._venue, self._now_ns = venue, now_ns
        self._market = venue.markets[self._symbol.encode()]
        self._instrument = self._market.instrument
        if "phase" in self._mix and not self._market.continuous and self._one_in(12):
            return commands.SetPhase("operator", self._symbol, "continuous")
        while True:
            kind = self.chance.choices(list(self._mix), list(self._mix.values()))[0]
            if command := getattr(self, f"_{kind}")():
                return command

    def _one_in(self, times):
        return self.chance.random() * times < 1

    def _slips(self):
        return self.chance.random() < self._sloppy

    def _sender(self, name=None):
        self._ids += 1
        number = self.chance.randrange(self._ids) if self._slips() else self._ids
        return name or self.chance.choice(self._traders), API if self._one_in(5) else FIX, b"c%d" % number

    def _side(self):
        return self.chance.choice((BUY, SELL))

    def _text(self, number):
        return self.chance.choice(_NONSENSE) if self._slips() else to_text(Fraction(number)).encode()

    def _size(self, most=12):
        return self._text(self.chance.randint(1, most) * self._instrument.lot)

    def _price(self, side, boldness=(-2, -1, -1, 0, 0, 0, 0, 1, 2)):
        ticks = self.chance.choice(boldness)
        return self._text((100 + (ticks if side == BUY else -ticks)) * self._instrument.tick)

    def _expiry_ns(self):
        return self.chance.choice((-1, 1, self._now_ns)) if self._slips() else self._now_ns + self._seconds_ns(20)

    def _seconds_ns(self, most):
        return self.chance.randint(1, most) * SECOND_NS

    def _terms(self, conditions=True, **given):
        chance, instrument = self.chance, self._instrument
        if self._one_in(6):
            given["self_trade"] = chance.randrange(5)
        if (instrument.vending and self._one_in(3)) or self._slips():
            given["intent"] = chance.randrange(3)
        if (instrument.improvement_levels and self._one_in(2)) or self._slips():
            given["improvement"] = chance.choice((DYNAMIC, DYNAMIC, 0, 1, 2, 3))
            if given["improvement"] == DYNAMIC and self._one_in(3):
                given["max_level"] = chance.randrange(3)
        for key in ("swap_bid", "swap_ask"):
            if (instrument.swaps and self._one_in(3)) or self._slips():
                given[key] = chance.choice((b"0", b"0.01", b"0.02", b"0.05", b"-1"))
        if conditions:
            rare = {"display": self._size(4), "minimum": self._size(6), "post_only": True, "all_or_none": True}
            given |= {key: value for key, value in rare.items() if self._one_in(6 if key == "display" else 16)}
        return Terms(**given) if given else None

    def _order(self):
        if not self._instrument.book and not self._slips():
            return None
        side = self._side()
        kind = self.chance.choices((LIMIT, MARKET, STOP, STOP_LIMIT, MARKET_IF_TOUCHED), (40, 3, 1, 2, 1))[0]
        at_open = 0.1 if self._market.continuous else 6
        time_in_force = self.chance.choices((DAY, GTC, GTD, IOC, FOK, AT_OPEN, AT_CLOSE), (12, 4, 2, 2, 2, at_open, 1))[
            0
        ]
        if time_in_force >= AT_OPEN and self._one_in(2):
            kind = MARKET
        given = {}
        if kind not in (LIMIT, MARKET) or self._slips():
            given["trigger"] = self._price(side)
        if time_in_force == GTD or self._slips():
            given["expire_ns"] = self._expiry_ns()
        price = self._price(side) if kind in (LIMIT, STOP_LIMIT) else b""
        size = self._size(40 if self._one_in(10) else 12)
        return commands.NewOrder(
            *self._sender(), self._market.symbol, side, size, price, kind, time_in_force, self._terms(**given)
        )

    def _target(self):
        """Mostly an open order in this market, and now and then a finished one."""
        account = self.chance.choice(self._venue.registry.numbered_accounts)
        finished = (account.find(client_id_in(record)) for record in list(account.used_ids.records())[-50:])
        known = finished if self._one_in(12) else account.open_orders()
        orders = {order.id: order for order in known if order and order.market is self._market}
        return orders[self.chance.choice(sorted(orders))] if orders else None

    def _cancel(self):
        if order := self._target():
            return commands.Cancel(*self._sender(order.account.name), order.client_id)

    def _replace(self):
        if order := self._target():
            size = b"" if self._one_in(3) else self._size()
            price = self._price(order.side) if self._one_in(3) else b""
            time_in_force = self.chance.choice((DAY, GTC, GTD, IOC)) if self._one_in(10) else DEFAULT
            given = {"expire_ns": self._expiry_ns()} if time_in_force == GTD else {}
            if self._one_in(2 if order.waiting else 30):
                given["trigger"] = self._price(order.side)
            terms = self._terms(**given) if given or self._one_in(2) else None
            sender = self._sender(order.account.name)
            return commands.Replace(*sender, order.client_id, size, price, time_in_force=time_in_force, terms=terms)

    def _status(self):
        if order := self._target():
            return commands.Status(order.account.name, FIX, order.client_id)

    def _mass(self):
        kind = self.chance.choice((commands.MassCancel, commands.MassStatus))
        return kind(*self._sender(), self.chance.choice((b"", self._market.symbol)), self.chance.randint(-1, 1))

    def _key(self):
        side, workup = self._side(), self._market.workups and self._market.workups.record
        if workup or (self._instrument.vending and self._one_in(4)) or self._slips():
            name = workup.holds[side].holders[-1] if workup and not self._one_in(5) else None
            action = self.chance.choice(("vend", "vend", "done"))
            return commands.PriorityKey(*self._sender(name), self._market.symbol, side, action)

    def _entry(self, entry_id=b""):
        bid, offer = self._price(BUY, (-2, -1, -1, 0, 1)), self._price(SELL, (-2, -2, -1, -1, 0))
        sizes = [b"0" if self._one_in(10) else self._size() for _ in range(2)]
        return QuoteEntry(self._market.symbol, bid, sizes[0], offer, sizes[1], entry_id)

    def _quote(self):
        if self._instrument.book:
            name = self.chance.choice(["MAKER", "ACQUIRER", *self._centres[: self._instrument.routing]])
            other = self.chance.choice(self.instruments)["symbol"].encode()
            entries = (self._entry(), replace(self._entry(b"2"), symbol=other))[: 1 + self._one_in(4)]
            return commands.Quote(*self._sender(name), entries, self._terms() if self._one_in(2) else None)

    def _cancel_quotes(self):
        return commands.CancelQuotes(*self._sender("MAKER"), (self._market.symbol,) * self.chance.randrange(2))

    def _centre_order(self):
        if self._instrument.routing:
            name, side = self.chance.choice(self._centres), self._side()
            if not self._venue.accounts[name].online and not self._one_in(5):
                return commands.Connected(name)
            terms = Terms(display=self._size(3)) if self._one_in(2) else None
            price = self._price(side, (-1, -1, 0))
            return commands.NewOrder(*self._sender(name), self._market.symbol, side, self._size(), price, terms=terms)

    def _route_answer(self):
        """Centres fill in whole or in part, decline, stay silent, repeat themselves, and answer late or too well."""
        routes = [route for name in self._centres for route in routes_of(self._venue.accounts[name]).values()]
        if self._answers and self._one_in(8):
            answer = self.chance.choice(self._answers[-10:])
            return answer if self._one_in(2) else replace(answer, exec_id=self._sender()[2])
        if routes:
            route = self.chance.choice(sorted(routes, key=lambda route: route.record.id))
            market, open_lots = route.centre.market, route.record.quantity
            lots = self.chance.choice((0, open_lots, open_lots, self.chance.randint(1, open_lots + 1)))
            price = route.centre.price + (self.chance.choice((-1, 1)) if self._one_in(10) else 0)
            fill = (market.lots.text(lots).encode(), market.prices.text(price).encode()) if lots else (b"", b"")
            route = route.centre.account.name, route.centre.gateway, route.client_id
            self._answers.append(commands.RouteAnswer(*route, self._sender()[2], *fill, not lots or self._one_in(3)))
            return self._answers[-1]

    def _request_quotes(self):
        if self._instrument.rfq or self._slips():
            side, automatic, guaranteed = self.chance.randint(-1, 1), self._one_in(4), self._one_in(3)
            firm_side = self._side() if side == EITHER_SIDE else side
            return commands.RequestQuotes(
                *self._sender(),
                self._market.symbol,
                side,
                self._size(20),
                self._now_ns + self._seconds_ns(8),
                min_size=self._size(3) if self._one_in(3) else b"",
                min_quotes=self.chance.randint(1, 3),
                max_spread=self._text(3 * self._instrument.tick) if self._one_in(4) else b"",
                limit=self._price(firm_side, (0, 1, 2)) if automatic or (guaranteed and self._one_in(2)) else b"",
                auto_execute=automatic,
                guaranteed=guaranteed,
                secret_side=firm_side if automatic or guaranteed else EITHER_SIDE,
                all_or_none=self._one_in(5),
            )

    def _request(self):
        requests = self._market.rfqs.open if self._market.rfqs else {}
        return requests[self.chance.choice(sorted(requests)[:2])].record if requests else None

    def _answer_request(self):
        if request := self._request():
            if self._one_in(12):
                return commands.CancelQuotes(*self._sender(), rfq_id=request.id)
            given = {"expire_ns": self._now_ns + self._seconds_ns(3)} if self._one_in(8) else {}
            return commands.Quote(*self._sender(), (self._entry(),), self._terms(self._slips(), **given), request.id)

    def _conclude_request(self):
        if request := self._request():
            sender = self._sender(None if self._slips() else request.requester)
            if self._one_in(4):
                return commands.PassQuotes(*sender, request.id)
            side = self._side() if request.side == EITHER_SIDE else request.side
            price = self._price(side, (1, 2)) if self._one_in(2) else b""
            quote_id = self.chance.choice([0, *sorted(request.quote_ids.values())])
            return commands.AcceptQuotes(*sender, request.id, side, price, self._size() * self._one_in(4), quote_id)

    def _phase(self):
        phase = self.chance.choice(("auction", "auction", "halted", "resume", "closed", "continuous"))
        return commands.SetPhase("operator", self._symbol, phase)

    def _session(self):
        account = self.chance.choice(self._venue.registry.numbered_accounts)
        return (commands.Disconnected if account.online else commands.Connected)(account.name)

    def _defaults(self):
        return commands.SetDefaults(*self._sender("PLAIN"), self.chance.choice((None, "none", "vend", "acquire")))

    def _operation(self):
        chance, venue = self.chance, self._venue
        account = chance.choice(venue.registry.numbered_accounts)
        killed = [each.name for each in venue.registry.numbered_accounts if each.record.killed]
        breaks = sorted(each.id for each in venue.registry.saver.records.values() if isinstance(each, BreakRecord))
        next_day = (venue.registry.record.closed_date or datetime.date(2026, 1, 4)) + datetime.timedelta(
            chance.randrange(3)
        )
        off_tick = to_text(Fraction(chance.randint(990, 1010), 10) * self._instrument.tick)
        choices = [
            commands.KillSwitch("operator", killed[0] if killed else account.name, not killed),
            commands.ResetSession("operator", account.name),
            commands.EndOfDay("operator", next_day, {self._symbol: off_tick} if self._one_in(2) else {}),
            commands.StageSettlement("operator", self._symbol, off_tick),
            commands.SetReference("operator", self._symbol, to_text(chance.randint(97, 103) * self._instrument.tick)),
            *(commands.BustSwap("operator", swap, "in error") for swap in self.swaps[-1:]),
            commands.SetPhase("operator", "", chance.choice(("halted", "resume", "resume"))),
            commands.ListInstrument("operator", self._changed_instrument()),
            commands.AdmitParticipant("operator", replace(account.settings, priority=chance.choice(("none", "vend")))),
            *(commands.BustTrade("operator", trade, "in error") for trade in self.trades[-2:]),
            *(commands.ResolveBreak("operator", break_id, "agreed") for break_id in breaks[:1]),
        ]
        return choices[0] if killed else chance.choice(choices)

    def _changed_instrument(self):
        instrument = replace(self._instrument, taker_fee=Fraction(self.chance.randrange(5), 10))
        if self._one_in(4):
            return replace(instrument, rfq=not (instrument.rfq and instrument.book))
        return replace(instrument, allocation=instrument.allocation[::-1])
