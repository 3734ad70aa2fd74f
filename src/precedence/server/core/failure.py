"""Which exceptions stop the exchange, and how it stops."""

import asyncio
import os
from traceback import walk_tb
from types import ModuleType
from typing import Any, NoReturn

import structlog

import precedence
from precedence import clearing, gateway
from precedence.exchange.base.errors import UserError
from precedence.gateway import api

# These change the venue only through `Venue.execute`, which itself keeps a half-done command from being committed.
_READERS = (api, clearing)

log = structlog.get_logger()


def fail(error: BaseException, status: int = 1) -> NoReturn:
    """Ends the process with no clean-up, which might commit or acknowledge something. A restart recovers."""
    try:
        _explain(error)
    finally:
        os._exit(status)


def on_loop_error(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    error = context.get("exception")
    if error is not None and is_fatal(error):
        fail(error)
    loop.default_exception_handler(context)


def is_fatal(error: BaseException) -> bool:
    """One that came through our code may have left a batch half written, unless that code is known to be harmless."""
    modules = [frame.f_globals.get("__name__", "") for frame, _ in walk_tb(error.__traceback__)]
    # An OSError in a gateway is a socket's, and costs only that connection.
    harmless = (*_READERS, gateway) if isinstance(error, OSError) else _READERS
    return any(_is_in(name, precedence) and not _is_in(name, *harmless) for name in modules)


def _is_in(module: str, *packages: ModuleType) -> bool:
    return any(f"{module}.".startswith(f"{package.__name__}.") for package in packages)


def _explain(error: BaseException) -> None:
    if isinstance(error, UserError):
        log.critical("stopping", cause=str(error))
    elif isinstance(error, OSError):
        log.critical("stopping: the journal cannot be written, and nothing unsaved was acknowledged", cause=str(error))
    else:
        log.critical("stopping on an internal error; the unfinished batch is not committed", exc_info=error)
