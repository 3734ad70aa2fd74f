import random
from collections import Counter
from decimal import Decimal

import pytest

from precedence.exchange.messages.clearing_events import Bust, DayClosed, Swap, Trade
from tests.support.facts import bust, end_of_day, random_facts

SEEDS = range(4)


def total(statements, *items):
    return sum(Decimal(getattr(statement, item)) for statement in statements.values() for item in items)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_ledger_sums_to_zero_and_rebates_stay_within_their_bounds(ledger, seed):
    facts = random_facts(random.Random(seed), 300)
    for at in range(0, len(facts), 10):
        ledger.clear(*facts[at : at + 10])
        found = ledger.statements()
        assert total(found, "consideration") == total(found, "variation_margin") == 0
        assert total(found, "vendor_rebates") <= total(found, "acquirer_fees")
        assert total(found, "swap_credits") <= total(found, "swap_fees")
        for each in found.values():
            used = Decimal(each.vendor_rebates) + Decimal(each.improvement_rebates) - Decimal(each.rebates_carried)
            assert 0 <= used <= Decimal(each.brokerage)
    sums = Counter()
    for _, day, _, kind, symbol, amount in ledger.contents()["balances"]:
        sums[day, kind, symbol] += Decimal(amount)
    assert set(sums.values()) == {0}
    assert ledger.breaks() == []


@pytest.mark.parametrize("seed", SEEDS)
def test_each_day_settles_its_net_and_the_days_add_up_to_the_whole(ledger, seed):
    facts = [*random_facts(random.Random(seed), 200), end_of_day(500, FUTURE=5)]
    ledger.clear(*facts)
    days = [ledger.statements(fact.date) for fact in facts if isinstance(fact, DayClosed)]
    assert all(each.net == each.settled for day in days for each in day.values())
    for name, whole in ledger.statements().items():
        cash = [line for line in ledger.postings(name) if line.kind not in ("notional", "delivery")]
        assert sum(Decimal(day[name].net) for day in days if name in day) == Decimal(whole.net)
        assert sum(Decimal(line.amount) for line in cash) == Decimal(whole.rebates_carried)


@pytest.mark.parametrize("seed", SEEDS)
def test_busting_every_trade_leaves_everyone_where_they_began(ledger, seed):
    chance = random.Random(seed)
    facts = [fact for fact in random_facts(chance, 150) if not isinstance(fact, Swap | Bust)]
    trades = [fact for fact in facts if isinstance(fact, Trade)]
    ledger.clear(*facts)
    ledger.clear(*map(bust, chance.sample(trades, len(trades))), end_of_day(500, FUTURE=5))
    for each in ledger.statements().values():
        assert (each.positions, each.net, each.settled, each.rebates_carried) == ({}, "0", "0", "0")


@pytest.mark.parametrize("seed", SEEDS)
def test_restarts_and_the_interleaving_of_segments_change_no_row(new_ledger, seed):
    chance = random.Random(seed)
    waiting = {segment: random_facts(chance, 150, segment) for segment in ("", "east")}
    at_once, in_pieces = new_ledger(), new_ledger()
    for segment, facts in waiting.items():
        at_once.clear(*facts, segment=segment)
    while segments := [segment for segment, facts in waiting.items() if facts]:
        segment, size = chance.choice(segments), chance.randint(1, 15)
        in_pieces.clear(*waiting[segment][:size], segment=segment)
        del waiting[segment][:size]
    assert in_pieces.contents() == at_once.contents()
