"""Logs go to standard error: readable on a terminal, and one JSON object a line anywhere else."""

import logging
import os
import sys
from contextlib import suppress

import structlog
from structlog.typing import EventDict, Processor, WrappedLogger

from precedence.exchange.base.addresses import redact

_STANDARD_ERROR = 2


def _without_secrets(_logger: WrappedLogger, _level: str, event: EventDict) -> EventDict:
    return {key: redact(value) if isinstance(value, str) else value for key, value in event.items()}


class _Sink:
    """A line that cannot be written is dropped. To raise would leave whatever was being logged half done."""

    def _write(self, line: str) -> None:
        with suppress(OSError):
            os.write(_STANDARD_ERROR, f"{line}\n".encode(errors="backslashreplace"))

    debug = info = warning = error = critical = _write


class _Forward(logging.Handler):
    """Gives libraries' warnings the form of our own."""

    def emit(self, record: logging.LogRecord) -> None:
        structlog.get_logger().log(record.levelno, record.getMessage(), source=record.name, exc_info=record.exc_info)


def configure_logs(process: str) -> None:
    def name_process(_logger: WrappedLogger, _level: str, event: EventDict) -> EventDict:
        event["process"] = process
        return event

    terminal = sys.stderr.isatty()
    renderer: Processor = (
        structlog.dev.ConsoleRenderer(exception_formatter=structlog.dev.plain_traceback)
        if terminal
        else structlog.processors.JSONRenderer()
    )
    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper("%H:%M:%S" if terminal else "iso", utc=not terminal),
            name_process,
            structlog.processors.format_exc_info,
            _without_secrets,
            renderer,
        ],
        wrapper_class=structlog.make_filtering_bound_logger(logging.INFO),
        logger_factory=lambda *_: _Sink(),
    )
    logging.basicConfig(handlers=[_Forward()], level=logging.WARNING, force=True)
