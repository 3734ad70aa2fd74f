"""Facts for clearing, written by hand or drawn from a seed, with no engine behind them."""

import datetime
import itertools
from decimal import Decimal

from precedence.exchange.base.codes import BUY, SELL
from precedence.exchange.base.numbers import convert
from precedence.exchange.messages.clearing_events import Bust, DayClosed, Listed, Swap, Tally, Trade, WorkupEnded
from precedence.exchange.messages.settings import Instrument

FIRST_DAY = datetime.date(2030, 1, 1)
TRADERS = ("A", "B", "C", "D")
_ids = itertools.count(1)


def now():
    return 1_900_000_000_000_000_000 + next(_ids)


def listed(symbol="XYZ", **keys):
    return Listed(now(), convert({"symbol": symbol, "tick": "0.01", **keys}, Instrument))


def trade(buyer, seller, quantity, price, symbol="XYZ", maker=BUY, **keys):
    return Trade(now(), next(_ids), symbol, str(price), str(quantity), buyer, seller, 1, 2, maker, **keys)


def swap(buyer, seller, quantity, ask, symbol="XYZ"):
    return Swap(now(), next(_ids), symbol, buyer, seller, 1, 2, str(quantity), ask)


def workup(*holders, symbol="XYZ", seller="S"):
    """Each holder is a buyer's name and the sizes it bought. Returns the trades, then the workup's end."""
    number, trades, tallies = next(_ids), [], []
    for name, *sizes in holders:
        own = [trade(name, seller, size, 100, symbol, kind="workup", workup=number) for size in sizes]
        tallies.append(Tally(name, str(sum(sizes)), tuple((each.id, each.quantity) for each in own)))
        trades += own
    everything = tuple((each.id, each.quantity) for each in trades)
    sold = Tally(seller, str(sum(int(each.quantity) for each in trades)), everything)
    return [*trades, WorkupEnded(now(), number, symbol, "100", tuple(tallies), (sold,))]


def bust(busted, reason="in error"):
    return Bust(now(), busted, "OPS", reason)


def day(number):
    return FIRST_DAY + datetime.timedelta(number - 1)


def end_of_day(number, **prices):
    return DayClosed(now(), day(number), {symbol: str(price) for symbol, price in prices.items()})


def random_facts(chance, count, prefix=""):
    """Every kind of fact that moves money, with fees that change and busts that come at any time."""
    book, bond, future = (prefix + symbol for symbol in ("BOOK", "BOND", "FUTURE"))

    def amount(most):
        return format((Decimal(chance.randint(0, most * 100)) / 100).normalize(), "f")

    def listing(symbol):
        rebate, fee = sorted([amount(3), amount(3)], key=Decimal)
        fees = {"maker_fee": amount(1), "taker_fee": amount(1), "acquirer_fee": fee, "vendor_rebate": rebate}
        improvement = {"improvement_levels": 3, "improvement_step": "1/8", "improvement_rebate": amount(1)}
        rules = {
            book: {"swaps": True, "swap_commission": amount(1)},
            bond: {"workup_seconds": 1, "improvement_base_rebate": amount(1), **improvement},
            future: {"settlement": "future", "multiplier": "12.5"},
        }
        return listed(symbol, vending=True, **fees, **rules[symbol])

    facts, days = [listing(symbol) for symbol in (book, bond, future)], itertools.count(1)
    while len(facts) < count:
        one, other, third = chance.choices(TRADERS, k=3)
        size, maker, roll = chance.randint(1, 20), chance.choice([BUY, SELL]), chance.random()
        trades = [fact for fact in facts[-200:] if isinstance(fact, Trade)]
        if roll < 0.5:
            vendor = chance.choice(["", third])
            facts.append(trade(one, other, size, amount(9), chance.choice([book, future]), maker, vendor=vendor))
        elif roll < 0.6:
            facts.append(trade(one, other, size, amount(9), bond, maker, level=chance.randint(0, 3)))
        elif roll < 0.7:
            holders = [(chance.choice(TRADERS), *chance.sample(range(1, 9), chance.randint(0, 2))) for _ in range(4)]
            *its_trades, ended = workup(*holders, symbol=bond, seller=other)
            facts += [*its_trades, *(bust(each) for each in its_trades if chance.random() < 0.1), ended]
        elif roll < 0.78:
            facts.append(swap(one, other, size, amount(1), book))
        elif roll < 0.9 and trades:
            facts.append(bust(chance.choice(trades)))
        elif roll < 0.95:
            facts.append(listing(chance.choice([book, bond, future])))
        else:
            facts.append(end_of_day(next(days), **{future: amount(9)}))
    return facts
