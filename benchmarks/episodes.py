"""Short stretches of trading that use one market rule each, and leave the book empty."""

from collections.abc import Callable
from functools import partial
from random import Random

from benchmarks.bare import NOW_NS, SYMBOL, Engine, Settings
from benchmarks.mixes import counted_id
from precedence.exchange.base.codes import ACQUIRE, BUY, DYNAMIC, FIX, SELL, VEND
from precedence.exchange.base.timers import SECOND_NS
from precedence.exchange.face import routes_of
from precedence.exchange.messages import commands
from precedence.exchange.messages.commands import AnyRequest, Terms
from precedence.exchange.messages.notices import AnyNotice, RfqOpened
from precedence.exchange.state.report import Report

MAKERS = ("ALICE", "BOB", "CAROL", "CUSTOMER", "LEAD")
CENTRES = ("OPEN", "SHY")
_ROLES = {"CUSTOMER": "customer", **dict.fromkeys(CENTRES, "market_center")}
PARTICIPANTS = [{"id": name, "role": _ROLES.get(name, "professional")} for name in (*MAKERS, *CENTRES, "TAKER")]
_PRICE = b"100"


class Script:
    """Writes a flow down while an engine plays it, so that a request can answer what the venue said."""

    def __init__(self, keys: Settings) -> None:
        self.engine = Engine(keys, PARTICIPANTS)
        self.random = Random(1)
        self.requests: list[AnyRequest] = []

    def ask(self, make: Callable[..., AnyRequest], participant: str, *fields: object) -> Report | AnyNotice:
        self.requests.append(make(participant, FIX, counted_id(len(self.requests)), *fields))
        return self.engine.ask(self.requests[-1])

    def order(self, participant: str, side: int, quantity: int, terms: Terms | None = None) -> None:
        self.ask(partial(commands.NewOrder, terms=terms), participant, SYMBOL, side, b"%d" % quantity, _PRICE)

    def fill_routes(self, centre: str) -> None:
        for route_id, flight in list(routes_of(self.engine.venue.accounts[centre]).items()):
            self.requests.append(
                commands.RouteAnswer(centre, FIX, route_id, b"1", b"%d" % flight.record.quantity, _PRICE)
            )
            self.engine.run(self.requests[-1:])

    def size(self) -> int:
        return self.random.randint(1, 100)


def queue(script: Script, terms: dict[str, Terms] | None = None) -> None:
    """Ten bids from five makers. One order takes a fifth of them, and another the rest."""
    total = 0
    for maker in MAKERS * 2:
        script.order(maker, BUY, size := script.size(), (terms or {}).get(maker))
        total += size
    script.order("TAKER", SELL, total // 5)
    script.order("TAKER", SELL, total - total // 5)


def vending(script: Script) -> None:
    queue(script, {"ALICE": Terms(intent=VEND), "LEAD": Terms(intent=ACQUIRE)})


def improvement(script: Script) -> None:
    queue(script, {"ALICE": Terms(improvement=DYNAMIC), "BOB": Terms(improvement=1), "CAROL": Terms(improvement=2)})


def swaps(script: Script) -> None:
    queue(script, {"ALICE": Terms(swap_ask=b"0.01"), "LEAD": Terms(swap_bid=b"0.02")})


def workup(script: Script) -> None:
    """A bid is hit, and its owner vends the hold. The acquirer works the trade up while a third bid waits."""
    opening, waiting = script.size(), script.size()
    script.order("ALICE", BUY, opening, Terms(intent=VEND))
    script.order("TAKER", SELL, opening)
    script.order("CAROL", BUY, waiting)
    for _ in range(3):
        script.order("BOB", BUY, size := script.size(), Terms(intent=ACQUIRE))
        script.order("TAKER", SELL, size)
    script.order("TAKER", SELL, waiting)
    script.ask(commands.PriorityKey, "BOB", SYMBOL, BUY, "done")
    script.ask(commands.PriorityKey, "TAKER", SYMBOL, SELL, "done")


def routing(script: Script) -> None:
    """An order takes a local bid and is routed to two centres, one of which disclosed a reserve. Both fill."""
    local, hidden, disclosed = script.size(), script.size(), script.size() + 10
    script.order("ALICE", BUY, local)
    script.order("SHY", BUY, hidden)
    script.order("OPEN", BUY, disclosed, Terms(display=b"10"))
    script.order("TAKER", SELL, local + hidden + disclosed)
    for centre in CENTRES:
        script.fill_routes(centre)


def rfq(script: Script) -> None:
    """A request to buy, three quotes and an acceptance."""
    size = b"%d" % script.size()
    opened = script.ask(commands.RequestQuotes, "TAKER", SYMBOL, BUY, size, NOW_NS + 60 * SECOND_NS)
    assert isinstance(opened, RfqOpened)
    for maker in MAKERS[:3]:
        entry = commands.QuoteEntry(SYMBOL, offer_price=b"%d" % script.random.randint(100, 102), offer_size=size)
        script.ask(commands.Quote, maker, (entry,), None, opened.rfq_id)
    script.ask(commands.AcceptQuotes, "TAKER", opened.rfq_id)
