"""QuickFIX as a client, validating all that it is sent against the output of `precedence dictionary`."""

import itertools
import queue
import re
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from precedence.gateway.fix.dictionary.export import quickfix_xml
from tests.support.clock import far_from_now
from tests.support.fix import Client, Received
from tests.support.venue import PASSWORD, PATIENCE_SECONDS

quickfix = pytest.importorskip("quickfix")

SETTINGS = """
[DEFAULT]
ReconnectInterval=1
LogoutTimeout={patience}

[SESSION]
SessionQualifier={qualifier}
ConnectionType=initiator
BeginString=FIX.4.4
SenderCompID={name}
TargetCompID={target}
{hours}
HeartBtInt=30
ResetOnLogon={reset}
SocketNodelay=Y
UseDataDictionary=Y
DataDictionary={dictionary}
ValidateUserDefinedFields=Y
AllowUnknownMsgFields=N
"""
# QuickFIX finds a session by its names, so two at once with the same names need telling apart.
_qualifiers = itertools.count(1)


def _session_hours():
    """With equal times QuickFIX logs out and starts again at 1 at midnight, and this build has no NonStopSession."""
    end = far_from_now()
    return f"StartTime={end}:01\nEndTime={end}:00"


class _Application(quickfix.Application):
    def __init__(self, password):
        super().__init__()
        self.password = password
        self.inbox = queue.SimpleQueue()
        self.rejects = []
        self.online = False

    def onCreate(self, session):
        pass

    def onLogon(self, session):
        self.online = True

    def onLogout(self, session):
        self.online = False

    def toAdmin(self, message, session):
        kind = message.getHeader().getField(35)
        if kind == "A":
            message.setField(554, self.password)
        elif kind == "3":
            self.rejects.append(_received(message))

    def toApp(self, message, session):
        if message.getHeader().getField(35) == "j":
            self.rejects.append(_received(message))

    def fromAdmin(self, message, session):
        if message.getHeader().getField(35) == "3" or (message.isSetField(112) and _received(message) == "35=0"):
            self.inbox.put(_received(message))

    def fromApp(self, message, session):
        self.inbox.put(_received(message))


def _received(message):
    return Received(message.toString().encode(errors="surrogateescape"))


class QuickFixClient(Client):
    """Reads and writes the same text as FixClient. It tries `ports` in turn, and reconnects and recovers by itself.

    It is logged on for the length of a `with` block, which fails if QuickFIX has rejected anything.
    """

    def __init__(self, folder, name, *ports, target="EXCHANGE", password=PASSWORD, reset=False, **settings):
        super().__init__(name, target, password)
        # The types of the messages that have passed validation.
        self.types_seen = set()
        dictionary, file = Path(folder, "dictionary.xml"), Path(folder, f"{name}.cfg")
        dictionary.write_text(quickfix_xml())
        qualifier = str(next(_qualifiers))
        addresses = "".join(
            f"SocketConnectHost{index or ''}=127.0.0.1\nSocketConnectPort{index or ''}={port}\n"
            for index, port in enumerate(ports)
        )
        addresses += "".join(f"{key}={value}\n" for key, value in settings.items())
        names = {"name": name, "target": target, "qualifier": qualifier}
        choices = {"dictionary": dictionary, "reset": "Y" if reset else "N", "patience": PATIENCE_SECONDS}
        file.write_text(SETTINGS.format(**names, **choices, hours=_session_hours()) + addresses)
        self._session = quickfix.SessionID("FIX.4.4", name, target, qualifier)
        self._dictionary = quickfix.DataDictionary(str(dictionary))
        self._build(quickfix.MemoryStoreFactory(), quickfix.SessionSettings(str(file)))

    def _build(self, store, settings):
        self._application = _Application(self.password)
        # The initiator keeps pointers to these, but no references.
        self._parts = store, settings
        self._initiator = quickfix.SocketInitiator(self._application, *self._parts)

    @property
    def online(self):
        return self._application.online

    @property
    def rejects(self):
        """The rejects that QuickFIX has sent."""
        return self._application.rejects

    def use_password(self, password):
        self._application.password = password

    def hang_up(self):
        """Logs out, and then tries to log on again."""
        session = quickfix.Session.lookupSession(self._session)
        session.logout()
        self.wait_online(False)
        session.logon()

    def now_ns(self):
        return time.time_ns()

    def send(self, text):
        """While it is offline QuickFIX stores the message, and resends it once the venue asks."""
        message = quickfix.Message(self.encode(text).decode("latin-1"), self._dictionary, False)
        quickfix.Session.sendToTarget(message, self._session)

    def receive(self, seconds=PATIENCE_SECONDS):
        """The next application message, Reject or answer to a TestRequest; None if none comes in time."""
        try:
            message = self._application.inbox.get(timeout=seconds)
        except queue.Empty:
            return None
        self.types_seen.add(message[35])
        return message

    def ask(self, text):
        """Sends a message, and returns all that it causes."""
        self.send(text)
        return self.drain()

    def drain(self):
        messages = super().drain()
        assert not self.rejects
        return messages

    def wait_for(self, text):
        """Every message up to and including the first that matches."""
        messages = []
        while not messages or messages[-1] != text:
            messages.append(self.receive())
            assert messages[-1] is not None, f"no {text} came after {messages}; QuickFIX rejected {self.rejects}"
        return messages

    def wait_online(self, online=True):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while self.online != online:
            assert time.monotonic() < deadline, f"{self.name} is not {'online' if online else 'offline'}"
            time.sleep(0.01)

    def __enter__(self):
        self._initiator.start()
        try:
            self.wait_online()
        except BaseException:
            self._initiator.stop(True)
            raise
        return self

    def __exit__(self, failure, *_):
        self._initiator.stop(True)
        assert failure or not self.rejects


class ConfiguredClient(QuickFixClient):
    """With the caller's configuration of one session, all but its hours, and its numbers in a file store."""

    def __init__(self, folder, configuration, password):
        keys = dict(re.findall(r"(\w+)=(.*)", configuration))
        Client.__init__(self, keys["SenderCompID"], keys["TargetCompID"], password, keys["BeginString"])
        self.types_seen = set()
        file, qualifier = Path(folder, "client.cfg"), Path(folder).name
        configuration = re.sub(r"StartTime=.*\nEndTime=.*", _session_hours(), configuration)
        file.write_text(
            f"{configuration}SessionQualifier={qualifier}\n".replace("[DEFAULT]", "[DEFAULT]\nReconnectInterval=1")
        )
        self._session = quickfix.SessionID(self.version, self.name, self.target, qualifier)
        # It only finds the groups in the text that a test sends. FIX 5.0's takes QuickFIX seconds to load.
        Path(folder, "groups.xml").write_text(quickfix_xml())
        self._dictionary = quickfix.DataDictionary(str(Path(folder, "groups.xml")))
        settings = quickfix.SessionSettings(str(file))
        self._build(quickfix.FileStoreFactory(settings), settings)

    @contextmanager
    def away(self):
        """Logs out, and gives QuickFIX's session. Then it reads its store again and logs on, as a new run would."""
        session = quickfix.Session.lookupSession(self._session)
        session.logout()
        self.wait_online(False)
        yield session
        session.refresh()
        session.logon()
        self.wait_online()
