import random
from decimal import Decimal
from itertools import groupby

import pytest
from msgspec.structs import replace

from precedence.clearing.ledger.database import Database
from precedence.clearing.reconcile import rebuild
from precedence.clearing.reporting import charts
from precedence.clearing.reporting.charts import check_interval, newest_candles
from precedence.exchange.base.errors import Refusal
from precedence.exchange.messages.clearing_events import TradeCorrected
from tests.support.facts import bust, listed, trade

SECOND = 10**9
MIDNIGHT = 1_900_022_400 * SECOND


def trade_at(seconds, quantity, price, symbol="XYZ"):
    return replace(trade("A", "B", quantity, price, symbol), time_ns=MIDNIGHT + seconds * SECOND)


def candles(ledger, seconds, before_ns=None, limit=1000):
    with ledger.books() as books:
        return newest_candles(books, "", "XYZ", seconds, before_ns, limit)


def by_hand(trades, seconds):
    found = []
    for interval, group in groupby(trades, lambda each: each.time_ns // (seconds * SECOND)):
        prices, sizes = zip(*((each.price, int(each.quantity)) for each in group), strict=True)
        figures = prices[0], max(prices, key=Decimal), min(prices, key=Decimal), prices[-1], str(sum(sizes))
        found.append((interval * seconds * SECOND, *figures, len(prices)))
    return found


def test_candles_of_every_interval_are_those_of_the_trades_that_stand(ledger):
    chance, seconds, standing, made = random.Random(1), 0, [], {}
    ledger.clear(listed(), listed("ABC"))
    for _ in range(30):
        facts = []
        for _ in range(chance.randint(1, 12)):
            seconds += chance.choice([0, 1, 20, 50, 4000])
            if standing and chance.random() < 0.2:
                facts.append(bust(made[standing.pop(-chance.randint(1, min(len(standing), 8))).id]))
            elif standing and chance.random() < 0.1:
                at = -chance.randint(1, min(len(standing), 8))
                facts.append(
                    TradeCorrected(0, made[standing[at].id], price := chance.choice(["-3", "101"]), "OPS", "typo")
                )
                standing[at] = replace(standing[at], price=price)
            else:
                price = chance.choice(["-2", "9.5", "10", "100", "99.99"])
                facts.append(trade_at(seconds, chance.randint(1, 9), price, chance.choice(["XYZ", "XYZ", "ABC"])))
                standing.append(made.setdefault(facts[-1].id, facts[-1]))
        ledger.clear(*facts)
    trades = [each for each in standing if each.symbol == "XYZ"]
    for interval in (1, 15, 60, 300, 5400, 3600, 14400, 86400):
        expected = by_hand(trades, interval)
        assert candles(ledger, interval) == expected
        assert candles(ledger, interval, limit=1) == expected[-1:]
        assert candles(ledger, interval, before_ns=expected[-1][0], limit=3) == expected[-4:-1]
    assert ledger.breaks() == []


def test_short_candles_reach_back_only_so_far_and_none_is_shown_in_part(ledger, monkeypatch):
    monkeypatch.setattr(charts, "MAX_FACTS", 5)
    trades = [trade_at(number // 2, 1, number) for number in range(10)]
    ledger.clear(listed(), *trades)
    assert candles(ledger, 1) == by_hand(trades, 1)[-2:]


def test_a_candle_does_not_give_away_an_improved_price(ledger):
    ledger.clear(listed(), replace(trade_at(0, 1, "100.00125"), tick_price="100"))
    assert candles(ledger, 60) == [(MIDNIGHT, "100", "100", "100", "100", "1", 1)]


def test_a_ledger_from_before_candles_is_read_as_it_is_and_gets_them_when_migrated_or_copied(new_ledger):
    old, new = new_ledger(), new_ledger()
    old.clear(listed(), trade_at(0, 1, 5), busted := trade_at(1, 1, 9), trade_at(2, 2, 4), bust(busted))
    old.execute("DROP TABLE candles")
    old.execute("UPDATE alembic_version SET version_num = '1'")
    assert old.breaks() == []
    rebuild.copy(Database(old.url, writable=False), new.database)
    old.close()
    assert candles(old, 60) == candles(new, 60) == [(MIDNIGHT, "5", "5", "4", "4", "3", 2)]


@pytest.mark.parametrize(("seconds", "limit"), [(0, 1), (45, 1), (90, 1), (420, 1), (172_800, 1), (60, 0), (60, 1001)])
def test_an_interval_or_limit_out_of_bounds_is_refused(seconds, limit):
    with pytest.raises(Refusal):
        check_interval(seconds, limit)
