"""A participant's FIX engine, with no I/O. It keeps its numbers, resends, asks for resends, and forgets nothing."""

import re
from collections import Counter
from typing import NamedTuple

from tests.support.fix import OPENING, SECOND, Client
from tests.support.venue import PASSWORD

# The types that a resend may skip: the session's own, routes and market data.
PERISHABLE = frozenset({b"0", b"1", b"2", b"4", b"5", b"A", b"D", b"W", b"X", b"f"})
_PATIENCE_NS = 5 * SECOND
_MESSAGE = re.compile(
    rb".*?\x0135=(\w+)\x01.*?34=(\d+)\x01.*?52=([^\x01]+)\x01(?:56=\w+\x01)?(?:43=Y\x01122=([^\x01]+)\x01)?(.*)10=...\x01",
    re.DOTALL,
)


class Broken(AssertionError):
    """The venue has not kept a promise."""


def require(kept, promise, *evidence):
    if not kept:
        raise Broken(" ".join([promise, *map(repr, evidence)]).replace("\\x01", "|"))


class Message(NamedTuple):
    """What a resend must repeat."""

    number: int
    type: bytes
    body: bytes

    def get(self, tag):
        return (b"\x01" + self.body).partition(b"\x01%d=" % tag)[2].partition(b"\x01")[0]


def take_messages(data):
    """Each whole message with its SendingTime and any OrigSendingTime, and then the bytes that are left over."""
    messages, at = [], 0
    while (opening := OPENING.match(data, at)) and (end := opening.end() + int(opening[1]) + 7) <= len(data):
        kind, number, sent, first_sent, body = _MESSAGE.fullmatch(data, at, end).groups()
        messages.append((Message(int(number), kind, body), sent, first_sent))
        at = end
    return messages, data[at:]


class Trader(Client):
    """Its link has `send(data)` and `drop(at_once)`."""

    def __init__(self, name, now_ns, tally, version="FIX.4.4"):
        super().__init__(name, "EXCHANGE", PASSWORD, version)
        self.now_ns, self._tally = now_ns, tally
        self.link, self.logged_on = None, False
        self.expected = 1
        self.resetting = self._asked_for_reset = False
        # Set it, and the next message is lost, as if it were garbled.
        self.deaf = False
        # Every message of the session that was ever seen, in turn or not, with when it was first sent.
        self.witnessed = set()
        # Those that came again after their turn.
        self.repeated = set()
        # The messages that were acted on, in order, and how many of those came before the last reset.
        self.delivered, self.before_reset = [], 0
        # Requests that the venue must execute exactly once, and those that a reset may have kept from it.
        self.requests, self.doubtful = Counter(), Counter()
        # The TestReqID of the last Heartbeat that came in its turn and had one.
        self.echo = b""
        self._sent = {}
        self._asked_until = self._waiting_since_ns = self._wrote_ns = self._heartbeat_ns = 0

    def write(self, data):
        self._wrote_ns = self.now_ns()
        self.link.send(data)

    def open(self, link, heartbeat=30, with_789=False):
        self.link, self._buffer, self._asked_until = link, b"", 0
        self._heartbeat_ns, self._waiting_since_ns = heartbeat * SECOND, self.now_ns()
        more = f"789={self.expected}|" if with_789 and self.version != "FIX.4.2" else ""
        if self.resetting:
            self._forget_numbers()
            self._asked_for_reset = True
            more = "141=Y|"
        application = "1137=9|" * (self.version == "FIXT.1.1")
        self._tally[f"logon in {self.version}"] += 1
        self.send(f"35=A|98=0|108={heartbeat}|554={self.password}|{application}{more}")

    def plan_reset(self):
        """The next Logon starts both numbers again. One that is on its way already does not count."""
        self.resetting, self._asked_for_reset = True, False

    def disconnect(self):
        if self.link is not None:
            # A Logon that came after its successor could reset the session behind our back.
            self.link.drop(at_once=not self.logged_on)
            self.link, self.logged_on = None, False

    def submit(self, text, key=None):
        """While it is offline the message only takes a number, and goes out when the venue asks for it."""
        if self.resetting:
            return
        self.requests[key] += key is not None
        text = text.replace("<NOW>", stamp := self.stamp())
        self._sent[self.next_number] = text, stamp
        data = self.encode(text)
        if self.logged_on:
            self.write(data)

    def ask_for_resend(self, first):
        self._tally["resend asked by a client"] += 1
        self._waiting_since_ns = self.now_ns()
        self.send(f"35=2|7={first}|16=0")

    def tick(self):
        impatient = self.now_ns() - self._waiting_since_ns > _PATIENCE_NS
        if not self.logged_on:
            if impatient:
                self.disconnect()
        elif impatient and self.expected <= self._asked_until:
            self.ask_for_resend(self.expected)
        elif self.now_ns() - self._wrote_ns >= self._heartbeat_ns:
            self.send("35=0")

    def receive(self, data):
        link = self.link
        messages, self._buffer = take_messages(self._buffer + data)
        for message, sent, first_sent in messages:
            if self.link is not link:
                return
            if not self.logged_on:
                self._hear_reply(message)
            elif self.deaf:
                self.deaf = False
                self._tally["message lost by a client"] += 1
            else:
                if message.type != b"4":
                    # After the clock has been set back, a resend must not claim a time that is still to come.
                    self.witnessed.add((message, None if first_sent == sent else first_sent or sent))
                self._hear(message, first_sent is not None)

    def _forget_numbers(self):
        self.next_number = self.expected = 1
        self.doubtful += self.requests
        self.requests, self._sent, self.before_reset = Counter(), {}, len(self.delivered)

    def _hear_reply(self, reply):
        if reply.type == b"5":
            require(self.resetting or b"already" in reply.body, "a good Logon was refused:", reply)
            self.disconnect()
        elif self.resetting and not self._asked_for_reset:
            self.disconnect()
        else:
            require(reply.type == b"A", "something came before the Logon reply:", reply)
            self._tally["sequence reset"] += self.resetting
            self.logged_on, self.resetting = True, False
            if reply.get(789):
                self._tally["recovery by 789"] += reply.number > self.expected
                self._asked_until = reply.number
                self._resend(int(reply.get(789)))
            self.witnessed.add((reply, None))
            self._hear(reply, False)

    def _hear(self, message, resent):
        kind = message.type
        if kind == b"2":
            self._tally["resend asked by the venue"] += 1
            self._resend(int(message.get(7)))
        if message.number < self.expected:
            require(resent, f"{self.name} was sent a number twice:", message)
            self.repeated.add(message)
            if kind == b"4":
                self.expected = max(self.expected, int(message.get(36)))
        elif message.number == self.expected:
            self._act_on(message)
            self._tally["message recovered by resend"] += resent and kind != b"4"
        elif self.expected > self._asked_until and kind != b"5":
            self._asked_until = message.number
            self.ask_for_resend(self.expected)
        if kind == b"5":
            self.disconnect()

    def _act_on(self, message):
        self.expected = int(message.get(36)) if message.type == b"4" else self.expected + 1
        if message.type == b"1":
            self.send(f"35=0|112={message.get(112).decode()}")
        elif message.type == b"0":
            self.echo = message.get(112) or self.echo
        elif message.type not in PERISHABLE:
            require(message.type != b"3", f"a message of {self.name} was rejected:", message)
            self.delivered.append(message)

    def _resend(self, first):
        covered = first
        for number in range(first, self.next_number):
            if number in self._sent:
                self._fill_gap(covered, number)
                text, stamp = self._sent[number]
                self.send(text.replace("|", f"|43=Y|122={stamp}|", 1), number)
                covered = number + 1
        self._fill_gap(covered, self.next_number)

    def _fill_gap(self, first, stop):
        if first < stop:
            self.send(f"35=4|43=Y|122=<NOW>|123=Y|36={stop}", first)
