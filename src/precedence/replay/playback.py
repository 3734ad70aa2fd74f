"""Plays a feed into a simulation, on its virtual clock and among whatever else happens there."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING

from precedence.exchange.base.codes import ON_FILL
from precedence.exchange.base.errors import UserError
from precedence.exchange.base.timers import SECOND_NS
from precedence.exchange.face import Account, Listener, Report
from precedence.exchange.messages.commands import NewOrder
from precedence.exchange.messages.notices import AnyNotice, Rejected
from precedence.replay.feeds.events import Selection
from precedence.replay.feeds.feed import AnyPath, Feed, open_feed
from precedence.replay.score import Result, Score
from precedence.replay.script import Script, check_can_replay

if TYPE_CHECKING:
    from precedence.sim import Simulation


class ReplayWarning(UserWarning):
    """A replay has ended, and its market was not the one that was recorded."""


def into(
    sim: Simulation,
    path: AnyPath,
    *,
    symbol: str,
    participant: str,
    feed_symbol: str | None = None,
    orderbook: AnyPath | None = None,
) -> Playback:
    """Starts the recording now. It plays as the simulation's clock advances.

    The whole file is checked first, so a UserError leaves the simulation as it was.
    """
    _check_names(sim, symbol, participant)
    return Playback(sim, open_feed(path, symbol, feed_symbol, orderbook), symbol, participant)


class Playback:
    def __init__(self, sim: Simulation, feed: Feed, symbol: str, participant: str) -> None:
        self._sim = sim
        self._feed = feed
        self._start_ns = sim.now_ns
        # When its last event is due, by the simulation's clock.
        self.end_ns = sim.now_ns + feed.end_ns - feed.start_ns
        # The number of listeners is the same in every process, and differs for each playback.
        self._score = Score(b"%d" % len(sim.venue.listeners))
        self._script = Script(participant, symbol, self._score)
        self._selection = Selection(feed.symbol)
        self._events = feed.events(self._selection)
        self._next = next(self._events, None)
        sim.venue.listeners.append(_Scorer(self._score, participant))
        sim.call_at(sim.now_ns, self._play_due)

    @property
    def finished(self) -> bool:
        return self._next is None

    def result(self) -> Result:
        """So far. Its `seconds` are the simulation's."""
        return self._score.result(
            self._selection.rows, (min(self._sim.now_ns, self.end_ns) - self._start_ns) / SECOND_NS
        )

    def finish(self) -> Result:
        """Advances the simulation to the end of the recording."""
        self._sim.advance(until=max(self.end_ns, self._sim.now_ns))
        return self.result()

    def _play_due(self) -> None:
        sim, event = self._sim, self._next
        while event is not None and (due_ns := self._start_ns + self._feed.offset_ns(event)) <= sim.now_ns:
            if (request := self._script.request(event)) is not None:
                sim.execute(request)
            event = self._next = next(self._events, None)
        if event is not None:
            sim.call_at(due_ns, self._play_due)
        else:
            self._warn()

    def _warn(self) -> None:
        result = self.result()
        if result.rejected:
            reason = next(iter(result.reject_reasons))
            problem = f"the venue rejected {result.rejected:,} of the replay's requests, for such reasons as: {reason}"
            warnings.warn(problem, ReplayWarning, stacklevel=1)
        elif result.warning:
            warnings.warn(result.warning, ReplayWarning, stacklevel=1)


class _Scorer(Listener):
    def __init__(self, score: Score, participant: str) -> None:
        self._score = score
        self._participant = participant

    def on_report(self, account: Account, report: Report, gateways: int) -> None:
        if account.name == self._participant and report.client_id.startswith(self._score.prefix):
            if report.kind == ON_FILL:
                quantity = report.last_quantity * report.order.market.instrument.lot
                self._score.note_fill(report.client_id, report.trade_id, quantity)
            if report.order.finished:
                self._score.note_end(report.client_id)

    def on_notice(self, account: Account, notice: AnyNotice, gateways: int) -> None:
        if account.name != self._participant or not isinstance(notice, Rejected):
            return
        request = notice.request
        if not request.client_id.startswith(self._score.prefix):
            return
        if notice.reason in ("too_late", "unknown_order") and not isinstance(request, NewOrder):
            self._score.too_late += 1
        else:
            self._score.note_reject(request.client_id, notice.text)


def _check_names(sim: Simulation, symbol: str, participant: str) -> None:
    if symbol.encode() not in sim.venue.markets:
        raise UserError(f"there is no symbol {symbol!r}")
    if participant not in sim.venue.accounts:
        raise UserError(f"there is no participant {participant!r}")
    check_can_replay(sim.venue.accounts[participant].settings)
