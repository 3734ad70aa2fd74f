"""Trade capture on a real venue, which starts without clearing so that its first trades stay matched."""

import asyncio
import datetime

import pytest

from precedence.exchange.messages.clearing_queries import Page
from precedence.gateway.fix.app.limits import ENTRIES_PER_LEDGER_PAGE, ENTRIES_PER_SECOND
from precedence.gateway.fix.app.trade_capture import TradeCapture
from precedence.gateway.fix.codec.limits import TURN_MESSAGES
from tests.support.clock import VenueWithClock
from tests.support.fix import FixClient, Harness
from tests.support.quickfix import QuickFixClient
from tests.support.venue import PASSWORD, TRADERS, free_port

OTHERS = [{"id": "BUSY", "password": PASSWORD}, {"id": "COPY", "role": "drop_copy", "copies": ["ALICE", "BOB"]}]
ALL_TRADES = "35=AD|568=t|569=0"


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    operators = [{"id": "ADMIN", "password": PASSWORD}]
    folder = tmp_path_factory.mktemp("capture")
    with VenueWithClock(folder, participants=TRADERS + OTHERS, operators=operators, http=True, clearing=False) as venue:
        yield venue


@pytest.fixture
def busy(venue):
    with FixClient(venue.fix_port, "BUSY") as client:
        client.log_on("141=Y")
        yield client


def test_a_trade_is_matched_then_cleared_then_settled_unless_it_is_busted(venue):
    with (
        # Nothing listens at the first address, so this also shows QuickFIX moving on to the next.
        QuickFixClient(venue.folder, "ALICE", free_port(), venue.fix_port) as alice,
        FixClient(venue.fix_port, "BOB") as bob,
    ):
        bob.log_on()
        bob.sell(10, 100)
        # So that both trades have one date, even at midnight.
        with venue.clock_stopped():
            kept, busted = (alice.buy(quantity, 100)[-1] for quantity in (4, 6))
        ack, *reports = alice.ask(ALL_TRADES)
        assert ack == "35=AQ|568=t|749=0|750=0"
        assert reports == [
            f"35=AE|880={kept[527]}|17={kept[17]}|37={kept[37]}|54=1|32=4|20040=M|912=N",
            f"35=AE|880={busted[527]}|17={busted[17]}|32=6|20040=M|912=Y",
        ]
        assert "BOB" not in reports[0].text

        venue.kill()
        alice.wait_online(False)
        venue.clearing = True
        venue.start()
        alice.wait_online()
        venue.command("admin", "bust", busted[527], "--reason", "a fat finger")
        venue.verify()
        assert alice.drain() == [f"35=8|150=H|19={busted[17]}|58=a fat finger"]
        assert alice.ask(ALL_TRADES)[1:] == ["20040=C|150=F|64=", "20040=B|150=H"]

        day = datetime.date.fromisoformat(reports[0][75])
        venue.command("admin", "end-of-day", "--date", day)
        venue.verify()
        assert alice.ask(f"{ALL_TRADES}|580=1|75={day:%Y%m%d}")[1:] == [f"20040=S|64={day:%Y%m%d}", "20040=B"]

    with FixClient(venue.fix_port, "COPY") as copy:
        copy.log_on()
        copy.drain()
        assert copy.ask(f"{ALL_TRADES}|880={kept[527]}")[1:] == ["448=ALICE|54=1", "448=BOB|54=2|912=Y"]
        assert copy.ask(f"{ALL_TRADES}|880={kept[527]}|453=1|448=BOB")[1:] == ["448=BOB|912=Y"]


def test_a_long_history_comes_whole_and_before_the_next_answer(busy):
    count = TURN_MESSAGES + 10
    requests = [busy.order_text(side, 1, 100) for _ in range(count) for side in (1, 2)]
    busy.write(b"".join(map(busy.encode, [*requests, f"{ALL_TRADES}|54=2", "35=x|320=next|559=4"])))
    ack, *reports, after = (message for message in busy.drain() if message != "35=8")
    assert [ack, after] == ["35=AQ|750=0", "35=y"]
    assert reports == ["35=AE|54=2|912=N"] * (count - 1) + ["35=AE|912=Y"]
    assert len({report[880] for report in reports}) == count


def test_a_period_takes_in_both_its_ends(busy):
    busy.buy(1, 100, id="bid")
    fill = busy.sell(1, 100, id="hit")[-1]
    trade = f"569=1|880={fill[527]}|453=1|448=BUSY|447=D|452=1|54=1|55=[N/A]"
    _, report = busy.ask(f"35=AD|568=t|{trade}")
    day, moment = f"75={report[75]}", f"75={report[75]}|60={report[60]}"

    def is_found(start, end):
        return len(busy.ask(f"35=AD|568=t|{trade}|580=2|{start}|{end}")) == 2

    assert is_found(day, day)
    assert is_found(moment, moment)
    assert is_found(f"60={report[60]}", f"60={busy.stamp(5)}")
    assert not is_found(f"60={busy.stamp(-600)}", f"60={busy.stamp(-500)}")
    assert not is_found("75=20200101", "75=20200102")
    assert not is_found("75=20900101", "75=20900102")
    assert not is_found(f"{day}|60={busy.stamp(5)}", day)
    assert not is_found(day, f"{day}|60={busy.stamp(-600)}")


@pytest.mark.parametrize(
    ("criteria", "answer"),
    [
        ("569=1|55=NOPE", "750=1|748=0"),
        ("569=2", "750=2|749=8"),
        ("569=0|263=1", "750=2|749=8"),
        ("569=0|11=order", "750=2|749=8|58=ClOrdID(11) is not supported; leave it out"),
        ("569=0|453=1|448=ALICE", "750=2|749=3"),
        ("569=0|453=1|448=BUSY|452=17", "750=2|749=3"),
        ("569=0|580=3|75=20260105|75=20260106|75=20260107", "750=2|749=8"),
        ("569=0|580=1|75=20260231", "750=2|749=99"),
    ],
)
def test_a_request_with_no_reports_gets_one_acknowledgement(busy, criteria, answer):
    assert busy.ask(f"35=AD|568=t|{criteria}") == [f"35=AQ|568=t|{answer}"]


class DamagedLedger:
    def __init__(self, answer):
        self.answer = answer

    async def trades(self, participant, **question):
        return self.answer()


@pytest.mark.parametrize("answer", [lambda: b"\xff".decode(), lambda: Page([None], None)], ids=["raises", "nonsense"])
async def test_nothing_that_the_ledger_holds_stops_the_exchange(answer):
    harness = Harness()
    TradeCapture(harness.gateway, DamagedLedger(answer))
    alice = harness.log_on("ALICE")
    alice.send(ALL_TRADES)
    while not (answers := alice.received()):
        await asyncio.sleep(0)
        harness.settle()
    assert answers == ["35=AQ|750=2|58=the ledger cannot be read; ask the operator"]
    assert alice.buy(1, 1) == ["150=0"]


class EmptyLedger:
    async def trades(self, participant, **question):
        return Page([], None)


async def test_a_session_that_asks_too_often_must_wait():
    harness = Harness()
    TradeCapture(harness.gateway, EmptyLedger())
    alice = harness.log_on("ALICE")

    async def answer():
        alice.send(ALL_TRADES)
        while not (received := alice.received()):
            await asyncio.sleep(0)
            harness.settle()
        return received

    allowed = ENTRIES_PER_SECOND // ENTRIES_PER_LEDGER_PAGE
    assert [await answer() for _ in range(allowed + 1)] == [["750=1"]] * allowed + [["750=2|749=99"]]
    harness.wait(0.1)
    assert await answer() == ["750=1"]
