"""How a process is told to stop, and how it tells its supervisor that it is ready."""

import asyncio
import os
import signal

READY_VARIABLE = "PRECEDENCE_READY_FD"


def stop_requested() -> asyncio.Event:
    """An event that SIGINT and SIGTERM set."""
    event = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, event.set)
    return event


def announce_ready() -> None:
    if descriptor := os.environ.pop(READY_VARIABLE, None):
        with open(int(descriptor), "wb") as pipe:
            pipe.write(b".")
