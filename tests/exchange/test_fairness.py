"""What no trader can get out of the rules, over seeded traffic in every mix of them."""

import random
from fractions import Fraction

import pytest
from msgspec.structs import replace

from precedence.exchange.base.codes import BUY, DYNAMIC, FIX, IOC, LIMIT, SELL, STOP_LIMIT
from precedence.exchange.base.numbers import to_text
from precedence.exchange.matching.condition import condition_of
from precedence.exchange.messages import commands
from precedence.exchange.messages.clearing_events import Swap, Trade
from precedence.exchange.messages.commands import NewOrder, Terms
from precedence.exchange.messages.notices import Routed
from precedence.exchange.state.listener import Listener
from tests.exchange.clearing import statements
from tests.exchange.seeds import seeds
from tests.exchange.test_properties import attempt, commands_for
from tests.support.floor import Floor, Seen, started
from tests.support.traffic import BOOKS, FULL_MIX, MARKETS, ORDER_MIX, TRADERS, Traffic

WITH_BOOKS = [symbol for symbol, table in MARKETS.items() if table.get("book", True)]


@pytest.mark.parametrize("seed", seeds(1))
@pytest.mark.parametrize("symbol", MARKETS)
def test_no_trade_is_outside_the_bands(symbol, seed):
    tick = Fraction(MARKETS[symbol]["tick"])
    table = MARKETS[symbol] | {
        "band_ticks": 1,
        "reference_price": 100 * tick,
        "min_price": 98 * tick,
        "max_price": 101 * tick,
    }
    traffic = Traffic(f"{symbol} {seed}", [table])
    floor = Floor(traffic.started)
    market, references, routed, prices = floor.venue.markets[symbol.encode()], {}, set(), []

    class Watch(Listener):
        """A sweep keeps the band of its arrival, so each order's is noted before it trades."""

        def on_report(self, account, report, gateways):
            seen, reference = Seen.of(report), market.reference.price() * market.prices.unit()
            references.setdefault(seen.order, reference)
            if seen.kind == "fill" and not seen.passive:
                prices.append((Fraction(seen.last_price), {reference, *references.values(), *routed}))

        def on_notice(self, account, notice, gateways):
            if isinstance(notice, Routed):
                routed.update(references.values(), [market.reference.price() * market.prices.unit()])

    floor.venue.listeners.append(Watch())
    for command in commands_for(floor, traffic, 300):
        references.clear()
        if not any(account.routes for account in floor.venue.accounts.values()):
            routed.clear()
        attempt(floor, command)
    assert prices
    for price, around in prices:
        assert 98 * tick <= price <= 101 * tick and any(abs(price - reference) <= tick for reference in around)


def futures(symbol):
    tick = Fraction(MARKETS[symbol]["tick"])
    return MARKETS[symbol] | {"settlement": "future", "multiplier": 1000, "reference_price": 100 * tick}, tick


def order(name, number, symbol, side, lots, price, time_in_force=1, **terms):
    size = to_text(lots * Fraction(MARKETS[symbol].get("lot", 1))).encode()
    fields = symbol.encode(), side, size, to_text(price).encode(), LIMIT, time_in_force
    return NewOrder(name, FIX, b"x%d" % number, *fields, Terms(**terms) if terms else None)


@pytest.mark.parametrize("seed", seeds(1))
@pytest.mark.parametrize("symbol", WITH_BOOKS)
def test_a_firm_that_trades_only_with_itself_never_gains_and_changes_no_bystanders_money(symbol, seed, tmp_path):
    table, tick = futures(symbol)
    table |= {"band_ticks": 10, "schedule": []}
    firm = [each | {"firm": "HOUSE", "self_trade": "allow"} for each in TRADERS]
    figures = []
    for count in (0, 100):
        traffic = Traffic(seed, [table], firm, ORDER_MIX | {"phase": 0})
        floor = Floor(started([table], [*firm, {"id": "LONG"}, {"id": "SHORT"}]))
        floor.execute(order("LONG", 1, symbol, BUY, 50, 100 * tick))
        floor.execute(order("SHORT", 2, symbol, SELL, 50, 100 * tick))
        floor.wait(10)
        stop = replace(
            order("LONG", 3, symbol, SELL, 50, 95 * tick, trigger=to_text(99 * tick).encode()), type=STOP_LIMIT
        )
        floor.execute(stop)
        floor.execute(order("SHORT", 4, symbol, BUY, 50, 95 * tick))
        for command in commands_for(floor, traffic, count):
            # A market order would find the bystander's bid.
            is_market = isinstance(command, NewOrder) and not command.price
            if command.participant not in ("LONG", "SHORT") and not is_market:
                attempt(floor, command)
        floor.execute(commands.EndOfDay("operator"))
        (tmp_path / str(count)).mkdir()
        figures.append(statements(floor, tmp_path / str(count)))
    quiet, busy = figures
    assert sum(trade.self_trade for trade in floor.facts if isinstance(trade, Trade)) > 3
    assert not [fact for fact in floor.facts if isinstance(fact, Swap)]
    assert {name: busy[name] for name in quiet} == quiet
    own = [statement for name, statement in busy.items() if name not in quiet]
    assert sum(Fraction(each.net) + Fraction(each.rebates_carried) for each in own) <= 0


@pytest.mark.parametrize("symbol", [symbol for symbol in BOOKS if symbol != "BATCHES"])
def test_buying_and_selling_at_once_against_a_standing_book_never_profits(symbol):
    gains = [gain for seed in seeds(2) for gain in round_trips(symbol, seed)]
    # Where there are workups, the first trade often starts one, and the second must wait.
    assert all(gain <= 0 for gain in gains) and (gains or "workup_seconds" in MARKETS[symbol])


def round_trips(symbol, seed):
    """It may first plant small orders of its own, to move others' levels."""
    table, _ = futures(symbol)
    traffic = Traffic(f"{symbol} {seed}", [table], TRADERS, {"order": 60, "cancel": 8, "replace": 14}, sloppy=0)
    floor, chance = Floor(started([table], [*TRADERS, {"id": "W"}])), random.Random(seed)
    market = floor.venue.markets[symbol.encode()]
    for number, command in enumerate(commands_for(floor, traffic, 150)):
        terms = getattr(command, "terms", None) or Terms()
        if getattr(command, "participant", "") != "W" and not terms.trigger:
            attempt(floor, command)
        bid, offer = market.book.bids.best_shown(), market.book.offers.best_shown()
        if (
            not (bid and offer)
            or (market.workups and market.workups.record)
            or not market.continuous
            or chance.random() < 0.3
        ):
            continue
        sides = [(SELL, bid.price * market.prices.unit()), (BUY, offer.price * market.prices.unit())]
        for side, price in chance.sample(sides, 2) if "improvement_levels" in table else ():
            floor.execute(
                order(
                    "W", 10 * number + side, symbol, 1 - side, 1, price, improvement=chance.choice((DYNAMIC, 1, 2, 3))
                )
            )
        fills, released = {BUY: [], SELL: []}, set()
        for side, price in chance.sample(sides, 2):
            events = floor.execute(order("W", 10 * number + 2 + side, symbol, side, 1, price, IOC))
            trades = {body.trade_id for to, body, _ in events if to == "W" and isinstance(body, Seen)}
            others = [body for to, body, _ in events if to != "W"]
            makers = [body for body in others if body.kind == "fill" and body.trade_id in trades]
            # An order that was held down by the one which the first trade took has named a better price since.
            fills[side] = [Fraction(maker.last_price) for maker in makers if maker.order not in released]
            if any(maker.status == "filled" for maker in makers):
                released = {body.order for body in others if body.kind == "level"}
        floor.execute(commands.MassCancel("W", FIX, b"x%d" % (10 * number + 4)))
        if fills[BUY] and fills[SELL]:
            yield fills[SELL][0] - fills[BUY][0]


def outsiders_view(events):
    """Ids are numbered across the venue, so they are left out."""
    bodies = [body for to, body, _ in events if to not in ("HIDER", "ASKER")]
    reports = [body._replace(order=0, exec_id=0, trade_id=0) for body in bodies if isinstance(body, Seen)]
    return reports, [(type(body), getattr(body, "text", "")) for body in bodies if not isinstance(body, Seen)]


def public_view(market):
    depth = [market.feed.depth(side, 0) for side in (BUY, SELL)]
    stacks = [market.feed.stack(side, each.price, 99) for side in (BUY, SELL) for each in depth[side]]
    return depth, stacks, market.feed.statistics(), condition_of(market)


@pytest.mark.parametrize("seed", seeds(2))
@pytest.mark.parametrize("symbol", MARKETS)
def test_venues_that_differ_only_in_what_is_hidden_look_the_same_until_something_trades(symbol, seed):
    table, tick = MARKETS[symbol], Fraction(MARKETS[symbol]["tick"])
    mix = {kind: FULL_MIX[kind] for kind in ("order", "cancel", "replace", "quote", "answer_request")} | {"status": 20}
    traffic, chance = Traffic(f"{symbol} {seed}", [table], TRADERS, mix), random.Random(seed)
    floors = [Floor(started([table], [*TRADERS, {"id": "HIDER"}, {"id": "ASKER"}])) for _ in range(2)]
    improvement = {"improvement": chance.choice((DYNAMIC, 1, 3))} if "improvement_levels" in table else {}
    for secret, floor in enumerate(floors):
        request = commands.RequestQuotes("ASKER", FIX, b"r", symbol.encode(), BUY, b"10", floor.now_ns + 10**12)
        rfq_id = getattr(floor.execute(request)[0].body, "rfq_id", 0)
        entry = commands.QuoteEntry(symbol.encode(), b"", b"", to_text((101 + secret) * tick).encode(), b"10")
        floor.execute(commands.Quote("HIDER", FIX, b"q", (entry,), Terms(**improvement), rfq_id))
        for side, sign in ((BUY, -1), (SELL, 1)):
            display = to_text(2 * Fraction(table.get("lot", 1))).encode()
            floor.execute(order("HIDER", side, symbol, side, 5 + 90 * secret, (100 + 2 * sign) * tick, display=display))
            price = (100 + sign * (1 - secret)) * tick
            floor.execute(
                order(
                    "HIDER", 2 + side, symbol, side, 700 + 5000 * side + secret, price, all_or_none=True, **improvement
                )
            )
    compared = 0
    for _ in range(80):
        command = traffic.command(floors[0].venue, floors[0].now_ns)
        terms = getattr(command, "terms", None) or Terms()
        market = floors[0].venue.markets[symbol.encode()]
        if command.participant == "HIDER" or (would_cross(market, command) and not terms.post_only):
            continue
        seen = [
            (outsiders_view(floor.execute(command)), public_view(floor.venue.markets[market.symbol]))
            for floor in floors
        ]
        if any(isinstance(fact, Trade) for floor in floors for fact in floor.facts):
            break
        assert seen[0] == seen[1], command
        compared += 1
    assert compared


def would_cross(market, command):
    """Most such orders are left out, so that a run goes on for longer before its first trade."""
    if not isinstance(command, NewOrder):
        return False
    price = (
        Fraction(command.price.decode()) / market.instrument.tick
        if command.price[:1].isdigit() and b"e" not in command.price
        else None
    )
    return price is None or (price > 100 if command.side == BUY else price <= 100)
