"""Loopback ports for servers that are about to be started."""

import socket

LOOPBACK = "127.0.0.1"


def reserve_port(preferred: int) -> int:
    """That port if it is free, or else any. For the next minute the system offers it to nobody else."""
    try:
        probe = socket.create_server((LOOPBACK, preferred))
    except OSError:
        probe = socket.create_server((LOOPBACK, 0))
    with probe, socket.create_connection(probe.getsockname()):
        # The side that closes first is left in TIME_WAIT, which keeps the port from all but a server that names it.
        probe.accept()[0].close()
        return int(probe.getsockname()[1])
