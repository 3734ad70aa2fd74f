"""One run: trading under faults, then healing, then an audit."""

import dataclasses
import hashlib
import random
from collections import Counter
from pathlib import Path

from structlog.testing import capture_logs

from precedence.exchange.base.codes import FIX
from precedence.exchange.base.errors import Refusal
from precedence.exchange.base.guarded_clock import GuardedClock
from precedence.exchange.config.load import JournalSizes, parse_config
from precedence.exchange.config.passwords import Password, Passwords
from precedence.exchange.journal.channels import FACTS, split_records
from precedence.exchange.journal.files import ARCHIVE, file_bases
from precedence.exchange.messages import commands
from precedence.exchange.messages.clearing_events import Swap, Trade, decode_fact
from precedence.exchange.messages.settings import Participant
from precedence.exchange.recovery.dismantle import dismantle
from tests.simulator.audit import Audit, key_of
from tests.simulator.clearing import Clearing
from tests.simulator.coverage import count_rules
from tests.simulator.disk import Died, FaultyDisk
from tests.simulator.faults import MAX_SKEW_NS, ODDS, arm_disk
from tests.simulator.funding import funds_operation, with_funds
from tests.simulator.network import Link
from tests.simulator.process import Process
from tests.simulator.trader import Trader, require
from tests.simulator.wording import word
from tests.support.fix import MONDAY_NOON, SECOND, VERSIONS
from tests.support.invariants import describe
from tests.support.traffic import MARKETS, PARTICIPANTS, Traffic
from tests.support.venue import PASSWORD

ROUNDS = 50
_HEALING_ROUNDS = 150
_SETTLING_ROUNDS = 4
_DROP_COPY = Participant("COPY", role="drop_copy", copies=("MAKER", "PLAIN"))
_NAMES = [*(table["id"] for table in PARTICIPANTS), _DROP_COPY.id]
_BASE = parse_config('[venue]\ncomp_id = "EXCHANGE"', Path("/"))
_MARKET_DATA = "35=V|262={}|263=1|264=0|265=1|267=3|269=0|269=1|269=2|146=1|55={}|"


def facts_in(block, kind):
    return [fact for fact in map(decode_fact, split_records(block.payload)) if type(fact) is kind]


class Simulation:
    """`tally` counts what happened. The three classes are there to be replaced by ones with a bug."""

    def __init__(self, seed, rounds=ROUNDS, process=Process, clearing=Clearing, clock=GuardedClock):
        self.chance = chance = random.Random(seed)
        self.tally = Counter()
        self._rounds, self._make_process = rounds, process
        self.now_ns = MONDAY_NOON + chance.randrange(300) * SECOND - 30 * SECOND
        markets = chance.sample(list(MARKETS.values()), chance.choice((1, 1, 2, 3)))
        self._has_funds = chance.random() < 0.3
        tables = with_funds(chance, markets, PARTICIPANTS) if self._has_funds else (markets, PARTICIPANTS)
        self._traffic = Traffic(seed, *tables, sloppy=0)
        self._config = self._configure(self._traffic.started)
        self._odds = {fault: odds * chance.choice((0, 1, 1, 3)) for fault, odds in ODDS.items()}
        # Without old journal files a ledger cannot be made again, so a run loses one or the other.
        self.keeps_archive = chance.random() < 0.8
        self.disk, self.deleted = FaultyDisk(chance, self.tally), {}
        self.clearing = clearing(chance, self.tally)
        self._versions = {name: chance.choices(VERSIONS, (1, 6, 2))[0] for name in _NAMES}
        self.traders = self._new_traders()
        self.process, self.links = None, []
        self._calm, self.backup = False, None
        # The wall clock is wrong by a small skew, and at times by a leap too. The machine's uptime misses pauses.
        self.skew_ns = self.leap_ns = self.paused_ns = 0
        self.venue_clock = clock(
            lambda: self.now_ns + self.skew_ns + self.leap_ns, lambda: self.now_ns - self.paused_ns
        )
        self._recovered, self._acknowledged, self._venues = {}, [], []

    def run(self):
        """Raises Broken. Returns a digest of the facts and of all that the traders saw."""
        with capture_logs():
            self._heal()
            self._calm = False
            for _ in range(self._rounds):
                self._round()
            self._heal()
            self.die(power_cut=self.durable)
            self._heal()
            self._resend_everything()
            digest = self._audit()
            if self.backup is not None:
                self.backup.restore(self)
                self._heal()
                self._audit_stores()
        for venue in self._venues:
            dismantle(venue)
        return digest

    def remember(self):
        """What the simulation knows of the journal so far."""
        return dict(self._recovered), list(self._acknowledged), list(self._traffic.trades), list(self._traffic.swaps)

    def start_over(self, disk, memory):
        """From a restored disk. As the manual says, the queue is emptied and every trader resets its session."""
        self.die(power_cut=False)
        self.disk, self.links = disk, []
        self._recovered, self._acknowledged, self._traffic.trades, self._traffic.swaps = memory
        self.clearing.empty_queues()
        self.traders = self._new_traders()
        for trader in self.traders.values():
            trader.plan_reset()

    def trade_with_no_faults(self, rounds):
        for _ in range(rounds):
            self._round()
            for _ in range(3):
                self.issue(self._traffic.command(self.process.venue, self.now_ns))
        for _ in range(_SETTLING_ROUNDS):
            self._round()

    def _new_traders(self):
        return {name: Trader(name, self._clock, self.tally, version) for name, version in self._versions.items()}

    def _clock(self):
        return self.now_ns

    @property
    def durable(self):
        return self._config.durability == "fsync"

    def _configure(self, started):
        chance = self.chance
        return dataclasses.replace(
            _BASE,
            durability="os" if chance.random() < 0.1 else "fsync",
            sizes=JournalSizes(chance.choice((4, 16, 64)) << 10, chance.choice((2, 12, 30)) << 10, 0),
            policy=started.policy,
            instruments=started.instruments,
            participants=(*started.participants, _DROP_COPY),
            passwords=Passwords(dict.fromkeys(_NAMES, Password(text=PASSWORD)), {}),
        )

    def _round(self):
        self.now_ns += SECOND if self._calm else self._traffic.pause_ns() + 1_000_000
        for trader in self.traders.values():
            trader.tick()
        try:
            if self.process is None and (self._calm or self.chance.random() < 0.6):
                self._start()
            if self.process is not None:
                self._serve()
        except (Died, OSError) as error:
            require(not self._calm, "it stops on a sound disk:", error)
            self.die(power_cut=self.durable and self.chance.random() < 0.6)
        for link in self.links:
            link.carry_down(self._calm)
        self.links = [link for link in self.links if not link.finished]
        if self._clearing_lags() or self.clearing.facts.messages if self._calm else self.chance.random() < 0.12:
            self.clearing.turn(self._calm)

    def _start(self):
        self.disk.full &= not self._calm and self.chance.random() < 0.5
        if not self._calm and self.chance.random() < 0.25:
            arm_disk(self, within=6)
        try:
            process = self._make_process(self._config, self.disk, self.venue_clock)
        except (Died, OSError):
            self.tally["death in recovery"] += 1
            raise
        recovered = process.exchange.recovered
        self.tally["start from a snapshot"] += recovered.snapshot.position > 0
        self.tally["damaged snapshot passed over"] += bool(recovered.damaged_snapshots)
        self.tally["torn tail trimmed"] += recovered.trimmed_bytes > 0
        self._recovered[process.exchange.writer.end] = describe(process.venue)
        process.exchange.channels.open(FACTS).followers.append(self._note_facts)
        self.process = process
        self._venues.append(process.venue)

    def _note_facts(self, block):
        self._traffic.trades += facts_in(block, Trade)
        self._traffic.swaps += facts_in(block, Swap)

    def die(self, power_cut):
        if self.process is not None:
            self.tally["death in a snapshot"] += self.process.snapshotting
        self.process = None
        for link in self.links:
            link.orphan()
        if power_cut:
            self.tally["power cut"] += 1
            self.disk.lose_power()
            if self.keeps_archive:
                self.clearing.lose_power()

    def _serve(self):
        process, chance, calm = self.process, self.chance, self._calm
        process.keep_time()
        for trader in self.traders.values():
            if trader.link is None and (calm or chance.random() < 0.4):
                self._connect(trader)
        if not calm:
            for _ in range(chance.randint(1, 3)):
                self.issue(self._traffic.command(process.venue, self.now_ns))
            if self._has_funds and chance.random() < 0.15:
                self.issue(funds_operation(chance, process.venue.registry, self._traffic.trades))
        for link in self.links:
            link.carry_up(calm)
            if chance.random() < 0.1:
                process.turn(chance.random() < 0.5)
        while process.turn(calm or chance.random() < 0.7) and chance.random() < (0.97 if calm else 0.6):
            pass
        process.keep_house(chance)
        self._publish(process.publisher)
        if not calm:
            for fault, odds in self._odds.items():
                if chance.random() < odds and self.process is not None:
                    fault(self)

    def _connect(self, trader):
        self.links.append(link := Link(trader, self.process, self.chance, self.tally))
        trader.open(link, heartbeat=self.chance.choice((5, 15)), with_789=self.chance.random() < 0.3)
        if trader.name == _DROP_COPY.id:
            trader.submit(_MARKET_DATA.format(self.now_ns, self._traffic.instruments[0]["symbol"]))

    def issue(self, command):
        venue = self.process.venue
        if isinstance(command, commands.Connected | commands.Disconnected):
            if (trader := self.traders[command.participant]).logged_on and type(command) is commands.Disconnected:
                trader.send("35=5")
            return
        if isinstance(command, commands.Request) and command.gateway == FIX:
            trader = self.traders[command.participant]
            if text := word(command, venue, trader.version):
                trader.submit(text, key_of(command))
            return
        if type(command) is commands.ResetSession:
            self.traders[command.participant].plan_reset()
        try:
            venue.execute(command, self.venue_clock())
        except Refusal:
            return
        venue.channels.when_durable(lambda: self._acknowledged.append(command))

    def _publish(self, publisher):
        for message in self.clearing.progress.arrivals(self._calm):
            publisher.hear(message, self.now_ns)
        while publisher.ready:
            self.clearing.facts.messages += publisher.take(self.now_ns)

    def _heal(self):
        self._calm = True
        self.disk.arm(None)
        for link in self.links:
            link.stalled = False
        for trader in self.traders.values():
            trader.deaf = False
            if trader.resetting:
                trader.disconnect()
        for _ in range(_HEALING_ROUNDS):
            self._round()
            if not (behind := self._behind()):
                return
        require(False, "it does not heal:", *behind)

    def _resend_everything(self):
        seen = {trader: set(trader.delivered[trader.before_reset :]) for trader in self.traders.values()}
        for trader in seen:
            trader.repeated.clear()
            trader.ask_for_resend(1)
        self._heal()
        for trader, messages in seen.items():
            require(self.deleted or messages <= trader.repeated, f"a resend to {trader.name} left something out")

    def _clearing_lags(self):
        lag = self.process.publisher.lag()
        return lag.problem or not lag.cleared == self.clearing.cleared == lag.journalled

    def _behind(self):
        exchange = self.process.exchange
        behind = [self.process.publisher.lag()] if self._clearing_lags() else []
        if exchange.channels.pending or exchange.history.position < exchange.writer.end:
            behind.append("the journal")
        for name, trader in self.traders.items():
            session = exchange.fix.session(name)
            numbers = (trader.next_number, trader.expected), (session.expected, session.sent.next)
            if not (trader.logged_on and session.online) or session.backlog or numbers[0] != numbers[1]:
                behind.append((name, *numbers))
        return behind

    def _audit(self):
        deleted_before = min(file_bases(self.disk, ARCHIVE) + file_bases(self.disk))
        self.tally["archived file"] += len(file_bases(self.disk, ARCHIVE))
        self.disk.files |= self.deleted
        audit = self._audit_stores()
        for trader in self.traders.values():
            audit.check_trader(trader, deleted_before)
        self.tally += count_rules(audit)
        seen = [audit.facts, *(sorted(map(repr, trader.witnessed)) for trader in self.traders.values())]
        return hashlib.sha256(repr(seen).encode()).hexdigest()

    def _audit_stores(self):
        audit = Audit(self.disk, self._recovered)
        self._venues.append(audit.twin)
        audit.check_state(describe(self.process.venue))
        require(audit.twin.counters.now_ns <= self.now_ns + MAX_SKEW_NS, "the venue's time has run ahead")
        journalled = iter(audit.commands)
        require(all(each in journalled for each in self._acknowledged), "an acknowledged command was lost")
        with self.clearing.books() as books:
            audit.check_ledger(books)
        return audit
