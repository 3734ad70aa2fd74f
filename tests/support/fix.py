"""A raw FIX client, over TCP or inside a whole exchange on a fake clock. Wire text is written with `|`."""

import re
import socket
import time
from collections import deque
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path

from precedence.exchange.base.addresses import Address
from precedence.exchange.base.worker import InlineWorker
from precedence.exchange.config.load import Config, JournalSizes
from precedence.exchange.config.passwords import Password, Passwords
from precedence.exchange.config.tables import VenueTable
from precedence.exchange.config.validation_errors import convert_table
from precedence.exchange.messages.settings import Instrument, Participant, Policy
from precedence.server.core.assembly import Exchange
from tests.support.journal import InlineSyncer, MemoryDisk
from tests.support.venue import PASSWORD, PATIENCE_SECONDS, XYZ

SECOND = 10**9
VERSIONS = ("FIX.4.2", "FIX.4.4", "FIXT.1.1")
MONDAY_NOON = int(datetime(2026, 1, 5, 12, tzinfo=UTC).timestamp()) * SECOND
OPENING = re.compile(rb"8=FIX[\w.]+\x019=(\d+)\x01")


def wire(text):
    return text.replace("|", "\x01").encode("latin-1")


def frame(text, version="FIX.4.4"):
    """Puts BeginString, BodyLength and CheckSum around text such as "35=0|34=2|...|"."""
    message = wire(f"8={version}|9={len(text)}|{text}")
    return message + b"10=%03d\x01" % (sum(message) % 256)


@lru_cache(maxsize=16)
def timestamp(time_ns):
    return f"{datetime.fromtimestamp(time_ns // SECOND, UTC):%Y%m%d-%H:%M:%S}.{time_ns % SECOND // 10**6:03}"


def pairs(text):
    return [(int(tag), value) for tag, _, value in (field.partition("=") for field in text.split("|") if field)]


class Received(dict):
    """By tag, the first value of each. It equals text such as "35=8|150=F|41=" if it has those values: "" is absent."""

    def __init__(self, raw):
        self.raw = raw
        self.text = raw.decode("latin-1").replace("\x01", "|")
        self.pairs = pairs(self.text)
        super().__init__(reversed(self.pairs))

    def all(self, tag):
        return [value for each, value in self.pairs if each == tag]

    def __eq__(self, text):
        if isinstance(text, Received):
            return self.raw == text.raw
        return isinstance(text, str) and all(self.get(tag, "") == value for tag, value in pairs(text))

    def __ne__(self, text):
        return not self == text

    def __repr__(self):
        return self.text


class Client:
    """Keeps its sequence numbers from one connection to the next."""

    def __init__(self, name, target, password, version="FIX.4.4"):
        self.name, self.target, self.password, self.version = name, target, password, version
        self.next_number = 1
        self._buffer = b""
        self._ids = 0

    def stamp(self, offset_seconds=0):
        return timestamp(self.now_ns() + int(offset_seconds * SECOND))

    def encode(self, text, number=None):
        """`text` starts with 35, and what it lacks of the header is filled in. <NOW> stands for the time.

        With no `number` it takes the next.
        """
        if number is None:
            number, self.next_number = self.next_number, self.next_number + 1
        kind, _, rest = text.replace("<NOW>", self.stamp()).rstrip("|").partition("|")
        header = {34: number, 49: self.name, 52: self.stamp(), 56: self.target}
        added = [f"{tag}={value}" for tag, value in header.items() if f"|{tag}=" not in f"|{rest}"]
        return frame("|".join(filter(None, [kind, *added, rest])) + "|", self.version)

    def send(self, text, number=None):
        self.write(self.encode(text, number))

    def log_on(self, more="", heartbeat=30, route=""):
        """Connects, and returns the reply."""
        self.connect()
        application = "1137=9|" if self.version == "FIXT.1.1" else ""
        self.send(f"35=A|{route}98=0|108={heartbeat}|554={self.password}|{application}{more}")
        reply = self.receive()
        assert reply == "35=A", reply
        return reply

    def log_out(self):
        self.send("35=5")
        assert self.receive() == "35=5"
        assert self.receive() is None

    def receive(self):
        """The next message, with its framing checked. None if the connection is closed, or in process is idle."""
        while not (opening := OPENING.match(self._buffer)) or len(self._buffer) < opening.end() + int(opening[1]) + 7:
            if not (data := self.read()):
                assert not self._buffer, f"not a message: {self._buffer}"
                return None
            self._buffer += data
        trailer = opening.end() + int(opening[1])
        raw, self._buffer = self._buffer[: trailer + 7], self._buffer[trailer + 7 :]
        assert raw[trailer:] == b"10=%03d\x01" % (sum(raw[:trailer]) % 256), raw
        return Received(raw)

    def drain(self):
        """Everything that is due so far, fenced by a TestRequest."""
        fence, messages = f"fence-{self.next_number}", []
        self.send(f"35=1|112={fence}")
        while (message := self.receive()) != f"35=0|112={fence}":
            assert message is not None, f"no Heartbeat came after {messages}"
            messages.append(message)
        return messages

    def order_text(self, side, quantity, price=None, more="", id=None, symbol="XYZ"):
        """A limit order, or with no price a market order, unless `more` gives OrdType(40)."""
        self._ids += 1
        kind = "" if "|40=" in f"|{more}" else f"40={1 if price is None else 2}|"
        limit = "" if price is None else f"44={price}|"
        head = f"35=D|11={id or f'o{self._ids}'}" + "|21=1" * (self.version == "FIX.4.2")
        return f"{head}|55={symbol}|54={side}|60=<NOW>|38={quantity}|{kind}{limit}{more}"

    def buy(self, *terms, **named):
        return self.ask(self.order_text(1, *terms, **named))

    def sell(self, *terms, **named):
        return self.ask(self.order_text(2, *terms, **named))


class FixClient(Client):
    """Over TCP, and over TLS if it is given a context."""

    def __init__(self, port, name, target="EXCHANGE", password=PASSWORD, tls=None, version="FIX.4.4"):
        super().__init__(name, target, password, version)
        self.port, self.tls, self.socket = port, tls, None

    def now_ns(self):
        return time.time_ns()

    def log_on(self, more="", heartbeat=0):
        """With no heartbeats, so that what arrives does not depend on how long a test takes."""
        return super().log_on(more, heartbeat)

    def connect(self):
        self.disconnect()
        self._buffer = b""
        self.socket = socket.create_connection(("127.0.0.1", self.port), timeout=PATIENCE_SECONDS)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if self.tls:
            self.socket = self.tls.wrap_socket(self.socket, server_hostname="localhost")

    def disconnect(self):
        if self.socket:
            self.socket.close()

    def write(self, data):
        self.socket.sendall(data)

    def read(self):
        try:
            return self.socket.recv(1 << 14)
        except ConnectionError:
            return b""

    def ask(self, text):
        """Sends a message, and returns all that it causes."""
        self.send(text)
        return self.drain()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.disconnect()


class FakeTransport:
    """While `stalled`, what is written stays in its buffer, as when a client does not read."""

    def __init__(self):
        self.unread = deque()
        self.stalled = self.closed = False
        self.buffered = 0
        self.reading = True

    def write(self, data):
        self.unread.append(data)
        self.buffered += len(data) * self.stalled

    def get_write_buffer_size(self):
        return self.buffered

    def pause_reading(self):
        self.reading = False

    def resume_reading(self):
        self.reading = True

    def is_closing(self):
        return self.closed

    def close(self):
        self.closed = True

    def abort(self):
        self.unread.clear()
        self.closed, self.buffered = True, 0


class LocalClient(Client):
    def __init__(self, harness, name, password=PASSWORD, version="FIX.4.4"):
        super().__init__(name, harness.config.comp_id, password, version)
        self.harness = harness

    @property
    def closed(self):
        return self.transport.closed

    def now_ns(self):
        return self.harness.now_ns

    def connect(self):
        self._buffer = b""
        self.transport = FakeTransport()
        self.connection = self.harness.gateway.connect(self.transport, "127.0.0.1", self.harness.ready.append)

    def disconnect(self):
        self.transport.close()
        self.connection.on_lost()
        self.harness.settle()

    def write(self, data):
        self.connection.receive(data)
        self.harness.settle()

    def read(self):
        return self.transport.unread.popleft() if self.transport.unread else b""

    def received(self):
        """All that has arrived since the last look."""
        return list(iter(self.receive, None))

    def ask(self, text, number=None):
        """Sends a message, and returns all that has arrived by the time that it is dealt with."""
        self.send(text, number)
        return self.received()


class Harness:
    """The real exchange on a disk in memory. Instruments and participants are tables, as in the settings file."""

    def __init__(
        self,
        instruments=(XYZ,),
        participants=({"id": "ALICE"}, {"id": "BOB"}),
        comp_id="EXCHANGE",
        password=PASSWORD,
        **policy,
    ):
        self.now_ns = MONDAY_NOON
        self.disk = MemoryDisk()
        self.password_worker = InlineWorker()
        self.config = Config(
            comp_id=comp_id,
            data_dir=Path("data"),
            fix_listen=Address("127.0.0.1", 9878),
            http_listen=None,
            durability="fsync",
            fix_tls=None,
            http_tls=None,
            allowed_origins=(),
            sizes=JournalSizes(file_bytes=1 << 18),
            policy=convert_table(policy, Policy),
            instruments=tuple(convert_table(table, Instrument) for table in instruments),
            participants=tuple(convert_table(table, Participant) for table in participants),
            passwords=Passwords({table["id"]: Password(text=password) for table in participants}, {}),
            _venue=VenueTable(),
        )
        self.restart()

    def restart(self):
        """As after a power cut."""
        self.disk.lose_power()
        # While this is off, nothing becomes durable.
        self.committing = True
        self.ready = deque()
        workers = InlineWorker(), self.password_worker
        self.exchange = Exchange(self.config, self.disk, InlineSyncer(), *workers, lambda: self.now_ns)
        self.gateway, self.venue = self.exchange.fix, self.exchange.venue
        self.exchange.start()

    def client(self, name, password=PASSWORD, version="FIX.4.4"):
        return LocalClient(self, name, password, version)

    def log_on(self, name, more="", heartbeat=30, version="FIX.4.4"):
        client = self.client(name, version=version)
        client.log_on(more, heartbeat)
        return client

    def step(self):
        """One turn of the event loop. Says whether there is more to do."""
        for _ in range(len(self.ready)):
            self.ready.popleft()()
        if self.committing:
            self.exchange.committer.commit()
        return bool(self.ready) or (self.committing and self.exchange.channels.pending)

    def settle(self):
        while self.step():
            pass

    def execute(self, command):
        """As another door, or an operator, would."""
        self.venue.execute(command, self.now_ns)
        self.settle()

    def wait(self, seconds, step=0.1):
        for _ in range(round(seconds / step)):
            self.now_ns += int(step * SECOND)
            self.venue.advance(self.now_ns)
            self.gateway.tick()
            self.settle()
