"""Loopback ports for servers that are about to be started."""

import socket
from collections.abc import Container

LOOPBACK = "127.0.0.1"


def reserve_port(preferred: int, avoided: Container[int] = ()) -> int:
    """That port if it is free, or else any. For the next minute the system offers it to nobody else.

    `avoided` are the ports of servers that are not listening yet, which the system takes to be free.
    """
    while True:
        with socket.socket() as probe:
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            try:
                probe.bind((LOOPBACK, preferred))
            except OSError:
                probe.bind((LOOPBACK, 0))
            port: int = probe.getsockname()[1]
            if port not in avoided:
                probe.listen()
                with socket.create_connection((LOOPBACK, port)):
                    # The side that closes first is left in TIME_WAIT, which keeps the port from all but a server that
                    # names it.
                    probe.accept()[0].close()
                return port
        preferred = 0
