"""Plays QuickFIX's acceptance scripts on a fake clock, where a copy of them lies beside the project.

They were written for a server that echoes orders, so any one application message stands for an echo.
"""

import re
from pathlib import Path

import pytest

from tests.support.fix import Harness, pairs, wire

SCRIPTS = sorted((Path(__file__).parents[4] / "shared/data/quickfix-scripts").rglob("*.def"))
SESSION_TYPES = set("012345A")
COMPARED = {8, 1137, 34, 43, 7, 16, 36, 123, 45, 371, 372, 373, 380, 108, 141, 115, 116, 128, 129, 144, 145}


def complete(text, client):
    """Fills in times, and BodyLength and CheckSum where the script gives none."""
    text = re.sub(r"<TIME([+-]\d+)?>", lambda match: client.stamp(int(match[1] or 0))[:17], text)
    opening, _, rest = text.partition("|")
    if "|9=" not in text:
        text = f"{opening}|9={len(re.sub(r'(?<=[|])10=.*', '', rest))}|{rest}"
    return wire(text if "|10=" in text else f"{text}10={sum(wire(text)) % 256:03}|")


def next_message(client):
    for _ in range(150):
        if (message := client.receive()) or client.closed:
            return message
        client.harness.wait(0.1)
    raise AssertionError("no message and no disconnect")


def check(found, text):
    expected = dict(pairs(text))
    is_echo = expected[35] not in SESSION_TYPES | {"j"}
    assert found[35] not in SESSION_TYPES if is_echo else found[35] == expected[35]
    for tag in (COMPARED | {112} if expected[35] == "0" else COMPARED) & expected.keys():
        assert found.get(tag) == expected[tag], (found, text)


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_acceptance_script(script):
    venue = Harness(
        participants=[{"id": name, "reset_on_logon": True} for name in ("TW42", "TW44", "TW50SP2")],
        comp_id="ISLD",
        password=None,
    )
    clients = {name: venue.client("TW44") for name in "12"}
    steps = re.findall(r"^([iIeE])(?:(\d),)?(.*)$", script.read_text("latin-1").replace("\x01", "|"), re.MULTILINE)
    for action, name, text in steps:
        client = clients[name or "1"]
        if action == "i":
            client.connect() if text == "CONNECT" else client.disconnect()
        elif action == "I":
            client.write(complete(text, client))
        elif action == "E":
            check(next_message(client), text)
        else:
            assert all(message == "35=5" for message in iter(lambda: next_message(client), None))  # noqa: B023
