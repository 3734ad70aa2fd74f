"""Plays recorded order flow into a simulation, or over FIX into a running venue. docs/replay.md has the formats."""

from precedence.replay.playback import Playback, ReplayWarning, into
from precedence.replay.score import Result

__all__ = ["Playback", "ReplayWarning", "Result", "into"]
