import random
from contextlib import closing
from datetime import UTC, datetime, time

import pytest

from precedence.clearing.reporting import queries
from precedence.clearing.reporting import query_service as query_module
from precedence.clearing.reporting.days import today_in
from precedence.clearing.reporting.query_service import QueryService
from precedence.exchange.base.errors import Refusal
from precedence.exchange.messages.clearing_events import Break, BreakResolved, Trade, TradeCorrected
from precedence.exchange.messages.clearing_queries import Page, Statement
from precedence.exchange.messages.settings import Policy
from tests.clearing.conftest import TODAY, write_facts
from tests.support.facts import bust, day, end_of_day, listed, now, random_facts, swap, trade, workup
from tests.support.journal import MemoryJournal


def open_service(url, journal, today=TODAY, **policy):
    """Its clock stands at noon UTC."""
    noon_ns = int(datetime.combine(today, time(12), UTC).timestamp()) * 10**9
    return closing(QueryService(url, Policy(**policy), journal.history, progress=None, clock=lambda: noon_ns))


@pytest.fixture
def journal():
    return MemoryJournal()


@pytest.fixture
def query_service(ledger, journal):
    with open_service(ledger.url, journal) as query_service:
        yield query_service


@pytest.fixture
def clear(ledger, journal):
    def clear(*facts):
        write_facts(journal, *facts)
        ledger.clear(*facts)

    return clear


async def everything(ask, participant, **options):
    items, after = [], ""
    while after is not None:
        page = await ask(participant, after=after, **options)
        items, after = items + page.items, page.next
    return items


async def test_a_trade_is_matched_then_cleared_then_settled_unless_it_is_busted(query_service, journal, clear):
    settled, busted, cleared, matched = trades = [trade("A", "B", size, 1) for size in (1, 2, 3, 4)]
    clear(listed(), settled, busted, end_of_day(1), bust(busted), cleared, trade("B", "C", 1, 1))
    write_facts(journal, matched, trade("B", "C", 1, 1))
    found = (await query_service.trades("A")).items
    assert [(each.trade, each.status) for each in found] == [
        (settled, "settled"),
        (busted, "busted"),
        (cleared, "cleared"),
        (matched, "matched"),
    ]
    assert [await query_service.find_trade(each.id) for each in trades] == found
    assert found[0].settled_on == day(1)
    assert (await query_service.trades("A", date=day(1))).items == found[:2]
    assert await query_service.find_trade(10**15) is await query_service.find_trade(10**30) is None


async def test_a_corrected_trade_is_listed_at_its_latest_price_and_found_as_it_was_made(query_service, clear):
    made = trade("A", "B", 1, 100)
    clear(listed(), made, *(TradeCorrected(now(), made, price, "OPS", "typo") for price in ("90", "10")))
    for page in (await query_service.trades("A"), await query_service.tape()):
        assert [each.trade.price for each in page.items] == ["10"]
    assert (await query_service.find_trade(made.id)).trade == made


async def test_a_swap_is_found_whether_or_not_it_has_cleared(query_service, journal, clear):
    clear(listed(swaps=True), cleared := swap("A", "B", 4, "0.05"))
    write_facts(journal, matched := swap("B", "A", 1, "0"))
    assert [await query_service.find_swap(each) for each in (cleared.id, matched.id, 10**30)] == [
        cleared,
        matched,
        None,
    ]


async def test_before_there_is_a_ledger_every_trade_is_matched(query_service, journal):
    write_facts(journal, listed(), only := trade("A", "B", 1, 1))
    assert [(each.trade, each.status) for each in (await query_service.trades("A")).items] == [(only, "matched")]
    assert (await query_service.find_trade(only.id)).status == "matched"


async def test_a_ledger_that_is_not_made_yet_answers_as_an_empty_one(query_service, clear):
    async def answers():
        return await query_service.statement("A"), await query_service.postings("A"), await query_service.open_breaks()

    before = await answers()
    clear(listed())
    assert before == await answers() == (Statement(), Page([], None), [])


async def test_a_damaged_ledger_is_not_taken_for_an_empty_one(tmp_path, journal):
    (tmp_path / "ledger.sqlite").write_bytes(b"not a database" * 100)
    with open_service(f"sqlite:///{tmp_path}/ledger.sqlite", journal) as query_service:
        for question in (
            query_service.statement("A"),
            query_service.postings("A"),
            query_service.open_breaks(),
            query_service.trades("A"),
        ):
            with pytest.raises(Refusal, match="cannot be read"):
                await question


async def test_pages_of_any_size_give_everything_once_in_either_order(
    query_service, ledger, journal, clear, monkeypatch
):
    monkeypatch.setattr(queries, "_PAGES_PER_CALL", 2)
    west, ours = random_facts(random.Random(1), 100, "west"), random_facts(random.Random(2), 700)
    ledger.clear(*west, segment="west")
    clear(*ours[:600])
    write_facts(journal, *ours[600:])
    trades = [fact for fact in west + ours if isinstance(fact, Trade) and "A" in (fact.buyer, fact.seller)]
    for limit in (7, 33, 1000):
        forwards = await everything(query_service.trades, "A", limit=limit)
        assert [each.trade for each in forwards] == trades
        assert await everything(query_service.trades, "A", limit=limit, newest_first=True) == forwards[::-1]
    assert await everything(query_service.postings, "A", limit=33) == ledger.postings("A")
    backwards = await everything(query_service.postings, "A", limit=33, newest_first=True)
    assert sorted(backwards, key=repr) == sorted(ledger.postings("A"), key=repr)


async def test_each_fee_and_rebate_is_explained_down_to_its_cause(query_service, clear):
    bought, acquired, ended = workup(("V", 10), ("A", 4))
    moved = swap("N", "V", 4, "0.05", "ABC")
    fees = {"maker_fee": 10, "acquirer_fee": 3, "vendor_rebate": 2}
    clear(listed(workup_seconds=1, vending=True, **fees), listed("ABC", swaps=True), bought, acquired, ended, moved)
    clear(bust(acquired, "wrong size"), end_of_day(1))
    assert [(each.amount, each.explanation) for each in (await query_service.postings("V")).items] == [
        ("-1000", f"Trade {bought.id}: bought 10 XYZ at 100"),
        ("-100", f"Trade {bought.id}: maker fee on 10 at 10"),
        ("8", f"Workup {ended.id}: vended priority, earning on 4 at 2 each; the holders' tallies were 10 (yours), 4"),
        ("0.2", f"Swap {moved.id}: 4 of order 2 gave way, at 0.05 less commission"),
        ("-8", f"Trade {acquired.id} busted (wrong size): vendor rebate of workup {ended.id} reversed on 4 at 2"),
        ("10", "End of day: you receive 10 XYZ, net"),
        ("1099.8", "End of day: you pay 1099.8 in cash, net"),
    ]


async def test_today_is_the_open_day(query_service, clear):
    clear(listed(), trade("A", "B", 1, 10), trade("A", "B", 1, 5))
    assert (await query_service.statement("A", TODAY)).net == "-15"
    assert await query_service.statement("STRANGER") == Statement()


@pytest.mark.parametrize(
    ("closed", "end_of_day_at", "closes_on"),
    [(4, None, 5), (5, None, 6), (8, None, 9), (4, "17:00", 5), (5, "11:00", 6), (3, "11:00", 6)],
)
async def test_the_open_day_has_a_statement_under_the_date_on_which_it_will_close(
    ledger, journal, clear, closed, end_of_day_at, closes_on
):
    clear(listed(), trade("A", "B", 1, 10), end_of_day(closed), trade("A", "B", 1, 5))
    with open_service(ledger.url, journal, day(5), end_of_day=end_of_day_at) as service:
        assert (await service.statement("A", day(closed))).net == "-10"
        assert (await service.statement("A", day(closes_on))).net == "-5"
        assert [each.trade.price for each in (await service.trades("A", date=day(closes_on))).items] == ["5"]
        with pytest.raises(Refusal, match="and the open day is"):
            await service.statement("A", day(closes_on + 1))


@pytest.mark.parametrize("symbol", ["", "BOND"])
async def test_the_tape_has_everyones_trades_newest_first(query_service, ledger, journal, clear, symbol):
    facts = random_facts(random.Random(3), 700)
    ledger.clear(*random_facts(random.Random(1), 20, "west"), segment="west")
    clear(*facts[:600])
    write_facts(journal, *facts[600:])
    trades = [fact for fact in reversed(facts) if isinstance(fact, Trade) and symbol in ("", fact.symbol)]
    for limit in (37, 1000):
        tape = await everything(query_service.tape, symbol, limit=limit)
        assert [each.trade for each in tape] == trades
    assert {each.status for each in tape} >= {"matched", "settled", "busted"}


def test_today_is_the_date_in_the_venues_time_zone():
    assert today_in("Pacific/Pago_Pago") < today_in("Pacific/Kiritimati")


async def test_only_unresolved_breaks_are_open(query_service, clear):
    first, second = (Break(now(), number, "CENTRE", "XYZ", "late") for number in (1, 2))
    clear(first, second, BreakResolved(now(), 1, "OPS", "unwound"))
    assert await query_service.open_breaks() == [second]


async def test_a_question_beyond_the_limits_is_refused(query_service, journal, clear, monkeypatch):
    clear(listed())
    for options, text in [
        ({"limit": 0}, "`limit`"),
        ({"limit": 1001}, "`limit`"),
        ({"after": "x"}, "`after`"),
        ({"after": "1:nowhere"}, "`after`"),
        ({"after": "9" * 30 + ":"}, "`after`"),
        ({"date": day(7)}, "No day was closed on 2030-01-07"),
    ]:
        with pytest.raises(Refusal, match=text):
            await query_service.trades("A", **options)
    monkeypatch.setattr(query_module, "MAX_UNCLEARED", 1)
    write_facts(journal, trade("A", "B", 1, 1), trade("A", "B", 1, 1))
    with pytest.raises(Refusal, match="more than 1 facts behind"):
        await query_service.trades("A")
