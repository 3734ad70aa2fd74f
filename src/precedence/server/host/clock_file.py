"""Carries the guarded clock from one process to the next, so that a restart does not let a step through."""

import asyncio
import time
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

import msgspec
import structlog

from precedence.exchange.base.errors import UserError
from precedence.exchange.base.guarded_clock import GuardedClock, held_step_seconds
from precedence.exchange.base.timers import SECOND_NS
from precedence.exchange.config.load import Config
from precedence.exchange.journal.disk import private_opener

CLOCK_FILE = "clock"
# After a reboot, a step cannot be told from downtime. Beyond this much, closing every missed day needs a person's word.
MAX_DOWNTIME_DAYS = 30
_DAY_NS = 86_400 * SECOND_NS
_CHECK_SECONDS = 0.25
_REMINDER_SECONDS = 60
_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")

log = structlog.get_logger()


class Reading(msgspec.Struct, frozen=True):
    # `origin_ns` means something only until the machine restarts. Where the system names no boot, this is "".
    boot: str
    origin_ns: int
    time_ns: int
    version: int = 1


class ClockFile:
    """The file is only a safeguard: if it is missing, damaged or cannot be written, the wall clock is believed."""

    def __init__(self, config: Config) -> None:
        self.clock = GuardedClock(time.time_ns)
        self._path = config.data_dir / CLOCK_FILE
        self._boot = _BOOT_ID.read_text().strip() if _BOOT_ID.exists() else ""
        last = self._load()
        if last is not None and last.boot and last.boot == self._boot:
            self.clock.resume(last.origin_ns)
        elif last is not None and config.policy.end_of_day:
            _check_downtime((self.clock() - last.time_ns) // _DAY_NS)
        self._saved = self._save()

    async def keep(self) -> NoReturn:
        """Keeps the file up to date, and says in the log when a step is held."""
        held, logged_at = 0, 0.0
        while True:
            before, held = held, held_step_seconds(self.clock)
            if held and (not before or time.monotonic() - logged_at > _REMINDER_SECONDS):
                logged_at = time.monotonic()
                remedy = "set the clock right, or if it is right, run `precedence clock confirm`"
                log.error("a step of the clock is held back", seconds=held, remedy=remedy)
            elif before and not held:
                log.info("following the clock again")
            has_moved = abs(self.clock.origin_ns - self._saved.origin_ns) > SECOND_NS
            if has_moved or self.clock() - self._saved.time_ns > _DAY_NS:
                self._saved = self._save()
            await asyncio.sleep(_CHECK_SECONDS)

    def _load(self) -> Reading | None:
        try:
            return msgspec.json.decode(self._path.read_bytes(), type=Reading)
        except (OSError, ValueError, msgspec.MsgspecError):
            return None

    def _save(self) -> Reading:
        reading, unfinished = Reading(self._boot, self.clock.origin_ns, self.clock()), self._path.with_suffix(".new")
        with suppress(OSError):
            with open(unfinished, "wb", opener=private_opener) as file:
                file.write(msgspec.json.encode(reading))
            unfinished.replace(self._path)
        return reading


def _check_downtime(days: int) -> None:
    if days > MAX_DOWNTIME_DAYS:
        raise UserError(
            f"by this machine's clock the venue last ran {days} days ago, and starting would close every day since; "
            "set the clock right, or if it is right, run `precedence clock confirm`"
        )
