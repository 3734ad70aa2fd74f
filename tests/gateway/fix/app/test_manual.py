"""Plays the exchanges of docs/fix.md as a reader would: QuickFIX clients, and a real venue with the page's settings."""

import re
import tomllib
from contextlib import ExitStack
from pathlib import Path

import pytest

from precedence.gateway.fix.dictionary.source import Specification
from tests.support.clock import VenueWithClock
from tests.support.fix import pairs
from tests.support.quickfix import QuickFixClient

PAGE = Path(__file__).parents[4].joinpath("docs/fix.md").read_text()
SETTINGS = tomllib.loads(re.search(r"```toml\n(.*?)```", PAGE, re.DOTALL)[1])
EXCHANGES = [re.findall(r"(\w+)([<>]) +(.*)", block) for block in re.findall(r"```fix\n(.*?)```", PAGE, re.DOTALL)]
EVERY_TYPE_THAT_WE_SEND = {*"0389jrbRSZDQWXYydfh", "U2", "U4", "AO", "AP", "BA", "BG", "AI", "AG", "AQ", "AE"}


class Reader:
    def __init__(self, clients):
        self.clients = clients
        self.chosen = {}
        self.reports = []

    def play(self, exchange):
        """Those who appear in it get exactly the messages that it shows."""
        cast = {name: self.clients[name] for name, _, _ in exchange}
        for client in cast.values():
            client.drain()
        for name, direction, text in exchange:
            (self.send if direction == ">" else self.expect)(cast[name], text)
        assert {name: client.drain() for name, client in cast.items()} == {name: [] for name in cast}

    def send(self, client, text):
        text = re.sub(r"<\+(\d+)>", lambda match: client.stamp(int(match[1])), text)
        client.send(re.sub(r"\$\w+", lambda match: self.chosen[match[0]], text))

    def expect(self, client, text):
        message = client.receive()
        assert message is not None, f"{client.name} did not get {text}; QuickFIX rejected {client.rejects}"
        shown = [(tag, self.value(value, message.get(tag))) for tag, value in pairs(text)]
        for tag in dict(shown):
            assert message.all(tag) == [value for each, value in shown if each == tag], f"{text} is not {message}"
        if message == "35=8":
            self.reports.append(message)

    def value(self, shown, received):
        return self.chosen.setdefault(shown, received) if shown.startswith("$") else shown


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    with VenueWithClock(tmp_path_factory.mktemp("manual"), SETTINGS["instrument"], SETTINGS["participant"]) as venue:
        yield venue


@pytest.fixture(scope="module")
def reader(venue):
    with ExitStack() as stack:
        clients = (QuickFixClient(venue.folder, table["id"], venue.fix_port) for table in SETTINGS["participant"])
        reader = Reader({client.name: stack.enter_context(client) for client in clients})
        for exchange in EXCHANGES:
            reader.play(exchange)
        yield reader


def test_the_exchanges_show_every_message_type_that_we_send(reader):
    assert set().union(*(client.types_seen for client in reader.clients.values())) == EVERY_TYPE_THAT_WE_SEND


def test_quickfix_takes_every_kind_of_report_that_needs_no_operator(venue, reader):
    alice = reader.clients["ALICE"]
    with venue.clock_stopped():
        alice.buy(1, 1, f"59=6|126={alice.stamp(0.5)}")
    reports = reader.reports + alice.wait_for("35=8|150=C")
    assert {report[150] for report in reports} == set("0F4C65ID8")
    assert {report[378] for report in reports if report == "150=D"} == {"8", "3", "99", "5"}


def test_the_page_names_every_custom_tag():
    custom = [entry.key for entry in Specification("fix44", extended=True).of_kind("field") if int(entry.key) > 956]
    assert [tag for tag in custom if not re.search(rf"\b{tag}\b", PAGE)] == []
