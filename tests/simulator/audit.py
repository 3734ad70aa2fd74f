"""Checks a journal against a venue that never crashed, and against what each participant saw and sent."""

from collections import Counter, defaultdict

from precedence.clearing.reconcile.engine_state import EngineState
from precedence.clearing.reconcile.verify import reconcile
from precedence.exchange.base.codes import FIX, ON_STATUS
from precedence.exchange.journal.channels import COMMANDS, FACTS, Channels, split_records
from precedence.exchange.journal.files import JournalFiles
from precedence.exchange.messages import commands
from precedence.exchange.messages.funds import Repriced
from precedence.exchange.messages.notices import Busted, Rejected, SwapBusted
from precedence.exchange.recovery.image import Image
from precedence.exchange.recovery.restore import restore
from precedence.exchange.state.command_log import decode_commands
from precedence.exchange.state.listener import Listener
from tests.simulator.trader import PERISHABLE, require, take_messages
from tests.support.invariants import check_invariants, describe


def key_of(command):
    """What stays the same when a request is put into FIX and read back."""
    return type(command).__name__, command.client_id, getattr(command, "exec_id", b"")


class Audit(Listener):
    """Reads the whole journal, and plays its commands to a twin of the venue.

    `recovered` holds the state in which a restart left the real venue, by the journal's end at that moment.
    """

    def __init__(self, disk, recovered=()):
        self.facts, self.commands, self.notices, self.report_kinds = [], [], [], Counter()
        # By participant: the ExecIDs that it is due, and for each reset the messages numbered since, with positions.
        self._due = defaultdict(list)
        self._numbered = defaultdict(lambda: [{}])
        self._stamped, self._executed = defaultdict(set), defaultdict(Counter)
        self._recovered = dict(recovered)
        self.twin = restore(Image(), Channels())
        self.twin.listeners.append(self)
        for _, frame, blocks in JournalFiles(disk).scan(0):
            self._read(frame.position, blocks)
            if frame.end in self._recovered:
                self.check_state(self._recovered.pop(frame.end))
        require(not self._recovered, "a start is missing from the journal")
        check_invariants(self.twin)

    def on_report(self, account, report, gateways):
        self.report_kinds[report.kind] += 1
        # A status report has no ExecID of its own.
        if report.kind != ON_STATUS:
            self._owe(account, report.exec_id, gateways, copied=True)

    def on_notice(self, account, notice, gateways):
        self.notices.append(notice)
        order_refused = type(notice) is Rejected and type(notice.request) is commands.NewOrder
        if order_refused or type(notice) in (Busted, SwapBusted, Repriced):
            self._owe(account, notice.exec_id, gateways, copied=not order_refused)

    def check_state(self, picture):
        expected = describe(self.twin)
        differences = {key: (picture.get(key), expected.get(key)) for key in picture | expected}
        wrong = [(key, *pair) for key, pair in differences.items() if pair[0] != pair[1]]
        require(not wrong, "the recovered venue differs from one that never stopped:", *wrong[:2])

    def check_ledger(self, books):
        findings = reconcile(
            books, {"": enumerate(self.facts, 1)}, engines={"": EngineState(len(self.facts), self.twin.registry)}
        )
        # A market centre's bad fill is a break of its own making.
        breaks = [text for text in findings.breaks if not text.startswith("Open break")]
        require(not breaks and findings.facts == len(self.facts), "the ledger is not the journal:", *breaks[:2])

    def check_trader(self, trader, deleted_before=0):
        """Call it once the trader has caught up. Journal files before `deleted_before` were not there for resends."""
        name, periods = trader.name, self._numbered[trader.name]
        stored = [message for period in periods for message in period]
        vanished = trader.witnessed - self._stamped[name]
        require(not vanished, f"{name} saw what the journal does not have:", *list(vanished)[:1])

        reports = [int(exec_id) for each in stored if each.type == b"8" and (exec_id := each.get(17)).isdigit()]
        due = self._due[name]
        require(
            [*filter(None, reports)] == [*filter(None, due)],
            f"the reports of {name} are not those due:",
            {*reports} ^ {*due},
        )

        latest = trader.delivered[trader.before_reset :]
        seen = set(latest)
        kept = [each for each, at in periods[-1].items() if at >= deleted_before or each in seen]
        owed = [message for message in kept if message.type not in PERISHABLE]
        require(latest == owed, f"{name} did not get what it was owed:", *sorted(seen ^ set(owed))[:1])

        executed = self._executed[name]
        lost, doubled = trader.requests - executed, executed - trader.requests - trader.doubtful
        require(not lost, f"requests of {name} were lost:", *lost)
        require(not doubled, f"requests of {name} were doubled:", *doubled)

    def _owe(self, account, exec_id, gateways, copied):
        if gateways & FIX:
            self._due[account.name].append(exec_id)
        for reader in self.twin.registry.numbered_accounts if copied else ():
            if account.name in reader.settings.copies:
                self._due[reader.name].append(exec_id)

    def _read(self, position, blocks):
        for block in blocks:
            if block.channel == COMMANDS:
                for record in split_records(block.payload):
                    self._replay(record)
            elif block.channel == FACTS:
                require(block.first == len(self.facts) + 1, "facts are not numbered without a gap")
                self.facts += split_records(block.payload)
            elif block.channel.startswith("fix/"):
                self._note_messages(position, block)
        again = _outcome(self.twin.channels.seal(position).blocks)
        require(_outcome(blocks) == again, f"the batch at {position} differs from that of a venue that never stopped")

    def _replay(self, record):
        for time_ns, command in decode_commands(record):
            self.twin.execute(command, time_ns)
            self.commands.append(command)
            if isinstance(command, commands.Request) and command.gateway == FIX:
                self._executed[command.participant][key_of(command)] += 1

    def _note_messages(self, position, block):
        name = block.channel.removeprefix("fix/")
        periods = self._numbered[name]
        if block.first == 1 and periods[-1]:
            periods.append({})
        for message, sent, _ in take_messages(block.payload)[0]:
            require(message.number == len(periods[-1]) + 1, "messages are not numbered without a gap:", message)
            periods[-1][message] = position
            self._stamped[name] |= {(message, sent), (message, None)}


def _outcome(blocks):
    told = (block for block in blocks if block.channel == FACTS or block.channel.startswith("events/"))
    return {block.channel: (block.first, block.payload) for block in told}
