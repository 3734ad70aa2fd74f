"""Other people's engines, set up as docs/fix.md says, against the settings that `precedence init` writes."""

import asyncio
import datetime
import itertools
import re
import tomllib
from pathlib import Path

import pytest
from asyncfix import AsyncFIXClient, ConnectionState, FIXMessage, FMsg, Journaler
from asyncfix.protocol import FIXNewOrderSingle, FIXProtocol44, FOrdSide, FOrdType

from tests.gateway.fix.schema import STOCK, check
from tests.support.clock import far_from_now
from tests.support.fix import FixClient
from tests.support.quickfix import ConfiguredClient
from tests.support.venue import PATIENCE_SECONDS, RunningVenue, precedence

PAGE = Path(__file__).parents[3].joinpath("docs/fix.md").read_text()
COMMON, *SESSIONS = re.findall(r"```ini\n(.*?)```", PAGE, re.DOTALL)
VALIDATION = "ValidateUserDefinedFields=Y\nAllowUnknownMsgFields=N\nValidateFieldsOutOfOrder=Y\nSocketNodelay=Y\n"
CLOSING_DATES = (datetime.datetime.now(datetime.UTC).date() + datetime.timedelta(days) for days in itertools.count())


@pytest.fixture(scope="module")
def starter(tmp_path_factory):
    """Only its ports and the time at which its day ends differ, and it is a sandbox."""
    folder = tmp_path_factory.mktemp("starter")
    assert precedence("init", cwd=folder).returncode == 0
    tables = tomllib.loads((folder / "venue.toml").read_text())
    keys = {key: value for key, value in tables["venue"].items() if not key.endswith("_listen")}
    keys |= {"sandbox": True, "end_of_day": far_from_now()}
    people = tables["participant"], tables["operator"]
    with RunningVenue(folder, tables["instrument"], *people, http=True, **keys) as venue:
        venue.passwords = {table["id"]: table["password"] for table in venue.participants}
        yield venue


def quickfix(starter, folder, session):
    text = (COMMON + VALIDATION + session).replace("9878", str(starter.fix_port)).replace("=store", f"={folder}")
    text = re.sub(r"Dictionary=(\w+\.xml)", rf"Dictionary={STOCK}/\1", text)
    return ConfiguredClient(folder, text, starter.passwords["ALICE"])


def bob(starter):
    client = FixClient(starter.fix_port, "BOB", password=starter.passwords["BOB"])
    client.log_on("141=Y")
    return client


def trade(alice, starter):
    """With ids that count from 1, as a sample program's do."""
    old, seen = alice.version == "FIX.4.2", []

    def ask(text):
        seen.extend(answers := alice.ask(text))
        return answers

    assert ask("35=V|262=m|263=1|264=0|265=1|267=3|269=0|269=1|269=2|146=1|55=XYZ") == ["35=W"]
    assert ask(alice.order_text(1, 10, 100, id="1")) == ["150=0", "35=X|269=0|271=10"]
    with bob(starter) as seller:
        seller.sell(4, 100)
        seller.log_out()
    assert ask("35=0") == ["39=1|32=4|31=100", "35=X|269=2|271=4"]
    assert ask("35=G|11=2|41=1|21=1|55=XYZ|54=1|40=2|38=8|44=99|60=<NOW>") == ["150=5|151=4", "35=X"]
    assert ask("35=H|11=2|55=XYZ|54=1") == ["39=1|14=4"]
    assert ask("35=F|11=3|41=2|55=XYZ|54=1|60=<NOW>") == ["150=4", "35=X|279=2"]
    assert ask("35=F|11=4|41=2|55=XYZ|54=1|60=<NOW>") == ["35=9|102=0"]
    assert ask("35=V|262=m|263=2|264=0|267=1|269=0|146=1|55=XYZ") == []
    assert ask("35=c|320=d|321=3") + ask("35=e|324=e|55=XYZ|263=0") == ["35=d|55=XYZ", "35=f|326=17"]
    assert ask("35=g|335=g|263=0") == ["35=h|340=2"]
    if not old:
        assert ask("35=x|320=x|559=4") == ["35=y|55=XYZ"]
        fill = next(message for message in seen if message == "150=F")
        assert ask(f"35=AD|568=t|569=1|580=1|60={fill[60]}") == ["35=AQ|750=0", f"35=AE|17={fill[17]}"]
    for message in seen:
        check(message, stock=True)


@pytest.mark.parametrize("session", SESSIONS, ids=lambda text: re.search(r"BeginString=(.*)", text)[1])
def test_quickfix_trades_on_a_first_run_a_second_run_and_a_second_day(starter, tmp_path, session):
    with quickfix(starter, tmp_path, session) as alice:
        trade(alice, starter)
        with alice.away():
            pass
        trade(alice, starter)
        with alice.away() as engine:
            starter.command("admin", "end-of-day", "--date", next(CLOSING_DATES))
            # QuickFIX starts again at 1, without saying so, when it finds that its store is from an earlier day.
            engine.setResetOnLogon(False)
            [created] = tmp_path.glob("*.session")
            created.write_text("20200101-12:00:00")
        assert engine.getExpectedSenderNum() < 5
        trade(alice, starter)


def test_quickfix_recovers_from_each_cue_and_the_ledger_stays_right(starter, tmp_path):
    with quickfix(starter, tmp_path, SESSIONS[1]) as alice, bob(starter) as seller:
        for cue in (["gap"], ["repeat"], ["delay", "--seconds", "0.2"], ["silence", "--seconds", "1"], ["drop"]):
            alice.buy(1, 100, id=cue[0])
            starter.command("admin", "misbehave", "ALICE", *cue)
            seller.sell(1, 100)
            assert alice.wait_for("35=8") == [f"11={cue[0]}|39=2"]
        starter.command("admin", "misbehave", "ALICE", "reject")
        assert alice.buy(1, 100) == ["150=8"]
    starter.verify()
    assert "takes no count" in starter.run("admin", "misbehave", "ALICE", "drop", "--count", 2).stderr


def test_only_a_sandbox_misbehaves(tmp_path):
    with RunningVenue(tmp_path, operators=[{"id": "ADMIN", "password": "x" * 12}], http=True, clearing=False) as venue:
        result = venue.run("admin", "misbehave", "ALICE", "reject")
    assert result.returncode == 2 and "sandbox = true" in result.stderr


class Trader(AsyncFIXClient):
    def __init__(self, starter):
        super().__init__(FIXProtocol44(), "ALICE", "EXCHANGE", Journaler(), "127.0.0.1", starter.fix_port)
        self.password = starter.passwords["ALICE"]
        self.inbox = asyncio.Queue()

    async def on_connect(self):
        await self.send_msg(FIXMessage(FMsg.LOGON, {98: 0, 108: 30, 141: "Y", 554: self.password}))

    async def on_logon(self, is_healthy):
        self.inbox.put_nowait(is_healthy)

    async def on_message(self, message):
        self.inbox.put_nowait(message)

    async def next(self):
        return await asyncio.wait_for(self.inbox.get(), PATIENCE_SECONDS)

    async def follow(self, order, request, reports):
        """Then the order, as asyncfix has it, must be as the venue's status gives it."""
        await self.send_msg(request)
        for _ in range(reports):
            order.process_execution_report(await self.next())
        await self.send_msg(FIXMessage(FMsg.ORDERSTATUSREQUEST, {11: order.clord_id, 55: "XYZ", 54: order.side}))
        ours = await self.next()
        assert (order.status, order.order_id) == (ours[39], ours[37])
        theirs = order.qty, order.cum_qty, order.leaves_qty, order.avg_px
        assert theirs == tuple(float(ours[tag]) for tag in (38, 14, 151, 6))
        return str(order.status), order.cum_qty


async def test_asyncfix_keeps_the_same_order_state_as_the_venue(starter):
    alice = Trader(starter)
    with bob(starter) as seller:
        seller.sell(7, 100)
        await alice.connect()
        assert await alice.next() is True
        market = FIXNewOrderSingle("market", "XYZ", FOrdSide.BUY, 0.0, 3.0, FOrdType.MARKET)
        assert await alice.follow(market, market.new_req(), 2) == ("2", 3)
        limit = FIXNewOrderSingle("limit", "XYZ", FOrdSide.BUY, 100.0, 10.0)
        assert await alice.follow(limit, limit.new_req(), 2) == ("1", 4)
        assert await alice.follow(limit, limit.replace_req(99.5, 12.0), 1) == ("1", 4)
        assert await alice.follow(limit, limit.cancel_req(), 1) == ("4", 4)
        await alice.disconnect(ConnectionState.DISCONNECTED_WCONN_TODAY, logout_message="")
