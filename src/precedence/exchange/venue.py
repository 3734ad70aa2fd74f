"""The dispatcher: a command and a time go in, and events come out through the channels."""

import datetime
from collections.abc import Callable
from typing import assert_never, final

from precedence.exchange.admin import busts, day, listings, operations, rewind, schedule
from precedence.exchange.base.codes import FIX
from precedence.exchange.base.errors import Refusal
from precedence.exchange.funds import operations as funds_operations
from precedence.exchange.funds.install import take_up_settings
from precedence.exchange.journal.channels import Channels, split_records
from precedence.exchange.matching.follow_up import follow_up_all
from precedence.exchange.messages import commands
from precedence.exchange.messages.commands import (
    MAX_ID_BYTES,
    AnyOperation,
    AnyRequest,
    Cancel,
    Command,
    NewOrder,
    OtherRequest,
    Replace,
)
from precedence.exchange.messages.notices import AnyNotice
from precedence.exchange.messages.order_request import CANCEL, ENTER, OrderRequest, order_request_for
from precedence.exchange.messages.settings import Policy
from precedence.exchange.pretrade import risk
from precedence.exchange.requests import amendments, defaults, keys, order_entry, quotes, rejections, rfq_requests
from precedence.exchange.rules import routing
from precedence.exchange.state.account import Account
from precedence.exchange.state.codec import read_event
from precedence.exchange.state.command_log import CommandLog
from precedence.exchange.state.counters import Counters
from precedence.exchange.state.registry import Registry
from precedence.exchange.state.report import Report


@final
class Venue:
    def __init__(self, channels: Channels, counters: Counters) -> None:
        self.channels = channels
        self.counters = counters
        self.registry = Registry(channels, counters)
        self.accounts = self.registry.accounts
        self.markets = self.registry.markets
        self.timers = self.registry.timers
        self.listeners = self.registry.reporter.listeners
        # Each is called once a start or an operator may have changed the participants.
        self.on_admission: list[Callable[[], None]] = []
        self._log = CommandLog(channels)
        channels.before_seal.append(self._seal)

    @property
    def policy(self) -> Policy:
        return self.registry.record.policy

    def open_date(self, now_ns: int) -> datetime.date:
        return schedule.open_date(self.policy, self.registry.record.closed_date, max(now_ns, self.counters.now_ns))

    def execute(self, command: Command | OrderRequest, now_ns: int) -> None:
        """A refused request is answered with a notice. A refused operation or start raises Refusal."""
        try:
            self._execute(command, now_ns)
        except Refusal:
            raise
        except BaseException as error:
            # The command is half done, so its batch must never be committed, whoever catches this.
            self.channels.abandon(error)
            raise

    def advance(self, now_ns: int) -> None:
        """Fires the timers that are due."""
        if 0 < self.timers.next_ns <= max(now_ns, self.counters.now_ns):
            self.execute(commands.Tick(), now_ns)

    def ask(self, request: AnyRequest, now_ns: int) -> list[tuple[int, Report | AnyNotice]]:
        """Executes a request, and returns the events that it gave its sender, with their numbers."""
        self.advance(now_ns)
        events = self.accounts[request.participant].events
        first, start = int(events.next), len(events.out)
        self.execute(request, now_ns)
        records = split_records(events.out.getvalue()[start:])
        return [(first + index, self.read_event(record)) for index, record in enumerate(records)]

    def read_event(self, record: bytes) -> Report | AnyNotice:
        """A record of a participant's events channel."""
        return read_event(self.registry, record)

    def publish(self) -> None:
        """Tells the watchers of market data what has changed."""
        if self.registry.feeds:
            for feed in list(self.registry.feeds):
                feed.flush()

    def _seal(self) -> None:
        if self._log.close():
            if self.registry.funds is not None:
                self.registry.funds.save()
            self.registry.saver.flush()
            self.publish()

    def _execute(self, command: Command | OrderRequest, now_ns: int) -> None:
        counters = self.counters
        # The wall clock may step back. The venue's time does so only on an operator's word.
        if now_ns > counters.now_ns:
            counters.now_ns = now_ns
        if 0 < self.timers.next_ns <= counters.now_ns and not isinstance(command, commands.Started):
            self._log.add(commands.Tick(), counters.now_ns)
            while self.timers.fire_next(counters.now_ns):
                self._follow_up()
        if isinstance(command, OrderRequest):
            self._take(command, now_ns)
        elif isinstance(command, (NewOrder, Cancel, Replace)):
            self._take(order_request_for(command), now_ns)
        elif isinstance(command, commands.Refused):
            self._log.add(command, counters.now_ns)
        elif isinstance(command, commands.Request):
            account = self.accounts[command.participant]
            self._log.add(command, self._logged_time(account, now_ns))
            self._serve(account, command, now_ns)
        elif not isinstance(command, commands.Tick):
            self._operate(command, now_ns)
            self._log.add(command, counters.now_ns)
            if isinstance(command, commands.Started | commands.AdmitParticipant):
                for action in self.on_admission:
                    action()
        self._follow_up()

    def _follow_up(self) -> None:
        follow_up_all(self.registry)
        if self.registry.funds is not None:
            self.registry.funds.review()

    def _take(self, request: OrderRequest, clock_ns: int) -> None:
        account = self.accounts[request.participant]
        self._log.add_order_request(request, self._logged_time(account, clock_ns))
        self._serve(account, request, clock_ns)

    def _logged_time(self, account: Account, clock_ns: int) -> int:
        """A message rate follows the clock even when that is behind the venue's time, so a replay needs it."""
        return clock_ns if account.max_messages else self.counters.now_ns

    def _serve(self, account: Account, request: OrderRequest | OtherRequest, clock_ns: int) -> None:
        admitted = False
        try:
            if account.max_messages:
                _check_rate(account, request, clock_ns)
            admitted = True
            if not isinstance(request, OrderRequest):
                self._serve_other(account, request)
            elif request.action == ENTER:
                order_entry.enter(self.registry, account, request)
            elif request.action == CANCEL:
                order_entry.cancel(account, request)
            else:
                amendments.amend(account, request)
        except Refusal as refusal:
            rejections.reject(account, request, refusal, admitted)

    def _serve_other(self, account: Account, request: OtherRequest) -> None:
        registry = self.registry
        if len(request.client_id) > MAX_ID_BYTES:
            raise Refusal("invalid", f"a client id is at most {MAX_ID_BYTES} bytes")
        if isinstance(request, commands.Quote):
            quotes.quote(registry, account, request)
        elif isinstance(request, commands.CancelQuotes):
            quotes.cancel_quotes(registry, account, request)
        elif isinstance(request, commands.Status):
            order_entry.status(account, request)
        elif isinstance(request, commands.MassStatus):
            order_entry.mass_status(registry, account, request)
        elif isinstance(request, commands.MassCancel):
            order_entry.mass_cancel(registry, account, request)
        elif isinstance(request, commands.PriorityKey):
            keys.press(registry.position(account, request.symbol), request)
        elif isinstance(request, commands.RouteAnswer):
            routing.answer(account, request)
        elif isinstance(request, commands.RequestQuotes):
            rfq_requests.request_quotes(registry.position(account, request.symbol), request)
        elif isinstance(request, commands.AcceptQuotes):
            rfq_requests.accept_quotes(account, request)
        elif isinstance(request, commands.PassQuotes):
            rfq_requests.pass_quotes(account, request)
        elif isinstance(request, commands.SetDefaults):
            defaults.set_defaults(account, request)
        else:
            assert_never(request)

    def _operate(
        self, command: AnyOperation | commands.Started | commands.Connected | commands.Disconnected, clock_ns: int
    ) -> None:
        registry = self.registry
        if isinstance(command, commands.Connected):
            operations.go_online(self.accounts[command.participant], command.reset)
        elif isinstance(command, commands.Disconnected):
            operations.go_offline(registry, self.accounts[command.participant])
            routing.fail_all(self.accounts[command.participant], "the market centre disconnected", FIX)
        elif isinstance(command, commands.Started):
            listings.start(registry, command)
            take_up_settings(registry, registry.numbered_accounts)
        elif isinstance(command, commands.ListInstrument):
            listings.list_instrument(registry, command.instrument)
            take_up_settings(registry, registry.numbered_accounts)
        elif isinstance(command, commands.AdmitParticipant):
            listings.admit_participant(registry, command.settings, command.password_hash)
            take_up_settings(registry, [self.accounts[command.settings.id]])
        elif isinstance(command, commands.SetPhase):
            operations.set_phase(registry, command)
        elif isinstance(command, commands.KillSwitch):
            operations.kill_switch(registry, command)
        elif isinstance(command, commands.ResetSession):
            operations.reset_session(registry, registry.account(command.participant), "an operator reset the session")
        elif isinstance(command, commands.BustTrade):
            busts.bust(registry, command)
        elif isinstance(command, commands.EndOfDay):
            day.end_of_day(registry, command)
        elif isinstance(command, commands.ResolveBreak):
            busts.resolve_break(registry, command)
        elif isinstance(command, commands.SetReference):
            operations.set_reference(registry, command)
        elif isinstance(command, commands.StageSettlement):
            day.stage_settlement(registry, command)
        elif isinstance(command, commands.RewindClock):
            rewind.rewind_clock(registry, clock_ns)
        elif isinstance(command, commands.BustSwap):
            busts.bust_swap(registry, command)
        else:
            funds_operations.operate(registry, command)


def _check_rate(account: Account, request: OrderRequest | OtherRequest, clock_ns: int) -> None:
    if isinstance(request, commands.RouteAnswer) or risk.admits_message(account, clock_ns):
        return
    if not order_entry.pulls_orders(account, request):
        raise Refusal("limit", f"max_messages_per_second of {account.max_messages} is used up")
