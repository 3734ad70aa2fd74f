import json
import os
import subprocess
import sys

PROGRAM = """
import structlog
from precedence.server.host.logs import configure_logs
configure_logs("exchange")
structlog.get_logger().warning("queue is down", url="nats://me:secret@127.0.0.1:4222")
"""


def log_to(destination):
    return subprocess.run([sys.executable, "-c", PROGRAM], stderr=destination, check=True).stderr


def test_a_log_is_json_in_a_pipe():
    record = json.loads(log_to(subprocess.PIPE))
    assert record.items() >= {"event": "queue is down", "level": "warning", "url": "nats://***@127.0.0.1:4222"}.items()


def test_a_log_is_readable_on_a_terminal():
    screen, terminal = os.openpty()
    with open(screen, "rb", buffering=0) as shown, open(terminal, "wb") as destination:
        log_to(destination)
        line = shown.read(4096).decode()
    assert "queue is down" in line and "{" not in line and "secret" not in line
