"""Allocation steps from other packages. Whatever one does, the venue goes on and no order overfills."""

import operator
from collections import Counter
from collections.abc import Mapping, Set
from functools import cache, lru_cache
from importlib.metadata import entry_points
from types import MappingProxyType
from typing import Any, Final

from precedence.exchange.base.errors import Refusal
from precedence.exchange.messages.allocation import Resting
from precedence.exchange.messages.settings import CustomStep, Instrument
from precedence.exchange.rules.shares import Pool, Share
from precedence.exchange.state.market import Market

GROUP: Final = "precedence.allocation"

# By step, in this process.
failures: Counter[str] = Counter()


def check_installed(instrument: Instrument) -> None:
    for step in instrument.allocation:
        if isinstance(step, CustomStep):
            try:
                _load(step.name)
            except (Exception, SystemExit) as error:
                raise Refusal(
                    "invalid", f"`allocation` of {instrument.symbol}: the step {step.name!r} {_cause(error)}"
                ) from None


def take(step: CustomStep, pool: Pool, market: Market) -> bool:
    """Returns False, having given nothing, if the step failed."""
    if not pool.shares or pool.left == 0:
        return True
    resting = tuple([_resting(share, market.now_ns) for share in pool.shares])
    answer = _ask(step.name, tuple(step.options.items()), pool.left, resting)
    if answer is None:
        return False
    for share, quantity in zip(pool.shares, answer, strict=True):
        pool.give(share, quantity)
    return True


def _resting(share: Share, now_ns: int) -> Resting:
    owner = share.owner
    return Resting(share.size, owner.name, owner.settings.role, max(now_ns - share.place.order.conditions.queued_ns, 0))


# A fill-or-kill order is allocated once as a test and once for real, and must get the same answer from a step that
# draws lots.
@lru_cache(maxsize=64)
def _ask(
    name: str, options: tuple[tuple[str, str], ...], quantity: int, resting: tuple[Resting, ...]
) -> list[int] | None:
    try:
        answer = _load(name)(quantity, resting, MappingProxyType(dict(options)))
        return _as_lots(answer, len(resting))
    except (Exception, SystemExit) as error:
        failures[name] += 1
        # The first, the tenth, the hundredth and so on, so that a broken step cannot fill the disk.
        if str(failures[name]).rstrip("0") == "1":
            # The tools that read a journal need nothing else of it, and it is slow to import.
            import structlog

            structlog.get_logger().error(
                "an allocation step failed, so the order went by time",
                step=name,
                failures=failures[name],
                exc_info=error,
            )
        return None


def _as_lots(answer: Any, count: int) -> list[int]:
    if isinstance(answer, Mapping | Set | str | bytes) or len(answer) != count:
        raise ValueError(f"the answer must be a sequence of {count} whole numbers")
    return [operator.index(answer[index]) for index in range(count)]


@cache
def _load(name: str) -> Any:
    found = entry_points(group=GROUP, name=name)
    if not found:
        raise NotInstalled
    step = found[name].load()
    if not callable(step):
        raise TypeError("it is not a function")
    return step


class NotInstalled(Exception):
    pass


def _cause(error: BaseException) -> str:
    if not isinstance(error, NotInstalled):
        return f"cannot be loaded: {error!r}"
    installed = ", ".join(sorted(entry_points(group=GROUP).names)) or "none"
    return f"is not installed: no package has that entry point in {GROUP} (installed: {installed})"
