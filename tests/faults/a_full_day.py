"""A short day that writes every kind of record, and then leaves every rule in mid-flight."""

import datetime

from precedence.exchange.base.numbers import convert
from precedence.exchange.journal.channels import FACTS
from precedence.exchange.messages import commands, funds
from precedence.exchange.messages.clearing_events import Swap, Trade
from precedence.exchange.messages.settings import Instrument, Participant
from precedence.exchange.state.records import BreakRecord
from tests.simulator.simulation import facts_in
from tests.support.traffic import MARKETS, PARTICIPANTS

INSTRUMENTS = [MARKETS[name] for name in ("TIME", "PRO_RATA", "VENDING", "TREASURY", "SWAPS", "ROUTED", "RFQ")]
INSTRUMENTS += [MARKETS["OPTION"], MARKETS["SCHEDULED"], MARKETS["BATCHES"]]
_FUTURE = {"tick": 1, "settlement": "future", "initial_margin": 30, "maintenance_margin": 25}
INSTRUMENTS += [_FUTURE | {"symbol": "MARCH"}, _FUTURE | {"symbol": "JUNE", "settlement_window_seconds": 600}]
MEMBERS = [*PARTICIPANTS, {"id": "COPY", "role": "drop_copy", "copies": ["CUSTOMER"]}]
MEMBERS += [{"id": "FUNDED", "prefunded": True, "opening_cash": 200, "opening_holdings": {"TIME": 10}}]


class Day:
    """The drop copy never logs on, so its reports wait for it."""

    def __init__(self, harness):
        self._harness, self._blocks, self._ids = harness, [], 0
        clients = [harness.log_on(table["id"], heartbeat=0) for table in PARTICIPANTS]
        self.plain, self.customer, self.maker, self.acquirer, self.dynamic, self.limited, self.east, _ = clients
        self.funded = harness.log_on("FUNDED", heartbeat=0, version="FIX.4.2")
        harness.venue.channels.open(FACTS).followers.append(self._blocks.append)

    def finish_one_of_everything(self):
        self._orders()
        self._quotes()
        self._priority()
        self._workup()
        self._harness.wait(10, step=1)
        self._answer_route(self._route(), 2)
        for action in ("694=1|54=1", "694=6"):
            self.plain.ask(f"35=AJ|693={self._id()}|117={self._request_quotes()}|{action}")
        self._futures()
        self._operations()

    def leave_everything_open(self):
        plain, expiry = self.plain, self.plain.stamp(3600)
        self._harness.execute(commands.SetPhase("operator", "PRO_RATA", "auction"))
        for symbol in ("TIME", "PRO_RATA", "OPTION", "VENDING"):
            for client, more in ((self.customer, "59=1|111=2"), (self.maker, ""), (plain, f"59=6|126={expiry}")):
                client.buy(6, 90, more, symbol=symbol)
        self.dynamic.sell(4, 90, symbol="PRO_RATA")
        plain.buy(5, 121, "40=4|99=120", symbol="TIME")
        plain.buy(50, 89, "18=G", symbol="TIME")
        self.limited.buy(1, 80, "18=6", symbol="TIME")
        self.maker.ask("35=S|117=standing|55=TIME|132=85|133=130|134=5|135=5")
        self.funded.buy(1, 100, symbol="JUNE")
        self.customer.sell(1, 100, symbol="JUNE")
        self.funded.sell(2, 140, symbol="TIME")
        plain.buy(1, 90, "59=7", symbol="SCHEDULED")
        plain.buy(1, 100, symbol="BATCHES")
        self._harness.execute(commands.StageSettlement("operator", "JUNE", "100.5"))
        self._swap(90)
        self._request_quotes()
        self._workup()
        self._route()
        plain.ask(f"35=F|11={self._id()}|41=routed{self._ids - 1}|55=ROUTED|54=1|60=<NOW>")

    def _facts(self, kind):
        return [fact for block in self._blocks for fact in facts_in(block, kind)]

    def _id(self):
        self._ids += 1
        return f"id{self._ids}"

    def _orders(self):
        plain, about = self.plain, "55=TIME|54=1|60=<NOW>"
        plain.buy(10, 99, symbol="TIME", id="first")
        plain.ask(f"35=G|11=second|41=first|{about}|38=8|40=2|44=100")
        plain.ask("35=H|11=second|55=TIME|54=1")
        self.customer.sell(1, None, "40=3|99=100", symbol="TIME")
        self.customer.sell(2, 100, symbol="TIME")
        plain.sell(1, 100, "7928=D", symbol="TIME")
        plain.ask(f"35=F|11=third|41=second|{about}")
        plain.buy(1, 90, f"59=6|126={plain.stamp(2)}", symbol="TIME")
        plain.buy(1, 90, symbol="NONE")
        plain.buy(1, 90, "40=Z", symbol="TIME")
        plain.ask("35=AF|584=mine|585=7")
        plain.ask("35=U3|11=defaults|20001=N")
        self.maker.ask("35=q|11=everything|530=7|60=<NOW>")

    def _quotes(self):
        self.maker.ask("35=S|117=quote|55=PRO_RATA|132=99|133=101|134=5|135=5")
        self.customer.buy(3, 101, symbol="PRO_RATA")
        self.maker.ask("35=Z|117=no-quote|298=4")

    def _priority(self):
        self.maker.buy(4, 100, symbol="VENDING")
        self.acquirer.buy(4, 100, symbol="VENDING")
        self.customer.sell(4, 100, symbol="VENDING")
        self._swap(80)

    def _swap(self, price):
        self.plain.buy(5, price, "20004=0.01", symbol="SWAPS")
        self.customer.buy(3, price, "20003=0.02", symbol="SWAPS")

    def _workup(self):
        self.plain.buy(2, 100, symbol="TREASURY")
        self.customer.sell(3, 100, symbol="TREASURY")
        self.acquirer.buy(1, 100, symbol="TREASURY")
        self.plain.ask(f"35=U1|11={self._id()}|55=TREASURY|54=1|60=<NOW>|20005=V")
        self.dynamic.sell(1, 101, symbol="TREASURY")
        self.plain.sell(1, 101, "20002=1", symbol="TREASURY")

    def _route(self):
        self.east.sell(2, 100, symbol="ROUTED")
        self.plain.buy(2, 100, symbol="ROUTED", id=f"routed{self._id()[2:]}")
        return self.east.received()[-1][11]

    def _answer_route(self, route, quantity):
        """The fill, and then two more for which there is no room: each is a break."""
        for _ in range(3):
            fill = f"150=F|39=2|55=ROUTED|54=1|32={quantity}|31=100|151=0|14={quantity}|6=100"
            self.east.ask(f"35=8|37=theirs|11={route}|17={self._id()}|{fill}")

    def _request_quotes(self):
        opened = self.plain.ask(f"35=R|131={self._id()}|146=1|55=RFQ|54=1|38=5|126={self.plain.stamp(30)}")[-1]
        self.acquirer.ask(f"35=S|131={opened[117]}|117={self._id()}|55=RFQ|133=100|135=5|20002=1")
        return opened[117]

    def _futures(self):
        """A margin call, a liquidation, and a deposit that ends them."""
        self.funded.buy(5, 100, symbol="MARCH")
        self.customer.sell(5, 100, symbol="MARCH")
        self.customer.buy(1, 80, symbol="MARCH")
        for command in (
            funds.Mark("operator", {"MARCH": "80"}),
            funds.Liquidate("operator", "FUNDED"),
            funds.MoveFunds("operator", "deposit", "FUNDED", "1000", reference="wire"),
        ):
            self._harness.execute(command)

    def _operations(self):
        breaks = [each.id for each in self._harness.venue.registry.saver.records.values() if type(each) is BreakRecord]
        for command in (
            commands.BustTrade("operator", self._facts(Trade)[0], "in error"),
            commands.ResolveBreak("operator", breaks[0], "agreed"),
            commands.ListInstrument("operator", convert(MARKETS["WEIGHTED"], Instrument)),
            commands.AdmitParticipant("operator", Participant("LATECOMER")),
            commands.KillSwitch("operator", "LATECOMER"),
            commands.ResetSession("operator", "WEST"),
            commands.EndOfDay("operator", datetime.date(2026, 1, 5), {"PRO_RATA": "102", "MARCH": "81"}),
            commands.BustSwap("operator", self._facts(Swap)[0], "in error"),
            commands.SetReference("operator", "OPTION", "91"),
            funds.CorrectTrade("operator", self._facts(Trade)[1], "101", "a slip"),
            funds.CorrectSettlement("operator", "MARCH", datetime.date(2026, 1, 5), "82", "a slip"),
            funds.Expire("operator", "MARCH", "83"),
        ):
            self._harness.execute(command)
        self._harness.now_ns -= 1_000_000
        self._harness.execute(commands.RewindClock("operator"))
